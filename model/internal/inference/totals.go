package inference

import (
	"math"

	"gonum.org/v1/gonum/mathext"

	"github.com/scrpipe/scrpipe/internal/catalog"
	"github.com/scrpipe/scrpipe/model/answer"
	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/inference/risk"
)

// tally is the posterior of the sum of a group's means. Each row's mean and variance are known, so draws are
// needed only for the covariances between rows, and for the scenarios.
type tally struct {
	rows           int
	mean, variance float64
	trials         float64
	// noise is the variance that responses to come add. It counts only if no row is of a fitted period.
	noise float64
	past  bool

	covariance float64   // twice the sum over pairs of rows, added up over the draws
	changes    []moments // by scenario

	// A pass holds the draws of the sums only until it has seen the group's last row.
	open []float64
	seen int
}

// moments sums the first three powers of some draws, less their estimate.
type moments struct {
	estimate float64
	powers   [3]float64
	own      float64 // the variance that the rows' own effects add
}

func (m *moments) add(draws []float64) {
	for _, draw := range draws {
		d := draw - m.estimate
		m.powers = [3]float64{m.powers[0] + d, m.powers[1] + d*d, m.powers[2] + d*d*d}
	}
}

// interval lays the draws' distribution with its median on the estimate, which is a function of the posterior's mode.
func (m *moments) interval(draws, tail float64) answer.Interval {
	mean, square, cube := m.powers[0]/draws, m.powers[1]/draws, m.powers[2]/draws
	d := risk.Skewed{Variance: max(square-mean*mean, 0) + m.own, Third: cube - 3*mean*square + 2*mean*mean*mean}
	d.Mean = m.estimate - d.Quantile(0.5)
	return answer.Interval{Estimate: m.estimate, Lower: d.Quantile(tail), Upper: d.Quantile(1 - tail)}
}

// newTallies adds up all of a grouping that needs no draws.
func (q *inquiry) newTallies(g answer.Grouping, scenarios int) []tally {
	tallies, dispersion := make([]tally, g.Count), q.dispersion()
	shares, all := make([]float64, g.Count), 0.0
	for row := range q.fitted {
		all += q.own[row].Mean
	}
	for group := range tallies {
		tallies[group].changes = make([]moments, scenarios)
	}
	for row, group := range g.Of {
		if group < 0 {
			continue
		}
		t, own, trials := &tallies[group], &q.own[row], q.sample.Trials(int32(row))
		t.rows, t.mean, t.variance, t.trials = t.rows+1, t.mean+own.Mean, t.variance+own.Variance, t.trials+trials
		t.past = t.past || q.panel.Periods == 0 || int(q.panel.Period[row]) < q.panel.Periods
		switch q.model.Response.Link {
		case catalog.Log:
			t.noise += own.Mean
		case catalog.Logit:
			t.noise += own.Mean - (own.Mean*own.Mean+own.Variance)/trials
		default:
			t.noise += dispersion * dispersion / q.sample.Weight(int32(row))
		}
		for k := range t.changes {
			change := q.out.Changes[k][row]
			t.changes[k].estimate += change
			t.changes[k].own += change * change * q.ownVariance(row, dispersion)
		}
		if row < q.fitted {
			shares[group] += own.Mean / all
		}
	}
	// Over all fitted rows the own effects cancel, since the intercept has taken their mean.
	for group, share := range shares {
		for k := range tallies[group].changes {
			if own := &tallies[group].changes[k].own; *own > 0 {
				*own *= max(1-share, 0)
			}
		}
	}
	return tallies
}

// ownVariance is the relative variance that a row's own effect gives its change, which `fitted` leaves out.
func (q *inquiry) ownVariance(row int, nu float64) float64 {
	switch {
	case nu == 0 || q.sample.IsGaussian():
		return 0
	case q.model.Response.Link == catalog.Log:
		return 1 / nu
	}
	p := q.fittedMean(row) / q.sample.Trials(int32(row))
	return (1 - 2*p) * (1 - 2*p) / ((nu + 1) * p * (1 - p))
}

// total reads the intervals off a finished tally.
func (q *inquiry) total(t *tally, draws float64) (total answer.Total) {
	tail := (1 - q.out.Level) / 2
	for k := range t.changes {
		total.Changes = append(total.Changes, t.changes[k].interval(draws, tail))
	}
	// Rows whose sum is well known have covariances that cancel most of their variances, so the noise of the
	// draws could leave nothing.
	const least = 1e-3
	variance := max(t.variance+t.covariance/draws, least*t.variance)
	quantile := func(p float64) float64 {
		switch link := q.model.Response.Link; {
		case link == catalog.Log:
			return t.countQuantile(p, variance)
		case t.past:
			return boundedQuantile(p, link, t.mean, variance, t.trials)
		case link == catalog.Logit:
			return math.Round(boundedQuantile(p, link, t.mean, variance+t.noise, t.trials))
		default:
			return boundedQuantile(p, link, t.mean, variance+t.noise, t.trials)
		}
	}
	total.Interval = answer.Interval{Estimate: t.mean, Lower: t.mean, Upper: t.mean}
	if variance > 0 && !math.IsInf(variance, 0) && (t.mean > 0 || q.sample.IsGaussian()) {
		total.Lower, total.Upper = quantile(tail), quantile(1-tail)
	}
	return total
}

// countQuantile is that of a sum of positive means, or of the counts to come from them. Independent rows add up to
// about a gamma variable, and a shock that all share makes a lognormal one, whose lower tail is far shorter. The
// two quantiles are weighed by the share of the variance that lies between rows.
func (t *tally) countQuantile(p, variance float64) float64 {
	shape, shared := t.mean*t.mean/variance, max(1-t.variance/variance, 0)
	lognormal := risk.Skewed{Mean: t.mean, Variance: variance, Third: (1/shape + 3) * variance * variance / t.mean}
	var gamma float64
	switch {
	case !t.past:
		gamma = glm.NegBinomial{}.Quantile(p, t.mean, 0, 1, shape)
		lognormal = lognormal.Plus(1, risk.Skewed{Variance: t.mean, Third: 3*variance + t.mean}) // Poisson noise
	case shape < 1:
		gamma = t.mean / shape * mathext.GammaIncRegInv(shape, p)
	default:
		gamma = t.mean / shape * math.Exp(risk.LogGamma(shape).Quantile(p))
	}
	blend := (1-shared)*gamma + shared*max(lognormal.Quantile(p), 0)
	if t.past {
		return blend
	}
	return math.Round(blend)
}

// boundedQuantile is that of a normal variable, or under the logit link of a beta one between 0 and the trials.
func boundedQuantile(p float64, link catalog.Link, mean, variance, trials float64) float64 {
	if link != catalog.Logit {
		return risk.Skewed{Mean: mean, Variance: variance}.Quantile(p)
	}
	const fewest = 0.01 // a single trial to come has no beta of its variance
	size, share := max(mean*(trials-mean)/variance-1, fewest), mean/trials
	logit := risk.LogGamma(size*share).Plus(-1, risk.LogGamma(size*(1-share)))
	return glm.Binomial{}.Mean(logit.Quantile(p), trials)
}
