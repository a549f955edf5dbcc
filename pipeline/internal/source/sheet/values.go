package sheet

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/internal/readable"
	"github.com/scrpipe/scrpipe/pipeline/internal/expression"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/cell"
)

// IsFactor reports a column that is a factor without being told.
func (s *Sheet) IsFactor(c *gis.Column) bool {
	if s.Clock != nil && c == s.Clock.Column {
		return false
	}
	return s.About(c).Derived && c.Kind == gis.Text || cell.IsCategorical(c)
}

// GapsOf says why a column has no value in a row that has none.
func (s *Sheet) GapsOf(name string) func(row int) *expression.Gap {
	c, _ := s.Lookup(name)
	missing, gaps := &expression.Gap{Why: name + " is missing", Column: name}, s.About(c).Gaps
	return func(row int) *expression.Gap {
		if gaps != nil && gaps[row] != nil {
			return gaps[row]
		}
		return missing
	}
}

// Suspicion is a doubt about an input.
type Suspicion struct {
	Text   string
	Column string
	// Key is na, zero or dissolve, if one of them settles it. Marks are the values that it would list.
	Key   string
	Marks []string
	// Grave says that the input can hardly be right as it stands.
	Grave bool
}

// Raise warns of a suspicion, or from version 2 on refuses a grave one.
func (s *Sheet) Raise(doubt *Suspicion) error {
	switch {
	case doubt == nil:
	case doubt.Grave && s.Spec.Version >= 2:
		return fault.Data.Errorf("%s", doubt.Text)
	default:
		s.Log.Warn(s.Brief(doubt.Text))
	}
	return nil
}

// Numbers reads a numeric column, with NaN where it is empty. Rows that where leaves out may hold anything.
func (s *Sheet) Numbers(key string, c *gis.Column) ([]float64, error) {
	// Programs mark missing values with the largest numbers they have.
	const implausible = 1e38
	if s.Clock != nil && c == s.Clock.Column {
		return s.Clock.Numbers(), nil
	}
	values, err := c.Numbers()
	if err != nil {
		if values, err = s.numbersInUse(key, c); err != nil {
			return nil, err
		}
	}
	for row, x := range values {
		if math.Abs(x) > implausible && s.Kept(row) {
			return nil, fault.Data.Errorf("%s: column %s (%s): %g is too large; if it stands for no value, "+
				"list it in %s.na",
				s.Cell(c, row), c.Name, key, x, s.About(c).Block)
		}
	}
	return s.withoutCensusCodes(c, values), nil
}

// numbersInUse reads a column that has words. Its error lists the first few, so that one edit settles them all.
func (s *Sheet) numbersInUse(key string, c *gis.Column) ([]float64, error) {
	const shown = 5
	values, first := make([]float64, s.Rows), 0
	var words []string
	var cause error
	for row := 0; row < s.Rows && len(words) < shown; row++ {
		x, err := c.Number(row)
		if err == nil {
			values[row] = x
			continue
		}
		values[row] = math.NaN()
		if word := fmt.Sprintf("%.40q", cell.Text(c, row)); s.Kept(row) && !slices.Contains(words, word) {
			if words == nil {
				first, cause = row, err
			}
			words = append(words, word)
		}
	}
	if words == nil {
		return values, nil
	}
	advice := fmt.Sprintf("if such cells stand for no value, set %s.na: [%s]", s.About(c).Block,
		strings.Join(words, ", "))
	// A few values, some of them words, are more likely bands such as 40-59 and 70+.
	const fewValues = 12
	levels := cell.DistinctLabels(cell.Categories(c, nil), s.RowsWhere(s.Kept))
	if len(levels) <= fewValues && (key == "model.covariates" || key == "model.shared") {
		factor := fmt.Sprintf("it has only %d values, and factor(%s) takes them as categories", len(levels), c.Name)
		if advice = factor + "; " + advice; strings.ContainsAny(strings.Join(words, ""), "0123456789") {
			advice = factor
		}
	}
	return nil, fault.Data.Errorf("%s: column %s (%s): %w; %s", s.Cell(c, first), c.Name, key, cause, advice)
}

// censusCodes are what the US Census Bureau's API puts in place of an estimate or a margin of error.
var censusCodes = []float64{-999999999, -888888888, -666666666, -555555555, -333333333, -222222222}

// withoutCensusCodes needs no na, since a column that has nothing else so low leaves no doubt.
func (s *Sheet) withoutCensusCodes(c *gis.Column, values []float64) []float64 {
	const lowestTrue = -1e7
	var rows []int
	for row, x := range values {
		if x < lowestTrue {
			if !slices.Contains(censusCodes, x) {
				return values
			}
			rows = append(rows, row)
		}
	}
	if rows == nil {
		return values
	}
	var codes []string
	values = slices.Clone(values)
	for _, row := range rows {
		if code := c.String(row); !slices.Contains(codes, code) {
			codes = append(codes, code)
		}
		values[row] = math.NaN()
	}
	s.Log.Warn(s.Brief(fmt.Sprintf("%s: %s is %s, the US Census's code for no data, so it is taken as missing in %s; "+
		"%s.na: [%s] says so", s.Cell(c, rows[0]), c.Name, codes[0], readable.Plural(len(rows), "row"),
		s.About(c).Block, strings.Join(codes, ", "))))
	return values
}

// ColumnNumbers is numbers for the column that a key names.
func (s *Sheet) ColumnNumbers(key, name string) ([]float64, error) {
	c, err := s.Column(key, name)
	if err != nil {
		return nil, err
	}
	return s.Numbers(key, c)
}
