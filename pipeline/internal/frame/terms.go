package frame

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/internal/numeral"
	"github.com/scrpipe/scrpipe/model"
)

// term says how a column enters the model.
type term struct {
	Text      string     `json:"text"` // as in the study file
	Key       string     `json:"key"`  // the study's list that holds it
	Role      model.Role `json:"role"`
	Column    string     `json:"column"`
	Transform string     `json:"transform,omitempty"`
	// Levels are a factor's values among the fitted rows; the first is the reference.
	Levels []string `json:"levels,omitempty"`
}

const (
	factorTransform = "factor"
	mostLevels      = 100
)

var (
	transforms  = map[string]func(float64) float64{"log": math.Log, "sqrt": math.Sqrt, "log1p": math.Log1p}
	callPattern = regexp.MustCompile(`^\s*(\w+)\s*\(\s*(.*?)\s*\)\s*$`)
)

// parseTerm takes the text for a column's name if the layer has one so called.
func (s *Source) parseTerm(key, text string, role model.Role) (term, error) {
	t := term{Text: text, Key: key, Role: role, Column: text}
	_, err := s.Find(text)
	if call := callPattern.FindStringSubmatch(text); err != nil && call != nil {
		if t.Transform, t.Column = strings.ToLower(call[1]), call[2]; transforms[t.Transform] == nil && t.Transform != factorTransform {
			return t, fault.Config.Errorf("%s: %s is neither a column nor one of log(), sqrt(), log1p() and factor()", key, text)
		}
	}
	if c, err := s.Find(t.Column); err == nil && t.Transform == "" && IsCategorical(c) {
		t.Transform = factorTransform
	}
	if t.Transform == factorTransform && role == model.Smooth {
		return t, fault.Config.Errorf("%s: %s is a factor, which cannot be smooth", key, text)
	}
	return t, nil
}

// IsCategorical tells names and codes from numbers held as text. A stray word
// among numbers, or numbers such as (1.5) and 12%, must be an error, and not
// turn the column into a factor.
func IsCategorical(c *gis.Column) bool {
	numbers, words := 0, 0
	for _, text := range c.Texts {
		text = numeral.Clean(strings.Trim(text, `"`))
		text = strings.Trim(strings.TrimSuffix(text, "-"), "()%$€£¥ ")
		_, withPoint := numeral.Canonical(text, '.')
		_, withComma := numeral.Canonical(text, ',')
		switch {
		case numeral.ZeroPadded(text):
			return true
		case withPoint || withComma:
			numbers++
		case !numeral.Missing(text):
			words++
		}
	}
	return words > numbers
}

// rawTerm is a term's values on every row of a layer.
type rawTerm struct {
	values []float64 // NaN where the term has none
	inputs []float64 // before any transform
	labels []string  // of a factor; "" where it has none
}

func (s *Source) readTerm(ctx context.Context, t term) (raw rawTerm, err error) {
	if t.Transform == factorTransform {
		c, err := s.Column(t.Key, t.Column)
		if err != nil {
			return raw, err
		}
		raw.labels = make([]string, s.Rows)
		for row := range raw.labels {
			if label := keyAt(c, row); !slices.Contains([]string{"NA", "N/A", "#N/A"}, label) {
				raw.labels[row] = label
			}
		}
		return raw, nil
	}
	if raw.inputs, err = s.measure(ctx, t.Key, t.Column); err != nil || t.Transform == "" {
		return rawTerm{values: raw.inputs, inputs: raw.inputs}, err
	}
	transform := transforms[t.Transform]
	if transform == nil {
		return raw, fault.Data.Errorf("%s: unknown transform %q", t.Key, t.Transform)
	}
	raw.values = make([]float64, s.Rows)
	for row, x := range raw.inputs {
		if raw.values[row] = transform(x); math.IsInf(raw.values[row], 0) {
			raw.values[row] = math.NaN()
		}
	}
	return raw, nil
}

// lacks says why a row has no value of the term, or returns "".
func (raw rawTerm) lacks(t *term, row int) string {
	switch {
	case raw.labels != nil && raw.labels[row] == "", raw.labels == nil && math.IsNaN(raw.inputs[row]):
		return t.Column + " is missing"
	case raw.labels == nil && math.IsNaN(raw.values[row]):
		return t.Text + " is undefined, as " + t.Column + " is too low"
	}
	return ""
}

// DistinctLabels lists the labels of some rows, in numeric order if they are numbers.
func DistinctLabels(labels []string, rows []int) []string {
	seen := map[string]float64{}
	for _, row := range rows {
		if _, known := seen[labels[row]]; !known && labels[row] != "" {
			number, err := strconv.ParseFloat(labels[row], 64)
			if seen[labels[row]] = number; err != nil {
				seen[labels[row]] = math.Inf(1)
			}
		}
	}
	return slices.SortedFunc(maps.Keys(seen), func(a, b string) int { return cmp.Or(cmp.Compare(seen[a], seen[b]), cmp.Compare(a, b)) })
}

func (t *term) learnLevels(s *Source, labels []string, fitted []int) error {
	switch t.Levels = DistinctLabels(labels, fitted); {
	case len(t.Levels) > mostLevels:
		return fault.Data.Errorf("%s: %s in %s is read as a factor, and has %d values such as %.30q; the limit is %d. Is it an id, or numbers with a unit?",
			t.Key, t.Column, s.Path, len(t.Levels), t.Levels[0], mostLevels)
	case len(t.Levels) == 1:
		return fault.Data.Errorf("%s: %s is %q in every fitted row, so it repeats the intercept; remove it from the model", t.Key, t.Column, t.Levels[0])
	}
	return nil
}

// expand returns the term's numeric columns: itself, or a dummy for each level but the first.
func (t *term) expand(raw rawTerm) (columns []model.Term) {
	if raw.labels == nil {
		return []model.Term{{Name: t.Text, Role: t.Role, Values: raw.values}}
	}
	for _, level := range t.Levels[min(1, len(t.Levels)):] {
		dummy := make([]float64, len(raw.labels))
		for row, label := range raw.labels {
			if label == level {
				dummy[row] = 1
			}
		}
		columns = append(columns, model.Term{Name: fmt.Sprintf("%s_%s", t.Column, level), Role: t.Role, Values: dummy})
	}
	return columns
}
