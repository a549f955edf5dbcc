package source

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/pipeline/internal/calendar"
	"github.com/scrpipe/scrpipe/pipeline/internal/config"
	"github.com/scrpipe/scrpipe/pipeline/internal/expression"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/cell"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/formula"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/position"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/sheet"
	"github.com/scrpipe/scrpipe/pipeline/internal/timeline"
)

// The homes of events that are in no polygon.
const (
	outside   = -1
	unlocated = -2
	undated   = -3
)

// Count tells how events fell into the layer, as the summary does.
type Count struct {
	Path, As                    string
	Counted, Outside, Unlocated int
}

// tally is where and when each event of one file was.
type tally struct {
	entry    config.Count
	homes    []int32 // the index of each event's shape
	unit     calendar.Unit
	ordinals []int32 // nil for events that are counted over all time
}

// countEvents adds a column for each file of events. Dated events make a panel, unless the layer is one.
func (s *Source) countEvents(ctx context.Context) error {
	if len(s.Spec.Count) == 0 {
		return nil
	}
	if !sheet.HasPolygons(s.Layer) {
		return fault.Data.Errorf("input.count needs polygons, and %s has none", s.Path)
	}
	areas := newCountingAreas(ctx, s.Sheet)
	var tallies []*tally
	var timed *tally
	first, last := int32(math.MaxInt32), int32(timeline.None)
	for _, entry := range s.Spec.Count {
		t, err := s.readTally(ctx, entry, areas, timed)
		if err != nil {
			return err
		}
		if t.ordinals != nil {
			from, to := timeline.Span(t.ordinals)
			timed, first, last = cmp.Or(timed, t), min(first, from), max(last, to)
		}
		tallies = append(tallies, t)
	}
	if timed != nil && s.Clock == nil {
		// The periods to forecast come now, so that joined tables can give their covariates.
		periods := int(last-first) + 1 + s.Spec.Forecast
		rows, err := spreadOverPeriods(s.Sheet, timed.entry.Time, timed.unit, int(first), periods, 1)
		if err != nil {
			return err
		}
		areas.of, s.Clock.Ahead = cell.PickOr(areas.of, rows, 0), new(last+1)
	}
	for _, t := range tallies {
		if s.Named(t.entry.As) != nil {
			return fault.Data.Errorf("%s already has a column %s; choose another input.count.as", s.Path, t.entry.As)
		}
		addCounts(s.Sheet, t, areas, first, last)
	}
	return nil
}

// countingAreas is the polygons that events fall into.
type countingAreas struct {
	shapes []orb.Geometry
	of     []int32 // each row's shape, or -1; the rows of a panel's place share one
	// Where polygons overlap, those that input.where keeps come first.
	locators []*gis.Locator
}

func newCountingAreas(ctx context.Context, s *sheet.Sheet) *countingAreas {
	a, count := &countingAreas{}, s.Rows
	if s.Clock != nil {
		a.of, count = s.GroupRows()
	} else {
		for row := range s.Rows {
			a.of = append(a.of, int32(row))
		}
	}
	var excluded []*expression.Gap
	if s.Spec.Where != "" && formula.CanEvaluate(s, s.Spec.Where) {
		excluded, _ = formula.Condition(ctx, s, s.Spec.Where) // its faults are reported once all columns are there
	}
	a.shapes = make([]orb.Geometry, count)
	wanted := make([]orb.Geometry, count)
	for row, shape := range a.of {
		if shape < 0 || wanted[shape] != nil || s.Geometry[row] == nil {
			continue
		}
		a.shapes[shape] = s.Geometry[row]
		if excluded == nil || excluded[row] == nil {
			wanted[shape] = s.Geometry[row]
		}
	}
	a.locators = []*gis.Locator{gis.NewLocatorIn(wanted, s.CRS)}
	if excluded != nil {
		a.locators = append(a.locators, gis.NewLocatorIn(a.shapes, s.CRS))
	}
	return a
}

// locate finds the shape that holds each position.
func (a *countingAreas) locate(ctx context.Context, positions []orb.Point, t *gis.Transform) ([]int32, error) {
	homes := make([]int32, len(positions))
	return homes, task.Each(ctx, len(positions), sheet.RowChunk, func(from, to int) {
		for i := from; i < to; i++ {
			if !sheet.IsPlaced(positions[i]) {
				homes[i] = unlocated
				continue
			}
			homes[i] = outside
			for k := 0; k < len(a.locators) && homes[i] == outside; k++ {
				homes[i] = int32(a.locators[k].Locate(t.Point(positions[i])))
			}
		}
	})
}

func (s *Source) readTally(
	ctx context.Context, entry config.Count, areas *countingAreas, earlier *tally,
) (*tally, error) {
	s.Log.Begin("counting %s", entry.Path)
	events, err := readEvents(ctx, s.Sheet, entry)
	if err != nil {
		return nil, err
	}
	t := &tally{entry: entry, unit: calendar.Unit(entry.Per)}
	if t.homes, err = placeEvents(ctx, s.Sheet, events, areas); err != nil {
		return nil, err
	}
	if !slices.ContainsFunc(t.homes, func(home int32) bool { return home >= 0 }) {
		return nil, fault.Data.Errorf("none of the %d events of %s lies in a polygon; "+
			"check input.count.crs and the order of input.count.coordinates", events.Rows, events.Path)
	}
	s.warnOfSpill(events, t.homes)
	if entry.Time != "" {
		if err := settleUnit(s.Sheet, t, earlier); err != nil {
			return nil, err
		}
		if err := events.dateEvents(t); err != nil {
			return nil, err
		}
	}
	report := Count{Path: entry.Path, As: entry.As}
	for _, home := range t.homes {
		switch home {
		case outside:
			report.Outside++
		case unlocated:
			report.Unlocated++
		case undated:
		default:
			report.Counted++
		}
	}
	if report.Outside+report.Unlocated > 0 {
		warning := fmt.Sprintf("of the %d events of %s, %d lie in no polygon and %d have no position",
			events.Rows, entry.Path, report.Outside, report.Unlocated)
		if strays := position.DescribeStrays(events.Sheet); strays != "" {
			warning += "; " + strays
		}
		s.Log.Warn(warning)
	}
	s.Counts = append(s.Counts, report)
	s.Log.Done("count", "counted %d events of %s as %s", report.Counted, entry.Path, entry.As)
	return t, nil
}

// settleUnit holds dated events to the periods that the panel already has.
func settleUnit(s *sheet.Sheet, t, earlier *tally) error {
	var panel *timeline.Axis
	if s.Clock != nil {
		panel = &s.Clock.Axis
	} else if earlier != nil {
		panel = &timeline.Axis{Unit: earlier.unit}
	}
	switch {
	case panel == nil && t.unit == "":
		return fault.Config.Errorf("input.count.time needs input.count.per: year, quarter, month, week or day")
	case panel == nil:
	case panel.Unit == "" || t.unit != "" && t.unit != panel.Unit:
		return fault.Data.Errorf("the events of %s cannot be counted per %s, since the panel's periods are %s",
			t.entry.Path, cmp.Or(t.unit, "date"), panel.Units())
	default:
		t.unit = panel.Unit
	}
	return nil
}

// addCounts adds a tally's column. A period from first to last without events has 0, and any other is empty.
func addCounts(s *sheet.Sheet, t *tally, areas *countingAreas, first, last int32) {
	counts := map[[2]int32]int64{}
	for event, home := range t.homes {
		if home < 0 {
			continue
		}
		key := [2]int32{home}
		if t.ordinals != nil {
			key[1] = t.ordinals[event]
		}
		counts[key]++
	}
	c := &gis.Column{Name: t.entry.As, Kind: gis.Integer, Ints: make([]int64, s.Rows), Null: make([]bool, s.Rows)}
	for row, shape := range areas.of {
		key := [2]int32{shape}
		c.Null[row] = shape < 0 || areas.shapes[shape] == nil
		if t.ordinals != nil {
			key[1] = s.Clock.Ordinals[row]
			c.Null[row] = c.Null[row] || key[1] < first || key[1] > last
		}
		if !c.Null[row] {
			c.Ints[row] = counts[key]
		}
	}
	if t.ordinals != nil {
		reportRowless(s, t, counts, areas)
	}
	s.Columns = append(s.Columns, c)
	s.Edit(c).Timed = t.ordinals != nil
}

// reportRowless tells of events in a place and period that the layer has no row for.
func reportRowless(s *sheet.Sheet, t *tally, counts map[[2]int32]int64, areas *countingAreas) {
	for row, shape := range areas.of {
		delete(counts, [2]int32{shape, s.Clock.Ordinals[row]})
	}
	var lost int64
	for _, count := range counts {
		lost += count
	}
	if lost > 0 {
		s.Log.Warn(fmt.Sprintf("%d events of %s are of a place and period that the layer has no row for",
			lost, t.entry.Path))
	}
}
