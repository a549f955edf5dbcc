package frame

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/model/answer"
	"github.com/scrpipe/scrpipe/pipeline/internal/config"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/formula"
	"github.com/scrpipe/scrpipe/pipeline/internal/terms"
)

// Suppose gives the model's numbers under a scenario, for every row of the layer. Each row that is fitted or
// predicted must keep a value.
func (r *Recipe) Suppose(ctx context.Context, f *Frame, scenario config.Scenario) (s answer.Scenario, err error) {
	key := "scenarios." + scenario.Name
	if err := r.checkChanges(f, key, scenario.Columns); err != nil {
		return s, err
	}
	other := &Frame{}
	if other.Sheet, err = formula.Suppose(ctx, f.Sheet, key, scenario.Columns); err != nil {
		return s, err
	}
	used := slices.Concat(f.Fitted, f.Predicted)
	refuse := func(row int, why string, args ...any) error {
		return fault.Data.Errorf("%s: under %s, %s", f.Where(row), key, fmt.Sprintf(why, args...))
	}
	check := func(v terms.Variable, err error) error {
		if err != nil {
			return fmt.Errorf("%s: %w", key, err)
		}
		for _, row := range used {
			if gap := v.Gap(row); gap != nil {
				return refuse(row, "%s", gap.Why)
			}
		}
		return nil
	}
	for _, v := range r.variables(other) {
		if v.into != &other.offset && v.into != &other.exposure && v.into != &other.trials {
			continue
		}
		*v.into, err = terms.Measure(ctx, other.Sheet, v.key, v.text, r.Formulas[v.text])
		if err := check(*v.into, err); err != nil {
			return s, err
		}
		at := slices.IndexFunc(used, func(row int) bool { return v.into.Values[row] <= 0 })
		if at >= 0 && v.into != &other.offset {
			return s, refuse(used[at], "%s is not above 0", v.text)
		}
	}
	s.Offset, s.Trials = slices.Clone(other.offset.Values), other.trials.Values
	if other.exposure.Values != nil && s.Offset == nil {
		s.Offset = make([]float64, f.Rows)
	}
	for row, exposure := range other.exposure.Values {
		s.Offset[row] += math.Log(exposure)
	}
	for k := range r.Terms {
		t, read := &r.Terms[k], map[*terms.Term]terms.Variable{}
		for _, leaf := range t.Leaves() {
			read[leaf], err = terms.ReadLeaf(ctx, other.Sheet, leaf)
			if err := check(read[leaf], err); err != nil {
				return s, err
			}
			for at, labels := 0, read[leaf].Labels; labels != nil && at < len(used); at++ {
				row, label := used[at], labels[used[at]]
				if labels[row] = leaf.Level(label); labels[row] == "" {
					return s, refuse(row, "%s is %.40q, which no fitted row has", leaf.Column, label)
				}
			}
		}
		columns, err := t.Multiply(read)
		if err != nil {
			return s, err
		}
		for _, column := range columns {
			if !slices.Contains(t.Omitted, column.Name) {
				s.Terms = append(s.Terms, column.Values)
			}
		}
	}
	return s, nil
}

// checkChanges refuses a change that could have no effect, or that would move rows in time.
func (r *Recipe) checkChanges(f *Frame, key string, changes config.Derived) error {
	read := r.predictors()
	for _, d := range slices.Backward(f.Spec.Derive) {
		e, err := formula.ParseAny(f.Sheet, "", d.Expression)
		if err == nil && slices.ContainsFunc(read, func(name string) bool { return strings.EqualFold(name, d.Name) }) {
			read = append(read, e.Columns()...)
		}
	}
	for _, change := range changes {
		c, err := f.Column(key, change.Name)
		switch {
		case err != nil:
			return err
		case f.Clock != nil && c == f.Clock.Column:
			return fault.Config.Errorf("%s cannot change the period, %s", key, c.Name)
		case !slices.ContainsFunc(read, func(name string) bool { return strings.EqualFold(name, c.Name) }):
			return fault.Config.Errorf("%s changes %s, which no term, exposure, offset or trials reads", key, c.Name)
		}
	}
	return nil
}
