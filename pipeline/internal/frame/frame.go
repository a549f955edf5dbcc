// Package frame turns files into numbers: it reads a layer, joins tables, counts events and evaluates terms.
package frame

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/model"
	"github.com/scrpipe/scrpipe/output"
	"github.com/scrpipe/scrpipe/pipeline/internal/config"
	"github.com/scrpipe/scrpipe/pipeline/internal/journal"
)

// Recipe turns a layer's columns into the model's numbers. A saved model keeps it.
type Recipe struct {
	Family   model.Family `json:"family"`
	Response string       `json:"response"` // "" when a layer to predict has none
	Exposure string       `json:"exposure,omitempty"`
	Offset   string       `json:"offset,omitempty"`
	Trials   string       `json:"trials,omitempty"`
	Terms    []term       `json:"terms"`
	// Alike holds the covariate graph's terms, if they are not the model's.
	Alike []term `json:"alike,omitempty"`
	// Strict makes a row that lacks a value an error.
	Strict bool `json:"strict,omitempty"`
}

// NewRecipe settles what each of the study's terms means on a layer.
func NewRecipe(c *config.Study, s *Source) (*Recipe, error) {
	m := c.Model
	r := &Recipe{Family: model.Family(m.Family), Response: m.Response, Exposure: m.Exposure, Offset: m.Offset, Trials: m.Trials, Strict: c.Input.Missing == "error"}
	var faults []error
	parse := func(key string, texts []string, role model.Role) (terms []term) {
		for _, text := range texts {
			t, err := s.parseTerm(key, text, role)
			terms, faults = append(terms, t), append(faults, err)
		}
		return terms
	}
	r.Terms = slices.Concat(parse("model.covariates", m.Covariates, model.Varying), parse("model.shared", m.Shared, model.Shared), parse("model.smooth", m.Smooth, model.Smooth))
	if c.Neighbors.Covariate != nil {
		r.Alike = parse("neighbors.covariate.columns", c.Neighbors.Covariate.Columns, model.Varying)
	}
	return r, errors.Join(faults...)
}

// Frame holds the model's numbers for every row of a layer, and what becomes of each row.
type Frame struct {
	*Source
	Response       []float64
	offset, trials []float64
	Exposure       output.Variable
	Terms          []model.Term
	alike          [][]float64
	start          []int

	Fitted, Predicted []int          // rows with and without a response
	Skipped           map[int]string // why each other row is skipped
}

// Apply reads a layer. Factors that have no levels yet learn them from the fitted rows.
func (r *Recipe) Apply(ctx context.Context, j *journal.Journal, s *Source) (*Frame, error) {
	f := &Frame{Source: s, Skipped: map[int]string{}}
	var terms []*term
	for _, list := range [][]term{r.Terms, r.Alike} {
		for k := range list {
			terms = append(terms, &list[k])
		}
	}
	raws, faults := make([]rawTerm, len(terms)), make([]error, len(terms))
	for k, t := range terms {
		raws[k], faults[k] = s.readTerm(ctx, *t)
	}
	if err := errors.Join(append([]error{r.readOutcome(ctx, j, f)}, faults...)...); err != nil {
		return nil, err
	}
	if err := r.sortRows(f, terms, raws); err != nil {
		return nil, err
	}
	for k, t := range terms {
		if raws[k].labels != nil {
			if err := f.settleLevels(t, raws[k].labels); err != nil {
				return nil, err
			}
		}
		for _, column := range t.expand(raws[k]) {
			if k < len(r.Terms) {
				f.Terms = append(f.Terms, column)
			}
			if k >= len(r.Terms) || r.Alike == nil {
				f.alike = append(f.alike, column.Values)
			}
		}
	}
	j.Warn(f.describeSkips()...)
	return f, f.checkNames()
}

// readOutcome reads the response and what scales it.
func (r *Recipe) readOutcome(ctx context.Context, j *journal.Journal, f *Frame) error {
	var faults []error
	read := func(key, name string) []float64 {
		if name == "" {
			return nil
		}
		values, err := f.measure(ctx, key, name)
		faults = append(faults, err)
		return values
	}
	f.Response, f.offset, f.trials = read("model.response", r.Response), read("model.offset", r.Offset), read("model.trials", r.Trials)
	exposure := read("model.exposure", r.Exposure)
	if err := errors.Join(faults...); err != nil {
		return err
	}
	if f.Response == nil {
		f.Response = slices.Repeat([]float64{math.NaN()}, f.Rows)
	}
	r.settleFamily(j, f.Response)
	f.Exposure = output.Variable{Name: r.Exposure, Values: exposure}
	if exposure != nil {
		sum := make([]float64, f.Rows)
		copy(sum, f.offset)
		for row, value := range exposure {
			sum[row] += math.Log(value)
		}
		f.offset = sum
	}
	if r.Family == model.Binomial {
		f.Exposure = output.Variable{Name: r.Trials, Values: f.trials}
	} else if r.Family != model.Gaussian && exposure == nil && f.offset != nil {
		f.Exposure = output.Variable{Name: "exp(" + r.Offset + ")"}
		for _, offset := range f.offset {
			f.Exposure.Values = append(f.Exposure.Values, math.Exp(offset))
		}
	}
	return r.checkCounts(f)
}

func (r *Recipe) checkCounts(f *Frame) error {
	isCount := func(x float64) bool { return x >= 0 && x == math.Floor(x) && x < 1e15 || math.IsNaN(x) }
	for row := 0; row < f.Rows && r.Family != model.Gaussian; row++ {
		switch y := f.Response[row]; {
		case !isCount(y):
			return fault.Data.Errorf("%s: %s is %v, and family %s needs counts: whole numbers, none negative", f.Where(row), r.Response, y, r.Family)
		case f.trials != nil && !isCount(f.trials[row]):
			return fault.Data.Errorf("%s: %s is %v, and model.trials needs whole numbers, none negative", f.Where(row), r.Trials, f.trials[row])
		case f.trials != nil && y > f.trials[row]:
			return fault.Data.Errorf("%s: %s is %v, which is more than the %v trials in %s", f.Where(row), r.Response, y, f.trials[row], r.Trials)
		case f.trials == nil && r.Family == model.Binomial && y > 1:
			return fault.Data.Errorf("%s: %s is %v, and without model.trials family binomial needs 0 or 1", f.Where(row), r.Response, y)
		}
	}
	return nil
}

// lacks says why a row can be neither fitted nor predicted, or returns "".
func (r *Recipe) lacks(f *Frame, terms []*term, raws []rawTerm, row int) string {
	for k, t := range terms {
		if why := raws[k].lacks(t, row); why != "" {
			return why
		}
	}
	switch scale := f.Exposure.Values; {
	case math.IsNaN(f.Positions[row][0]):
		return "the position is missing"
	case (r.Exposure != "" || r.Trials != "") && math.IsNaN(scale[row]):
		return f.Exposure.Name + " is missing"
	case (r.Exposure != "" || r.Trials != "") && scale[row] <= 0:
		return f.Exposure.Name + " is not above 0"
	case f.offset != nil && math.IsNaN(f.offset[row]):
		return r.Offset + " is missing"
	}
	return ""
}

func (r *Recipe) sortRows(f *Frame, terms []*term, raws []rawTerm) error {
	f.Fitted = make([]int, 0, f.Rows)
	for row := range f.Rows {
		switch why := r.lacks(f, terms, raws, row); {
		case why != "" && r.Strict:
			return fault.Data.Errorf("%s: %s; input.missing: skip would leave such rows out", f.Where(row), why)
		case why != "":
			f.Skipped[row] = why
		case math.IsNaN(f.Response[row]):
			f.Predicted = append(f.Predicted, row)
		default:
			f.Fitted = append(f.Fitted, row)
		}
	}
	return nil
}

// settleLevels skips the rows whose level the fit knows nothing of.
func (f *Frame) settleLevels(t *term, labels []string) error {
	if t.Levels == nil {
		if err := t.learnLevels(f.Source, labels, f.Fitted); err != nil {
			return err
		}
	}
	unseen := func(row int) bool {
		if slices.Contains(t.Levels, labels[row]) {
			return false
		}
		f.Skipped[row] = t.Column + " has a value that no fitted row has"
		return true
	}
	f.Fitted, f.Predicted = slices.DeleteFunc(f.Fitted, unseen), slices.DeleteFunc(f.Predicted, unseen)
	return nil
}

// describeSkips words each reason once, in the order of the rows.
func (f *Frame) describeSkips() (warnings []string) {
	var firsts []int
	counts := map[string]int{}
	for row := 0; row < f.Rows && len(f.Skipped) > 0; row++ {
		if why := f.Skipped[row]; why != "" {
			if counts[why]++; counts[why] == 1 {
				firsts = append(firsts, row)
			}
		}
	}
	for _, row := range firsts {
		warnings = append(warnings, fmt.Sprintf("skipped %d of %d rows because %s; the first is %s", counts[f.Skipped[row]], f.Rows, f.Skipped[row], f.rowName(row)))
	}
	return warnings
}

// rowName names a row without the file's path, which a summary should not depend on.
func (s *Source) rowName(row int) string { return strings.TrimPrefix(s.Where(row), s.Path+", ") }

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

// ReadStart reads starting labels. Whole numbers keep their values; other labels are numbered in order.
func (f *Frame) ReadStart(name string) error {
	const mostClusters = 1000
	c, err := f.Column("model.start", name)
	if err != nil {
		return err
	}
	labels := make([]string, f.Rows)
	for _, row := range f.Fitted {
		if labels[row] = keyAt(c, row); labels[row] == "" {
			return fault.Data.Errorf("%s: %s is empty, and model.start needs a label on every fitted row", f.Where(row), c.Name)
		}
	}
	distinct := DistinctLabels(labels, f.Fitted)
	if len(distinct) > min(mostClusters, len(f.Fitted)/2) {
		return fault.Data.Errorf("model.start: %s has %d different labels for %d rows, which is too many clusters", c.Name, len(distinct), len(f.Fitted))
	}
	numbers, err := c.Numbers()
	keep := err == nil && !slices.ContainsFunc(f.Fitted, func(row int) bool { x := numbers[row]; return !(x >= 1 && x < 1e9 && x == math.Floor(x)) })
	f.start = make([]int, f.Rows)
	for _, row := range f.Fitted {
		if f.start[row] = 1 + slices.Index(distinct, labels[row]); keep {
			f.start[row] = int(numbers[row])
		}
	}
	return nil
}
