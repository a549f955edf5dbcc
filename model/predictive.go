package model

import (
	"math"

	"github.com/scrpipe/scrpipe/model/internal/glm"
)

// Predictive is the distribution of one response. Its linear predictor is normal, with
// the given Variance, around the value that gives Mean. Family must be one of the families.
type Predictive struct {
	Family         Family
	Mean, Variance float64
	Trials         float64 // binomial only
	Dispersion     float64 // σ or ν; in Poisson and binomial data, the ν of the row's own effect or 0
	OddShare       float64 // the probability that the row is odd, and scatters six times as widely
}

// Predictive returns the distribution that a row's prediction interval comes from.
// The model must have been fitted with Settings.Interval, and e must describe these rows.
func (m *Model) Predictive(rows Data, e *Estimates, row int) Predictive {
	p := Predictive{
		Family: m.Settings.Family, Mean: e.Central[row], Variance: e.Variance[row], Trials: 1, OddShare: e.OddShare,
		Dispersion: e.AreaDispersion,
	}
	if rows.Trials != nil {
		p.Trials = rows.Trials[row]
	}
	if e.Dispersion != nil {
		p.Dispersion = e.Dispersion[row]
	}
	if p.Family == Gaussian && rows.Weights != nil {
		p.Dispersion /= math.Sqrt(rows.Weights[row])
	}
	return p
}

func (p Predictive) inner() glm.Predictive {
	return glm.Predictive{
		Family: familyOf(p.Family).code, Mean: p.Mean, Variance: p.Variance, Trials: p.Trials,
		Dispersion: p.Dispersion, OddShare: p.OddShare,
	}
}

// Interval bounds the response at a level such as 0.9.
func (p Predictive) Interval(level float64) (lower, upper float64) { return p.inner().Interval(level) }

// LogScore is minus the log of the probability, or of the density, of an observed response. Lower is better.
func (p Predictive) LogScore(y float64) float64 { return p.inner().LogScore(y) }

// CRPS is the continuous ranked probability score of an observed response, in its own units. Lower is better.
func (p Predictive) CRPS(y float64) float64 { return p.inner().CRPS(y) }
