// Package terms makes the design's columns of a study's terms: transforms, factors and interactions.
package terms

import (
	"cmp"
	"context"
	"math"
	"slices"
	"strings"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/model"
	"github.com/scrpipe/scrpipe/pipeline/internal/expression"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/cell"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/formula"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/position"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/sheet"
)

// Term says how columns enter the model. It is one column, a formula, or the product of some parts.
type Term struct {
	Text string     `json:"text"` // as in the study file
	Key  string     `json:"key"`  // the study's list that holds it
	Role model.Role `json:"role"`
	// Column is read unless there is a Formula. Either way it names a factor's dummies.
	Column    string `json:"column"`
	Formula   string `json:"formula,omitempty"`
	Transform string `json:"transform,omitempty"`
	// Levels are a factor's values among the fitted rows; the first is the reference.
	Levels []string `json:"levels,omitempty"`

	Parts []Term `json:"parts,omitempty"`
	// EveryLevel gives a part that is a factor a dummy for its reference too.
	EveryLevel bool `json:"every_level,omitempty"`
	// Omitted names the products of an interaction that the fitted rows cannot tell from the others.
	Omitted []string `json:"omitted,omitempty"`

	reference string // the level that the study asks for
	logical   bool   // its values are true and false
}

const factorTransform = "factor"

var transforms = map[string]func(float64) float64{"log": math.Log, "sqrt": math.Sqrt, "log1p": math.Log1p}

// IsFactor reports a term whose values are levels.
func (t *Term) IsFactor() bool { return t.Transform == factorTransform }

// Leaves lists the term itself, or its parts.
func (t *Term) Leaves() (leaves []*Term) {
	if t.Parts == nil {
		return []*Term{t}
	}
	for k := range t.Parts {
		leaves = append(leaves, &t.Parts[k])
	}
	return leaves
}

// Parse settles what one of a study's terms means on a sheet.
func Parse(ctx context.Context, s *sheet.Sheet, key, text string, role model.Role) (t Term, err error) {
	t = Term{Text: text, Key: key, Role: role}
	parts := Interaction(s, text)
	if parts == nil {
		t, err = parseLeaf(ctx, s, t)
	}
	for _, text := range parts {
		part, err := parseLeaf(ctx, s, Term{Text: text, Key: key, Role: role})
		if err != nil {
			return t, err
		}
		t.Parts = append(t.Parts, part)
	}
	if role == model.Smooth && slices.ContainsFunc(t.Leaves(), (*Term).IsFactor) {
		return t, fault.Config.Errorf("%s: %s is a factor, which cannot be smooth", key, text)
	}
	return t, err
}

// Interaction returns the parts of a:b, or nil.
func Interaction(s *sheet.Sheet, text string) []string {
	if s.Has(text) {
		return nil
	}
	parts := strings.Split(text, ":")
	for k := range parts {
		parts[k] = strings.TrimSpace(parts[k])
	}
	if !slices.Contains(parts, "") && s.Has(parts...) {
		return parts
	}
	if e, err := expression.Parse(text); err == nil {
		return e.Interaction()
	}
	return nil
}

// parseLeaf takes the text for a column's name if the layer has one so called.
func parseLeaf(ctx context.Context, s *sheet.Sheet, t Term) (Term, error) {
	written, e, err := formula.Parse(s, t.Key, t.Text)
	if err != nil {
		return t, err
	}
	t.Column = t.Text
	call := formula.CallPattern.FindStringSubmatch(t.Text)
	switch {
	case e == nil:
	case e.Column() != "":
		t.Text, t.Column = e.Column(), e.Column()
	case written != t.Text && (transforms[e.Function()] != nil || e.Function() == factorTransform):
		t.Transform, t.Column = e.Function(), call[2]
	default:
		bound, err := e.Bind(formula.View(ctx, s, t.Key))
		if err != nil {
			return t, formula.Fault(t.Key, t.Text, err)
		}
		t.Formula, t.reference, t.logical = written, bound.Reference, bound.Kind == expression.Truth
		if bound.Kind == expression.Text {
			t.Transform, t.Column = factorTransform, cmp.Or(e.Factor(), t.Text)
		}
		return t, nil
	}
	if c, err := s.Lookup(t.Column); err == nil && t.Transform == "" && s.IsFactor(c) {
		t.Transform = factorTransform
	} else if err == nil && t.Transform == "" {
		t.logical = c.Kind == gis.Boolean
	}
	return t, nil
}

// CodeInteractions follows R: a factor in a product leaves out its reference
// only if the product of the other parts is in the model already, or within an earlier term.
func CodeInteractions(terms []Term) {
	holds := func(t *Term, part *Term) bool {
		return slices.ContainsFunc(t.Leaves(), func(leaf *Term) bool {
			return strings.EqualFold(leaf.Column, part.Column) && leaf.Transform == part.Transform
		})
	}
	for i := range terms {
		parts := terms[i].Parts
		for k := range parts {
			spanned := false
			for o := range terms {
				within := len(terms[o].Leaves()) < len(parts) || len(terms[o].Leaves()) == len(parts) && o < i
				for m := range parts {
					within = within && (m == k || holds(&terms[o], &parts[m]))
				}
				spanned = spanned || within
			}
			parts[k].EveryLevel = (parts[k].IsFactor() || parts[k].logical) && !spanned
		}
	}
	// True and false are a factor's levels too. Without its reference, such a factor is the dummy that it already is.
	for i := range terms {
		for _, part := range terms[i].Leaves() {
			if !part.logical || !part.EveryLevel || part.Role == model.Smooth {
				continue
			}
			if part.Transform = factorTransform; part.Formula != "" {
				part.Formula = "factor(" + part.Formula + ")"
			}
		}
	}
}

// Variable is the values of a column or formula on every row: numbers, or a factor's labels.
type Variable struct {
	Values []float64 // NaN where it has none
	Labels []string  // "" where it has none
	why    func(row int) *expression.Gap
}

// Gap says why a row has no value, or returns nil.
func (v Variable) Gap(row int) *expression.Gap {
	if v.Labels != nil && v.Labels[row] == "" || v.Values != nil && math.IsNaN(v.Values[row]) {
		return v.why(row)
	}
	return nil
}

// Measure reads a column, $area_km2 or a formula as numbers.
func Measure(ctx context.Context, s *sheet.Sheet, key, name, written string) (v Variable, err error) {
	v.why = s.GapsOf(name)
	switch {
	case written != "":
		return compute(ctx, s, key, written, expression.Number)
	case sheet.IsArea(name):
		v.Values, err = position.Areas(ctx, s)
	default:
		v.Values, err = s.ColumnNumbers(key, name)
	}
	return v, err
}

func compute(ctx context.Context, s *sheet.Sheet, key, written string, kind expression.Kind) (Variable, error) {
	var cells expression.Cells
	e, err := expression.Parse(written)
	if err == nil {
		cells, err = e.BindAs(formula.View(ctx, s, key), kind)
	}
	if err != nil {
		return Variable{}, formula.Fault(key, written, err)
	}
	c, _ := formula.Evaluate("", expression.Formula{Kind: kind, At: cells}, s.Rows)
	empty := &expression.Gap{Why: written + " is empty"}
	return Variable{c.Reals, c.Texts, func(row int) *expression.Gap { return cmp.Or(cells(row).Gap, empty) }}, ctx.Err()
}

// ReadLeaf gives the values of a term that is no interaction.
func ReadLeaf(ctx context.Context, s *sheet.Sheet, t *Term) (Variable, error) {
	switch {
	case t.IsFactor() && t.Formula != "":
		return compute(ctx, s, t.Key, t.Formula, expression.Text)
	case t.IsFactor():
		c, err := s.Column(t.Key, t.Column)
		if err != nil {
			return Variable{}, err
		}
		return Variable{Labels: cell.Categories(c, t.Levels), why: s.GapsOf(t.Column)}, nil
	}
	input, err := Measure(ctx, s, t.Key, t.Column, t.Formula)
	if err != nil || t.Transform == "" {
		return input, err
	}
	transform := transforms[t.Transform]
	if transform == nil {
		return Variable{}, fault.Data.Errorf("%s: unknown transform %q", t.Key, t.Transform)
	}
	tooLow := &expression.Gap{Column: t.Column, Undefined: true}
	tooLow.Why = t.Text + " is undefined, as " + t.Column + " is too low"
	v := Variable{Values: make([]float64, s.Rows)}
	v.why = func(row int) *expression.Gap { return cmp.Or(input.Gap(row), tooLow) }
	for row, x := range input.Values {
		v.Values[row] = transform(x)
		if math.IsInf(v.Values[row], 0) {
			v.Values[row] = math.NaN()
		}
	}
	return v, nil
}

// expand returns a leaf's numeric columns: itself, or a dummy for each level but the first.
func (t *Term) expand(v Variable) (columns []model.Term) {
	if v.Labels == nil {
		return []model.Term{{Name: t.Text, Role: t.Role, Values: v.Values}}
	}
	for at, level := range t.Levels {
		if at == 0 && !t.EveryLevel {
			continue
		}
		dummy := make([]float64, len(v.Labels))
		for row, label := range v.Labels {
			if label == level {
				dummy[row] = 1
			}
		}
		columns = append(columns, model.Term{Name: t.Column + "_" + level, Role: t.Role, Values: dummy})
	}
	return columns
}

// Multiply returns the products of the columns of a term's leaves. As in R, the first leaf's vary fastest.
func (t *Term) Multiply(read map[*Term]Variable) (products []model.Term, err error) {
	count := 1
	for _, leaf := range t.Leaves() {
		count *= max(len(leaf.Levels), 1)
		if count > 2*cell.MostLevels {
			return nil, fault.Data.Errorf("%s: %s has more than %d combinations of levels",
				t.Key, t.Text, 2*cell.MostLevels)
		}
	}
	for k, leaf := range t.Leaves() {
		columns := leaf.expand(read[leaf])
		if k == 0 {
			products = columns
			continue
		}
		var next []model.Term
		for _, right := range columns {
			for _, left := range products {
				values := make([]float64, len(left.Values))
				for row, x := range left.Values {
					values[row] = x * right.Values[row]
				}
				next = append(next, model.Term{Name: left.Name + ":" + right.Name, Role: t.Role, Values: values})
			}
		}
		products = next
	}
	return products, nil
}

// LearnOmitted finds the combinations of levels that no fitted row has. Where
// the rest are a full set of dummies they add up to the intercept, so the last goes too, as in R.
func (t *Term) LearnOmitted(products []model.Term, fitted []int) {
	t.Omitted = nil
	if t.Parts == nil || !slices.ContainsFunc(t.Leaves(), (*Term).IsFactor) {
		return
	}
	last := ""
	for _, product := range products {
		if slices.ContainsFunc(fitted, func(row int) bool { return product.Values[row] != 0 }) {
			last = product.Name
		} else {
			t.Omitted = append(t.Omitted, product.Name)
		}
	}
	if !slices.ContainsFunc(t.Parts, func(part Term) bool { return !part.EveryLevel }) {
		t.Omitted = append(t.Omitted, last)
	}
}
