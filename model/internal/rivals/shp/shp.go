// Package shp is spatial homogeneity pursuit (Li and Sang, 2019): every location has its own
// coefficients, with a lasso on their differences along the minimum spanning tree of
// the positions. Each term falls into zones of its own.
package shp

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/method"
	"github.com/scrpipe/scrpipe/model/internal/rivals/local"
	"github.com/scrpipe/scrpipe/model/internal/rivals/shp/fused"
	"github.com/scrpipe/scrpipe/model/internal/rivals/sites"
)

// Method is SHP.
type Method struct{}

type state struct {
	local.State
	Zones [][]int32 `json:"zones"` // as in Estimates
}

// Check finds nothing: any rows that suit one regression suit this.
func (Method) Check(*method.Model, method.Data) error { return nil }

// Fit chooses λ by BIC.
func (Method) Fit(ctx context.Context, m *method.Model, data method.Data) error {
	sample := m.Sample(data, nil)
	m.Anchor(sample)
	if err := m.CheckGlobal(); err != nil {
		return err
	}
	places := sites.Merge(data.Space)
	tree, err := places.SpanningTree(ctx)
	if err != nil {
		return err
	}
	rows := fused.Rows{X: local.Design(m, data), Parent: tree.Parent}
	rows.Y, rows.W = local.Working(m, sample, make([]float64, sample.Len()), 1)
	for _, site := range places.Of {
		rows.Node = append(rows.Node, tree.Node[site])
	}
	problem := fused.New(rows, sample.SigmaFloor)
	path, err := problem.ChooseLambda(ctx)
	if err != nil {
		return err
	}
	solution, err := problem.Solve(ctx, path.Steps[path.Best].Lambda)
	if err != nil {
		return err
	}

	p := sample.Columns
	fits := local.Fits{
		Beta: byRow(solution.Beta, p, rows.Node), Covariance: byRow(problem.Covariance(solution), p*p, rows.Node),
	}
	outcome := local.Outcome{Iterations: solution.Iterations, Stop: method.FixedPoint, Solved: solution.Converged}
	var own state
	if own.State, err = local.Finish(m, sample, fits, outcome, float64(solution.Zones)); err != nil {
		return err
	}
	for _, byNode := range problem.Zones(solution) {
		zones, count := numberBySize(byRow(byNode, 1, rows.Node))
		own.Zones, m.Scales = append(own.Zones, zones), append(m.Scales, method.Scale{Zones: count, EDF: float64(count)})
	}
	m.Own = method.Save(&own)
	describePath(m, sample, path)
	return nil
}

// byRow picks the given entries of a table, each of the given width.
func byRow[T any](table []T, width int, entries []int32) []T {
	picked := make([]T, 0, len(entries)*width)
	for _, entry := range entries {
		picked = append(picked, table[int(entry)*width:][:width]...)
	}
	return picked
}

// numberBySize renumbers zones from 1, the largest first.
func numberBySize(zones []int32) (numbered []int32, count int) {
	count = int(slices.Max(zones)) + 1
	sizes, order, numbers := make([]int, count), make([]int, count), make([]int32, count)
	for _, zone := range zones {
		sizes[zone]++
		order[zone] = int(zone)
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(sizes[b], sizes[a]) })
	for rank, zone := range order {
		numbers[zone] = int32(rank + 1)
	}
	return byRow(numbers, 1, zones), count
}

// describePath lists the λs that were tried, and warns of how the search ended.
func describePath(m *method.Model, sample *glm.Sample, path fused.Path) {
	n, best, unsolved := sample.Len(), path.Steps[path.Best], 0
	m.Candidate.Lambda = &best.Lambda
	for k, step := range path.Steps {
		c := m.Candidate
		if k != path.Best {
			logLik := c.LogLik - float64(n)/2*math.Log(step.Squares/best.Squares)
			c = method.Candidate{Lambda: &step.Lambda, Objective: logLik, Iterations: step.Iterations, Stop: method.FixedPoint}
			method.SetLikelihood(&c, logLik, float64(step.Zones+1), n)
			c.Converged = step.Converged
		}
		if !step.Converged {
			c.Stop = method.Unsolved
			unsolved++
		}
		m.Selection = append(m.Selection, c)
	}
	if unsolved > 0 {
		m.Warn("shp's fused lasso did not converge at %d of %d penalties; look for terms that nearly repeat each other",
			unsolved, len(path.Steps))
	}
	if path.Best > 0 && path.Best == len(path.Steps)-1 {
		m.Warn("shp chose the weakest penalty that it tries, with %d zones for %d rows: "+
			"the coefficients seem to drift, which method ensemble or mgwr would show better", best.Zones, n)
	}
}

// Estimate returns the results of the fitted rows.
func (Method) Estimate(ctx context.Context, m *method.Model, fitted method.Data) (*method.Estimates, error) {
	own := method.Load[state](m.Own)
	e, err := own.Estimate(ctx, m, fitted)
	for _, zones := range own.Zones {
		e.Zones = append(e.Zones, slices.Clone(zones))
	}
	return e, err
}

// Predict hangs each new row on the tree at the nearest fitted row, whose coefficients cost it no penalty.
func (Method) Predict(ctx context.Context, m *method.Model, fitted, fresh method.Data) (*method.Estimates, error) {
	nearest, err := local.Nearest(ctx, fitted, fresh)
	if err != nil {
		return nil, err
	}
	own := method.Load[state](m.Own)
	e, err := own.Borrow(ctx, m, fresh, nearest, nil)
	for _, zones := range own.Zones {
		e.Zones = append(e.Zones, byRow(zones, 1, nearest))
	}
	return e, err
}

// Sound reports whether each row has its fit, and a zone for each term.
func (Method) Sound(m *method.Model, fitted method.Data) bool {
	own := method.Load[state](m.Own)
	misshapen := func(zones []int32) bool { return len(zones) != method.Rows(fitted) }
	return own != nil && own.Sound(m, fitted) && len(m.Scales) == len(m.Terms) &&
		len(own.Zones) == len(m.Terms) && !slices.ContainsFunc(own.Zones, misshapen)
}
