package report

import (
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/scrpipe/scrpipe/output/summary"
)

// What a page spends on the values that change over a panel's periods, in characters.
const (
	essentialBudget = 2_400_000
	otherBudget     = 600_000
)

// alphabet holds the printable characters that JSON in a page need not escape.
const alphabet = "!#$%()*,-./0123456789:;=?@ABCDEFGHIJKLMNOPQRSTUVWXYZ[]^_abcdefghijklmnopqrstuvwxyz{|}~"

// timeData tells the script of a panel's periods.
type timeData struct {
	Periods  []string `json:"periods"`
	Opening  int      `json:"opening"` // the period to show first
	Alphabet string   `json:"alphabet"`
}

// frames holds a detail's values in each period from First on. A value is written as
// Width characters, which are the digits of its position in Levels. A period without any is empty.
type frames struct {
	First  int      `json:"first"`
	Levels numbers  `json:"levels"`
	Width  int      `json:"width"`
	Codes  []string `json:"codes"`
}

// placeRows picks a row to stand for each place of a panel that has a position: a fitted one if there is one.
func (a Atlas) placeRows(rows Rows) []int {
	chosen := slices.Repeat([]int{-1}, int(slices.Max(rows.Place))+1)
	rank := func(row int) int { return slices.Index([]string{"predicted", "fitted"}, a.Status.String(row)) }
	for row := range a.locatedRows() {
		place := rows.Place[row]
		if place >= 0 && (chosen[place] < 0 || rank(row) > rank(chosen[place])) {
			chosen[place] = row
		}
	}
	return slices.DeleteFunc(chosen, func(row int) bool { return row < 0 })
}

// addPeriods turns the details that change over time into frames.
func (a Atlas) addPeriods(data *mapData, drawn []int, s study) {
	data.Time = &timeData{Alphabet: alphabet, Opening: max(firstForecast(s.Panel), lastFitted(s.Panel), 0)}
	for _, period := range s.Panel.Periods {
		data.Time.Periods = append(data.Time.Periods, periodName(period))
	}
	grid := rowsByPeriod(s.rows, drawn, len(s.Panel.Periods))
	var essential, others []*frames
	for k, detail := range a.Details {
		if !changes(detail, grid, data.Details[k].Values) {
			continue
		}
		f := newFrames(detail, grid)
		data.Details[k].Frames, data.Details[k].Values, data.Details[k].Errors = f, nil, nil
		if detail.Essential {
			essential = append(essential, f)
		} else {
			others = append(others, f)
		}
	}
	if max(keepLatest(essential, essentialBudget), keepLatest(others, otherBudget)) > 0 {
		data.Thinning = strings.TrimSpace(data.Thinning +
			" To keep this file small, some maps and details cover only the latest periods. The result layers " +
			"have them all.")
	}
}

func periodName(p summary.PeriodResults) string {
	if p.Fitted == 0 && p.Predicted > 0 {
		return p.Label + " (predicted)"
	}
	return p.Label
}

// lastFitted returns the index of the last period with a fitted row, or -1.
func lastFitted(p *summary.Panel) int {
	last := len(p.Periods) - 1
	for last >= 0 && p.Periods[last].Fitted == 0 {
		last--
	}
	return last
}

// firstForecast returns the index of the first period after the fitted ones that has predictions, or -1.
func firstForecast(p *summary.Panel) int {
	for t := lastFitted(p) + 1; t < len(p.Periods); t++ {
		if p.Periods[t].Predicted > 0 {
			return t
		}
	}
	return -1
}

// rowsByPeriod returns the input row of each period and drawn place, or -1.
func rowsByPeriod(rows Rows, drawn []int, periods int) [][]int32 {
	position := slices.Repeat([]int{-1}, int(slices.Max(rows.Place))+1)
	for i, row := range drawn {
		position[rows.Place[row]] = i
	}
	grid := make([][]int32, periods)
	for t := range grid {
		grid[t] = slices.Repeat([]int32{-1}, len(drawn))
	}
	for row, place := range rows.Place {
		if place >= 0 && rows.Period[row] >= 0 && position[place] >= 0 {
			grid[rows.Period[row]][position[place]] = int32(row)
		}
	}
	return grid
}

// changes reports whether a detail has, in any period, another value than the one that stands for its place.
func changes(d Detail, grid [][]int32, standing []float64) bool {
	const rounding = 1e-9
	for _, rows := range grid {
		for i, row := range rows {
			if row < 0 {
				continue
			}
			v := d.at(int(row))
			if finite(v) && !(math.Abs(v-standing[i]) <= rounding*math.Abs(v)) {
				return true
			}
		}
	}
	return d.Essential // so that a period without a value shows none
}

func newFrames(d Detail, grid [][]int32) *frames {
	rounded := func(row int32, digits int) float64 {
		if row < 0 {
			return math.NaN()
		}
		return roundTo(d.at(int(row)), digits)
	}
	// Counts stay exact; other values keep the three digits that the page shows, or as many as two characters can.
	var codes map[float64]int
	var digits int
	for _, digits = range []int{6, 3, 2, 1} {
		codes = map[float64]int{}
		for t := 0; t < len(grid) && (len(codes) < len(alphabet)*len(alphabet) || digits == 1); t++ {
			for _, row := range grid[t] {
				if v := rounded(row, digits); finite(v) {
					codes[v] = 0
				}
			}
		}
		if len(codes) < len(alphabet)*len(alphabet) {
			break
		}
	}
	f := &frames{Levels: append(numbers{math.NaN()}, slices.Sorted(maps.Keys(codes))...), Width: 1}
	for reach := len(alphabet); reach < len(f.Levels); reach *= len(alphabet) {
		f.Width++
	}
	for code, level := range f.Levels[1:] {
		codes[level] = code + 1
	}
	for _, rows := range grid {
		f.Codes = append(f.Codes, f.spell(len(rows), func(i int) int { return codes[rounded(rows[i], digits)] }))
	}
	return f
}

// spell writes one period's codes, the least significant digit of each first.
func (f *frames) spell(count int, codeOf func(i int) int) string {
	text, empty := make([]byte, 0, count*f.Width), true
	for i := range count {
		code := codeOf(i)
		empty = empty && code == 0
		for range f.Width {
			text = append(text, alphabet[code%len(alphabet)])
			code /= len(alphabet)
		}
	}
	if empty {
		return ""
	}
	return string(text)
}

// roundTo keeps a number of significant digits, and drops what is negligible beside any result.
func roundTo(v float64, digits int) float64 {
	const negligible = 1e-30
	if math.Abs(v) < negligible {
		return 0
	}
	scale := math.Pow10(digits - 1 - int(math.Floor(math.Log10(math.Abs(v)))))
	return math.Round(v*scale) / scale
}

// keepLatest drops the earliest periods of all the details until they fit a budget, and returns how many it dropped.
func keepLatest(details []*frames, budget int) (first int) {
	if len(details) == 0 {
		return 0
	}
	periods := len(details[0].Codes)
	for first = periods; first > 0; first-- {
		for _, f := range details {
			budget -= len(f.Codes[first-1])
		}
		if budget < 0 && first < periods {
			break
		}
	}
	for _, f := range details {
		f.First, f.Codes = first, f.Codes[first:]
	}
	return first
}
