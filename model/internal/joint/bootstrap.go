package joint

import (
	"context"

	"github.com/scrpipe/scrpipe/model/internal/bootstrap"
	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/latent"
	"github.com/scrpipe/scrpipe/model/internal/method"
	"github.com/scrpipe/scrpipe/model/internal/search"
)

// Replicator returns the order of a replicate's rows, and the function that makes one: it draws responses from
// the fit and refits the background, the labels and the coefficients, with the variances as chosen.
func (s *Saved) Replicator(
	m *method.Model, fitted method.Data, truth *method.Estimates,
) ([]int, func(context.Context, int) (bootstrap.Replicate, error)) {
	whole, part := NewProblem(m, fitted), s.Clustered
	start := Solution{Structure: part.Structure, Fit: *latent.Begin(whole.Sample, whole.Global)}
	start.Variances, start.Dispersion = part.Variances, part.Dispersion
	start.Spots.Labels = glm.Pick(part.SpotOf.expand(len(whole.Order), -1), whole.Order)
	for _, row := range whole.Order {
		start.Clusters.Labels = append(start.Clusters.Labels, int32(s.Index[m.Labels[row]]))
	}
	return whole.Order, func(ctx context.Context, index int) (bootstrap.Replicate, error) {
		p, problem, rng := *whole, *whole.Problem, search.Random(whole.Seed, "bootstrap", index)
		p.Problem = &problem
		p.Sample = p.Sample.WithResponse(bootstrap.Draw(rng, p.Sample, truth, p.Order))
		// Fixed weights would pull every replicate to the borders that the fit has, right or wrong.
		p.Graph = search.Reweigh(p.Graph, rng)
		return p.replicate(ctx, start)
	}
}

func (p *Problem) replicate(ctx context.Context, start Solution) (bootstrap.Replicate, error) {
	effort := latent.Options{Limit: rough.Limit, Tolerance: rough.Tolerance}
	r := &Result{Solution: start}
	m, err := p.refit(ctx, &r.Solution, effort)
	if err == nil && r.Count() > 1 {
		var t *search.Partition
		if t, _, err = p.settle(ctx, &r.Solution); err != nil {
			return bootstrap.Replicate{}, err
		}
		r.Clusters = latent.Grouping{Count: len(t.Params), Labels: t.Labels}
		m, err = p.refit(ctx, &r.Solution, effort)
	}
	if err == nil && p.model.Candidate.Lambda != nil {
		err = p.penalise(ctx, m, r, []float64{*p.model.Candidate.Lambda})
	}
	if err == nil {
		err = p.measureLevel(ctx, m, r)
	}
	if err != nil {
		return bootstrap.Replicate{}, err
	}
	p.sharpen(&r.Solution)
	replicate := bootstrap.Replicate{
		Labels: p.labels(&r.Solution), Mixing: make([]float32, len(r.Mixing)), Unconverged: !r.Converged,
	}
	for g := range int32(r.Count()) {
		beta := p.coefficients(&r.Solution, g)
		beta[0] += r.Level
		replicate.Betas = append(replicate.Betas, beta)
	}
	mixing := latent.Grouping{Count: r.Count(), Shares: r.Mixing}
	for place := range replicate.Labels {
		mixing.Each(int32(place), func(g int32, share float64) {
			replicate.Mixing[place*r.Count()+int(g)] = float32(share)
		})
	}
	return replicate, nil
}
