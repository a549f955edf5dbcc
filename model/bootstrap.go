package model

import (
	"context"

	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/search"
)

// Bootstrap draws responses from the fit and refits labels and coefficients to
// each draw, on randomly reweighted links, with the number of clusters and λ as
// chosen. Its memory does not grow with the number of replicates.
// fresh, which may be nil, is as for [Model.Predict].
func (m *Model) Bootstrap(ctx context.Context, fitted Data, fresh *Data, replicates int, level float64) (*Uncertainty, error) {
	if !m.Settings.partitions() {
		return nil, fault.Config.Errorf("the bootstrap needs method scr or sfcr, not %s", m.Settings.Method)
	}
	if replicates < 2 || !(level > 0 && level < 1) {
		return nil, fault.Config.Errorf("the bootstrap needs at least 2 replicates and a level between 0 and 1")
	}
	b, err := m.newBootstrap(ctx, fitted, fresh)
	if err != nil {
		return nil, err
	}
	if err := task.Map(ctx, "replicates", replicates, b.refit, b.collect); err != nil {
		return nil, err
	}
	u := &Uncertainty{Replicates: replicates, Level: level}
	clusters := b.clusters.standardErrors()
	u.Clusters = b.clusters.intervals(m, clusters, level)
	u.Clusters.Stability = nil
	u.Fitted = b.fitted.intervals(m, clusters, level)
	if fresh != nil {
		u.Predicted = b.predicted.intervals(m, clusters, level)
	}
	return u, nil
}

type bootstrap struct {
	*Model
	arranged  arranged
	start     *search.Partition
	truth     *Estimates
	reference []int // the arranged rows' labels, from 1

	fresh               *Data
	places, freshPlaces [][3]float64

	fitted, predicted, clusters *tally
}

func (m *Model) newBootstrap(ctx context.Context, fitted Data, fresh *Data) (*bootstrap, error) {
	truth, err := m.Estimate(ctx, fitted)
	if err != nil {
		return nil, err
	}
	b := &bootstrap{Model: m, arranged: m.arrange(fitted), truth: truth, fresh: fresh, fitted: newTally(m, truth)}
	b.start = b.arranged.FromLabels(glm.Pick(m.Labels, b.arranged.order), len(m.Clusters))
	b.start.Params = m.State.Params
	for _, g := range b.start.Labels {
		b.reference = append(b.reference, int(g)+1)
	}
	// Each cluster is tallied as a row that never leaves it.
	own := m.newEstimates(len(m.Clusters))
	for g, c := range m.Clusters {
		own.Labels[g] = int32(g)
		for k, value := range c.Coefficients {
			own.Coefficients[k][g] = value
		}
	}
	b.clusters = newTally(m, own)
	if fresh != nil {
		var predicted *Estimates
		if predicted, err = m.Predict(ctx, fitted, *fresh); err != nil {
			return nil, err
		}
		b.predicted, b.places, b.freshPlaces = newTally(m, predicted), fitted.Space.Cartesian(), fresh.Space.Cartesian()
	}
	return b, nil
}

// replicate is one refit. Mixing holds its mixing weights, row by row.
type replicate struct {
	Labels []int32
	Betas  [][]float64
	Mixing []float32
}

func (b *bootstrap) refit(ctx context.Context, index int) (r replicate, err error) {
	p := *b.arranged.Problem
	rng := search.Random(p.Seed, "bootstrap", index)
	y := make([]float64, p.Sample.Len())
	for at, row := range b.arranged.order {
		dispersion := 0.0
		if b.truth.Dispersion != nil {
			dispersion = b.truth.Dispersion[row]
		}
		y[at] = p.Sample.Family.Draw(rng, b.truth.Mean[row], p.Sample.Trials(int32(at)), dispersion)
	}
	p.Sample = p.Sample.WithResponse(y)
	p.Global = p.Sample.Bind(p.Global)
	// Fixed weights would pull every replicate to the borders that the fit has, right or wrong.
	p.Graph = search.Reweigh(p.Graph, rng)

	t, err := p.Settle(ctx, b.start)
	if err == nil && b.Settings.Method == SFCR {
		t, err = p.Fuzzy(ctx, t)
	}
	if err != nil {
		return r, err
	}
	r.Labels = t.Labels
	for _, params := range t.Params {
		r.Betas = append(r.Betas, params.Beta)
	}
	voter, mixing := p.Voter(t), make([]float64, len(t.Params))
	r.Mixing = make([]float32, 0, len(t.Labels)*len(mixing))
	for at := range t.Labels {
		voter.Mix(int32(at), mixing)
		for _, weight := range mixing {
			r.Mixing = append(r.Mixing, float32(weight))
		}
	}
	return r, nil
}

func (b *bootstrap) collect(_ int, r replicate) error {
	k := len(r.Betas)
	d := draw{matches: matchLabels(r.Labels, k, b.reference), mixing: make([]float64, k), fuzzy: b.Settings.Method == SFCR}
	for _, contrast := range b.State.Design.contrasts(b.Settings.Standardize) {
		values := make([]float64, k)
		for g, beta := range r.Betas {
			values[g] = contrast.of(beta)
		}
		d.coefficients = append(d.coefficients, values)
	}
	for at, row := range b.arranged.order {
		for g := range k {
			d.mixing[g] = float64(r.Mixing[at*k+g])
		}
		b.fitted.add(row, r.Labels[at], &d)
	}
	if b.fresh != nil {
		voters := electorate{restore(r.Labels, b.arranged.order), b.places, b.Settings.Phi * b.Settings.Delta}
		for row, place := range b.freshPlaces {
			targets, weights := b.fresh.Graph.Row(row)
			b.predicted.add(row, voters.poll(place, targets, weights, d.mixing), &d)
		}
	}
	for g, number := range d.matches {
		if number > 0 {
			clear(d.mixing)
			d.mixing[g] = 1
			b.clusters.add(number-1, int32(g), &d)
		}
	}
	return nil
}
