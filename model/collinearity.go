package model

import (
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/model/internal/design"
	"github.com/scrpipe/scrpipe/model/internal/spline"
)

func checkTerms(terms []design.Term) error {
	columns := make([][]float64, len(terms))
	for k, term := range terms {
		if floats.Min(term.Values) == floats.Max(term.Values) {
			return fault.Data.Errorf(
				"%s is %g in every fitted row, so it repeats the intercept; remove it from the model",
				term.Name, term.Values[0])
		}
		if term.Role == design.Smooth && len(spline.Distinct(term.Values)) < spline.LeastValues {
			return fault.Data.Errorf(
				"smooth term %s has fewer than %d distinct values; make it a covariate or a factor",
				term.Name, spline.LeastValues)
		}
		columns[k] = term.Values
	}
	// Sweeping a column leaves, above the later diagonals, their regressions on it.
	const redundant, involved = 1e-10, 1e-6
	c := correlations(columns)
	for k := range terms {
		if c[k][k] > redundant {
			sweep(c, k)
			continue
		}
		var names []string
		for j := range k {
			if math.Abs(c[j][k]) > involved {
				names = append(names, terms[j].Name)
			}
		}
		return fault.Data.Errorf(
			"%s is a linear function of %s, so their effects cannot be told apart; remove one of them",
			terms[k].Name, strings.Join(names, " and "))
	}
	return nil
}

// correlations returns the correlation matrix of columns that are not constant.
func correlations(columns [][]float64) [][]float64 {
	units := make([][]float64, len(columns))
	c := make([][]float64, len(columns))
	for j, column := range columns {
		units[j] = slices.Clone(column)
		floats.AddConst(-stat.Mean(column, nil), units[j])
		floats.Scale(1/floats.Norm(units[j], 2), units[j])
		c[j] = make([]float64, len(columns))
		for k := range j + 1 {
			c[j][k] = floats.Dot(units[j], units[k])
			c[k][j] = c[j][k]
		}
	}
	return c
}

// sweep is one step of Gauss-Jordan elimination on row k.
func sweep(c [][]float64, k int) {
	floats.Scale(1/c[k][k], c[k])
	for j := range c {
		if j != k {
			floats.AddScaled(c[j], -c[j][k], c[k])
		}
	}
}
