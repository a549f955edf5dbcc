// Package sheet holds a layer while a study works on it: its columns, positions and periods, and the file and
// line that each cell came from.
package sheet

import (
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/internal/readable"
	"github.com/scrpipe/scrpipe/pipeline/internal/calendar"
	"github.com/scrpipe/scrpipe/pipeline/internal/config"
	"github.com/scrpipe/scrpipe/pipeline/internal/expression"
	"github.com/scrpipe/scrpipe/pipeline/internal/journal"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/cell"
	"github.com/scrpipe/scrpipe/pipeline/internal/timeline"
)

// RowChunk is how many rows one task takes.
const RowChunk = 4096

// Sheet is a layer with what is needed to speak of its rows and measure them.
type Sheet struct {
	*gis.Layer
	ID *gis.Column // may be nil
	// Positions holds NaN for a row with none. Placed is their system, which is
	// not the layer's when columns in other units give them.
	Positions []orb.Point
	Placed    gis.CRS
	Declared  gis.CRS // what the file itself said

	Log    *journal.Journal
	Block  string // the part of the study that names the file, such as input.join
	Spec   Spec
	Timing config.Timing // what the study says of its dates

	Coordinates []string // the columns that gave the positions, if any did

	Home     *Origin
	Facts    map[*gis.Column]*Facts
	Excluded []*expression.Gap // why where leaves each row out; nil if it leaves none
	Unplaced []*expression.Gap // why a row's position was taken away; nil if none was
	Areas    []float64
	Clock    *timeline.Clock // nil unless the rows have periods

	dates map[*gis.Column]*calendar.Column // of the columns that were read whole
}

// Origin leads from the rows back to those of a file.
type Origin struct {
	File *gis.Layer // only what names a row
	Rows []int      // -1 for none; nil while they are the file's own
	// Parts lists the files that File was put together from, or is nil.
	Parts []Part
}

// Part is one of several files that are read as one.
type Part struct {
	File  *gis.Layer
	First int // the rows before it
}

// Where names the file and line of a row.
func (o *Origin) Where(row int) string {
	row = o.Row(row)
	for _, part := range slices.Backward(o.Parts) {
		if row >= part.First {
			return part.File.Where(row - part.First)
		}
	}
	return o.File.Where(row)
}

// Row is a row's number in the file, or -1.
func (o *Origin) Row(row int) int {
	if o.Rows == nil {
		return row
	}
	return o.Rows[row]
}

// Facts is what is known of a column beyond its values.
type Facts struct {
	Origin *Origin
	Block  string // whose na and zero apply to it
	// Unusable says why the study may not use it, such as that a joined table has another of its name.
	Unusable string
	Dashes   *Suspicion
	Counted  bool // it holds counts of events
	Timed    bool // it came with the periods, rather than with the places

	Derived bool
	Gaps    []*expression.Gap // of a derived column, by row
}

// New starts a sheet on a layer that a block of the study names.
func New(j *journal.Journal, l *gis.Layer, block string, spec Spec) *Sheet {
	return &Sheet{
		Layer: l, Declared: l.CRS, Log: j, Block: block, Spec: spec, Facts: map[*gis.Column]*Facts{},
		dates: map[*gis.Column]*calendar.Column{},
		Home:  &Origin{File: &gis.Layer{Path: l.Path, Format: l.Format, Lines: l.Lines}},
	}
}

// About returns what is known of a column, which may be nil.
func (s *Sheet) About(c *gis.Column) Facts {
	if known := s.Facts[c]; known != nil {
		return *known
	}
	return Facts{Origin: s.Home, Block: s.Block}
}

// Edit returns the same, to be changed.
func (s *Sheet) Edit(c *gis.Column) *Facts {
	if s.Facts[c] == nil {
		s.Facts[c] = new(s.About(c))
	}
	return s.Facts[c]
}

// Where names a row, with its id if it has one.
func (s *Sheet) Where(row int) string { return s.whereIn(s.Home, row) }

// whereIn names the line of a file that a row came from.
func (s *Sheet) whereIn(o *Origin, row int) string {
	if o.Row(row) < 0 {
		o = s.Home
	}
	var names []string
	if s.ID != nil && !s.ID.IsNull(row) {
		names = append(names, fmt.Sprintf("%s %.40s", s.ID.Name, s.ID.String(row)))
	}
	if s.Clock != nil && s.Clock.Ordinals[row] != timeline.None {
		names = append(names, s.Clock.Label(row))
	}
	if names == nil {
		return o.Where(row)
	}
	return fmt.Sprintf("%s (%s)", o.Where(row), strings.Join(names, ", "))
}

// Cell names the file and line that hold a cell.
func (s *Sheet) Cell(c *gis.Column, row int) string { return s.whereIn(s.About(c).Origin, row) }

// CellOf is Cell for a name, which may be no column's.
func (s *Sheet) CellOf(name string, row int) string {
	c, _ := s.Lookup(name)
	return s.Cell(c, row)
}

// RowName names a row without the file's path, which a summary should not depend on.
func (s *Sheet) RowName(row int) string { return strings.TrimPrefix(s.Where(row), s.Path+", ") }

// Brief takes the folders out of a message that will be kept as a warning.
func (s *Sheet) Brief(message string) string {
	for _, o := range s.origins() {
		for _, part := range append([]Part{{File: o.File}}, o.Parts...) {
			if rest, found := strings.CutPrefix(message, part.File.Path+","); found {
				return filepath.Base(part.File.Path) + "," + rest
			}
		}
	}
	return message
}

func (s *Sheet) origins() []*Origin {
	origins := []*Origin{s.Home}
	for _, c := range s.Columns {
		if o := s.About(c).Origin; !slices.Contains(origins, o) {
			origins = append(origins, o)
		}
	}
	return origins
}

// Lookup also knows the periods by their unit, as month.
func (s *Sheet) Lookup(name string) (*gis.Column, error) {
	c, err := s.Find(name)
	if err != nil && s.Clock != nil && name != "" && strings.EqualFold(name, string(s.Clock.Unit)) {
		return s.Clock.Column, nil
	}
	if err != nil && s.Spec.Grid != nil && s.Block == "input" {
		return nil, fmt.Errorf("%w; a cell takes its polygon's numbers only if input.grid.keep lists them", err)
	}
	if err != nil && len(s.Spec.Join) > 0 && s.Block == "input" {
		return nil, fmt.Errorf("%w (joined columns included)", err)
	}
	return c, err
}

// Has reports whether each name that is not empty is a column's, or the area's.
func (s *Sheet) Has(names ...string) bool {
	return !slices.ContainsFunc(names, func(name string) bool {
		_, err := s.Lookup(name)
		return err != nil && name != "" && !IsArea(name)
	})
}

// Column returns the column that a key of the study names.
func (s *Sheet) Column(key, name string) (*gis.Column, error) {
	c, err := s.Usable(name)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", key, err)
	}
	return c, nil
}

// Usable is Lookup for a column whose values are to be used.
func (s *Sheet) Usable(name string) (*gis.Column, error) {
	c, err := s.Lookup(name)
	if why := s.About(c).Unusable; err == nil && why != "" {
		return nil, fault.Data.Errorf("%s", why)
	}
	return c, err
}

// Named returns the column whose name an added one would clash with, or nil.
func (s *Sheet) Named(name string) *gis.Column {
	for _, c := range s.Columns {
		if strings.EqualFold(c.Name, name) {
			return c
		}
	}
	return nil
}

// TakeRows makes the layer of some of its rows, in any order and any number of times. Shapes are shared, not copied.
func (s *Sheet) TakeRows(rows []int) error {
	if err := gis.CheckSize(len(rows), len(s.Columns)); err != nil {
		return fault.Data.Errorf("%s: %w", s.Path, err)
	}
	for _, o := range s.origins() {
		if o.Rows == nil {
			o.Rows = rows
		} else {
			o.Rows = cell.PickOr(o.Rows, rows, -1)
		}
	}
	for _, c := range s.Columns {
		*c = *cell.PickRows(c, rows)
	}
	if s.FeatureIDs != nil && !slices.Contains(s.Columns, s.FeatureIDs) {
		*s.FeatureIDs = *cell.PickRows(s.FeatureIDs, rows)
	}
	s.ForgetDates()
	if s.Clock != nil {
		s.Clock.Ordinals = cell.PickOr(s.Clock.Ordinals, rows, timeline.None)
	}
	s.Rows, s.Geometry, s.Z = len(rows), cell.PickOr(s.Geometry, rows, nil), cell.PickOr(s.Z, rows, nil)
	s.Lines, s.Positions = cell.PickOr(s.Lines, rows, 0), cell.PickOr(s.Positions, rows, Nowhere)
	s.Areas = cell.PickOr(s.Areas, rows, 0)
	s.Excluded, s.Unplaced = cell.PickOr(s.Excluded, rows, nil), cell.PickOr(s.Unplaced, rows, nil)
	return nil
}

// Kept reports a row that where does not leave out.
func (s *Sheet) Kept(row int) bool { return s.Excluded == nil || s.Excluded[row] == nil }

// RowsWhere lists the rows that pass a test.
func (s *Sheet) RowsWhere(passes func(row int) bool) []int {
	rows := []int{}
	for row := range s.Rows {
		if passes(row) {
			rows = append(rows, row)
		}
	}
	return rows
}

// NamesOf lists columns in words.
func NamesOf(columns []*gis.Column) string {
	return readable.List((&gis.Layer{Columns: columns}).Names())
}

// FreeName numbers a name if a column has it.
func (s *Sheet) FreeName(stem string) string {
	name := stem
	for copies := 2; s.Named(name) != nil; copies++ {
		name = stem + strconv.Itoa(copies)
	}
	return name
}
