package model

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/spline"
)

func (f Family) glm() glm.Family { return glm.Lookup(string(f)) }

// Validate reports every setting that is out of range or conflicts with another.
func (s Settings) Validate() error {
	var problems []error
	require := func(ok bool, format string, args ...any) {
		if !ok {
			problems = append(problems, fault.Config.Errorf(format, args...))
		}
	}
	require(s.Family.glm() != nil, "unknown family %q", s.Family)
	require(slices.Contains([]Method{SCR, SFCR, Ensemble, GWR}, s.Method), "unknown method %q", s.Method)
	require(s.Search == Thorough || s.Search == Paper, "unknown search %q", s.Search)
	require(slices.Contains([]Criterion{BIC, AIC, CV}, s.Criterion), "unknown criterion %q", s.Criterion)
	require(len(s.Groups) > 0 && slices.Min(s.Groups) >= 1, "groups must list numbers of at least 1")
	require(s.Phi >= 0 && finite(s.Phi), "phi must be 0 or more")
	require(s.Delta > 0 && finite(s.Delta), "delta must be above 0")
	require(s.Tolerance > 0, "tolerance must be above 0")
	require(s.MaxIterations >= 1, "max_iterations must be at least 1")
	require(s.MinClusterSize >= 0, "min_cluster_size cannot be negative")
	require(s.MinClusterSize == 0 || s.Search == Thorough, "min_cluster_size needs search: thorough")

	_, known := shrinkages[s.Penalty.Type]
	require(known, "unknown penalty %q", s.Penalty.Type)
	require(s.Penalty.Type == "" || s.partitions(), "a penalty needs method scr or sfcr, not %s", s.Method)
	require(!slices.ContainsFunc(s.Penalty.Lambdas, func(l float64) bool { return l < 0 || !finite(l) }), "lambda must be 0 or more")
	if s.Method == GWR {
		require(s.Window.Kernel == Bisquare || s.Window.Kernel == GaussianKernel, "unknown gwr kernel %q", s.Window.Kernel)
		require(s.Window.Neighbors >= 0 && s.Window.Bandwidth >= 0, "gwr neighbors and bandwidth cannot be negative")
		require(s.Window.Neighbors == 0 || s.Window.Bandwidth == 0 && !s.Window.Fixed, "gwr takes either neighbors or a fixed bandwidth")
	}
	return errors.Join(problems...)
}

// partitions reports whether the result is one partition with its regressions.
func (s Settings) partitions() bool { return s.Method == SCR || s.Method == SFCR }

func finite(x float64) bool { return x-x == 0 }

// Check reports what would stop a fit or make it meaningless: settings that do
// not suit the terms, constant or collinear terms, and too few rows. [Fit] itself
// goes on past redundant terms, which a fold of sound data can have.
func Check(data Data, s Settings) error {
	if err := checkFit(data, s); err != nil {
		return err
	}
	if s.Family == Gaussian && floats.Min(data.Response) == floats.Max(data.Response) {
		return fault.Data.Errorf("the response is %g in every fitted row", data.Response[0])
	}
	if err := checkTerms(data.Terms); err != nil || s.Method == GWR {
		return err
	}
	_, _, err := supportedGroups(data, s)
	return err
}

func checkFit(data Data, s Settings) error {
	if err := s.Validate(); err != nil {
		return err
	}
	has := func(role Role) bool {
		return slices.ContainsFunc(data.Terms, func(t Term) bool { return t.Role == role })
	}
	switch {
	case has(Smooth) && !s.partitions():
		return fault.Config.Errorf("smooth terms need method scr or sfcr, not %s", s.Method)
	case has(Shared) && !s.partitions():
		return fault.Config.Errorf("shared terms need method scr or sfcr, not %s", s.Method)
	case s.Penalty.Type != "" && !has(Varying):
		return fault.Config.Errorf("a penalty acts on the covariates' slopes, and the model has none")
	case data.Start != nil && s.Method == GWR:
		return fault.Config.Errorf("starting labels mean nothing to method gwr")
	}
	if err := data.checkShape(s.Method != GWR); err != nil {
		return err
	}
	if data.rows() <= len(data.Terms)+1 {
		return fault.NoFit.Errorf("%d fitted rows are too few for %d coefficients", data.rows(), len(data.Terms)+1)
	}
	return data.checkResponse(s.Family)
}

func (d Data) checkShape(needsGraph bool) error {
	if d.Space == nil || needsGraph && (d.Graph == nil || d.Graph.Len() != d.rows()) {
		return errors.New("the data need a position and a graph row for each row")
	}
	if d.Start != nil && (len(d.Start) != d.rows() || slices.ContainsFunc(d.Start, func(label int) bool { return label < 1 })) {
		return fault.Data.Errorf("each row needs a starting label of at least 1")
	}
	optional := []Term{{Name: "the response", Values: d.Response}, {Name: "the offset", Values: d.Offset}, {Name: "trials", Values: d.Trials}}
	for k, column := range append(optional, d.Terms...) {
		if column.Values == nil && k < len(optional) {
			continue
		}
		if len(column.Values) != d.rows() {
			return fmt.Errorf("%s has %d values for %d rows", column.Name, len(column.Values), d.rows())
		}
		// Beyond this, squares and their sums overflow.
		const largest = 1e100
		for _, x := range column.Values {
			if !(math.Abs(x) < largest) {
				return fault.Data.Errorf("%s holds %g, which is too large to fit; if it stands for a missing value, leave it empty", column.Name, x)
			}
		}
	}
	return nil
}

func (d Data) checkResponse(family Family) error {
	if d.Response == nil {
		return errors.New("the data have no response")
	}
	for i, y := range d.Response {
		if family != Gaussian && (y < 0 || y != math.Floor(y)) {
			return fault.Data.Errorf("fitted row %d: the response %g is not a count", i+1, y)
		}
		if family == Binomial && y > d.trials(i) {
			return fault.Data.Errorf("fitted row %d: the response %g exceeds the trials", i+1, y)
		}
	}
	return nil
}

func (d Data) trials(row int) float64 {
	if d.Trials == nil {
		return 1
	}
	return d.Trials[row]
}

func checkTerms(terms []Term) error {
	columns := make([][]float64, len(terms))
	for k, term := range terms {
		if floats.Min(term.Values) == floats.Max(term.Values) {
			return fault.Data.Errorf("%s is %g in every fitted row, so it repeats the intercept; remove it from the model", term.Name, term.Values[0])
		}
		if term.Role == Smooth && len(spline.Distinct(term.Values)) < spline.LeastValues {
			return fault.Data.Errorf("smooth term %s has fewer than %d distinct values; make it a covariate or a factor", term.Name, spline.LeastValues)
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
		return fault.Data.Errorf("%s is a linear function of %s, so their effects cannot be told apart; remove one of them", terms[k].Name, strings.Join(names, " and "))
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

// minClusterSize is the fewest rows that a cluster needs under the settings' search.
func minClusterSize(data Data, s Settings) int {
	const smoothFreedom = 4
	parameters := 1
	if s.Family.glm().Dispersed() {
		parameters++
	}
	for _, term := range data.Terms {
		parameters += map[Role]int{Varying: 1, Smooth: smoothFreedom}[term.Role]
	}
	switch {
	case s.Search == Paper:
		return parameters + 1
	case s.MinClusterSize > 0:
		return s.MinClusterSize
	}
	// A small layer gets smaller clusters before it gets none of those asked for.
	return min(max(3*parameters, 10), max(2*parameters, data.rows()/(2*slices.Min(s.Groups))))
}

// supportedGroups splits the candidates, in rising order, by whether the rows can fill them.
func supportedGroups(data Data, s Settings) (supported, skipped []int, err error) {
	if data.Start != nil {
		return []int{len(startNumbers(data.Start))}, nil, nil
	}
	size := minClusterSize(data, s)
	for _, g := range slices.Compact(slices.Sorted(slices.Values(s.Groups))) {
		if g == 1 || g <= data.rows()/size {
			supported = append(supported, g)
		} else {
			skipped = append(skipped, g)
		}
	}
	if len(supported) == 0 {
		err = fault.NoFit.Errorf("%d fitted rows cannot fill %d clusters of at least %d rows; set groups to at most %d",
			data.rows(), skipped[0], size, max(data.rows()/size, 1))
	}
	return supported, skipped, err
}

func startNumbers(start []int) []int { return slices.Compact(slices.Sorted(slices.Values(start))) }
