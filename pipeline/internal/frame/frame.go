// Package frame turns files into numbers: it reads a layer, joins tables, counts events and evaluates terms.
//
// A [Spec] gives a [Source], which is the layer with all its columns. A [Recipe] makes that a [Frame]
// of the model's numbers, and a [Subset] is some of its rows as the model and the graph take them.
package frame

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/internal/readable"
	"github.com/scrpipe/scrpipe/model"
	"github.com/scrpipe/scrpipe/output"
	"github.com/scrpipe/scrpipe/pipeline/internal/expression"
)

// Frame holds the model's numbers for every row of a layer, and what becomes of each row.
type Frame struct {
	*Source
	Response []float64
	Exposure output.Variable
	Terms    []model.Term
	Panel    *output.Panel // nil unless the rows have periods

	Fitted, Predicted []int          // rows with and without a response
	Skipped           map[int]string // why each other row is skipped

	response, offset, trials, exposure, weights, totals variable

	predictorOffset []float64 // the offset and the log of the exposure
	alike           [][]float64
	start           []int
	places          *places
	skips           []skipReason
}

// skipReason counts the rows that are skipped for one reason.
type skipReason struct {
	*expression.Gap
	first, rows int
}

// Apply reads a layer. Factors that have no levels yet learn them from the fitted rows.
func (r *Recipe) Apply(ctx context.Context, s *Source) (*Frame, error) {
	var made []int
	if s.clock != nil && s.spec.Forecast > 0 {
		// Which periods and rows a forecast starts from shows only once the layer has been read as it stands.
		trial, _, err := r.sortRows(ctx, s, nil, false)
		if err != nil {
			return nil, err
		}
		if len(trial.Fitted) == 0 && s.spec.Saved == nil {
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
	if len(f.Fitted) == 0 && s.spec.Saved == nil {
		return f, nil
	}
	if s.clock != nil {
		f.Panel = f.describePanel()
		periods := f.Panel.Periods
		s.log.Note("%s is a panel of %s in %s, from %s to %s", s.Path, readable.Plural(len(f.places.row), "place"),
			readable.Plural(len(periods), "period"), periods[0].Label, periods[len(periods)-1].Label)
	}
	return f, errors.Join(r.settleWeights(f), f.checkNames())
}

// sortRows reads the variables, and decides which rows are fitted, predicted and skipped. made rows have no response.
func (r *Recipe) sortRows(
	ctx context.Context, s *Source, made []int, strict bool,
) (f *Frame, read map[*term]variable, err error) {
	f, read = &Frame{Source: s, Skipped: map[int]string{}}, map[*term]variable{}
	var faults []error
	for _, v := range r.variables(f) {
		*v.into, err = s.measure(ctx, v.key, v.text, r.Formulas[v.text])
		faults = append(faults, err)
	}
	var terms []variable
	for _, t := range r.leaves() {
		read[t], err = s.readLeaf(ctx, t)
		terms, faults = append(terms, read[t]), append(faults, err)
	}
	if s.clock != nil {
		f.places, err = s.findPlaces()
		faults = append(faults, err)
	}
	if err := errors.Join(faults...); err != nil {
		return nil, nil, err
	}
	f.settleResponse(made)
	f.Fitted = make([]int, 0, f.Rows)
	lacks := r.rowTest(f, terms)
	for row := range f.Rows {
		switch gap := lacks(row); {
		case gap != nil && gap != unwanted && strict:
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
	r.settleAxis(f)
	used := f.Fitted
	if len(f.Predicted) > 0 {
		used = slices.Concat(f.Fitted, f.Predicted)
		slices.Sort(used)
	}
	if err := s.checkColumns(s.bases(r.measured()), s.bases(r.reads(r.Response)), used); err != nil {
		return nil, nil, err
	}
	s.checkSharedResponse(s.bases(r.reads(r.Response)), f.Fitted)
	return f, read, r.settleOutcome(f)
}

func (f *Frame) settleResponse(made []int) {
	f.Response = f.response.values
	if f.Response == nil {
		f.Response = slices.Repeat([]float64{math.NaN()}, f.Rows)
	} else if made != nil {
		f.Response = slices.Clone(f.Response)
	}
	for _, row := range made {
		f.Response[row] = math.NaN()
	}
}

// settleAxis notes a panel's fitted periods. Nothing is known of the time before them.
func (r *Recipe) settleAxis(f *Frame) {
	k := f.clock
	if k == nil {
		return
	}
	if f.spec.Saved == nil {
		first, last := span(PickOr(k.ordinals, f.Fitted, noTime))
		k.FirstFitted, k.LastFitted = int(first), int(last)
		r.Axis = new(k.Axis)
	}
	early := func(row int) bool {
		if int(k.ordinals[row]) >= k.FirstFitted {
			return false
		}
		f.skip(row, tooEarly)
		return true
	}
	f.Fitted, f.Predicted = slices.DeleteFunc(f.Fitted, early), slices.DeleteFunc(f.Predicted, early)
}

func (r *Recipe) expandTerms(f *Frame, read map[*term]variable) error {
	for _, t := range r.leaves() {
		if !t.isFactor() {
			continue
		}
		if err := f.settleLevels(t, read[t].labels); err != nil {
			return err
		}
	}
	for i, list := range [][]term{r.Terms, r.Alike} {
		for k := range list {
			t := &list[k]
			columns, err := t.multiply(read)
			if err != nil {
				return err
			}
			if f.spec.Saved == nil {
				t.learnOmitted(columns, f.Fitted)
			}
			for _, column := range columns {
				if slices.Contains(t.Omitted, column.Name) {
					f.log.Note("%s has no coefficient, since the fitted rows cannot tell it from the other terms",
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
