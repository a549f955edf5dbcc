package frame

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
	"github.com/scrpipe/scrpipe/output/summary"
	"github.com/scrpipe/scrpipe/pipeline/internal/config"
	"github.com/scrpipe/scrpipe/pipeline/internal/journal"
)

const rowChunk = 4096

// Source is a layer with what is needed to speak of its rows and measure them.
type Source struct {
	*gis.Layer
	ID *gis.Column // may be nil
	// Positions holds NaN for a row with none. Placed is their system, which is
	// not the layer's when columns in other units give them.
	Positions []orb.Point
	Placed    gis.CRS
	Declared  gis.CRS // what the file itself said
	Joins     []summary.Join
	Counts    []summary.Count
	// contested explains each column name that a joined table also has, with other values.
	contested map[*gis.Column]string
}

// ReadLayer reads a file, and logs what its reader had to say.
func ReadLayer(j *journal.Journal, path string, s config.Source) (*gis.Layer, error) {
	l, err := formats.Read(path, gis.ReadOptions{
		Layer: s.Layer, Encoding: s.Encoding, Delimiter: s.Delimiter, Decimal: s.Decimal, HeaderRow: s.HeaderRow, WKT: s.WKT,
	})
	if err != nil {
		return nil, err
	}
	for _, note := range l.Notes {
		j.Note("%s", note)
	}
	j.Warn(l.Warnings...)
	return l, nil
}

// Where names a row, with its id if it has one.
func (s *Source) Where(row int) string {
	if s.ID == nil || s.ID.IsNull(row) {
		return s.Layer.Where(row)
	}
	return fmt.Sprintf("%s (%s %.40s)", s.Layer.Where(row), s.ID.Name, s.ID.String(row))
}

// Column returns the column that a key of the study names.
func (s *Source) Column(key, name string) (*gis.Column, error) {
	c, err := s.Find(name)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", key, err)
	}
	if why := s.contested[c]; why != "" {
		return nil, fault.Data.Errorf("%s: %s", key, why)
	}
	return c, nil
}

// Numbers reads a numeric column, with NaN where it is empty.
func (s *Source) Numbers(key, name string) ([]float64, error) {
	c, err := s.Column(key, name)
	if err != nil {
		return nil, err
	}
	values, err := c.Numbers()
	if bad, ok := errors.AsType[*gis.NumberError](err); ok {
		return nil, fault.Data.Errorf("%s: column %s (%s): %w", s.Where(bad.Row), c.Name, key, err)
	}
	// Programs mark missing values with the largest numbers they have.
	const implausible = 1e38
	if row := slices.IndexFunc(values, func(x float64) bool { return math.Abs(x) > implausible }); row >= 0 {
		return nil, fault.Data.Errorf("%s: column %s (%s): %g is too large; if it stands for a missing value, leave it empty", s.Where(row), c.Name, key, values[row])
	}
	return values, err
}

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
				if pair[0].MatchString(x) && pair[1].MatchString(y) && (pair[0] == longitudeName || (len(x) == 1) == (len(y) == 1)) {
					return []string{x, y}
				}
			}
		}
	}
	return nil
}

// locate settles the layer's CRS and each row's position. key is the study's block for this layer.
func (s *Source) locate(ctx context.Context, j *journal.Journal, key, crs string, coordinates []string) (err error) {
	if crs != "" {
		if s.CRS, err = gis.ParseCRS(crs); err != nil {
			return fault.Config.Errorf("%s.crs: %w", key, err)
		}
	}
	if coordinates == nil && s.Geometry == nil {
		if coordinates = GuessCoordinates(s.Layer); coordinates == nil {
			return fault.Data.Errorf("%s has no geometry; name the columns of its positions, as in %s.coordinates: [lon, lat]", s.Path, key)
		}
		j.Note("%s: positions are taken from %s and %s", s.Path, coordinates[0], coordinates[1])
	}
	s.Placed, s.Positions = s.CRS, make([]orb.Point, s.Rows)
	if coordinates == nil {
		err = s.placeAtCentroids(ctx)
	} else {
		err = s.placeAtColumns(j, key, coordinates, crs != "")
	}
	if err != nil {
		return err
	}
	for row, p := range s.Positions {
		if s.Placed.Geographic() && !math.IsNaN(p[0]) && !gis.InDegrees(p) {
			return fault.Data.Errorf("%s: (%g, %g) is not a longitude and a latitude, as %s needs; check their order, or set %s.crs", s.Where(row), p[0], p[1], s.Placed.Name(), key)
		}
	}
	switch {
	case !s.Placed.Known() && crs == "":
		j.Note("%s has no coordinate system, so positions are taken as planar x, y; set %s.crs if that is wrong", s.Path, key)
	case s.Placed.Known() && !s.Placed.HasUnit():
		j.Warn(fmt.Sprintf("the unit of %s is not known, so distances are in plain x, y; give its WKT as %s.crs if they are degrees", s.Placed.Name(), key))
	}
	return nil
}

// Nowhere is the position of a row that has none.
var Nowhere = orb.Point{math.NaN(), math.NaN()}

func (s *Source) placeAtCentroids(ctx context.Context) error {
	return task.Each(ctx, s.Rows, rowChunk, func(from, to int) {
		for row := from; row < to; row++ {
			var placed bool
			if s.Positions[row], placed = gis.Centroid(s.Geometry[row], s.CRS); !placed {
				s.Positions[row] = Nowhere
			}
		}
	})
}

func (s *Source) placeAtColumns(j *journal.Journal, key string, names []string, declared bool) error {
	xs, errX := s.Numbers(key+".coordinates", names[0])
	ys, errY := s.Numbers(key+".coordinates", names[1])
	if err := errors.Join(errX, errY); err != nil {
		return err
	}
	if latitudeName.MatchString(names[0]) && longitudeName.MatchString(names[1]) {
		return fault.Config.Errorf("%s.coordinates takes x before y: write [%s, %s]", key, names[1], names[0])
	}
	fit := true
	for row, x := range xs {
		if s.Positions[row] = Nowhere; !math.IsNaN(x + ys[row]) {
			s.Positions[row] = orb.Point{x, ys[row]}
			fit = fit && gis.InDegrees(s.Positions[row])
		}
	}
	named := longitudeName.MatchString(names[0]) && latitudeName.MatchString(names[1])
	switch {
	case declared && (s.Geometry == nil || !s.CRS.Known()):
	case fit && named && !s.CRS.Geographic():
		j.Note("%s: %s and %s are taken as degrees of WGS 84; set %s.crs if that is wrong", s.Path, names[0], names[1], key)
		if s.Placed, _ = gis.ParseCRS("EPSG:4326"); s.Geometry == nil {
			s.CRS = s.Placed
		}
	case !fit && s.CRS.Geographic():
		s.Placed = gis.CRS{}
	case !fit && named && !s.CRS.Known():
		j.Warn(fmt.Sprintf("%s: some of %s and %s are out of the range of degrees, so they are taken as planar x, y; set %s.crs to say what they are", s.Path, names[0], names[1], key))
	}
	return nil
}

// HasPolygons reports whether any row has one.
func HasPolygons(l *gis.Layer) bool {
	return slices.ContainsFunc(l.Geometry, func(g orb.Geometry) bool { return g != nil && g.Dimensions() == 2 })
}

// AreaColumn is the name of the polygons' true areas.
const AreaColumn = "$area_km2"

// areas measures the polygons in square kilometres, with NaN for a row that has none.
func (s *Source) areas(ctx context.Context) ([]float64, error) {
	if !HasPolygons(s.Layer) {
		return nil, fault.Data.Errorf("%s needs polygons, and %s has none", AreaColumn, s.Path)
	}
	measure, err := gis.NewAreaMeasure(s.CRS)
	if err != nil {
		return nil, fault.Data.Errorf("%s cannot be measured on %s: %w; set input.crs", AreaColumn, s.Path, err)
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
func (s *Source) measure(ctx context.Context, key, name string) ([]float64, error) {
	if strings.EqualFold(name, AreaColumn) {
		return s.areas(ctx)
	}
	return s.Numbers(key, name)
}
