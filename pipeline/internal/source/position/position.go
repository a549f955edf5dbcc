// Package position finds where each row is and how large, and takes faulty positions away.
package position

import (
	"context"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"

	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/sheet"
)

var (
	longitudeName = regexp.MustCompile(`(?i)(^|[^a-z])(lon|lng|long|longitude?)$|^longitud|^lon[^a-z]|経度`)
	latitudeName  = regexp.MustCompile(`(?i)(^|[^a-z])(lat|latitude?)$|^latitud|^lat[^a-z]|緯度`)
	eastingName   = regexp.MustCompile(`(?i)^(s?x|east(ing)?|x_?(coord\w*|centroid)|(coord|point|centroid)_?x)$`)
	northingName  = regexp.MustCompile(`(?i)^(s?y|north(ing)?|y_?(coord\w*|centroid)|(coord|point|centroid)_?y)$`)
)

// GuessCoordinates returns the columns whose names say that they are a position, or nil.
func GuessCoordinates(l *gis.Layer) []string {
	names := l.Names()
	for _, pair := range [][2]*regexp.Regexp{{longitudeName, latitudeName}, {eastingName, northingName}} {
		for _, x := range names {
			for _, y := range names {
				// sx goes with sy, and not with a response called y.
				matched := pair[0] == longitudeName || (len(x) == 1) == (len(y) == 1)
				if matched && pair[0].MatchString(x) && pair[1].MatchString(y) {
					return []string{x, y}
				}
			}
		}
	}
	return nil
}

var WGS84, _ = gis.ParseCRS("EPSG:4326")

// Locate settles the layer's CRS and each row's position.
func Locate(ctx context.Context, s *sheet.Sheet, crs string, coordinates []string) (err error) {
	if crs != "" {
		if s.CRS, err = gis.ParseCRS(crs); err != nil {
			return fault.Config.Errorf("%s.crs: %w", s.Block, err)
		}
	}
	if coordinates == nil && s.Geometry == nil {
		coordinates = GuessCoordinates(s.Layer)
		if coordinates == nil {
			return fault.Data.Errorf("%s has no geometry; name the columns of its positions, as in %s.coordinates: "+
				"[lon, lat]",
				s.Path, s.Block)
		}
		s.Log.Note("%s: positions are taken from %s and %s", s.Path, coordinates[0], coordinates[1])
	}
	s.Placed, s.Positions, s.Unplaced, s.Coordinates = s.CRS, make([]orb.Point, s.Rows), nil, coordinates
	if coordinates == nil {
		err = placeAtCentroids(ctx, s)
	} else {
		err = placeAtColumns(s, coordinates, crs != "")
	}
	if err != nil {
		return err
	}
	if s.Placed.Geographic() && !mostlyDegrees(s.Positions) {
		row := slices.IndexFunc(s.Positions, func(p orb.Point) bool { return sheet.IsPlaced(p) && !gis.InDegrees(p) })
		return fault.Data.Errorf("%s: (%g, %g) is not a longitude and a latitude, as %s needs; check their order, "+
			"or set %s.crs",
			Cell(s, row), s.Positions[row][0], s.Positions[row][1], s.Placed.Name(), s.Block)
	}
	dropStrays(s, coordinates != nil || !hasExtent(s.Layer))
	switch {
	case !s.Placed.Known() && crs == "":
		s.Log.Note("%s has no coordinate system, so positions are taken as planar x, y; set %s.crs if that is wrong",
			s.Path, s.Block)
	case s.Placed.Known() && !s.Placed.HasUnit():
		s.Log.Warn(fmt.Sprintf("the unit of %s is not known, so distances are in plain x, y; "+
			"give its WKT as %s.crs if they are degrees", s.Placed.Name(), s.Block))
	}
	return nil
}

// Cell names the file and line that give a row's position.
func Cell(s *sheet.Sheet, row int) string {
	if s.Coordinates == nil {
		return s.Where(row)
	}
	return s.CellOf(s.Coordinates[0], row)
}

// eachShape measures each row's shape in parallel, and only once where a panel repeats it.
func eachShape[T any](ctx context.Context, s *sheet.Sheet, measure func(orb.Geometry) T) ([]T, error) {
	values := make([]T, s.Rows)
	return values, task.Each(ctx, s.Rows, sheet.RowChunk, func(from, to int) {
		for row := from; row < to; row++ {
			if row > from && s.Clock != nil && s.Home.Row(row) == s.Home.Row(row-1) {
				values[row] = values[row-1]
			} else {
				values[row] = measure(s.Geometry[row])
			}
		}
	})
}

func placeAtCentroids(ctx context.Context, s *sheet.Sheet) (err error) {
	s.Positions, err = eachShape(ctx, s, func(g orb.Geometry) orb.Point {
		if p, placed := gis.Centroid(g, s.CRS); placed {
			return p
		}
		return sheet.Nowhere
	})
	return err
}

func InDegreesByName(names []string) bool {
	return names != nil && longitudeName.MatchString(names[0]) && latitudeName.MatchString(names[1])
}

func placeAtColumns(s *sheet.Sheet, names []string, declared bool) error {
	xs, errX := s.ColumnNumbers(s.Block+".coordinates", names[0])
	ys, errY := s.ColumnNumbers(s.Block+".coordinates", names[1])
	if err := errors.Join(errX, errY); err != nil {
		return err
	}
	if InDegreesByName([]string{names[1], names[0]}) {
		return fault.Config.Errorf("%s.coordinates takes x before y: write [%s, %s]", s.Block, names[1], names[0])
	}
	for row, x := range xs {
		s.Positions[row] = orb.Point{x, ys[row]}
		if math.IsNaN(x + ys[row]) {
			s.Positions[row] = sheet.Nowhere
		}
	}
	switch fit, named := mostlyDegrees(s.Positions), InDegreesByName(names); {
	case declared && (s.Geometry == nil || !s.CRS.Known()):
	case fit && named && !s.CRS.Geographic():
		s.Log.Note("%s: %s and %s are taken as degrees of WGS 84; set %s.crs if that is wrong",
			s.Path, names[0], names[1], s.Block)
		s.Placed = WGS84
		if s.Geometry == nil {
			s.CRS = WGS84
		}
	case !fit && s.CRS.Geographic():
		s.Placed = gis.CRS{}
	case !fit && named && !s.CRS.Known():
		s.Log.Warn(fmt.Sprintf("%s: some of %s and %s are out of the range of degrees, so they are taken as planar x, "+
			"y; set %s.crs to say what they are", s.Path, names[0], names[1], s.Block))
	}
	return nil
}

// hasExtent reports whether any row is more than points.
func hasExtent(l *gis.Layer) bool {
	return slices.ContainsFunc(l.Geometry, func(g orb.Geometry) bool { return g != nil && g.Dimensions() > 0 })
}

// Areas measures the polygons in square kilometres, with NaN for a row that has none.
func Areas(ctx context.Context, s *sheet.Sheet) (_ []float64, err error) {
	if s.Areas != nil {
		return s.Areas, nil
	}
	if !sheet.HasPolygons(s.Layer) {
		return nil, fault.Data.Errorf("%s needs polygons, and %s has none", sheet.AreaColumn, s.Path)
	}
	measure, err := gis.NewAreaMeasure(s.CRS)
	if err != nil {
		return nil, fault.Data.Errorf("%s cannot be measured on %s: %w; set input.crs", sheet.AreaColumn, s.Path, err)
	}
	misplaced := func(g orb.Geometry) bool { return s.CRS.Geographic() && !gis.FitDegrees([]orb.Geometry{g}) }
	areas, err := eachShape(ctx, s, func(g orb.Geometry) float64 {
		if g == nil || misplaced(g) {
			return math.NaN()
		}
		return measure(g) / 1e6
	})
	for row, area := range areas {
		if math.IsNaN(area) && misplaced(s.Geometry[row]) && (s.Unplaced == nil || s.Unplaced[row] == nil) {
			return nil, fault.Data.Errorf("%s says that it is in degrees, and its coordinates are not; set input.crs",
				s.Path)
		}
	}
	s.Areas = areas
	return areas, err
}
