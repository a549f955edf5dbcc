package report

import (
	"cmp"
	"math"
	"slices"

	"github.com/scrpipe/scrpipe/internal/readable"
)

// listedPlaces is as many as a briefing takes in.
const listedPlaces = 10

// topRows lists the rows of a period that score highest, leaving out those whose score is NaN.
func (s study) topRows(period int, score func(row int) float64) (rows []int) {
	for row, own := range s.rows.Period {
		if period >= 0 && int(own) == period && !math.IsNaN(score(row)) {
			rows = append(rows, row)
		}
	}
	slices.SortStableFunc(rows, func(a, b int) int { return cmp.Compare(score(b), score(a)) })
	return rows[:min(len(rows), listedPlaces)]
}

// placeCell names a row's place, or else gives the row's number.
func (s study) placeCell(row int) cell {
	return cell{Text: cmp.Or(s.placeName(row), "Row "+readable.Count(row+1))}
}

// ForecastTable lists the places with the highest forecast for the first period after the data.
func (s study) ForecastTable() *table {
	if s.Panel == nil || s.rows.Observed == nil {
		return nil
	}
	r, last, next := s.rows, lastFitted(s.Panel), firstForecast(s.Panel)
	top := s.topRows(next, func(row int) float64 { return r.Fitted[row] })
	if top == nil || last < 0 {
		return nil
	}
	latest := map[int32]float64{}
	for row, period := range r.Period {
		if int(period) == last && finite(r.Observed[row]) {
			latest[r.Place[row]] = r.Observed[row]
		}
	}
	t := &table{
		Title:  "The highest forecasts for " + s.Panel.Periods[next].Label,
		Header: []string{"Location", "Forecast", "Observed in " + s.Panel.Periods[last].Label},
	}
	if r.Lower != nil {
		t.Header = slices.Insert(t.Header, 2, level(s.Model.Interval)+" interval")
	}
	for _, row := range top {
		texts := []string{readable.Number(r.Fitted[row]), readable.Missing}
		if seen, known := latest[r.Place[row]]; known {
			texts[1] = readable.Digits(seen, 6)
		}
		if r.Lower != nil {
			texts = slices.Insert(texts, 1, readable.Number(r.Lower[row])+" to "+readable.Number(r.Upper[row]))
		}
		t.Rows = append(t.Rows, append([]cell{s.placeCell(row)}, cells(texts...)...))
	}
	return t
}

// latestExpected returns what was expected of each row of the latest period with responses, and whether that is
// a true forecast. Fitted values have seen the responses, and so understate a rise.
func (s study) latestExpected() (expected []float64, forecast bool) {
	if v := s.Validation; v != nil && v.Scheme == "forward" && s.rows.HeldOut != nil {
		return s.rows.HeldOut, true
	}
	return s.rows.Fitted, false
}

// RiseTable lists the places that lay farthest above expectation in the latest period with responses.
func (s study) RiseTable() *table {
	if s.Panel == nil || s.rows.Observed == nil {
		return nil
	}
	observed, last := s.rows.Observed, lastFitted(s.Panel)
	expected, _ := s.latestExpected()
	scale := func(v float64) float64 { return v }
	if s.Family().Counts { // Anscombe's root, on which large and small counts vary alike
		scale = func(v float64) float64 { return math.Sqrt(v + 3.0/8) }
	}
	top := s.topRows(last, func(row int) float64 { return scale(observed[row]) - scale(expected[row]) })
	top = slices.DeleteFunc(top, func(row int) bool { return observed[row] <= expected[row] })
	if len(top) == 0 {
		return nil
	}
	t := &table{
		Title:  "Farthest above expectation in " + s.Panel.Periods[last].Label,
		Header: []string{"Location", "Observed", "Expected", "Excess"},
	}
	for _, row := range top {
		t.Rows = append(t.Rows, append([]cell{s.placeCell(row)}, cells(readable.Digits(observed[row], 6),
			readable.Number(expected[row]), readable.Number(observed[row]-expected[row]))...))
	}
	return t
}

// RiseNote says how to read [study.RiseTable].
func (s study) RiseNote() string {
	note := "What was expected is the fitted value, which has seen this period and so understates a rise; " +
		"validation by the scheme forward gives a true forecast instead."
	if _, forecast := s.latestExpected(); forecast {
		note = "What was expected is the forecast made without this period."
	}
	if s.Family().Counts {
		note += " Locations are ranked by the difference of the square roots, since large counts vary more."
	}
	return note + " Among many locations, some lie far above by chance."
}
