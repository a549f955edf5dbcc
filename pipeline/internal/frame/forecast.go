package frame

import (
	"context"
	"fmt"
	"slices"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/readable"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/cell"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/formula"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/sheet"
	"github.com/scrpipe/scrpipe/pipeline/internal/timeline"
)

// addForecast gives each place a row for each of the periods after the last that has a response. What such
// a row lacks is carried forward from the place's latest usable row. It returns the rows that it made.
func (r *Recipe) addForecast(ctx context.Context, f *Frame) (made []int, err error) {
	k, horizon := f.Clock, f.Spec.Forecast
	last := k.LastFitted
	for _, row := range f.Fitted {
		last = max(last, int(k.Ordinals[row]))
	}
	plan := f.planForecast(last, horizon)
	outcome, carried := r.forecastColumns(f.Sheet)
	note := fmt.Sprintf("forecasting %s after %s", readable.Plural(horizon, "period"), k.Periods.Label(last))
	if len(carried) > 0 {
		note += "; where the input has none, each place's latest values are carried forward for " +
			sheet.NamesOf(carried)
	}
	f.Log.Note("%s", note)
	if len(plan) == 0 {
		return nil, nil
	}
	rows := f.RowsWhere(func(int) bool { return true })
	for i, step := range plan {
		if step.row < 0 {
			plan[i].row, made, rows = len(rows), append(made, len(rows)), append(rows, step.from)
		}
	}
	f.Columns = slices.DeleteFunc(f.Columns, func(c *gis.Column) bool { return f.About(c).Derived })
	if err := f.TakeRows(rows); err != nil {
		return nil, err
	}
	for _, step := range plan {
		k.Set(step.row, step.ordinal)
		for _, c := range carried {
			if cell.Label(c, step.row) == "" {
				cell.Copy(c, step.row, step.from)
			}
		}
	}
	for _, row := range made {
		for _, c := range outcome {
			cell.SetNull(c, row)
		}
	}
	return made, formula.Derive(ctx, f.Sheet)
}

// forecastColumns returns the columns that only the response reads, and those that the rest of the model does.
func (r *Recipe) forecastColumns(s *sheet.Sheet) (outcome, carried []*gis.Column) {
	find := func(names []string, except []*gis.Column) (found []*gis.Column) {
		for _, name := range names {
			c, err := s.Lookup(name)
			if err == nil && c != s.Clock.Column && !slices.Contains(except, c) && !slices.Contains(found, c) {
				found = append(found, c)
			}
		}
		return found
	}
	carried = find(formula.Bases(s, r.predictors()), nil)
	return find(formula.Bases(s, r.reads(r.Response)), carried), carried
}

// forecastStep is a row to complete from another. row is -1 until it has been made.
type forecastStep struct {
	row, from int
	ordinal   int32
}

func (f *Frame) planForecast(last, horizon int) (plan []forecastStep) {
	k := f.Clock
	latest := slices.Repeat([]int{-1}, len(f.places.row))
	given, used := map[[2]int32]int{}, map[int32]bool{}
	for row, place := range f.places.of {
		switch ordinal := k.Ordinals[row]; {
		case place < 0 || ordinal == timeline.None:
		case int(ordinal) > last:
			if _, seen := given[[2]int32{place, ordinal}]; !seen || f.Kept(row) {
				given[[2]int32{place, ordinal}] = row
			}
			used[ordinal] = used[ordinal] || f.Kept(row)
		case f.Skipped[row] == "" && (latest[place] < 0 || ordinal > k.Ordinals[latest[place]]):
			latest[place] = row
		}
	}
	for place, from := range latest {
		for ahead := 1; ahead <= horizon; ahead++ {
			ordinal := int32(last + ahead*k.Step)
			switch row, exists := given[[2]int32{int32(place), ordinal}]; {
			case exists && f.Skipped[row] == "":
				from = row
			case from < 0:
			case exists && f.Kept(row):
				plan = append(plan, forecastStep{row, from, ordinal})
			// A where that leaves out a whole period does not say that this place should have no forecast.
			case !exists || !used[ordinal]:
				plan = append(plan, forecastStep{-1, from, ordinal})
			}
		}
	}
	return plan
}
