package source

import (
	"cmp"
	"fmt"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/internal/heap"
	"github.com/scrpipe/scrpipe/internal/readable"
	"github.com/scrpipe/scrpipe/pipeline/internal/calendar"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/cell"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/sheet"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/suspect"
	"github.com/scrpipe/scrpipe/pipeline/internal/timeline"
)

// checkLength refuses an axis that only a mistyped date would give.
func checkLength(name string, periods calendar.Periods, s timeline.Stretch, step int) error {
	if (int(s.Last)-int(s.First))/step < timeline.MostPeriods {
		return nil
	}
	return fault.Data.Errorf("%s runs from %s, which is more than %d periods; check those dates, or set span or a "+
		"longer per",
		name, s.Range(periods), timeline.MostPeriods)
}

// applySpan takes the period from each row outside input.span, apart from those that are to be forecast.
func applySpan(s *sheet.Sheet) error {
	k := s.Clock
	span, err := timeline.ParseStretch(s.Spec.Span, k.Style, k.Periods)
	if err != nil {
		return fault.Config.Errorf("input.span: %w", err)
	}
	h := timeline.NewHistogram(k.Ordinals)
	if len(h.Within(span)) == 0 {
		return fault.Data.Errorf("input.span: no row of %s is within it; they run from %s", s.Path,
			h.Extent().Range(k.Periods))
	}
	wanted := span
	wanted.Last += int32(s.Spec.Forecast * max(timeline.Step(h.Within(span).Ordinals()), 1))
	rows := s.RowsWhere(func(row int) bool {
		return k.Ordinals[row] != timeline.None && !wanted.Holds(k.Ordinals[row])
	})
	for _, row := range rows {
		k.Ordinals[row] = timeline.None
	}
	if k.OnRecord = &span; len(rows) > 0 {
		s.Log.Note("input.span leaves out %s of %s", readable.Plural(len(rows), "row"), s.Path)
	}
	return nil
}

// settleAxis finds the step between periods, or holds them to those of a saved model.
func settleAxis(s *sheet.Sheet) error {
	k, saved := s.Clock, s.Spec.SavedAxis
	if saved != nil && saved.Periods != k.Periods {
		return fault.Data.Errorf("the periods of %s are %s, and those of the model %s", s.Path, k.Describe(),
			saved.Describe())
	}
	if s.Spec.Span != nil && !k.Invented {
		if err := applySpan(s); err != nil {
			return err
		}
	}
	first, last := timeline.Span(k.Ordinals)
	if saved != nil {
		k.Axis = *saved
	} else {
		k.Name, k.Origin, k.Step, k.Wary = k.Column.Name, int(first), max(timeline.Step(k.Ordinals), 1), s.Spec.Wary()
	}
	for row, ordinal := range k.Ordinals {
		if ordinal != timeline.None && (int(ordinal)-k.Origin)%k.Step != 0 {
			return fault.Data.Errorf("%s: the model's periods are %d %ss apart, from %s on, and this is none of them",
				s.Cell(k.Column, row), k.Step, cmp.Or(k.Unit, "number"), k.Periods.Label(k.Origin))
		}
	}
	err := checkLength(k.Column.Name, k.Periods,
		timeline.Stretch{First: min(first, int32(k.Origin)), Last: max(last, int32(k.Origin))}, k.Step)
	if err == nil {
		return nil
	}
	if strays := suspect.StrayPeriods(s, s.Kept); strays != nil {
		return fault.Data.Errorf("%s", strays.Text)
	}
	return err
}

// checkRoom gives a panel's size before it is built, and refuses one that cannot fit in memory.
func checkRoom(s *sheet.Sheet, periods calendar.Periods, first, count, step int) error {
	// The bytes of a row are a little under those measured in docs/performance.md, so that what fits is never refused.
	const cellBytes, large = 9, 10_000_000
	rows, rowBytes := s.Rows*count, 400
	if s.Spec.Version >= 2 {
		rowBytes = 700
	}
	need := float64(rows) * float64(rowBytes+cellBytes*len(s.Columns))
	size := fmt.Sprintf("%s by %s (%s) are %s", readable.Plural(s.Rows, "place"), readable.Plural(count, "period"),
		periods.Range(first, first+(count-1)*step), readable.Plural(rows, "row"))
	const advice = "choose a longer per, a shorter span or larger areas"
	switch room := heap.Room(); {
	case gis.CheckSize(rows, len(s.Columns)+1) != nil || count > timeline.MostPeriods:
		return fault.Data.Errorf("%s, which is too many rows; %s", size, advice)
	case need > room:
		return fault.Data.Errorf("%s, which need at least %.1f GB of memory, and there is room for %.1f GB; %s", size,
			need/1e9, room/1e9, advice)
	case rows > large:
		s.Log.Warn(fmt.Sprintf("%s, which need at least %.1f GB of memory; if that is not meant, %s", size, need/1e9,
			advice))
	default:
		s.Log.Note("%s", size)
	}
	return nil
}

// spreadOverPeriods gives each row a copy for each of some periods, and returns the row that each came from.
func spreadOverPeriods(s *sheet.Sheet, name string, periods calendar.Periods, first, count, step int) ([]int, error) {
	if err := checkRoom(s, periods, first, count, step); err != nil {
		return nil, err
	}
	rows := make([]int, s.Rows*count)
	for at := range rows {
		rows[at] = at / count
	}
	if err := s.TakeRows(rows); err != nil {
		return nil, err
	}
	k := &timeline.Clock{Axis: timeline.Axis{Periods: periods}, Column: &gis.Column{Name: name}}
	k.Style.Reader, k.Ordinals = s.DateReader(nil), make([]int32, s.Rows)
	if s.Named(name) != nil {
		k.Column.Name = s.FreeName("period")
	}
	if k.Numeric() && k.Shift == 0 {
		k.Column.Kind, k.Column.Ints = gis.Integer, make([]int64, s.Rows)
	} else {
		k.Column.Texts = make([]string, s.Rows)
	}
	for row := range s.Rows {
		k.Ordinals[row] = int32(first + row%count*step)
		if row < count {
			k.Set(row, k.Ordinals[row])
		} else {
			cell.Copy(k.Column, row, row-count)
		}
	}
	s.Clock, s.Columns = k, append(s.Columns, k.Column)
	return rows, nil
}
