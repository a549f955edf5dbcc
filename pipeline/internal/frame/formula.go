package frame

import (
	"context"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/pipeline/internal/calendar"
	"github.com/scrpipe/scrpipe/pipeline/internal/expression"
)

// callPattern matches a function of one thing, such as log(median income).
var callPattern = regexp.MustCompile(`^\s*(\w+)\s*\(\s*(.*?)\s*\)\s*$`)

// parse reads the value of a key as an expression. It returns nil for the name of a column, whatever that looks like.
func (s *Source) parse(key, text string) (formula string, e *expression.Expression, err error) {
	if s.Has(text) {
		return "", nil, nil
	}
	formula = text
	if call := callPattern.FindStringSubmatch(text); call != nil && call[2] != "" && s.Has(call[2]) {
		formula = call[1] + "(" + expression.Quote(call[2]) + ")"
	}
	e, err = expression.Parse(formula)
	switch {
	case err == nil && e.Column() == text:
		return "", nil, nil
	case err == nil:
		return formula, e, nil
	case !strings.ContainsAny(text, "+-*/^<>=()[]`\"'"):
		_, noColumn := s.find(text)
		return "", nil, fmt.Errorf("%s: %w; nor is it an expression: %w", key, noColumn, err)
	case strings.Count(text, "(") != strings.Count(text, ")"):
		err = fmt.Errorf("%w; within YAML's [ ] or { }, an expression that has a comma goes in quotes", err)
	}
	return "", nil, expressionFault(key, text, err)
}

// expressionFault blames the study, unless a column or a cell is at fault.
func expressionFault(key, text string, err error) error {
	if errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded) {
		return err
	}
	kind := fault.Config
	if fault.KindOf(err) == fault.Data {
		kind = fault.Data
	}
	return kind.Errorf("%s: %.200s: %w", key, text, err)
}

// parseAny is parse for a key that evaluates even a bare column.
func (s *Source) parseAny(key, text string) (*expression.Expression, error) {
	_, e, err := s.parse(key, text)
	if e == nil && err == nil {
		return expression.Parse(expression.Quote(text))
	}
	return e, err
}

// table shows a source to the expression of one key.
type table struct {
	*Source
	key   string
	areas func() ([]float64, error)
}

func (s *Source) table(ctx context.Context, key string) table {
	return table{s, key, func() ([]float64, error) { return s.measureAreas(ctx) }}
}

func (t table) Kind(name string) (expression.Kind, error) {
	if isArea(name) {
		return expression.Number, nil
	}
	c, err := t.usable(name)
	switch {
	case err != nil:
		return 0, err
	case t.clock != nil && c == t.clock.column && t.clock.numeric():
		return expression.Number, nil
	case t.clock != nil && c == t.clock.column, c.Kind == gis.Date, c.Kind == gis.DateTime:
		return expression.Date, nil
	case c.Kind == gis.Boolean:
		return expression.Truth, nil
	case t.isFactor(c):
		return expression.Text, nil
	}
	return expression.Number, nil
}

// isFactor reports a column that is a factor without being told.
func (s *Source) isFactor(c *gis.Column) bool {
	if s.clock != nil && c == s.clock.column {
		return false
	}
	return s.of(c).derived && c.Kind == gis.Text || isCategorical(c)
}

func (t table) Cells(name string, as expression.Kind) (expression.Cells, error) {
	c, _ := t.find(name)
	if isArea(name) && as != expression.Number {
		return nil, fmt.Errorf("%s is a number, where %s is needed", name, as)
	}
	gap := t.gapsOf(name)
	if as == expression.Text {
		labels := categories(c, nil)
		return func(row int) expression.Value {
			if labels[row] == "" {
				return expression.Value{Gap: gap(row)}
			}
			return expression.Value{Text: labels[row]}
		}, nil
	}
	var values []float64
	var err error
	switch {
	case isArea(name):
		values, err = t.areas()
	case as == expression.Date:
		values, err = t.days(c)
	default:
		values, err = t.numbers(t.key, c)
	}
	return func(row int) expression.Value {
		if math.IsNaN(values[row]) {
			return expression.Value{Gap: gap(row)}
		}
		return expression.Value{Number: values[row]}
	}, err
}

// gapsOf says why a column has no value in a row that has none.
func (s *Source) gapsOf(name string) func(row int) *expression.Gap {
	c, _ := s.find(name)
	missing, gaps := &expression.Gap{Why: name + " is missing", Column: name}, s.of(c).gaps
	return func(row int) *expression.Gap {
		if gaps != nil && gaps[row] != nil {
			return gaps[row]
		}
		return missing
	}
}

func (s *Source) days(c *gis.Column) (days []float64, err error) {
	const secondsPerDay = 24 * 60 * 60
	var dates []calendar.Date
	if s.clock != nil && c == s.clock.column && s.clock.Unit != "" {
		dates = s.clock.starts()
	} else if dates, err = s.dates(c, s.order); err != nil {
		return nil, err
	}
	days = slices.Repeat([]float64{math.NaN()}, s.Rows)
	for row, d := range dates {
		if d.Known() {
			days[row] = float64(d.Day) + float64(d.Second)/secondsPerDay
		}
	}
	return days, nil
}

// Compared warns where a test would pass over other spellings of its text.
func (t table) Compared(name, text string) {
	c, _ := t.find(name)
	want, seen := strings.ToLower(spelling(text)), map[string]bool{text: true}
	for row := 0; c != nil && row < len(c.Texts) && len(seen) <= mostLevels; row++ {
		label := keyAt(c, row)
		if !seen[label] && strings.ToLower(spelling(label)) == want {
			t.log.Warn(t.brief(fmt.Sprintf("%s: %s is %.40q, which %s does not take for %.40q; "+
				"lower(%[2]s) ignores case",
				t.cell(c, row), c.Name, label, t.key, text)))
			return
		}
		seen[label] = true
	}
}
