package frame

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/model"
	"github.com/scrpipe/scrpipe/pipeline/internal/config"
	"github.com/scrpipe/scrpipe/pipeline/internal/expression"
	"github.com/scrpipe/scrpipe/pipeline/internal/journal"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/formula"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/sheet"
	"github.com/scrpipe/scrpipe/pipeline/internal/terms"
	"github.com/scrpipe/scrpipe/pipeline/internal/timeline"
)

// Recipe turns a layer's columns into the model's numbers. A saved model keeps it.
type Recipe struct {
	Family   model.Family `json:"family"`
	Response string       `json:"response"` // "" when a layer to predict has none
	Exposure string       `json:"exposure,omitempty"`
	Offset   string       `json:"offset,omitempty"`
	Trials   string       `json:"trials,omitempty"`
	Weights  string       `json:"weights,omitempty"`
	// Formulas holds the expression of each of those that is no column's name.
	Formulas map[string]string `json:"formulas,omitempty"`
	// UsualWeight is the fitted rows' median weight, which a row to predict takes if it has none.
	UsualWeight float64 `json:"usual_weight,omitempty"`

	Terms []terms.Term `json:"terms"`
	// Alike holds the covariate graph's terms, if they are not the model's.
	Alike []terms.Term `json:"alike,omitempty"`
	// Strict makes a row that lacks a value an error.
	Strict bool           `json:"strict,omitempty"`
	Axis   *timeline.Axis `json:"axis,omitempty"` // of a panel

	total string // the column that model.min_total bounds, which only a fit needs
}

// NewRecipe settles what each of the study's terms means on a layer.
func NewRecipe(ctx context.Context, c *config.Study, s *sheet.Sheet) (*Recipe, error) {
	m := c.Model
	r := &Recipe{
		Family: model.Family(m.Family), Response: m.Response, Exposure: m.Exposure, Offset: m.Offset, Trials: m.Trials,
		Weights: m.Weights, Formulas: map[string]string{}, Strict: s.Spec.Strict(),
	}
	if m.MinTotal != nil {
		r.total = m.MinTotal.Column
	}
	var faults []error
	for _, v := range r.variables(&Frame{}) {
		formula, _, err := formula.Parse(s, v.key, v.text)
		if formula != "" {
			r.Formulas[v.text] = formula
		}
		faults = append(faults, err)
	}
	parse := func(key string, texts []string, role model.Role) (parts []terms.Term) {
		for _, text := range texts {
			t, err := terms.Parse(ctx, s, key, text, role)
			parts, faults = append(parts, t), append(faults, err)
		}
		return parts
	}
	r.Terms = slices.Concat(
		parse("model.covariates", m.Covariates, model.Varying),
		parse("model.shared", m.Shared, model.Shared),
		parse("model.smooth", m.Smooth, model.Smooth),
	)
	if c.Neighbors.Covariate != nil {
		r.Alike = parse("neighbors.covariate.columns", c.Neighbors.Covariate.Columns, model.Varying)
	}
	terms.CodeInteractions(r.Terms)
	r.warnOfProducts(s.Log)
	return r, errors.Join(faults...)
}

// warnOfProducts tells those who know R that a * b brings no terms a and b with it.
func (r *Recipe) warnOfProducts(j *journal.Journal) {
	for _, t := range r.Terms {
		e, err := expression.Parse(t.Formula)
		if err != nil || e.Product() == nil {
			continue
		}
		a, b := e.Product()[0], e.Product()[1]
		if !slices.ContainsFunc(r.Terms, func(o terms.Term) bool { return o.Text == a || o.Text == b }) {
			j.Warn(fmt.Sprintf(`%s: %s is the product alone; write %s, %s, "%[3]s:%[4]s" for what R means by it, `+
				`or just "%[3]s:%[4]s"`, t.Key, t.Text, a, b))
		}
	}
}

// keyedVariable is a key of the model block that gives one number for each row, and where a frame keeps those.
type keyedVariable struct {
	key, text string
	into      *terms.Variable
}

func (r *Recipe) variables(f *Frame) []keyedVariable {
	return slices.DeleteFunc([]keyedVariable{
		{"model.response", r.Response, &f.response}, {"model.offset", r.Offset, &f.offset},
		{"model.trials", r.Trials, &f.trials}, {"model.exposure", r.Exposure, &f.exposure},
		{"model.weights", r.Weights, &f.weights}, {"model.min_total.column", r.total, &f.totals},
	}, func(v keyedVariable) bool { return v.text == "" })
}

// Scale is the function that the study applies to the response, "expression" for another formula, or "".
func (r *Recipe) Scale() string {
	e, err := expression.Parse(r.Formulas[r.Response])
	switch {
	case err != nil || e.Column() != "":
		return ""
	case slices.Contains([]string{"log", "log2", "log10", "log1p", "sqrt", "logit", "asinh"}, e.Function()):
		return e.Function()
	case e.Function() == "ln":
		return "log"
	}
	return "expression"
}

// leaves lists every part of every term.
func (r *Recipe) leaves() (leaves []*terms.Term) {
	for _, list := range [][]terms.Term{r.Terms, r.Alike} {
		for k := range list {
			leaves = append(leaves, list[k].Leaves()...)
		}
	}
	return leaves
}

func columnsOf(name, formula string) []string {
	if e, err := expression.Parse(formula); err == nil {
		return e.Columns()
	}
	if name == "" {
		return nil
	}
	return []string{name}
}

// reads lists the names that one of the recipe's variables reads.
func (r *Recipe) reads(text string) []string { return columnsOf(text, r.Formulas[text]) }

// predictors lists the names that a row needs in order to be predicted.
func (r *Recipe) predictors() []string {
	names := slices.Concat(r.reads(r.Exposure), r.reads(r.Offset), r.reads(r.Trials))
	for _, t := range r.leaves() {
		names = append(names, columnsOf(t.Column, t.Formula)...)
	}
	return names
}

// measured lists the names that are read as numbers.
func (r *Recipe) measured() (names []string) {
	for _, v := range r.variables(&Frame{}) {
		names = append(names, r.reads(v.text)...)
	}
	for _, t := range r.leaves() {
		if !t.IsFactor() {
			names = append(names, columnsOf(t.Column, t.Formula)...)
		}
	}
	return names
}

// Suffices reports whether a layer has all that the saved recipe reads, perhaps apart from the response.
func (r *Recipe) Suffices(in sheet.Spec, l *gis.Layer, withResponse bool) bool {
	s, names := sheet.New(nil, l, "input", in), r.predictors()
	if withResponse {
		names = slices.Concat(names, r.reads(r.Response), r.reads(r.Weights))
	}
	return s.Has(formula.Bases(s, names)...)
}

// ForPrediction returns the recipe without what a layer to predict need not have, and lacks.
func (r Recipe) ForPrediction(s *sheet.Sheet) *Recipe {
	r.Strict = false
	if !s.Has(r.reads(r.Response)...) || s.Clock != nil && s.Clock.Invented {
		r.Response = ""
	}
	if !s.Has(r.reads(r.Weights)...) {
		r.Weights = ""
	}
	return &r
}
