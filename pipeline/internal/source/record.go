package source

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/internal/readable"
	"github.com/scrpipe/scrpipe/pipeline/internal/calendar"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/formula"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/suspect"
	"github.com/scrpipe/scrpipe/pipeline/internal/timeline"
)

// record is the periods that a file of events covers. In those a place without an event has 0.
type record struct {
	timeline.Stretch
	gaps   map[int32]bool // periods within it that are not on record
	chosen bool           // by where, and not by the file's own ends
	counts []float64      // the file's events in each period, whatever its where
}

func (r *record) holds(ordinal int32) bool { return r.Holds(ordinal) && !r.gaps[ordinal] }

// readDates finds each event's period, and the periods on record. It comes before
// where, since a month with no event of one kind is on record if the file has others.
func (e *events) readDates(ctx context.Context) error {
	c, err := e.Column("input.count.time", e.entry.Time)
	if err != nil {
		return err
	}
	read, err := e.Dates(c)
	if err != nil && e.Excluded != nil {
		return err
	} else if err != nil { // perhaps in a row that where leaves out
		if err := formula.Filter(ctx, e.Sheet, e.entry.Where); err != nil || e.Excluded == nil {
			_, unread := e.Dates(c)
			return cmp.Or(err, unread)
		}
		return e.readDates(ctx)
	}
	k := &timeline.Clock{Axis: timeline.Axis{Periods: e.periods}, Column: c, Style: read.Style}
	if k.Ordinals, err = periodsOf(e.Sheet, c, read, e.periods); err != nil {
		return err
	}
	if err := checkAlignment(e.Sheet, k, read.Dates, e.periods); err != nil {
		return err
	}
	e.dates, e.ordinals = c, k.Ordinals
	inTime, dates := slices.Clone(k.Ordinals), read.Dates
	e.record = &record{gaps: map[int32]bool{}}
	if holds := formula.InTime(ctx, e.Sheet, e.entry.Where, c); holds != nil {
		dates = slices.Clone(dates)
		for row, ordinal := range inTime {
			if !holds(row) {
				inTime[row], dates[row] = timeline.None, calendar.Date{}
				e.record.gaps[ordinal], e.record.chosen = true, true
			}
		}
	}
	h := timeline.NewHistogram(inTime)
	if len(h) == 0 {
		return formula.Filter(ctx, e.Sheet, e.entry.Where) // which holds for no row
	}
	for _, bin := range h {
		delete(e.record.gaps, bin.Ordinal)
	}
	if err := e.settleSpan(k, h); err != nil {
		return err
	}
	if err := checkLength(c.Name, e.periods, e.record.Stretch, 1); err != nil {
		return err
	}
	e.record.counts = h.Counts(e.record.Stretch)
	for ordinal := range e.record.gaps {
		if e.record.Holds(ordinal) {
			e.record.counts[ordinal-e.record.First] = math.NaN()
		}
	}
	e.findLulls(e.record.counts, "at all")
	e.checkEnds(dates)
	return nil
}

func (e *events) span() (key string, span []string) {
	if e.entry.Span != nil {
		return "input.count.span", e.entry.Span
	}
	return "input.span", e.Spec.Span
}

// settleSpan takes the study's span, or else the file's without its strays.
func (e *events) settleSpan(k *timeline.Clock, h timeline.Histogram) (err error) {
	r := e.record
	if key, span := e.span(); span != nil {
		if r.Stretch, err = timeline.ParseStretch(span, k.Style, e.periods); err != nil {
			return fault.Config.Errorf("%s: %w", key, err)
		}
		if len(h.Within(r.Stretch)) == 0 {
			return fault.Data.Errorf("%s: no event of %s is within it; they run from %s", key, e.Path,
				h.Extent().Range(e.periods))
		}
		if r.chosen { // where leaves the others out, whether or not they have events
			r.First, r.Last = max(r.First, e.firstWanted(h, -1)), min(r.Last, e.firstWanted(h, 1))
		}
		return nil
	}
	e.near = h.WithoutFar(e.periods.Unit.PerYear())
	r.Stretch = e.near
	dense := h.Within(e.near).WithoutThin()
	if dense == e.near || dense.Len() < 1 {
		return nil
	}
	if e.Spec.Wary() {
		r.Stretch = dense
		return nil
	}
	e.Log.Warn(fmt.Sprintf("the record of %s seems to run from %s, and has only %s in its other periods, which are "+
		"fitted too; input.count.span: %s leaves those out", e.name(), dense.Range(e.periods),
		readable.Plural(h.Within(e.near).Rows()-h.Within(dense).Rows(), "event"), dense.Span(e.periods)))
	return nil
}

// firstWanted returns the last period in one direction that where does not leave out.
func (e *events) firstWanted(h timeline.Histogram, direction int32) int32 {
	edge := h.Extent().Last
	if direction < 0 {
		edge = h.Extent().First
	}
	for ordinal := range e.record.gaps {
		if ordinal != timeline.None && (ordinal-edge)*direction > 0 {
			return edge
		}
	}
	return direction * math.MaxInt32
}

// leaveOutStrays takes away the events that have no date or are off the record.
func (e *events) leaveOutStrays() {
	r := e.record
	leaveOut := func(odd func(ordinal int32) bool) (rows []int) {
		rows = e.RowsWhere(func(row int) bool { return e.homes[row] != leftOut && odd(e.ordinals[row]) })
		for _, row := range rows {
			e.homes[row] = leftOut
		}
		return rows
	}
	warn := func(rows []int, why, advice string) {
		if len(rows) > 0 {
			e.Log.Warn(e.Brief(fmt.Sprintf("%s: %s %s; that leaves out %s%s",
				suspect.Lines(e.Sheet, e.dates, rows), e.dates.Name, why, readable.Plural(len(rows), "event"), advice)))
		}
	}
	warn(leaveOut(func(ordinal int32) bool { return ordinal == timeline.None }), "is missing", "")
	if key, span := e.span(); span != nil {
		if rows := leaveOut(func(ordinal int32) bool { return !r.Holds(ordinal) }); len(rows) > 0 {
			e.Log.Note("%s leaves out %s of %s", key, readable.Plural(len(rows), "event"), e.Path)
		}
		return
	}
	advice := ". input.count.span says which periods are on record, as in " + r.Span(e.periods)
	warn(leaveOut(func(ordinal int32) bool { return !e.near.Holds(ordinal) }),
		"is far from the rest, which run from "+r.Range(e.periods), advice)
	warn(leaveOut(func(ordinal int32) bool { return !r.Holds(ordinal) }), fmt.Sprintf(
		"is in a nearly empty %s, and the record seems to begin in %s and end in %s", e.periods.Unit,
		e.periods.Label(int(r.First)), e.periods.Label(int(r.Last))), advice)
}

// silent words what becomes of silence, and reports whether it is taken as not on record.
func (e *events) silent(what string, sure bool) (missing bool) {
	switch {
	case e.entry.Silence == "missing":
		e.Log.Note("%s, which is taken as not on record", what)
		return true
	case sure && e.Spec.Wary():
		e.Log.Warn(what + "; that is taken as not on record, and not as 0. " +
			"input.count.silence: missing says so, and zero that they are true zeros")
		return true
	}
	e.Log.Warn(what + "; that is fitted as 0. If it is not on record, set input.count.span or input.count.silence: " +
		"missing")
	return false
}

// findLulls looks for periods that the file lacks, as when one month was not downloaded.
func (e *events) findLulls(counts []float64, where string) {
	r := e.record
	lulls := timeline.Lulls(counts)
	if lulls == nil || e.entry.Silence == "zero" {
		return
	}
	var names []string
	_, span := e.span()
	// Many lulls are a rhythm, such as closed Sundays. One at an end is within a span that the study gave.
	const few, oneIn = 3, 12
	sure := len(lulls) <= max(few, r.Len()/oneIn)
	for i, lull := range lulls {
		sure = sure && (span == nil || lull.First > 0 && int(lull.Last) < r.Len()-1)
		lulls[i] = timeline.Stretch{First: r.First + lull.First, Last: r.First + lull.Last}
		if names = append(names, lulls[i].Range(e.periods)); i >= keysShown {
			names = append(names[:keysShown], "others")
		}
	}
	what := fmt.Sprintf("%s has no event %s in %s, and many in the %ss beside", e.name(), where, readable.List(names),
		e.periods.Unit)
	if !e.silent(what, sure) {
		return
	}
	for _, lull := range lulls {
		for ordinal := lull.First; ordinal <= lull.Last; ordinal++ {
			r.gaps[ordinal], r.counts[ordinal-r.First] = true, math.NaN()
		}
	}
}

// findLocalLulls looks for periods in which a file that covers more than the layer has all its events elsewhere.
func (e *events) findLocalLulls() {
	r := e.record
	counts := slices.Repeat([]float64{math.NaN()}, r.Len())
	for event, home := range e.homes {
		if ordinal := e.ordinals[event]; home != leftOut && r.Holds(ordinal) {
			count := &counts[ordinal-r.First]
			if math.IsNaN(*count) {
				*count = 0
			}
			if home >= 0 {
				*count++
			}
		}
	}
	e.findLulls(counts, "within the layer")
}

// checkEnds warns of a first or last period that the file covers in part, whose counts are then too low.
func (e *events) checkEnds(dates []calendar.Date) {
	r := e.record
	before, after, first, last := timeline.Uncovered(dates, e.periods, r.Stretch)
	whole := r.Stretch
	if before = before && r.counts[0] > 0; before {
		whole.First++
	}
	if after = after && r.counts[r.Len()-1] > 0; after {
		whole.Last--
	}
	warn := func(verb string, day calendar.Date, ordinal int32) {
		advice := ""
		if whole.Len() > 0 {
			advice = "; input.count.span: " + whole.Span(e.periods) + " leaves it out"
		}
		e.Log.Warn(fmt.Sprintf("the events of %s %s on %s, so the counts of %s are of part of a %s%s",
			e.name(), verb, day, e.periods.Label(int(ordinal)), e.periods.Unit, advice))
	}
	if before {
		warn("begin", first, r.First)
	}
	if after {
		warn("end", last, r.Last)
	}
}

// narrow ends the record where the events that where keeps do, if the file has many others beyond.
// The condition then goes with time, as one on a category that was renamed does.
func (e *events) narrow() {
	r := e.record
	kept := timeline.NewHistogram(e.ordinals).Within(r.Stretch)
	if _, span := e.span(); e.entry.Where == "" || span != nil || e.entry.Silence == "zero" || len(kept) == 0 {
		return
	}
	own, counts, extent := r.Stretch, kept.Counts(r.Stretch), kept.Extent()
	if timeline.IsDue(timeline.Expected(counts, 0, int(extent.First-r.First))) {
		own.First = extent.First
	}
	if timeline.IsDue(timeline.Expected(counts, int(extent.Last-r.First)+1, r.Len())) {
		own.Last = extent.Last
	}
	if own != r.Stretch {
		e.Log.Warn(fmt.Sprintf("%s runs from %s, and the many events that input.count.where keeps only from %s, "+
			"which is taken as their record; input.count.span says which periods are", e.name(), r.Range(e.periods),
			own.Range(e.periods)))
		r.counts, r.Stretch, r.chosen = r.counts[own.First-r.First:own.Last-r.First+1], own, true
	}
}

// widen gives a file the periods of the others, if its events are so rare that it may well have had none in them.
// Files whose periods never meet are the parts of one record.
func (t *tally) widen(all timeline.Stretch, parts bool) {
	const plausible = 5 // events that were due
	r := t.record
	if _, span := t.span(); r.Stretch == all || span != nil || r.chosen && !parts && t.Spec.Wary() {
		return
	}
	before, after := int(r.First-all.First), int(all.Last-r.Last)
	counts := slices.Concat(make([]float64, before), r.counts, make([]float64, after))
	rate := func(from, to int) float64 {
		return max(timeline.Expected(counts, from, to), float64(to-from)*float64(t.Rows)/float64(r.Len())/2)
	}
	own := r.Stretch
	if rate(0, before) < plausible {
		own.First = all.First
	}
	if rate(len(counts)-after, len(counts)) < plausible {
		own.Last = all.Last
	}
	what := fmt.Sprintf("%s has events only in %s, and the panel runs from %s", t.name(), r.Range(t.periods),
		all.Range(t.periods))
	switch {
	case own != all && parts && t.entry.Silence == "":
		t.Log.Warn("the entries of input.count share no period, so each is taken as part of one record, and is 0 in " +
			"the others'; one entry with a pattern or list as its path reads such files as one, and silence: " +
			"missing keeps them apart")
		own = all
	case own == all || t.entry.Silence == "zero":
		t.Log.Note("%s; %s is 0 in the other periods", what, t.entry.As)
		own = all
	case !t.silent(what+", so "+t.entry.As+" has none in the others", true):
		own = all
	}
	r.Stretch = own
}
