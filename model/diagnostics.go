package model

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/model/internal/clusters"
	"github.com/scrpipe/scrpipe/model/internal/design"
	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/method"
	"github.com/scrpipe/scrpipe/model/internal/published/search"
	"github.com/scrpipe/scrpipe/model/internal/published/selection"
)

// Diagnose compares the fit with the global model and describes its clusters.
// e holds the estimates of the fitted rows.
func (m *Model) Diagnose(ctx context.Context, data Data, e *Estimates) (*Diagnostics, error) {
	return m.diagnose(ctx, data.inner(), e)
}

func (m *Model) diagnose(ctx context.Context, data method.Data, e *Estimates) (*Diagnostics, error) {
	_, opened, err := m.openFor(data)
	if err != nil {
		return nil, err
	}
	if err := checkObserved(opened, data, true); err != nil {
		return nil, err
	}
	d := &Diagnostics{Clusters: make([]ClusterDiagnostics, len(m.Clusters))}
	var weights moranWeights
	var globalResiduals []float64
	var pieces []int
	parts := []func(){
		func() {
			weights = newMoranWeights(data.Graph)
			d.Moran = weights.test(placeMeans(data, e.Residual))
			if len(m.Clusters) > 0 {
				pieces = data.Graph.Pieces(method.PlaceLabels(data, m.Labels), len(m.Clusters))
			}
		},
		func() { globalResiduals = diagnoseRegressions(opened, d, data, e) },
	}
	if err := task.Each(ctx, len(parts), 1, func(i, _ int) { parts[i]() }); err != nil {
		return nil, err
	}
	d.Global.Moran = weights.test(placeMeans(data, globalResiduals))
	for g, count := range pieces {
		d.Clusters[g].Pieces = count
	}
	return d, nil
}

// placeMeans averages a panel's values over each place's rows, since the graph links places.
func placeMeans(data method.Data, values []float64) []float64 {
	if data.Panel == nil {
		return values
	}
	means, counts := make([]float64, data.Space.Len()), make([]float64, data.Space.Len())
	for row, place := range data.Panel.Place {
		counts[place]++
		means[place] += (values[row] - means[place]) / counts[place]
	}
	return means
}

func diagnoseRegressions(m *method.Model, d *Diagnostics, data method.Data, e *Estimates) (globalResiduals []float64) {
	sample := m.Sample(data, nil)
	p := selection.NewProblem(m, sample, nil)
	p.Prior = glm.Prior{}
	solver, everyone := p.Solver(glm.Exact), sample.Everyone(p.Global)
	if len(m.SmoothTerms) > 0 {
		everyone.Params = solver.TuneSmoothing([]glm.Group{everyone})[0]
	}
	global := everyone.Params
	d.Global.Cluster = twin[Cluster](clusters.DescribeOne(m, sample, everyone, solver.Infer(everyone)[0]))
	d.Global.Cluster.Number, d.Global.Cluster.Size = 1, sample.Len()

	// One dispersion serves all three deviances, so that the shares compare.
	intercept := method.Model{Family: m.Family, Design: design.New(nil)}
	null := method.FitGlobal(intercept.Sample(data, nil))
	var logLik, nullDeviance, globalDeviance, deviance, bonds float64
	globalResiduals = make([]float64, sample.Len())
	for i, y := range data.Response {
		row := int32(i)
		unit := func(mean float64) float64 { return sample.Deviance(row, mean, global.Dispersion) }
		mean := sample.Mean(global.Beta, row)
		squared := unit(mean)
		globalResiduals[i] = math.Copysign(math.Sqrt(squared), y-mean)
		globalDeviance += squared
		deviance += unit(e.Mean[i])
		nullDeviance += unit(sample.Family.Mean(null.Beta[0]+sample.Offset(row), sample.Trials(row)))
		logLik += sample.LogDensity(global, row)
	}
	for i := range data.Graph.Len() {
		_, weights := data.Graph.Row(i)
		bonds += floats.Sum(weights)
	}
	if nullDeviance > 0 {
		d.DevianceExplained, d.Global.DevianceExplained = 1-deviance/nullDeviance, 1-globalDeviance/nullDeviance
	}
	candidate := method.Candidate{
		Groups: 1, Clusters: 1, Objective: logLik + p.Phi*bonds/2,
		Converged: true, Stop: method.FixedPoint, Iterations: 1,
	}
	if global.Status != glm.Converged {
		candidate.Converged, candidate.Stop = false, method.Unsolved
	}
	dimension := p.Dimension(&search.Partition{Params: []*glm.Params{global}})
	method.SetLikelihood(&candidate, logLik, dimension, sample.Len())
	d.Global.Candidate = twin[Candidate](candidate)

	if len(m.Clusters) == 0 {
		return globalResiduals
	}
	partition := search.Partition{Labels: e.Labels, Params: make([]*glm.Params, len(m.Clusters))}
	for g, group := range partition.Groups() {
		d.Clusters[g].VIF, d.Clusters[g].Condition = collinearity(m, sample, group.Rows)
	}
	return globalResiduals
}

// collinearity gives the variance inflation of each linear term among some rows,
// and the condition number of those terms once centred and scaled.
func collinearity(m *method.Model, sample *glm.Sample, rows []int32) (inflation []float64, condition float64) {
	const singular = 1e-12
	inflation = slices.Repeat([]float64{math.NaN()}, len(m.Terms))
	var columns [][]float64
	var terms []int
	for k, contrast := range m.Design.Contrasts(true) {
		column := make([]float64, len(rows))
		for at, row := range rows {
			column[at] = sample.Row(row)[contrast.Column]
		}
		if slices.ContainsFunc(column, func(x float64) bool { return x != column[0] }) {
			columns, terms = append(columns, column), append(terms, k)
		}
	}
	condition = 1
	var eigen mat.EigenSym
	if len(terms) > 0 && eigen.Factorize(mat.NewSymDense(len(terms), slices.Concat(correlations(columns)...)), true) {
		var vectors mat.Dense
		eigen.VectorsTo(&vectors)
		values := eigen.Values(nil)
		for j, k := range terms {
			inflation[k] = 0
			for i, value := range values {
				inflation[k] += vectors.At(j, i) * vectors.At(j, i) / max(value, singular)
			}
		}
		condition = math.Inf(1)
		if values[0] > singular {
			condition = math.Sqrt(values[len(values)-1] / values[0])
		}
	}
	if len(terms) < len(m.Terms)-1 {
		condition = math.Inf(1)
	}
	return inflation, condition
}
