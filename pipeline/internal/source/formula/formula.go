// Package formula evaluates a study's expressions on a sheet: terms, derived columns and conditions.
package formula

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
	"github.com/scrpipe/scrpipe/pipeline/internal/source/cell"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/position"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/sheet"
)

// CallPattern matches a function of one thing, such as log(median income).
var CallPattern = regexp.MustCompile(`^\s*(\w+)\s*\(\s*(.*?)\s*\)\s*$`)

// Parse reads the value of a key as an expression. It returns nil for the name of a column, whatever that looks like.
func Parse(s *sheet.Sheet, key, text string) (formula string, e *expression.Expression, err error) {
	if s.Has(text) {
		return "", nil, nil
	}
	formula = text
	if call := CallPattern.FindStringSubmatch(text); call != nil && call[2] != "" && s.Has(call[2]) {
		formula = call[1] + "(" + expression.Quote(call[2]) + ")"
	}
	e, err = expression.Parse(formula)
	switch {
	case err == nil && e.Column() == text:
		return "", nil, nil
	case err == nil:
		return formula, e, nil
	case !strings.ContainsAny(text, "+-*/^<>=()[]`\"'"):
		_, noColumn := s.Lookup(text)
		return "", nil, fmt.Errorf("%s: %w; nor is it an expression: %w", key, noColumn, err)
	case strings.Count(text, "(") != strings.Count(text, ")"):
		err = fmt.Errorf("%w; within YAML's [ ] or { }, an expression that has a comma goes in quotes", err)
	}
	return "", nil, Fault(key, text, err)
}

// Fault blames the study, unless a column or a cell is at fault.
func Fault(key, text string, err error) error {
	if errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded) {
		return err
	}
	kind := fault.Config
	if fault.KindOf(err) == fault.Data {
		kind = fault.Data
	}
	return kind.Errorf("%s: %.200s: %w", key, text, err)
}

// ParseAny is parse for a key that evaluates even a bare column.
func ParseAny(s *sheet.Sheet, key, text string) (*expression.Expression, error) {
	_, e, err := Parse(s, key, text)
	if e == nil && err == nil {
		return expression.Parse(expression.Quote(text))
	}
	return e, err
}

// view shows a sheet to the expression of one key.
type view struct {
	*sheet.Sheet
	key   string
	areas func() ([]float64, error)
}

// View lets the expression of a key read a sheet.
func View(ctx context.Context, s *sheet.Sheet, key string) expression.Table {
	return view{s, key, func() ([]float64, error) { return position.Areas(ctx, s) }}
}

func (t view) Kind(name string) (expression.Kind, error) {
	if sheet.IsArea(name) {
		return expression.Number, nil
	}
	c, err := t.Usable(name)
	switch {
	case err != nil:
		return 0, err
	case t.Clock != nil && c == t.Clock.Column && t.Clock.Numeric():
		return expression.Number, nil
	case t.Clock != nil && c == t.Clock.Column, c.Kind == gis.Date, c.Kind == gis.DateTime:
		return expression.Date, nil
	case c.Kind == gis.Boolean:
		return expression.Truth, nil
	case t.IsFactor(c):
		return expression.Text, nil
	}
	return expression.Number, nil
}

func (t view) Cells(name string, as expression.Kind) (expression.Cells, error) {
	c, _ := t.Lookup(name)
	if sheet.IsArea(name) && as != expression.Number {
		return nil, fmt.Errorf("%s is a number, where %s is needed", name, as)
	}
	gap := t.GapsOf(name)
	if as == expression.Text {
		labels := cell.Categories(c, nil)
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
	case sheet.IsArea(name):
		values, err = t.areas()
	case as == expression.Date:
		values, err = t.days(c)
	default:
		values, err = t.Numbers(t.key, c)
	}
	return func(row int) expression.Value {
		if math.IsNaN(values[row]) {
			return expression.Value{Gap: gap(row)}
		}
		return expression.Value{Number: values[row]}
	}, err
}

func (t view) isClock(c *gis.Column) bool {
	return t.Clock != nil && c == t.Clock.Column && t.Clock.Unit != ""
}

func (t view) days(c *gis.Column) ([]float64, error) {
	var dates []calendar.Date
	if t.isClock(c) {
		dates = t.Clock.Starts()
	} else {
		read, err := t.Dates(c)
		if err != nil {
			return nil, err
		}
		if dates = read.Dates; read.UTC {
			t.WarnOfUTC(c)
		}
	}
	days := slices.Repeat([]float64{math.NaN()}, t.Rows)
	for row, d := range dates {
		if d.Known() {
			days[row] = d.Days()
		}
	}
	return days, nil
}

func (t view) Dating(name string) (calendar.Style, calendar.Periods) {
	c, err := t.Lookup(name)
	if err == nil && t.isClock(c) {
		return t.Clock.Style, t.Clock.Periods
	}
	var read *calendar.Column
	if err == nil {
		read, _ = t.Dates(c) // Cells has said why not
	}
	if read == nil {
		return calendar.Style{Reader: t.DateReader(nil)}, calendar.Periods{}
	}
	return read.Style, read.Written()
}

func (t view) Doubt(text string) { t.Log.Warn(t.key + ": " + text) }

// Compared warns where a test would pass over other spellings of its text.
func (t view) Compared(name, text string) {
	c, _ := t.Lookup(name)
	want, seen := strings.ToLower(cell.Spelling(text)), map[string]bool{text: true}
	for row := 0; c != nil && row < len(c.Texts) && len(seen) <= cell.MostLevels; row++ {
		label := cell.Key(c, row)
		if !seen[label] && strings.ToLower(cell.Spelling(label)) == want {
			t.Log.Warn(t.Brief(fmt.Sprintf("%s: %s is %.40q, which %s does not take for %.40q; "+
				"lower(%[2]s) ignores case",
				t.Cell(c, row), c.Name, label, t.key, text)))
			return
		}
		seen[label] = true
	}
}
