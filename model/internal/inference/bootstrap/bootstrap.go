// Package bootstrap tallies the replicates of a parametric bootstrap of a clustered fit.
// It keeps running sums only, so its memory does not grow with their number.
package bootstrap

import (
	"context"
	"fmt"
	"math/rand/v2"

	"github.com/scrpipe/scrpipe/internal/catalog"
	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/model/internal/clusters"
	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/inference/estimate"
	"github.com/scrpipe/scrpipe/model/internal/method"
	"github.com/scrpipe/scrpipe/model/internal/published/search"
)

// Replicate is one refit. Labels and Mixing follow Plan.Order.
type Replicate struct {
	Labels      []int32
	Betas       [][]float64 // by cluster, on the design's scale
	Mixing      []float32   // the mixing weights, place by place
	Unconverged bool
}

// NewReplicate records a refitted partition.
func NewReplicate(p *search.Problem, t *search.Partition) Replicate {
	r := Replicate{Labels: t.Labels, Unconverged: !t.Converged()}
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
	return r
}

// Draw samples a response for each row of a sample from the fit's estimates.
// order gives the data's row at each position.
func Draw(rng *rand.Rand, sample *glm.Sample, truth *method.Estimates, order []int) []float64 {
	y := make([]float64, len(order))
	for at, row := range order {
		dispersion := truth.AreaDispersion
		if truth.Dispersion != nil {
			dispersion = truth.Dispersion[row]
		}
		y[at] = sample.Draw(rng, int32(at), truth.Mean[row], dispersion)
	}
	return y
}

// Plan is what a method brings to the bootstrap.
type Plan struct {
	Model  *method.Model
	Fitted method.Data
	Fresh  *method.Data // may be nil
	// Truth and Predicted are the fit's estimates of Fitted and Fresh.
	Truth, Predicted *method.Estimates

	Order     []int   // the data's row at each position of a replicate
	Sharpness float64 // δφ, for the vote on new rows
	// Posterior says that the fit's own errors allow for a background. Replicates, which all share the fitted one and
	// its variances, can then add the doubt about the borders, but may not report less.
	Posterior bool
	// Refit makes one replicate. It runs as a task.
	Refit func(ctx context.Context, index int) (Replicate, error)
}

// Run makes the replicates and sums them up.
func Run(ctx context.Context, plan Plan, replicates int, level float64) (*method.Uncertainty, error) {
	t, m := newTallies(plan), plan.Model
	if err := task.Map(ctx, "replicates", replicates, plan.Refit, t.collect); err != nil {
		return nil, err
	}
	u := &method.Uncertainty{Replicates: replicates, Level: level}
	if t.unconverged > 0 {
		u.Warnings = append(u.Warnings, fmt.Sprintf(
			"%d of %d bootstrap replicates did not converge, and count as they stood", t.unconverged, replicates))
	}
	for _, each := range []*tally{t.clusters, t.fitted, t.predicted} {
		if each != nil && plan.Posterior {
			each.least = each.estimates.Errors
		}
	}
	clusterErrors := t.clusters.standardErrors()
	u.Clusters = t.clusters.intervals(m, clusterErrors, level)
	u.Clusters.Stability = nil
	u.Fitted = t.fitted.intervals(m, clusterErrors, level)
	if plan.Fresh != nil {
		u.Predicted = t.predicted.intervals(m, clusterErrors, level)
	}
	return u, nil
}

type tallies struct {
	Plan
	reference           []int // the fit's labels in Order, from 1
	places, freshPlaces [][3]float64

	fitted, predicted, clusters *tally
	unconverged                 int
}

func newTallies(plan Plan) *tallies {
	m := plan.Model
	t := &tallies{Plan: plan, fitted: newTally(m, plan.Truth)}
	for _, row := range plan.Order {
		t.reference = append(t.reference, int(plan.Truth.Labels[row])+1)
	}
	// Each cluster is tallied as a row that never leaves it.
	own := estimate.New(m, len(m.Clusters))
	for g, c := range m.Clusters {
		own.Labels[g] = int32(g)
		for k, value := range c.Coefficients {
			own.Coefficients[k][g] = value
			if c.Errors[k] != nil {
				own.Errors[k][g] = *c.Errors[k]
			}
		}
	}
	t.clusters = newTally(m, own)
	if plan.Fresh != nil {
		t.predicted = newTally(m, plan.Predicted)
		t.places, t.freshPlaces = plan.Fitted.Space.Cartesian(), plan.Fresh.Space.Cartesian()
	}
	return t
}

func (t *tallies) collect(_ int, r Replicate) error {
	if r.Unconverged {
		t.unconverged++
	}
	k := len(r.Betas)
	d := draw{
		matches: clusters.Match(r.Labels, k, t.reference), mixing: make([]float64, k),
		fuzzy: t.Model.Line.Has(catalog.Fuzzy),
	}
	for _, contrast := range t.Model.Contrasts() {
		values := make([]float64, k)
		for g, beta := range r.Betas {
			values[g] = contrast.Of(beta)
		}
		d.coefficients = append(d.coefficients, values)
	}
	for at, row := range t.Order {
		for g := range k {
			d.mixing[g] = float64(r.Mixing[at*k+g])
		}
		t.fitted.add(row, r.Labels[at], &d)
	}
	if t.Fresh != nil {
		voters := clusters.Voters{Labels: method.Restore(r.Labels, t.Order), Places: t.places, Sharpness: t.Sharpness}
		for row, place := range t.freshPlaces {
			targets, weights := clusters.Links(t.Fitted, *t.Fresh, row)
			t.predicted.add(row, voters.Vote(place, targets, weights, d.mixing), &d)
		}
	}
	for g, number := range d.matches {
		if number > 0 {
			clear(d.mixing)
			d.mixing[g] = 1
			t.clusters.add(number-1, int32(g), &d)
		}
	}
	return nil
}
