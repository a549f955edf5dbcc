package pipeline

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/scrpipe/scrpipe/model/answer"
	"github.com/scrpipe/scrpipe/output"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/cell"
)

// grouping is some groups of rows, with the line of a table that each would have.
type grouping struct {
	answer.Grouping
	lines []output.Total
}

func (g grouping) filled(totals []answer.Total) []output.Total {
	for k, total := range totals {
		g.lines[k].Total = total
	}
	return g.lines
}

// groupKey is a district's place among the sorted ones, and a period.
type groupKey struct{ district, period int }

// groupings returns the sums that a study needs: all rows for its scenarios, each period of its forecast, and the
// lines of output.totals. One that it does not need has no groups.
func (in *inquiry) groupings(r *output.Results, rows []int) (whole, forecast, table grouping) {
	period := func(row int) int {
		if r.Panel == nil {
			return 0
		}
		return int(r.Panel.Period[row])
	}
	whole = in.group(rows, nil, func(int) (groupKey, bool) { return groupKey{}, len(in.supposed) > 0 })
	forecast = in.group(rows, nil, func(row int) (groupKey, bool) {
		ahead := r.Panel != nil && period(row) >= r.Panel.FirstFitted+len(r.Model.Common.Periods)
		return groupKey{period: period(row)}, ahead && !in.frame.Spec.Saved
	})
	var names []string
	position := map[string]int{}
	if in.districts != nil {
		// Rows without a district make one of their own, so that the table adds up.
		names = append(cell.DistinctLabels(in.districts, slices.Concat(in.frame.Fitted, in.frame.Predicted)), "")
		for at, name := range slices.Backward(names) {
			position[name] = at
		}
	}
	table = in.group(rows, names, func(row int) (groupKey, bool) {
		key := groupKey{period: period(row)}
		if in.districts != nil {
			key.district = position[in.districts[row]]
		}
		return key, in.study.Output.Totals != nil
	})
	return whole, forecast, table
}

// group numbers the distinct keys of some rows of the layer, in rising order.
func (in *inquiry) group(rows []int, districts []string, keyOf func(row int) (key groupKey, wanted bool)) grouping {
	numbers := map[groupKey]int32{}
	each := func(visit func(at int, key groupKey)) {
		for at, row := range rows {
			if row < 0 {
				continue
			}
			if key, wanted := keyOf(row); wanted {
				visit(at, key)
			}
		}
	}
	each(func(_ int, key groupKey) { numbers[key] = 0 })
	g := grouping{Grouping: answer.Grouping{Count: len(numbers), Of: slices.Repeat([]int32{-1}, len(rows))}}
	for number, key := range slices.SortedFunc(maps.Keys(numbers), func(a, b groupKey) int {
		return cmp.Or(a.district-b.district, a.period-b.period)
	}) {
		numbers[key], g.lines = int32(number), append(g.lines, output.Total{Period: key.period})
		if districts != nil {
			g.lines[number].District = districts[key.district]
		}
	}
	each(func(at int, key groupKey) {
		g.Of[at] = numbers[key]
		if line, y := &g.lines[g.Of[at]], in.frame.Response[rows[at]]; math.IsNaN(y) {
			line.Predicted++
		} else {
			line.Observed, line.Fitted = line.Observed+y, line.Fitted+1
		}
	})
	return g
}
