package inference

import (
	"cmp"
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/internal/catalog"
	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/model/answer"
	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/inference/estimate"
	"github.com/scrpipe/scrpipe/model/internal/inference/risk"
	"github.com/scrpipe/scrpipe/model/internal/latent"
	"github.com/scrpipe/scrpipe/model/internal/linalg/frontal"
)

// findRisks gives each row the posterior of its own mean.
//
// What the other rows say of a row comes from the posterior's mode, and with small counts that lies above its mean.
// Under a flat prior for the intercept the posterior means add up to the observed total exactly, so one
// common shift that makes them do so takes the bias away.
func (q *inquiry) findRisks(ctx context.Context) error {
	priors, err := q.priors(ctx)
	if err != nil {
		return err
	}
	sample := q.sample.WithFamily(glm.FittedAs(q.sample.Family, q.dispersion()))
	rows := risk.Rows{Sample: sample, Params: sample.Bind(&glm.Params{Dispersion: q.dispersion()})}
	q.own = make([]risk.Posterior, len(priors))
	const rounds = 6 // two are usual
	for round, shift, step := 0, 0.0, math.NaN(); round < rounds && step != 0; round++ {
		err := task.Each(ctx, len(priors), estimate.Chunk, func(from, to int) {
			for row := from; row < to; row++ {
				prior := priors[row]
				// A panel's forecasts have that bias taken away already, place by place.
				if row < q.fitted || q.panel.Timeline == nil {
					prior.Mean += shift
				}
				q.own[row] = rows.Posterior(int32(row), prior, row < q.fitted)
			}
		})
		if err != nil {
			return err
		}
		step = q.balance()
		shift += step
	}
	return q.describeRisks(ctx)
}

// dispersion blends the parts' σ, or the variances 1/ν of their rows' own effects, which a part may lack.
func (q *inquiry) dispersion() float64 {
	if len(q.parts) == 1 {
		return q.parts[0].fit.Dispersion
	}
	var sigma, variance float64
	for _, p := range q.parts {
		if d := p.fit.Dispersion; d > 0 {
			sigma, variance = sigma+p.share*d, variance+p.share/d
		}
	}
	if q.sample.IsGaussian() || variance == 0 {
		return sigma
	}
	return 1 / variance
}

// priors gives what the other rows say of each row's linear predictor.
func (q *inquiry) priors(ctx context.Context) ([]risk.Prior, error) {
	priors, lifts := make([]risk.Prior, q.sample.Len()), make([]float64, q.sample.Len()-q.fitted)
	for _, p := range q.parts {
		variances, err := p.System().Variances(ctx, frontal.Probe{})
		if err != nil {
			return nil, err
		}
		outlooks, err := p.Outlooks(ctx, p.fit, variances.Rows[0])
		if err != nil {
			return nil, err
		}
		for at, o := range outlooks {
			variances.Rows[0][q.fitted+at] += o.Variance
			lifts[at] += p.share * o.Lift
		}
		if _, p.fit.EtaVariance, err = q.withFine(ctx, p.Model, p.fit, variances.Rows[0], 0); err != nil {
			return nil, err
		}
		for row := range priors {
			eta, variance := p.fit.LeaveOneOut(p.Sample, int32(row))
			variance += q.clusterDoubt(p, int32(row))
			prior := &priors[row]
			prior.Mean, prior.Variance = prior.Mean+p.share*eta, prior.Variance+p.share*variance
			prior.Odd, prior.Widening = prior.Odd+p.share*p.fit.Outlier[row], glm.OddScale
		}
	}
	for row := q.fitted; row < len(priors); row++ {
		priors[row].Mean = q.link(row, q.fittedMean(row)) - lifts[row-q.fitted]
	}
	return priors, nil
}

// clusterDoubt is the variance that a row's linear predictor has from its perhaps being in another cluster.
func (q *inquiry) clusterDoubt(p *restored, row int32) (variance float64) {
	if p.Clusters.Count < 2 {
		return 0
	}
	departures := p.fit.Coefficients[p.Start(latent.Cluster, 0):]
	x := q.sample.Row(row)[:q.sample.Own]
	departure := func(g int32) float64 { return floats.Dot(x, departures[int(g)*len(x):][:len(x)]) }
	used := 0.0
	p.Clusters.Each(row, func(g int32, share float64) { used += share * departure(g) })
	q.grouping.Each(row, func(g int32, share float64) { variance += share * math.Pow(departure(g)-used, 2) })
	return variance
}

// balance is Newton's step toward the shift of every prior at which the fitted rows' means add up to their
// responses, or 0 if they do so already.
func (q *inquiry) balance() float64 {
	const close = 2e-4
	var gap, pull float64
	for row, own := range q.own[:q.fitted] {
		weight := q.sample.Weight(int32(row))
		gap, pull = gap+weight*(q.sample.Response(int32(row))-own.Mean), pull+weight*own.Pull
	}
	if !(pull > 0) || math.Abs(gap) < close*pull || q.sample.IsGaussian() {
		return 0
	}
	step := min(max(gap/pull, -0.9), 9)
	if q.model.Response.Link == catalog.Log {
		return math.Log1p(step)
	}
	return step
}

func (q *inquiry) describeRisks(ctx context.Context) error {
	var observed, exposure float64
	for row := range q.fitted {
		observed, exposure = observed+q.sample.Response(int32(row)), exposure+q.exposure(row)
	}
	out, tail, column := q.out, (1-q.out.Level)/2, func() []float64 { return make([]float64, len(q.own)) }
	out.MapRate = observed / exposure
	out.Above = cmp.Or(q.Above, out.MapRate)
	out.Risks = answer.Risks{Mean: column(), Lower: column(), Upper: column(), Exceeds: column()}
	return task.Each(ctx, len(q.own), estimate.Chunk, func(from, to int) {
		for row := from; row < to; row++ {
			own, exposure := &q.own[row], q.exposure(row)
			out.Risks.Mean[row] = own.Mean / exposure
			// Where almost nothing is known, a long tail can carry the mean past a bound.
			out.Risks.Lower[row] = min(q.mean(row, own.Quantile(tail)), own.Mean) / exposure
			out.Risks.Upper[row] = max(q.mean(row, own.Quantile(1-tail)), own.Mean) / exposure
			out.Risks.Exceeds[row] = own.Exceeds(q.link(row, out.Above*exposure), 0)
		}
	})
}
