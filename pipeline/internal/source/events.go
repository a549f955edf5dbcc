package source

import (
	"context"
	"fmt"
	"math"
	"path/filepath"
	"slices"

	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/internal/readable"
	"github.com/scrpipe/scrpipe/pipeline/internal/calendar"
	"github.com/scrpipe/scrpipe/pipeline/internal/config"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/cell"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/formula"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/position"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/sheet"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/suspect"
	"github.com/scrpipe/scrpipe/pipeline/internal/timeline"
)

// events is the rows of a count entry that are to be counted, one for each point.
type events struct {
	*sheet.Sheet
	entry   config.Count
	assumed bool // neither the file nor the study says its system

	homes     []int32        // each event's place
	weights   []float64      // nil if each row is one event
	transform *gis.Transform // to the layer's system; nil for events by code
	unmatched []string       // the first codes that no place has

	// These are of dated events.
	periods  calendar.Periods
	dates    *gis.Column
	ordinals []int32
	record   *record
	near     timeline.Stretch // the file's periods without the dates that are far from all others
}

// name is the entry's path without folders, which a warning should not depend on.
func (e *events) name() string {
	if e.Home.Parts != nil {
		return e.entry.Path.String()
	}
	return filepath.Base(e.Path)
}

func readEvents(ctx context.Context, s *sheet.Sheet, entry config.Count, periods calendar.Periods) (*events, error) {
	keys := []string{entry.Time, entry.Key, entry.Unique}
	file, err := readSheet(ctx, s, "input.count", entry.Path, entry.Source, nil, keys...)
	if err != nil {
		return nil, err
	}
	e := &events{Sheet: file, entry: entry, assumed: !file.CRS.Known() && entry.CRS == "", periods: periods}
	e.Timing = entry.Timing
	applyMarks(e.Sheet, entry.NA, nil)
	if !e.CRS.Known() {
		e.CRS = s.CRS
	}
	if entry.Time != "" {
		if err := e.readDates(ctx); err != nil {
			return nil, err
		}
	}
	if err := formula.KeepOnly(ctx, e.Sheet, entry.Where); err != nil {
		return nil, err
	}
	if err := e.keepUnique(); err != nil {
		return nil, err
	}
	if entry.Coordinates == nil && entry.Key == "" {
		if err := e.splitMultipoints(); err != nil {
			return nil, err
		}
	}
	if e.Home.Rows != nil {
		e.ordinals = cell.PickOr(e.ordinals, e.Home.Rows, timeline.None)
	}
	return e, e.readWeights()
}

// keepUnique keeps the first row of each id, and every row that has none.
func (e *events) keepUnique() error {
	if e.entry.Unique == "" {
		return nil
	}
	c, err := e.Column("input.count.unique", e.entry.Unique)
	if err != nil {
		return err
	}
	firsts, distinct, filled := suspect.FirstRows(c, e.Rows)
	e.Log.Note("input.count.unique leaves out %s of %s", readable.Plural(filled-distinct, "repeated row"), e.Path)
	if distinct == filled {
		return nil
	}
	return e.TakeRows(e.RowsWhere(func(row int) bool { return int(firsts[row]) == row }))
}

// readWeights leaves NaN for a row that does not say its number, which makes its place's count unknown.
func (e *events) readWeights() error {
	if e.entry.Weight == "" {
		return nil
	}
	const key = "input.count.weight"
	c, err := e.Column(key, e.entry.Weight)
	if err != nil {
		return err
	}
	if e.weights, err = e.Numbers(key, c); err != nil {
		return err
	}
	if unknown := e.RowsWhere(func(row int) bool { return math.IsNaN(e.weights[row]) }); len(unknown) > 0 {
		text := fmt.Sprintf("%s: %s is missing, so the count of that place is not known; that is so in %s",
			e.Cell(c, unknown[0]), c.Name, readable.Plural(len(unknown), "row"))
		if e.Spec.Strict() {
			return fault.Data.Errorf("%s; input.missing: skip would go on", text)
		}
		e.Log.Warn(e.Brief(text))
	}
	return e.Raise(suspect.Codes(e.Sheet, c, e.weights, e.RowsWhere(e.Kept)))
}

func (e *events) weight(event int) float64 {
	if e.weights == nil {
		return 1
	}
	return e.weights[event]
}

// place finds each event's home. It returns the places that could have none, for want of a shape or a code.
func (e *events) place(ctx context.Context, a *areas) (unknown []bool, err error) {
	if e.entry.Key != "" {
		return a.match(e)
	}
	if !sheet.HasPolygons(a.Layer) {
		return nil, fault.Data.Errorf("input.count needs polygons, and %s has none; input.count.key counts by area "+
			"code", a.Path)
	}
	if err := position.Locate(ctx, e.Sheet, e.entry.CRS, e.entry.Coordinates); err != nil {
		if e.Positions == nil {
			return nil, fmt.Errorf("%w, or that of its area codes in input.count.key", err)
		}
		return nil, err
	}
	if err := e.locate(ctx, a); err != nil {
		return nil, err
	}
	if !slices.ContainsFunc(e.homes, func(home int32) bool { return home >= 0 }) {
		return nil, fault.Data.Errorf("none of the %d events of %s lies in a polygon; "+
			"check input.count.crs and the order of input.count.coordinates", e.Rows, e.Path)
	}
	for _, shape := range a.shapes {
		unknown = append(unknown, shape == nil)
	}
	return unknown, e.Raise(suspect.DefaultPoint(e.Sheet))
}

// isSame reports two rows of one place and date.
func (e *events) isSame(a, b int) bool {
	return e.homes[a] == e.homes[b] && (e.Positions == nil || e.homes[a] == unlocated ||
		e.Positions[a] == e.Positions[b]) &&
		(e.dates == nil || e.dates.String(a) == e.dates.String(b))
}

func (e *events) splitMultipoints() error {
	several := func(g orb.Geometry) bool {
		_, single := g.(orb.Point)
		return g != nil && !single && g.Dimensions() == 0 && len(pointsOf(g)) > 1
	}
	if !slices.ContainsFunc(e.Geometry, several) {
		return nil
	}
	var rows []int
	var shapes []orb.Geometry
	for row, g := range e.Geometry {
		if !several(g) {
			rows, shapes = append(rows, row), append(shapes, g)
			continue
		}
		for _, p := range pointsOf(g) {
			rows, shapes = append(rows, row), append(shapes, p)
		}
	}
	e.Log.Note("%s has multipoints, and each of its %d points is an event", e.Path, len(rows))
	err := e.TakeRows(rows)
	e.Geometry, e.Z = shapes, nil
	return err
}
