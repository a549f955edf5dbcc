package frame

import (
	"context"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/formats"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/internal/readable"
	"github.com/scrpipe/scrpipe/output/summary"
	"github.com/scrpipe/scrpipe/pipeline/internal/calendar"
	"github.com/scrpipe/scrpipe/pipeline/internal/config"
	"github.com/scrpipe/scrpipe/pipeline/internal/expression"
	"github.com/scrpipe/scrpipe/pipeline/internal/journal"
)

// rowChunk is how many rows one task takes.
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

	log   *journal.Journal
	block string // the part of the study that names the file, such as input.join
	spec  Spec
	order calendar.Order // of the numbers in its dates, if the study says

	coordinates []string // the columns that gave the positions, if any did

	home     *origin
	about    map[*gis.Column]*about
	excluded []*expression.Gap // why where leaves each row out; nil if it leaves none
	unplaced []*expression.Gap // why a row's position was taken away; nil if none was
	areas    []float64
	clock    *clock // nil unless the rows have periods
}

// origin leads from the rows back to those of a file.
type origin struct {
	file *gis.Layer // only what names a row
	rows []int      // -1 for none; nil while they are the file's own
}

func (o *origin) row(row int) int {
	if o.rows == nil {
		return row
	}
	return o.rows[row]
}

// about is what is known of a column beyond its values.
type about struct {
	origin *origin
	block  string // whose na and zero apply to it
	// unusable says why the study may not use it, such as that a joined table has another of its name.
	unusable string
	dashes   *Suspicion
	timed    bool // it came with the periods, rather than with the places

	derived bool
	gaps    []*expression.Gap // of a derived column, by row
}

func newSource(j *journal.Journal, l *gis.Layer, block string, spec Spec) *Source {
	return &Source{
		Layer: l, Declared: l.CRS, log: j, block: block, spec: spec, about: map[*gis.Column]*about{},
		home: &origin{file: &gis.Layer{Path: l.Path, Format: l.Format, Lines: l.Lines}},
	}
}

func (s *Source) of(c *gis.Column) about {
	if known := s.about[c]; known != nil {
		return *known
	}
	return about{origin: s.home, block: s.block}
}

func (s *Source) edit(c *gis.Column) *about {
	if s.about[c] == nil {
		s.about[c] = new(s.of(c))
	}
	return s.about[c]
}

// readFile reads a layer, and logs what its reader had to say. keys are the columns that must keep their text.
func readFile(
	ctx context.Context, j *journal.Journal, path string, s config.Source, zero []string, keys ...string,
) (*gis.Layer, error) {
	isNumber := func(mark string) bool { return !math.IsNaN(markValue(mark)) }
	l, err := formats.ReadContext(ctx, path, gis.ReadOptions{
		Layer: s.Layer, Encoding: s.Encoding, Delimiter: s.Delimiter, Decimal: s.Decimal, HeaderRow: s.HeaderRow,
		WKT: s.WKT,
		Cells: &gis.CellRules{
			Keys:  slices.DeleteFunc(keys, func(name string) bool { return name == "" }),
			Marks: slices.DeleteFunc(slices.Concat(s.NA, zero), isNumber),
		},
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
func (s *Source) Where(row int) string { return s.whereIn(s.home, row) }

// whereIn names the line of a file that a row came from.
func (s *Source) whereIn(o *origin, row int) string {
	if o.row(row) < 0 {
		o = s.home
	}
	var names []string
	if s.ID != nil && !s.ID.IsNull(row) {
		names = append(names, fmt.Sprintf("%s %.40s", s.ID.Name, s.ID.String(row)))
	}
	if s.clock != nil && s.clock.ordinals[row] != noTime {
		names = append(names, s.clock.label(row))
	}
	if names == nil {
		return o.file.Where(o.row(row))
	}
	return fmt.Sprintf("%s (%s)", o.file.Where(o.row(row)), strings.Join(names, ", "))
}

// cell names the file and line that hold a cell.
func (s *Source) cell(c *gis.Column, row int) string { return s.whereIn(s.of(c).origin, row) }

// cellOf is cell for a name, which may be no column's.
func (s *Source) cellOf(name string, row int) string {
	c, _ := s.find(name)
	return s.cell(c, row)
}

// rowName names a row without the file's path, which a summary should not depend on.
func (s *Source) rowName(row int) string { return strings.TrimPrefix(s.Where(row), s.Path+", ") }

// brief takes the folders out of a message that will be kept as a warning.
func (s *Source) brief(message string) string {
	for _, o := range s.origins() {
		if rest, found := strings.CutPrefix(message, o.file.Path+","); found {
			return filepath.Base(o.file.Path) + "," + rest
		}
	}
	return message
}

func (s *Source) origins() []*origin {
	origins := []*origin{s.home}
	for _, c := range s.Columns {
		if o := s.of(c).origin; !slices.Contains(origins, o) {
			origins = append(origins, o)
		}
	}
	return origins
}

// find also knows the periods by their unit, as month.
func (s *Source) find(name string) (*gis.Column, error) {
	c, err := s.Find(name)
	if err != nil && s.clock != nil && name != "" && strings.EqualFold(name, string(s.clock.Unit)) {
		return s.clock.column, nil
	}
	if err != nil && len(s.Joins) > 0 {
		return nil, fmt.Errorf("%w (joined columns included)", err)
	}
	return c, err
}

// Has reports whether each name that is not empty is a column's, or the area's.
func (s *Source) Has(names ...string) bool {
	return !slices.ContainsFunc(names, func(name string) bool {
		_, err := s.find(name)
		return err != nil && name != "" && !isArea(name)
	})
}

// Column returns the column that a key of the study names.
func (s *Source) Column(key, name string) (*gis.Column, error) {
	c, err := s.usable(name)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", key, err)
	}
	return c, nil
}

func (s *Source) usable(name string) (*gis.Column, error) {
	c, err := s.find(name)
	if why := s.of(c).unusable; err == nil && why != "" {
		return nil, fault.Data.Errorf("%s", why)
	}
	return c, err
}

// named returns the column whose name an added one would clash with, or nil.
func (s *Source) named(name string) *gis.Column {
	for _, c := range s.Columns {
		if strings.EqualFold(c.Name, name) {
			return c
		}
	}
	return nil
}

// takeRows makes the layer of some of its rows, in any order and any number of times. Shapes are shared, not copied.
func (s *Source) takeRows(rows []int) error {
	if err := gis.CheckSize(len(rows), len(s.Columns)); err != nil {
		return fault.Data.Errorf("%s: %w", s.Path, err)
	}
	for _, o := range s.origins() {
		if o.rows == nil {
			o.rows = rows
		} else {
			o.rows = PickOr(o.rows, rows, -1)
		}
	}
	for _, c := range s.Columns {
		*c = *pickRows(c, rows)
	}
	if s.FeatureIDs != nil && !slices.Contains(s.Columns, s.FeatureIDs) {
		*s.FeatureIDs = *pickRows(s.FeatureIDs, rows)
	}
	if s.clock != nil {
		s.clock.ordinals = PickOr(s.clock.ordinals, rows, noTime)
	}
	s.Rows, s.Geometry, s.Z = len(rows), PickOr(s.Geometry, rows, nil), PickOr(s.Z, rows, nil)
	s.Lines, s.Positions = PickOr(s.Lines, rows, 0), PickOr(s.Positions, rows, Nowhere)
	s.areas = PickOr(s.areas, rows, 0)
	s.excluded, s.unplaced = PickOr(s.excluded, rows, nil), PickOr(s.unplaced, rows, nil)
	return nil
}

func (s *Source) kept(row int) bool { return s.excluded == nil || s.excluded[row] == nil }

// rowsWhere lists the rows that pass a test.
func (s *Source) rowsWhere(passes func(row int) bool) []int {
	rows := []int{}
	for row := range s.Rows {
		if passes(row) {
			rows = append(rows, row)
		}
	}
	return rows
}

func namesOf(columns []*gis.Column) string {
	return readable.List((&gis.Layer{Columns: columns}).Names())
}
