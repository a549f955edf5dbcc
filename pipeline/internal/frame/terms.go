package frame

import (
	"cmp"
	"context"
	"math"
	"slices"
	"strings"

	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/model"
	"github.com/scrpipe/scrpipe/pipeline/internal/expression"
)

// term says how columns enter the model. It is one column, a formula, or the product of some parts.
type term struct {
	Text string     `json:"text"` // as in the study file
	Key  string     `json:"key"`  // the study's list that holds it
	Role model.Role `json:"role"`
	// Column is read unless there is a Formula. Either way it names a factor's dummies.
	Column    string `json:"column"`
	Formula   string `json:"formula,omitempty"`
	Transform string `json:"transform,omitempty"`
	// Levels are a factor's values among the fitted rows; the first is the reference.
	Levels []string `json:"levels,omitempty"`

	Parts []term `json:"parts,omitempty"`
	// EveryLevel gives a part that is a factor a dummy for its reference too.
	EveryLevel bool `json:"every_level,omitempty"`
	// Omitted names the products of an interaction that the fitted rows cannot tell from the others.
	Omitted []string `json:"omitted,omitempty"`

	reference string // the level that the study asks for
}

const factorTransform = "factor"

var transforms = map[string]func(float64) float64{"log": math.Log, "sqrt": math.Sqrt, "log1p": math.Log1p}

func (t *term) isFactor() bool { return t.Transform == factorTransform }

// leaves lists the term itself, or its parts.
func (t *term) leaves() (leaves []*term) {
	if t.Parts == nil {
		return []*term{t}
	}
	for k := range t.Parts {
		leaves = append(leaves, &t.Parts[k])
	}
	return leaves
}

func (s *Source) parseTerm(ctx context.Context, key, text string, role model.Role) (t term, err error) {
	t = term{Text: text, Key: key, Role: role}
	parts := s.interaction(text)
	if parts == nil {
		t, err = s.parseLeaf(ctx, t)
	}
	for _, text := range parts {
		part, err := s.parseLeaf(ctx, term{Text: text, Key: key, Role: role})
		if err != nil {
			return t, err
		}
		t.Parts = append(t.Parts, part)
	}
	if role == model.Smooth && slices.ContainsFunc(t.leaves(), (*term).isFactor) {
		return t, fault.Config.Errorf("%s: %s is a factor, which cannot be smooth", key, text)
	}
	return t, err
}

// interaction returns the parts of a:b, or nil.
func (s *Source) interaction(text string) []string {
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
func (s *Source) parseLeaf(ctx context.Context, t term) (term, error) {
	formula, e, err := s.parse(t.Key, t.Text)
	if err != nil {
		return t, err
	}
	t.Column = t.Text
	call := callPattern.FindStringSubmatch(t.Text)
	switch {
	case e == nil:
	case e.Column() != "":
		t.Text, t.Column = e.Column(), e.Column()
	case formula != t.Text && (transforms[e.Function()] != nil || e.Function() == factorTransform):
		t.Transform, t.Column = e.Function(), call[2]
	default:
		bound, err := e.Bind(s.table(ctx, t.Key))
		if err != nil {
			return t, expressionFault(t.Key, t.Text, err)
		}
		t.Formula, t.reference = formula, bound.Reference
		if bound.Kind == expression.Text {
			t.Transform, t.Column = factorTransform, cmp.Or(e.Factor(), t.Text)
		}
		return t, nil
	}
	if c, err := s.find(t.Column); err == nil && t.Transform == "" && s.isFactor(c) {
		t.Transform = factorTransform
	}
	return t, nil
}

// codeInteractions follows R: a factor in a product leaves out its reference
// only if the product of the other parts is in the model already, or within an earlier term.
func codeInteractions(terms []term) {
	holds := func(t *term, part *term) bool {
		return slices.ContainsFunc(t.leaves(), func(leaf *term) bool {
			return strings.EqualFold(leaf.Column, part.Column) && leaf.Transform == part.Transform
		})
	}
	for i := range terms {
		parts := terms[i].Parts
		for k := range parts {
			spanned := false
			for o := range terms {
				within := len(terms[o].leaves()) < len(parts) || len(terms[o].leaves()) == len(parts) && o < i
				for m := range parts {
					within = within && (m == k || holds(&terms[o], &parts[m]))
				}
				spanned = spanned || within
			}
			parts[k].EveryLevel = parts[k].isFactor() && !spanned
		}
	}
}

// variable is the values of a column or formula on every row: numbers, or a factor's labels.
type variable struct {
	values []float64 // NaN where it has none
	labels []string  // "" where it has none
	why    func(row int) *expression.Gap
}

// gap says why a row has no value, or returns nil.
func (v variable) gap(row int) *expression.Gap {
	if v.labels != nil && v.labels[row] == "" || v.values != nil && math.IsNaN(v.values[row]) {
		return v.why(row)
	}
	return nil
}

// measure reads a column, $area_km2 or a formula as numbers.
func (s *Source) measure(ctx context.Context, key, name, formula string) (v variable, err error) {
	v.why = s.gapsOf(name)
	switch {
	case formula != "":
		return s.compute(ctx, key, formula, expression.Number)
	case isArea(name):
		v.values, err = s.measureAreas(ctx)
	default:
		v.values, err = s.columnNumbers(key, name)
	}
	return v, err
}

func (s *Source) compute(ctx context.Context, key, formula string, kind expression.Kind) (variable, error) {
	var cells expression.Cells
	e, err := expression.Parse(formula)
	if err == nil {
		cells, err = e.BindAs(s.table(ctx, key), kind)
	}
	if err != nil {
		return variable{}, expressionFault(key, formula, err)
	}
	c, _ := evaluate("", expression.Formula{Kind: kind, At: cells}, s.Rows)
	empty := &expression.Gap{Why: formula + " is empty"}
	return variable{c.Reals, c.Texts, func(row int) *expression.Gap { return cmp.Or(cells(row).Gap, empty) }}, ctx.Err()
}

func (s *Source) readLeaf(ctx context.Context, t *term) (variable, error) {
	switch {
	case t.isFactor() && t.Formula != "":
		return s.compute(ctx, t.Key, t.Formula, expression.Text)
	case t.isFactor():
		c, err := s.Column(t.Key, t.Column)
		if err != nil {
			return variable{}, err
		}
		return variable{labels: categories(c, t.Levels), why: s.gapsOf(t.Column)}, nil
	}
	input, err := s.measure(ctx, t.Key, t.Column, t.Formula)
	if err != nil || t.Transform == "" {
		return input, err
	}
	transform := transforms[t.Transform]
	if transform == nil {
		return variable{}, fault.Data.Errorf("%s: unknown transform %q", t.Key, t.Transform)
	}
	tooLow := &expression.Gap{Column: t.Column, Undefined: true}
	tooLow.Why = t.Text + " is undefined, as " + t.Column + " is too low"
	v := variable{values: make([]float64, s.Rows)}
	v.why = func(row int) *expression.Gap { return cmp.Or(input.gap(row), tooLow) }
	for row, x := range input.values {
		v.values[row] = transform(x)
		if math.IsInf(v.values[row], 0) {
			v.values[row] = math.NaN()
		}
	}
	return v, nil
}

// expand returns a leaf's numeric columns: itself, or a dummy for each level but the first.
func (t *term) expand(v variable) (columns []model.Term) {
	if v.labels == nil {
		return []model.Term{{Name: t.Text, Role: t.Role, Values: v.values}}
	}
	for at, level := range t.Levels {
		if at == 0 && !t.EveryLevel {
			continue
		}
		dummy := make([]float64, len(v.labels))
		for row, label := range v.labels {
			if label == level {
				dummy[row] = 1
			}
		}
		columns = append(columns, model.Term{Name: t.Column + "_" + level, Role: t.Role, Values: dummy})
	}
	return columns
}

// multiply returns the products of the columns of a term's leaves. As in R, the first leaf's vary fastest.
func (t *term) multiply(read map[*term]variable) (products []model.Term, err error) {
	count := 1
	for _, leaf := range t.leaves() {
		count *= max(len(leaf.Levels), 1)
		if count > 2*mostLevels {
			return nil, fault.Data.Errorf("%s: %s has more than %d combinations of levels", t.Key, t.Text, 2*mostLevels)
		}
	}
	for k, leaf := range t.leaves() {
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

// learnOmitted finds the combinations of levels that no fitted row has. Where
// the rest are a full set of dummies they add up to the intercept, so the last goes too, as in R.
func (t *term) learnOmitted(products []model.Term, fitted []int) {
	t.Omitted = nil
	if t.Parts == nil || !slices.ContainsFunc(t.leaves(), (*term).isFactor) {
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
	if !slices.ContainsFunc(t.Parts, func(part term) bool { return !part.EveryLevel }) {
		t.Omitted = append(t.Omitted, last)
	}
}
