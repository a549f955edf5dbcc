package source

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/pipeline/internal/calendar"
	"github.com/scrpipe/scrpipe/pipeline/internal/config"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/cell"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/position"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/suspect"
	"github.com/scrpipe/scrpipe/pipeline/internal/timeline"
)

// Count tells how events fell into the layer, as the summary does.
type Count struct {
	Path, As                    string
	Counted, Outside, Unlocated int
}

// slot is a place in a period. The period is [timeline.None] for events that are counted over all time.
type slot struct{ place, ordinal int32 }

// tally is the events of one entry, added up.
type tally struct {
	*events
	sums    map[slot]float64
	unknown []bool // by place
}

// countEvents adds a column for each entry. Dated events make a panel, unless the layer is one.
func (s *Source) countEvents(ctx context.Context) error {
	if len(s.Spec.Count) == 0 {
		return nil
	}
	a := newAreas(ctx, s.Sheet)
	var tallies, dated []*tally
	for _, entry := range s.Spec.Count {
		periods, err := s.periodsFor(entry, dated)
		if err != nil {
			return err
		}
		t, err := s.readTally(ctx, entry, periods, a)
		if err != nil {
			return err
		}
		if tallies = append(tallies, t); t.record != nil {
			dated = append(dated, t)
		}
	}
	if err := s.makeRoom(dated, a); err != nil {
		return err
	}
	for _, t := range tallies {
		if s.Named(t.entry.As) != nil {
			return fault.Data.Errorf("%s already has a column %s; choose another input.count.as", s.Path, t.entry.As)
		}
		t.addColumn(a)
	}
	return nil
}

// periodsFor holds dated events to the periods that the panel already has.
func (s *Source) periodsFor(entry config.Count, earlier []*tally) (calendar.Periods, error) {
	panel := s.DateReader(nil).Periods(calendar.Unit(entry.Per))
	switch {
	case entry.Time == "":
		return calendar.Periods{}, nil
	case s.Clock != nil:
		panel = s.Clock.Periods
	case earlier != nil:
		panel = earlier[0].periods
	case entry.Per == "":
		return panel, fault.Config.Errorf("input.count.time needs input.count.per: year, quarter, month, week or day")
	}
	if panel.Unit == "" || entry.Per != "" && entry.Per != string(panel.Unit) {
		return panel, fault.Data.Errorf("the events of %s cannot be counted per %s, since the panel's periods are %s",
			entry.Path, cmp.Or(entry.Per, "date"), panel.Describe())
	}
	if s.Clock == nil {
		return panel, nil
	}
	var dates []calendar.Date
	if read, err := s.Dates(s.Clock.Column); err == nil {
		dates = read.Dates
	}
	return panel, checkAlignment(s.Sheet, s.Clock, dates, calendar.Periods{Unit: calendar.Day})
}

// makeRoom settles each entry's record against the others', and gives the places a row for every period of any.
func (s *Source) makeRoom(dated []*tally, a *areas) error {
	if dated == nil {
		return nil
	}
	all, parts := dated[0].record.Stretch, true
	for i, t := range dated {
		r := t.record
		all = timeline.Stretch{First: min(all.First, r.First), Last: max(all.Last, r.Last)}
		parts = parts && !slices.ContainsFunc(dated[:i], func(o *tally) bool {
			return o.record.Holds(r.First) || r.Holds(o.record.First)
		})
	}
	last := int32(timeline.None) // of the response
	for _, t := range dated {
		if t.widen(all, parts); s.explains(t.entry.As) {
			last = max(last, t.record.Last)
		}
	}
	if s.Clock != nil {
		return nil
	}
	if last == timeline.None {
		last = all.Last
	}
	// The periods to forecast come now, so that joined tables can give their covariates.
	count := max(all.Len(), int(last-all.First)+1+s.Spec.Forecast)
	rows, err := spreadOverPeriods(s.Sheet, dated[0].entry.Time, dated[0].periods, int(all.First), count, 1)
	if err != nil {
		return err
	}
	a.of, a.excluded, s.Clock.Ahead = cell.PickOr(a.of, rows, 0), cell.PickOr(a.excluded, rows, nil), new(last+1)
	return nil
}

func (s *Source) readTally(
	ctx context.Context, entry config.Count, periods calendar.Periods, a *areas,
) (*tally, error) {
	s.Log.Begin("counting %s", entry.Path)
	e, err := readEvents(ctx, s.Sheet, entry, periods)
	if err != nil {
		return nil, err
	}
	t := &tally{events: e, sums: map[slot]float64{}}
	if t.unknown, err = e.place(ctx, a); err != nil {
		return nil, err
	}
	s.warnOfSpill(e)
	if entry.Unique == "" {
		if err := e.Raise(suspect.RepeatedEvents(e.Sheet, e.isSame, entry.Key, entry.Weight, entry.Time)); err != nil {
			return nil, err
		}
	}
	if e.record != nil {
		e.leaveOutStrays()
		e.narrow()
		e.findLocalLulls()
		s.Log.Note("%s is on record from %s", e.Path, e.record.Range(periods))
	}
	t.addUp(a)
	report := t.report()
	s.Counts = append(s.Counts, report)
	s.Log.Done("count", "counted %d events of %s as %s", report.Counted, entry.Path, entry.As)
	// The file may be large, and only its name is needed from here on.
	e.Columns, e.Geometry, e.Positions, e.Facts, e.dates, e.homes, e.ordinals, e.weights = nil, nil, nil, nil, nil, nil,
		nil, nil
	e.ForgetDates()
	return t, nil
}

// addUp sums the events, each in the polygons of its own period. One with no date counts in those of every period.
func (t *tally) addUp(a *areas) {
	located := t.transform != nil && a.rows != nil
	if located && t.record != nil {
		byPeriod := map[int32][]int{}
		for event, ordinal := range t.ordinals {
			byPeriod[ordinal] = append(byPeriod[ordinal], event)
		}
		for ordinal, some := range byPeriod {
			a.relocate(ordinal, t.events, some, func(event int, home int32) { t.homes[event] = home })
		}
	}
	for event, home := range t.homes {
		if home >= 0 && t.record != nil {
			t.sums[slot{home, t.ordinals[event]}] += t.weight(event)
		} else if home >= 0 {
			t.sums[slot{home, timeline.None}] += t.weight(event)
		}
	}
	if !located || t.record != nil {
		return
	}
	all := t.RowsWhere(t.Kept)
	for ordinal := range a.rows {
		a.relocate(ordinal, t.events, all, func(event int, home int32) {
			t.sums[slot{t.homes[event], ordinal}] -= t.weight(event)
			t.sums[slot{home, ordinal}] += t.weight(event)
		})
	}
}

func (t *tally) report() Count {
	var counted, astray, nowhere float64
	for event, home := range t.homes {
		switch weight := t.weight(event); {
		case math.IsNaN(weight):
		case home >= 0:
			counted += weight
		case home == outside:
			astray += weight
		case home == unlocated:
			nowhere += weight
		}
	}
	r := Count{t.entry.Path.String(), t.entry.As, int(math.Round(counted)), int(math.Round(astray)),
		int(math.Round(nowhere))}
	all := t.Rows
	if t.weights != nil {
		all = r.Counted + r.Outside + r.Unlocated
	}
	switch strays := position.DescribeStrays(t.Sheet); {
	case r.Outside+r.Unlocated == 0:
	case t.entry.Key != "":
		t.Log.Warn(fmt.Sprintf("of the %d events of %s, %d have no code, and %d one that the layer lacks, such as %q",
			all, r.Path, r.Unlocated, r.Outside, t.unmatched))
	default:
		t.Log.Warn(strings.TrimSuffix(fmt.Sprintf("of the %d events of %s, %d lie in no polygon and %d have no "+
			"position; %s",
			all, r.Path, r.Outside, r.Unlocated, strays), "; "))
	}
	return r
}

// addColumn gives each row its count, or nothing where its place and period are not on record.
func (t *tally) addColumn(a *areas) {
	counts := slices.Repeat([]float64{math.NaN()}, a.Rows)
	for row, place := range a.of {
		at := slot{place, timeline.None}
		if a.Clock != nil {
			at.ordinal = a.Clock.Ordinals[row]
		}
		if place < 0 || t.unknown[place] || t.record != nil && !t.record.holds(at.ordinal) {
			continue
		}
		if counts[row] = t.sums[at]; t.record == nil && at.ordinal != timeline.None {
			counts[row] += t.sums[slot{place, timeline.None}]
		}
	}
	if t.record != nil {
		t.reportRowless(a)
		t.findOutages(a, counts)
	}
	c := &gis.Column{Name: t.entry.As, Kind: gis.Real, Reals: counts}
	if !slices.ContainsFunc(counts, func(x float64) bool { return x > math.Floor(x) || math.Abs(x) > 1<<53 }) {
		c = &gis.Column{Name: c.Name, Kind: gis.Integer, Ints: make([]int64, a.Rows), Null: make([]bool, a.Rows)}
		for row, count := range counts {
			if c.Null[row] = math.IsNaN(count); !c.Null[row] {
				c.Ints[row] = int64(count)
			}
		}
	}
	a.Columns = append(a.Columns, c)
	a.Edit(c).Counted, a.Edit(c).Timed = true, t.record != nil
}

// findOutages empties the counts of neighbours that fall silent together. One place alone may truly have changed.
func (t *tally) findOutages(a *areas, counts []float64) {
	if t.entry.Silence == "zero" {
		return
	}
	places := slices.Clone(a.of)
	for row := range places {
		if !a.wanted(row) {
			places[row] = -1
		}
	}
	silences := suspect.Silences(a.Sheet, places, counts)
	for _, together := range []bool{true, false} {
		some := slices.DeleteFunc(slices.Clone(silences), func(s suspect.Silence) bool {
			return s.Places > 1 != together
		})
		if len(some) == 0 || !t.silent(t.name()+" has no event in "+suspect.DescribeSilences(some), together) {
			continue
		}
		for _, silence := range some {
			for _, row := range silence.Rows {
				counts[row] = math.NaN()
			}
		}
	}
}

// reportRowless tells of events in a place and period that the layer has no row for.
func (t *tally) reportRowless(a *areas) {
	if a.rows == nil {
		return
	}
	for row, place := range a.of {
		delete(t.sums, slot{place, a.Clock.Ordinals[row]})
	}
	lost := 0
	for _, sum := range t.sums {
		if !math.IsNaN(sum) {
			lost += int(math.Round(sum))
		}
	}
	if lost > 0 {
		t.Log.Warn(fmt.Sprintf("%d events of %s are of a place and period that the layer has no row for", lost,
			t.entry.Path))
	}
}
