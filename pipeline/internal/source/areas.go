package source

import (
	"cmp"
	"context"
	"slices"

	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/pipeline/internal/expression"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/cell"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/formula"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/sheet"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/suspect"
	"github.com/scrpipe/scrpipe/pipeline/internal/timeline"
)

// The homes of events that are in no place.
const (
	outside   = -1
	unlocated = -2
	leftOut   = -3
)

// areas is the places that events fall into.
type areas struct {
	*sheet.Sheet
	of       []int32 // each row's place, or -1
	count    int
	excluded []*expression.Gap // by input.where, if the layer has its columns already
	rows     map[int32][]int   // of each period, if the layer had them before counting

	shapes []orb.Geometry // each place's first
	usual  locator
}

func newAreas(ctx context.Context, s *sheet.Sheet) *areas {
	a := &areas{Sheet: s, count: s.Rows}
	if s.Clock != nil {
		a.of, a.count = s.GroupRows()
		a.rows = map[int32][]int{}
		for row, ordinal := range s.Clock.Ordinals {
			if a.of[row] >= 0 && ordinal != timeline.None {
				a.rows[ordinal] = append(a.rows[ordinal], row)
			}
		}
	} else {
		for row := range s.Rows {
			a.of = append(a.of, int32(row))
		}
	}
	if s.Spec.Where != "" && formula.CanEvaluate(s, s.Spec.Where) {
		a.excluded, _ = formula.Condition(ctx, s, s.Spec.Where) // its faults are reported once all columns are there
	}
	return a
}

func (a *areas) wanted(row int) bool { return a.excluded == nil || a.excluded[row] == nil }

// locator finds the place that holds a point. Where polygons overlap, those that input.where keeps come first.
type locator []*gis.Locator

// newLocator takes each place's first shape among some rows.
func (a *areas) newLocator(rows []int) (l locator, shapes []orb.Geometry) {
	shapes, wanted := make([]orb.Geometry, a.count), make([]orb.Geometry, a.count)
	for _, row := range rows {
		if place := a.of[row]; place >= 0 && wanted[place] == nil && a.Geometry[row] != nil {
			if shapes[place] = a.Geometry[row]; a.wanted(row) {
				wanted[place] = a.Geometry[row]
			}
		}
	}
	l = locator{gis.NewLocatorIn(wanted, a.CRS)}
	if a.excluded != nil {
		l = append(l, gis.NewLocatorIn(shapes, a.CRS))
	}
	return l, shapes
}

func (l locator) locate(p orb.Point) int32 {
	for _, polygons := range l {
		if place := polygons.Locate(p); place >= 0 {
			return int32(place)
		}
	}
	return outside
}

// locate finds the place that holds each position, by the places' first shapes.
func (a *areas) locate(ctx context.Context, positions []orb.Point, t *gis.Transform) ([]int32, error) {
	if a.usual == nil {
		a.usual, a.shapes = a.newLocator(a.RowsWhere(func(int) bool { return true }))
	}
	homes := make([]int32, len(positions))
	return homes, task.Each(ctx, len(positions), sheet.RowChunk, func(from, to int) {
		for i := from; i < to; i++ {
			if homes[i] = unlocated; sheet.IsPlaced(positions[i]) {
				homes[i] = a.usual.locate(t.Point(positions[i]))
			}
		}
	})
}

// relocate finds the events that belong to another place in one period, since areas were split, merged or redrawn.
// It calls move for each. One whose first place has no row then, and that lies in no other, stays.
func (a *areas) relocate(ordinal int32, e *events, some []int, move func(event int, home int32)) {
	present, changed, redrawn := make([]bool, a.count), make([]bool, a.count), false
	for _, row := range a.rows[ordinal] {
		place, shape := a.of[row], a.Geometry[row]
		present[place] = true
		if shape != nil && !orb.Equal(shape, a.shapes[place]) {
			changed[place], redrawn = true, true
		}
	}
	if a.rows[ordinal] == nil || !redrawn && !slices.Contains(present, false) {
		return
	}
	var own locator
	for _, event := range some {
		home := e.homes[event]
		if home < outside || home == outside && !redrawn || home >= 0 && present[home] && !changed[home] {
			continue
		}
		if own == nil {
			own, _ = a.newLocator(a.rows[ordinal])
		}
		found := own.locate(e.transform.Point(e.Positions[event]))
		if found != home && (found >= 0 || present[home]) {
			move(event, found)
		}
	}
}

// match finds the place that has each event's code. It returns the places that have none, too.
func (a *areas) match(e *events) (codeless []bool, err error) {
	theirs, err := e.Column("input.count.key", e.entry.Key)
	if err != nil {
		return nil, err
	}
	own, err := a.Column("input.count.layer_key", cmp.Or(e.entry.LayerKey, e.entry.Key))
	if err != nil {
		return nil, err
	}
	codes, rows := cell.GroupByKey(own)
	places, codeless := make([]int32, len(codes)), slices.Repeat([]bool{true}, a.count)
	for group, rows := range rows {
		places[group] = a.of[rows[0]]
		for _, row := range rows {
			if a.of[row] != places[group] {
				return nil, fault.Data.Errorf("%s: %s %.40q is also that of row %d, so its events have no one "+
					"place; if these are parts of one area, make it input.id and set input.dissolve: true",
					a.Where(row), own.Name,
					codes[group], a.Home.Row(rows[0])+1)
			}
		}
		if places[group] >= 0 && codes[group] != "" {
			codeless[places[group]] = false
		}
	}
	firsts, _, _ := suspect.FirstRows(theirs, e.Rows)
	distinct := e.RowsWhere(func(row int) bool { return int(firsts[row]) == row })
	e.homes = make([]int32, e.Rows)
	for i, group := range cell.MatchKeys(cell.PickRows(theirs, distinct), codes) {
		switch row := distinct[i]; {
		case group >= 0:
			e.homes[row] = places[group]
		case cell.Label(theirs, row) == "":
			e.homes[row] = unlocated
		default:
			if e.homes[row] = outside; len(e.unmatched) < keysShown {
				e.unmatched = append(e.unmatched, cell.Key(theirs, row))
			}
		}
	}
	for row, first := range firsts {
		e.homes[row] = e.homes[first]
	}
	if !slices.ContainsFunc(e.homes, func(home int32) bool { return home >= 0 }) {
		return nil, fault.Data.Errorf("no code of %s matches the layer: its %s has %q, and the layer's %s has %q",
			e.Path, theirs.Name, e.unmatched, own.Name, codes[:min(len(codes), keysShown)])
	}
	return codeless, nil
}
