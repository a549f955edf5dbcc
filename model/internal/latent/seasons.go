package latent

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/model/internal/linalg/dense"
	"github.com/scrpipe/scrpipe/model/internal/linalg/frontal"
	"github.com/scrpipe/scrpipe/model/internal/tuning"
)

// periodLikelihood is what the rows say of the periods' effects once all else is integrated out,
// bᵀα − αᵀFα / 2. It lets priors for α be compared without another pass over the rows.
type periodLikelihood struct {
	*periodTerm
	information dense.Matrix // F
	score       []float64    // b
	unit        float64
}

// newPeriodLikelihood takes the prior out of the posterior of the model's latest fit.
func (m *Model) newPeriodLikelihood(f *Fit) *periodLikelihood {
	l := &periodLikelihood{periodTerm: m.periods, unit: m.unit(f.Dispersion)}
	l.information, _ = invert(plus(m.periods.posterior, 0, m.periods.posterior))
	l.score = times(l.information, f.Coefficients[l.first:])
	l.information = plus(l.information, -1, m.TiedPrior(f).Precision)
	return l
}

// plus returns a + sign·b.
func plus(a dense.Matrix, sign float64, b dense.Matrix) dense.Matrix {
	sum := dense.New(a.Rows, a.Cols)
	for i := range a.Rows {
		floats.AddScaledTo(sum.Row(i), a.Row(i), sign, b.Row(i))
	}
	return sum
}

// under returns the posterior mean and covariance of α under a prior, and the log marginal likelihood up to a constant.
func (l *periodLikelihood) under(prior frontal.Tied) (alpha []float64, posterior dense.Matrix, value float64) {
	posterior, logDet := invert(plus(l.information, 1, prior.Precision))
	alpha = times(posterior, l.score)
	return alpha, posterior, (floats.Dot(alpha, l.score) + prior.LogDet - logDet) / 2
}

// periodConditional is a quick stand-in for [fitter.conditional] where only the periods' variances have moved. Those
// reach the combinations b through α alone: with G = Cov(b, α) Σ⁻¹, b − Gα does not depend on them.
func (f *fitter) periodConditional(combinations dense.Matrix) func(moved *fitter) conditional {
	l, count, size := f.newPeriodLikelihood(&f.Fit), combinations.Cols, f.periods.posterior.Rows
	both := dense.New(f.Width(), count+size)
	for j := range f.Width() {
		copy(both.Row(j), combinations.Row(j))
	}
	for t := range size {
		both.Row(l.first + t)[count+t] = 1
	}
	covariance, precision := f.system.Covariance(both), plus(l.information, 1, f.problem.Tied.Precision)
	return func(moved *fitter) (c conditional) {
		alpha, posterior, value := l.under(l.prior(moved.periodScales()))
		c.logMarginal = value
		for _, h := range f.hyperpriors {
			c.logMarginal -= math.Pow(h.miss(moved.logs), 2) / 2
		}
		for k := range count {
			cross := covariance.Row(k)[count:]
			g := times(precision, cross)
			c.means = append(c.means, floats.Dot(g, alpha))
			c.variances = append(c.variances, covariance.Row(k)[k]-floats.Dot(g, cross)+floats.Dot(g, times(posterior, g)))
		}
		return c
	}
}

// maximise moves the log variances to their posterior mode, and returns the log marginal likelihood there,
// up to a constant. One at minus infinity stays.
func (l *periodLikelihood) maximise(logs []float64) float64 {
	const rounds, close = 30, 0.02
	last := math.Inf(-1)
	for round := 1; ; round++ {
		scales := l.scales(logs, l.unit)
		prior := l.prior(scales)
		alpha, posterior, value := l.under(prior)
		if round == rounds || math.Abs(value-last) < close {
			return value
		}
		last = value
		solved, freedoms := times(prior.Precision, alpha), l.freedoms(scales, prior.Precision, posterior)
		for a, share := range l.shares(scales, solved) {
			if c, squares := l.components[a], floats.Dot(share, solved); scales[a] > 0 {
				gradient := (squares-freedoms[a])/2 - (logs[c]-tuning.PeriodLog)/(tuning.PeriodSD*tuning.PeriodSD)
				logs[c] += gradient / (max(squares, freedoms[a])/2 + 1/(tuning.PeriodSD*tuning.PeriodSD))
			}
		}
	}
}

// Seasons lists the lengths of the cycles that a fit uses.
func (t *Timeline) Seasons(f *Fit) []float64 {
	const used = 1.5 // of a sine wave's two degrees of freedom
	yearly := f.Freedom(func(c Component) bool { return c == Component{Kind: Period, Level: harmonicShape} })
	if yearly > used && !slices.Contains(t.Cycles, t.Year) {
		return slices.Concat([]float64{t.Year}, t.Cycles)
	}
	return t.Cycles
}

// PruneSeasons drops the cycles that do not earn their place, and reports whether there were any. In a few dozen
// periods chance makes faint cycles, and a slope that was judged against what they leave would be too sure.
// f must be the model's latest fit.
func (m *Model) PruneSeasons(s *Structure, f *Fit) bool {
	if m.periods == nil || len(s.Panel.Timeline.Cycles) == 0 {
		return false
	}
	t, l, logs := *s.Panel.Timeline, m.newPeriodLikelihood(f), m.inherit(f.Variances)
	// Chance gains this much about once in twenty panels.
	margin, best := 2+math.Log(float64(len(t.Cycles))), l.maximise(logs)
	// A longer cycle can stand in for one that divides it, so it is tried first.
	for _, length := range slices.Backward(slices.Sorted(slices.Values(t.Cycles))) {
		without := slices.Clone(logs)
		for c, component := range m.components {
			if component.Kind == Period && component.Column == int(length) {
				without[c] = math.Inf(-1)
			}
		}
		if value := l.maximise(without); value > best-margin {
			t.Cycles = slices.DeleteFunc(slices.Clone(t.Cycles), func(other float64) bool { return other == length })
			best, logs = value, without
		}
	}
	if len(t.Cycles) == len(s.Panel.Timeline.Cycles) {
		return false
	}
	s.Panel.Timeline, f.Variances = &t, slices.Clone(f.Variances)
	for _, c := range m.periods.components {
		f.Variances[c].Log = max(logs[c], tuning.LeastLog)
	}
	return true
}
