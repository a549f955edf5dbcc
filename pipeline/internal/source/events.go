package source

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"sort"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/planar"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/internal/readable"
	"github.com/scrpipe/scrpipe/pipeline/internal/calendar"
	"github.com/scrpipe/scrpipe/pipeline/internal/config"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/formula"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/position"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/sheet"
	"github.com/scrpipe/scrpipe/pipeline/internal/timeline"
)

// events is a file of events, with a row for each point.
type events struct {
	*sheet.Sheet
	assumed bool // neither the file nor the study says its system
}

func readEvents(ctx context.Context, s *sheet.Sheet, entry config.Count) (*events, error) {
	l, err := readFile(ctx, s.Log, s.Spec.Resolve(entry.Path), entry.Source, nil, entry.Time)
	if err != nil {
		return nil, err
	}
	e := &events{sheet.New(s.Log, l, "input.count", s.Spec), !l.CRS.Known() && entry.CRS == ""}
	e.Order = calendar.Order(cmp.Or(entry.DateOrder, s.Spec.DateOrder))
	applyMarks(e.Sheet, entry.NA, nil)
	if !l.CRS.Known() {
		l.CRS = s.CRS
	}
	if err := formula.KeepOnly(ctx, e.Sheet, entry.Where); err != nil {
		return nil, err
	}
	if entry.Coordinates == nil {
		if err := e.splitMultipoints(); err != nil {
			return nil, err
		}
	}
	return e, position.Locate(ctx, e.Sheet, entry.CRS, entry.Coordinates)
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

// placeEvents finds each event's shape. Events with no system are taken to be in the layer's,
// unless their columns are named as longitude and latitude: those are WGS 84, as from any GPS or web map.
func placeEvents(ctx context.Context, s *sheet.Sheet, e *events, areas *countingAreas) ([]int32, error) {
	if !e.Placed.Known() || !s.CRS.Known() && gis.FitDegrees(s.Geometry) && e.Placed.Geographic() {
		return areas.locate(ctx, e.Positions, &gis.Transform{})
	}
	var rival gis.CRS
	if e.assumed && e.Placed.Geographic() {
		rival = chooseDatum(s, e)
	}
	transform, err := gis.NewTransform(e.Placed, s.CRS)
	if err != nil {
		return nil, fault.Data.Errorf("the events of %s cannot be placed on %s: %w; set input.crs or input.count.crs",
			e.Path, s.Path, err)
	}
	homes, err := areas.locate(ctx, e.Positions, transform)
	if err != nil || !rival.Known() {
		return homes, err
	}
	other, err := gis.NewTransform(rival, s.CRS)
	if err != nil {
		return nil, err
	}
	otherHomes, err := areas.locate(ctx, e.Positions, other)
	if moved := len(e.RowsWhere(func(row int) bool { return homes[row] != otherHomes[row] })); moved > 0 {
		s.Log.Warn(fmt.Sprintf("%s names no coordinate system, and its degrees are taken as %s; as %s, "+
			"%d of its %d events "+
			"would lie in another polygon, so set input.count.crs to say which they are",
			filepath.Base(e.Path), e.Placed.Name(), rival.Name(), moved, e.Rows))
	}
	return homes, err
}

// chooseDatum settles the system of events in degrees. It returns the other one that
// they could be in, if that would move them by more than a geocoder's own error.
func chooseDatum(s *sheet.Sheet, e *events) (rival gis.CRS) {
	const negligible = 5e-5 // degrees, or about 5 m
	own := s.CRS.Base()
	shift, err := gis.NewTransform(position.WGS84, own)
	if err != nil {
		if s.CRS.Geographic() {
			s.Log.Warn(fmt.Sprintf("%s names no coordinate system, and its degrees are taken as the layer's %s, "+
				"whose shift from WGS 84 is not known; set input.count.crs to say so", filepath.Base(e.Path),
				own.Name()))
		}
		return rival
	}
	sample := slices.IndexFunc(e.Positions, sheet.IsPlaced)
	if sample >= 0 && planar.Distance(shift.Point(e.Positions[sample]), e.Positions[sample]) > negligible {
		e.Placed, rival = own, position.WGS84
		if position.InDegreesByName(e.Coordinates) {
			e.Placed, rival = position.WGS84, own
		}
	}
	if s.CRS.Geographic() {
		s.Log.Note("%s names no coordinate system, so its degrees are taken as %s", e.Path, e.Placed.Name())
	}
	return rival
}

// dateEvents finds the period of each event that has a home.
func (e *events) dateEvents(t *tally) error {
	c, err := e.Column("input.count.time", t.entry.Time)
	if err != nil {
		return err
	}
	dates, err := e.Dates(c, e.Order)
	if err != nil {
		return err
	}
	if t.ordinals, err = periodsOf(e.Sheet, c, dates, t.unit); err != nil {
		return err
	}
	leaveOut := func(rows []int, why string) {
		for _, row := range rows {
			t.homes[row], t.ordinals[row], dates[row] = undated, timeline.None, calendar.Date{}
		}
		if len(rows) > 0 {
			e.Log.Warn(e.Brief(fmt.Sprintf("%s: %s %s; that leaves out %s",
				e.Where(rows[0]), c.Name, why, readable.Plural(len(rows), "event"))))
		}
	}
	leaveOut(e.RowsWhere(func(row int) bool { return t.ordinals[row] == timeline.None }), "is missing")
	first, last := mainSpan(t.ordinals, t.unit)
	leaveOut(e.RowsWhere(func(row int) bool {
		return t.homes[row] != undated && (t.ordinals[row] < first || t.ordinals[row] > last)
	}),
		fmt.Sprintf("is far from the rest, which run from %s to %s", t.unit.Label(int(first)), t.unit.Label(int(last))))
	e.Log.Note("the events of %s run from %s to %s; a %s without one counts 0",
		e.Path, t.unit.Label(int(first)), t.unit.Label(int(last)), t.unit)
	e.checkCoverage(t, dates, first, last)
	return nil
}

// mainSpan is the span of periods without the few mistyped dates, such as 1900-01-01, that
// would fill it with zeros. Those lie beyond a gap that is longer than a year and than the middle of the span.
func mainSpan(ordinals []int32, unit calendar.Unit) (first, last int32) {
	const fewInEach, daysInYear = 50, 365 // at most one date in 50 at either end is a stray
	sorted := slices.Sorted(slices.Values(ordinals))
	sorted = sorted[sort.Search(len(sorted), func(i int) bool { return sorted[i] != timeline.None }):]
	low, high := len(sorted)/fewInEach, len(sorted)-1-len(sorted)/fewInEach
	year := unit.Ordinal(calendar.Date{Day: daysInYear}) - unit.Ordinal(calendar.Date{})
	widest := max(sorted[high]-sorted[low]+1, int32(year))
	for low > 0 && sorted[low]-sorted[low-1] <= widest {
		low--
	}
	for high+1 < len(sorted) && sorted[high+1]-sorted[high] <= widest {
		high++
	}
	return sorted[low], sorted[high]
}

// checkCoverage warns of periods that the file seems to cover in part or not at all, whose counts are then too low.
func (e *events) checkCoverage(t *tally, dates []calendar.Date, first, last int32) {
	// A stretch without events is no chance where this many were due. It matters from this share of a period on.
	const due, share = 20, 0.15
	counts, total := make([]int, last-first+1), 0
	firstDay, lastDay := int32(math.MaxInt32), int32(math.MinInt32)
	days := map[int32]bool{}
	for row, d := range dates {
		if d.Known() {
			counts[t.ordinals[row]-first]++
			total, firstDay, lastDay, days[d.Day] = total+1, min(firstDay, d.Day), max(lastDay, d.Day), true
		}
	}
	name := filepath.Base(e.Path)
	if at := slices.Index(counts, 0); at >= 0 && total >= due*len(counts) {
		e.Log.Warn(fmt.Sprintf("%s has no event at all in %s, and %d in the average %s; "+
			"if that period is not on record, "+
			"leave it out with input.where", name, t.unit.Label(int(first)+at), total/len(counts), t.unit))
	}
	// Dates that were rounded to the month, or that are few, do not show where the record ends.
	perDay := float64(total) / float64(lastDay-firstDay+1)
	if 2*len(days) < int(lastDay-firstDay) || len(days) <= len(counts) {
		return
	}
	check := func(ordinal, uncovered, edge int32, verb string) {
		length := t.unit.Start(int(ordinal)+1).Day - t.unit.Start(int(ordinal)).Day
		// A weekend at either end may well have no events.
		if uncovered > 2 && float64(uncovered) > share*float64(length) && float64(uncovered)*perDay > due {
			e.Log.Warn(fmt.Sprintf("the events of %s %s on %s, so the counts of %s are of part of a %s; "+
				"input.count.where can leave it out", name, verb, calendar.Date{Day: edge}, t.unit.Label(int(ordinal)),
				t.unit))
		}
	}
	check(first, firstDay-t.unit.Start(int(first)).Day, firstDay, "begin")
	check(last, t.unit.Start(int(last)+1).Day-1-lastDay, lastDay, "end")
}
