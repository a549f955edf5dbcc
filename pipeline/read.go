package pipeline

import (
	"context"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/formats"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/pipeline/internal/config"
)

const rowChunk = 4096

// source is a layer with what is needed to speak of its rows and measure them.
type source struct {
	*gis.Layer
	id *gis.Column // may be nil
	// positions holds NaN for a row with none. placed is their system, which is
	// not the layer's when columns in other units give them.
	positions []orb.Point
	placed    gis.CRS
	declared  gis.CRS // what the file itself said
	// contested explains each column name that a joined table also has, with other values.
	contested map[*gis.Column]string
}

func readLayer(j *journal, path string, s config.Source) (*gis.Layer, error) {
	l, err := formats.Read(path, gis.ReadOptions{
		Layer: s.Layer, Encoding: s.Encoding, Delimiter: s.Delimiter, Decimal: s.Decimal, HeaderRow: s.HeaderRow, WKT: s.WKT,
	})
	if err != nil {
		return nil, err
	}
	for _, note := range l.Notes {
		j.note("%s", note)
	}
	j.warn(l.Warnings...)
	return l, nil
}

// where names a row, with its id if it has one.
func (s *source) where(row int) string {
	if s.id == nil || s.id.IsNull(row) {
		return s.Where(row)
	}
	return fmt.Sprintf("%s (%s %.40s)", s.Where(row), s.id.Name, s.id.String(row))
}

// find returns the column that a key of the study names.
func (s *source) find(key, name string) (*gis.Column, error) {
	c, err := s.Find(name)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", key, err)
	}
	if why := s.contested[c]; why != "" {
		return nil, fault.Data.Errorf("%s: %s", key, why)
	}
	return c, nil
}

// numbers reads a numeric column, with NaN where it is empty.
func (s *source) numbers(key, name string) ([]float64, error) {
	c, err := s.find(key, name)
	if err != nil {
		return nil, err
	}
	values, err := c.Numbers()
	if bad, ok := errors.AsType[*gis.NumberError](err); ok {
		return nil, fault.Data.Errorf("%s: column %s (%s): %w", s.where(bad.Row), c.Name, key, err)
	}
	// Programs mark missing values with the largest numbers they have.
	const implausible = 1e38
	if row := slices.IndexFunc(values, func(x float64) bool { return math.Abs(x) > implausible }); row >= 0 {
		return nil, fault.Data.Errorf("%s: column %s (%s): %g is too large; if it stands for a missing value, leave it empty", s.where(row), c.Name, key, values[row])
	}
	return values, err
}

var (
	longitudeName = regexp.MustCompile(`(?i)(^|[^a-z])(lon|lng|long|longitude?)$|^longitud|^lon[^a-z]|経度`)
	latitudeName  = regexp.MustCompile(`(?i)(^|[^a-z])(lat|latitude?)$|^latitud|^lat[^a-z]|緯度`)
	eastingName   = regexp.MustCompile(`(?i)^(s?x|east(ing)?|x_?(coord\w*|centroid)|(coord|point|centroid)_?x)$`)
	northingName  = regexp.MustCompile(`(?i)^(s?y|north(ing)?|y_?(coord\w*|centroid)|(coord|point|centroid)_?y)$`)
)

// guessCoordinates returns the columns whose names say that they are a position, or nil.
func guessCoordinates(l *gis.Layer) []string {
	names := l.Names()
	for _, pair := range [][2]*regexp.Regexp{{longitudeName, latitudeName}, {eastingName, northingName}} {
		for _, x := range names {
			for _, y := range names {
				// sx goes with sy, and not with a response called y.
				if pair[0].MatchString(x) && pair[1].MatchString(y) && (pair[0] == longitudeName || (len(x) == 1) == (len(y) == 1)) {
					return []string{x, y}
				}
			}
		}
	}
	return nil
}

// locate settles the layer's CRS and each row's position. key is the study's block for this layer.
func (s *source) locate(ctx context.Context, j *journal, key, crs string, coordinates []string) (err error) {
	if crs != "" {
		if s.CRS, err = gis.ParseCRS(crs); err != nil {
			return fault.Config.Errorf("%s.crs: %w", key, err)
		}
	}
	if coordinates == nil && s.Geometry == nil {
		if coordinates = guessCoordinates(s.Layer); coordinates == nil {
			return fault.Data.Errorf("%s has no geometry; name the columns of its positions, as in %s.coordinates: [lon, lat]", s.Path, key)
		}
		j.note("%s: positions are taken from %s and %s", s.Path, coordinates[0], coordinates[1])
	}
	s.placed, s.positions = s.CRS, make([]orb.Point, s.Rows)
	if coordinates == nil {
		err = s.placeAtCentroids(ctx)
	} else {
		err = s.placeAtColumns(j, key, coordinates, crs != "")
	}
	if err != nil {
		return err
	}
	for row, p := range s.positions {
		if s.placed.Geographic() && !math.IsNaN(p[0]) && !gis.InDegrees(p) {
			return fault.Data.Errorf("%s: (%g, %g) is not a longitude and a latitude, as %s needs; check their order, or set %s.crs", s.where(row), p[0], p[1], s.placed.Name(), key)
		}
	}
	switch {
	case !s.placed.Known() && crs == "":
		j.note("%s has no coordinate system, so positions are taken as planar x, y; set %s.crs if that is wrong", s.Path, key)
	case s.placed.Known() && !s.placed.HasUnit():
		j.warn(fmt.Sprintf("the unit of %s is not known, so distances are in plain x, y; give its WKT as %s.crs if they are degrees", s.placed.Name(), key))
	}
	return nil
}

var nowhere = orb.Point{math.NaN(), math.NaN()}

func (s *source) placeAtCentroids(ctx context.Context) error {
	return task.Each(ctx, s.Rows, rowChunk, func(from, to int) {
		for row := from; row < to; row++ {
			var placed bool
			if s.positions[row], placed = gis.Centroid(s.Geometry[row], s.CRS); !placed {
				s.positions[row] = nowhere
			}
		}
	})
}

func (s *source) placeAtColumns(j *journal, key string, names []string, declared bool) error {
	xs, errX := s.numbers(key+".coordinates", names[0])
	ys, errY := s.numbers(key+".coordinates", names[1])
	if err := errors.Join(errX, errY); err != nil {
		return err
	}
	if latitudeName.MatchString(names[0]) && longitudeName.MatchString(names[1]) {
		return fault.Config.Errorf("%s.coordinates takes x before y: write [%s, %s]", key, names[1], names[0])
	}
	fit := true
	for row, x := range xs {
		if s.positions[row] = nowhere; !math.IsNaN(x + ys[row]) {
			s.positions[row] = orb.Point{x, ys[row]}
			fit = fit && gis.InDegrees(s.positions[row])
		}
	}
	named := longitudeName.MatchString(names[0]) && latitudeName.MatchString(names[1])
	switch {
	case declared && (s.Geometry == nil || !s.CRS.Known()):
	case fit && named && !s.CRS.Geographic():
		j.note("%s: %s and %s are taken as degrees of WGS 84; set %s.crs if that is wrong", s.Path, names[0], names[1], key)
		if s.placed, _ = gis.ParseCRS("EPSG:4326"); s.Geometry == nil {
			s.CRS = s.placed
		}
	case !fit && s.CRS.Geographic():
		s.placed = gis.CRS{}
	case !fit && named && !s.CRS.Known():
		j.warn(fmt.Sprintf("%s: some of %s and %s are out of the range of degrees, so they are taken as planar x, y; set %s.crs to say what they are", s.Path, names[0], names[1], key))
	}
	return nil
}

// hasPolygons reports whether any row has one.
func (s *source) hasPolygons() bool {
	return slices.ContainsFunc(s.Geometry, func(g orb.Geometry) bool { return g != nil && g.Dimensions() == 2 })
}

// areaColumn is the name of the polygons' true areas.
const areaColumn = "$area_km2"

// areas measures the polygons in square kilometres, with NaN for a row that has none.
func (s *source) areas(ctx context.Context) ([]float64, error) {
	if !s.hasPolygons() {
		return nil, fault.Data.Errorf("%s needs polygons, and %s has none", areaColumn, s.Path)
	}
	measure, err := gis.NewAreaMeasure(s.CRS)
	if err != nil {
		return nil, fault.Data.Errorf("%s cannot be measured on %s: %w; set input.crs", areaColumn, s.Path, err)
	}
	if s.CRS.Geographic() && !gis.FitDegrees(s.Geometry) {
		return nil, fault.Data.Errorf("%s says that it is in degrees, and its coordinates are not; set input.crs", s.Path)
	}
	areas := make([]float64, s.Rows)
	return areas, task.Each(ctx, s.Rows, rowChunk, func(from, to int) {
		for row := from; row < to; row++ {
			if areas[row] = math.NaN(); s.Geometry[row] != nil {
				areas[row] = measure(s.Geometry[row]) / 1e6
			}
		}
	})
}

// measure is numbers, and also knows $area_km2.
func (s *source) measure(ctx context.Context, key, name string) ([]float64, error) {
	if strings.EqualFold(name, areaColumn) {
		return s.areas(ctx)
	}
	return s.numbers(key, name)
}
