// Package frame turns a sheet into the model's numbers, and decides which rows are fitted, predicted and skipped.
//
// A [Recipe] makes a [Frame], and a [Subset] is some of its rows as the model and the graph take them.
package frame

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/internal/readable"
	"github.com/scrpipe/scrpipe/model"
	"github.com/scrpipe/scrpipe/pipeline/internal/expression"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/cell"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/formula"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/sheet"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/suspect"
	"github.com/scrpipe/scrpipe/pipeline/internal/terms"
	"github.com/scrpipe/scrpipe/pipeline/internal/timeline"
)

// Frame holds the model's numbers for every row of a layer, and what becomes of each row.
type Frame struct {
	*sheet.Sheet
	Response []float64
	Exposure Named
	Terms    []model.Term

	Fitted, Predicted []int          // rows with and without a response
	Skipped           map[int]string // why each other row is skipped

	response, offset, trials, exposure, weights, totals terms.Variable

	predictorOffset []float64 // the offset and the log of the exposure
	alike           [][]float64
	start           []int
	places          *places
	skips           []skipReason
}

// Named is a value for each row, with what the study calls it.
type Named struct {
	Name   string
	Values []float64
}

// skipReason counts the rows that are skipped for one reason.
type skipReason struct {
	*expression.Gap
	first, rows int
}

// Apply reads a layer. Factors that have no levels yet learn them from the fitted rows.
func (r *Recipe) Apply(ctx context.Context, s *sheet.Sheet) (*Frame, error) {
	var made []int
	if s.Clock != nil && s.Spec.Forecast > 0 {
		// Which periods and rows a forecast starts from shows only once the layer has been read as it stands.
		trial, _, err := r.sortRows(ctx, s, nil, false)
		if err != nil {
			return nil, err
		}
		if len(trial.Fitted) == 0 && !s.Spec.Saved {
			return trial, nil
		}
		if made, err = r.addForecast(ctx, trial); err != nil {
			return nil, err
		}
	}
	f, read, err := r.sortRows(ctx, s, made, r.Strict)
	if err != nil {
		return nil, err
	}
	if err := r.expandTerms(f, read); err != nil {
		return nil, err
	}
	f.warnOfSkips()
	if len(f.Fitted) == 0 && !s.Spec.Saved {
		return f, nil
	}
	if s.Clock != nil {
		from, to := s.Clock.Extent()
		s.Log.Note("%s is a panel of %s in %s, from %s to %s", s.Path, readable.Plural(len(f.places.row), "place"),
			readable.Plural((to-from)/s.Clock.Step+1, "period"), s.Clock.Periods.Label(from), s.Clock.Periods.Label(to))
		r.checkRecord(f)
	}
	return f, errors.Join(r.settleWeights(f), f.checkNames())
}

// sortRows reads the variables, and decides which rows are fitted, predicted and skipped. made rows have no response.
func (r *Recipe) sortRows(
	ctx context.Context, s *sheet.Sheet, made []int, strict bool,
) (f *Frame, read map[*terms.Term]terms.Variable, err error) {
	f, read = &Frame{Sheet: s, Skipped: map[int]string{}}, map[*terms.Term]terms.Variable{}
	var faults []error
	for _, v := range r.variables(f) {
		*v.into, err = terms.Measure(ctx, s, v.key, v.text, r.Formulas[v.text])
		faults = append(faults, err)
	}
	var parts []terms.Variable
	for _, t := range r.leaves() {
		read[t], err = terms.ReadLeaf(ctx, s, t)
		parts, faults = append(parts, read[t]), append(faults, err)
	}
	if s.Clock != nil {
		f.places, err = findPlaces(s)
		faults = append(faults, err)
	}
	if err := errors.Join(faults...); err != nil {
		return nil, nil, err
	}
	f.settleResponse(made)
	f.Fitted = make([]int, 0, f.Rows)
	lacks := r.rowTest(f, parts)
	for row := range f.Rows {
		switch gap := lacks(row); {
		case gap != nil && !isChosen(gap) && strict:
			return nil, nil, fault.Data.Errorf("%s: %s; input.missing: skip would leave such rows out",
				f.gapCell(gap, row), gap.Why)
		case gap != nil:
			f.skip(row, gap)
		case math.IsNaN(f.Response[row]):
			f.Predicted = append(f.Predicted, row)
		default:
			f.Fitted = append(f.Fitted, row)
		}
	}
	if err := f.checkStrays(made); err != nil {
		return nil, nil, err
	}
	r.settleAxis(f)
	used := f.Fitted
	if len(f.Predicted) > 0 {
		used = slices.Concat(f.Fitted, f.Predicted)
		slices.Sort(used)
	}
	response := formula.Bases(s, r.reads(r.Response))
	if err := suspect.CheckColumns(s, formula.Bases(s, r.measured()), response, used); err != nil {
		return nil, nil, err
	}
	suspect.CheckSharedResponse(s, response, f.Fitted)
	return f, read, r.settleOutcome(f)
}

func (f *Frame) settleResponse(made []int) {
	f.Response = f.response.Values
	if f.Response == nil {
		f.Response = slices.Repeat([]float64{math.NaN()}, f.Rows)
	} else if made != nil || f.Clock != nil && f.Clock.OnRecord != nil {
		f.Response = slices.Clone(f.Response)
	}
	for row := 0; f.Clock != nil && f.Clock.OnRecord != nil && row < f.Rows; row++ {
		if f.Clock.Ordinals[row] > f.Clock.OnRecord.Last {
			f.Response[row] = math.NaN()
		}
	}
	for _, row := range made {
		f.Response[row] = math.NaN()
	}
}

// settleAxis notes a panel's fitted periods. Nothing is known of the time before them.
func (r *Recipe) settleAxis(f *Frame) {
	k := f.Clock
	if k == nil {
		return
	}
	if !f.Spec.Saved {
		first, last := timeline.Span(cell.PickOr(k.Ordinals, f.Fitted, timeline.None))
		k.FirstFitted, k.LastFitted = int(first), int(last)
		r.Axis = new(k.Axis)
	}
	early := func(row int) bool {
		if int(k.Ordinals[row]) >= k.FirstFitted {
			return false
		}
		f.skip(row, tooEarly)
		return true
	}
	f.Fitted, f.Predicted = slices.DeleteFunc(f.Fitted, early), slices.DeleteFunc(f.Predicted, early)
}

func (r *Recipe) expandTerms(f *Frame, read map[*terms.Term]terms.Variable) error {
	for _, t := range r.leaves() {
		if !t.IsFactor() {
			continue
		}
		if err := f.settleLevels(t, read[t].Labels); err != nil {
			return err
		}
	}
	for i, list := range [][]terms.Term{r.Terms, r.Alike} {
		for k := range list {
			t := &list[k]
			columns, err := t.Multiply(read)
			if err != nil {
				return err
			}
			if !f.Spec.Saved {
				t.LearnOmitted(columns, f.Fitted)
			}
			for _, column := range columns {
				if slices.Contains(t.Omitted, column.Name) {
					f.Log.Note("%s has no coefficient, since the fitted rows cannot tell it from the other terms",
						column.Name)
					continue
				}
				if i == 0 {
					f.Terms = append(f.Terms, column)
				}
				if i > 0 || r.Alike == nil {
					f.alike = append(f.alike, column.Values)
				}
			}
		}
	}
	return nil
}

func (f *Frame) checkNames() error {
	names := []string{"intercept"}
	for _, t := range f.Terms {
		if slices.Contains(names, t.Name) {
			return fault.Config.Errorf("two terms would both be called %s; rename a column", t.Name)
		}
		names = append(names, t.Name)
	}
	return nil
}
