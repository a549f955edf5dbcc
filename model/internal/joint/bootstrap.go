package joint

import (
	"context"

	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/inference"
	"github.com/scrpipe/scrpipe/model/internal/inference/bootstrap"
	"github.com/scrpipe/scrpipe/model/internal/latent"
	"github.com/scrpipe/scrpipe/model/internal/latent/background"
	"github.com/scrpipe/scrpipe/model/internal/method"
	"github.com/scrpipe/scrpipe/model/internal/partition"
	"github.com/scrpipe/scrpipe/model/internal/published/search"
)

// Bootstrap refits the background, labels and coefficients to responses that are drawn from the fit.
func (l SCR) Bootstrap(
	ctx context.Context, m *method.Model, fitted method.Data, fresh *method.Data, replicates int, level float64,
) (_ *method.Uncertainty, err error) {
	if fitted.Panel != nil {
		return nil, fault.Config.Errorf("the bootstrap does not work with a panel, " +
			"whose standard errors already allow for its places' effects")
	}
	saved := method.Load[inference.Posterior](m.Own)
	plan := bootstrap.Plan{
		Model: m, Fitted: fitted, Fresh: fresh, Sharpness: m.Common.Phi * m.Settings.Delta, Posterior: saved.Clustered.Format3,
	}
	if plan.Truth, err = l.Estimate(ctx, m, fitted); err != nil {
		return nil, err
	}
	if fresh != nil {
		if plan.Predicted, err = l.Predict(ctx, m, fitted, *fresh); err != nil {
			return nil, err
		}
	}
	plan.Order, plan.Refit = replicator(saved, m, fitted, plan.Truth)
	return bootstrap.Run(ctx, plan, replicates, level)
}

// replicator returns the order of a replicate's rows, and the function that makes one: it draws responses from
// the fit and refits the background, the labels and the coefficients, with the variances as chosen.
func replicator(
	s *inference.Posterior, m *method.Model, fitted method.Data, truth *method.Estimates,
) ([]int, func(context.Context, int) (bootstrap.Replicate, error)) {
	whole, part := NewProblem(m, fitted), s.Clustered
	var start partition.Map
	start.Structure, start.Fit = part.Structure, *latent.Begin(whole.Sample, whole.Global)
	start.Variances, start.Dispersion = part.Variances, part.Dispersion
	start.Spots.Labels = glm.Pick(part.SpotOf.Expand(len(whole.Order), -1), whole.Order)
	for _, row := range whole.Order {
		start.Clusters.Labels = append(start.Clusters.Labels, int32(s.Index[m.Labels[row]]))
	}
	return whole.Order, func(ctx context.Context, index int) (bootstrap.Replicate, error) {
		p, rng := Problem{whole.Clone()}, search.Random(whole.Seed, "bootstrap", index)
		p.Sample = p.Sample.WithResponse(bootstrap.Draw(rng, p.Sample, truth, p.Order))
		// Fixed weights would pull every replicate to the borders that the fit has, right or wrong.
		p.Graph = search.Reweigh(p.Graph, rng)
		return p.replicate(ctx, start)
	}
}

func (p *Problem) replicate(ctx context.Context, start partition.Map) (bootstrap.Replicate, error) {
	effort := latent.Options{Limit: background.Rough.Limit, Tolerance: background.Rough.Tolerance}
	r := &Result{Map: start}
	m, err := p.Refit(ctx, &r.Solution, effort)
	if err == nil && r.Count() > 1 {
		var t *search.Partition
		if t, err = p.Vote(ctx, &r.Map); err != nil {
			return bootstrap.Replicate{}, err
		}
		r.Clusters = latent.Grouping{Count: len(t.Params), Labels: t.Labels}
		m, err = p.Refit(ctx, &r.Solution, effort)
	}
	if err == nil && p.Model.Candidate.Lambda != nil {
		err = p.penalise(ctx, m, r, []float64{*p.Model.Candidate.Lambda})
	}
	if err == nil {
		err = p.measureLevel(ctx, m, r)
	}
	if err != nil {
		return bootstrap.Replicate{}, err
	}
	p.Sharpen(&r.Map)
	replicate := bootstrap.Replicate{
		Labels: p.Labels(&r.Solution), Mixing: make([]float32, len(r.Mixing)), Unconverged: !r.Converged,
	}
	for g := range int32(r.Count()) {
		beta := p.Coefficients(&r.Solution, g)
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
