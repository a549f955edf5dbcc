package latent

import (
	"math"
	"slices"

	"github.com/scrpipe/scrpipe/model/internal/tuning"
)

// Variance is a component's prior variance, as the log of its ratio to σ² (or to 1 on a log or logit scale).
type Variance struct {
	Component
	Log float64 `json:"log"`
	// Freedom is the effective number of coefficients that the component had in the fit.
	Freedom float64 `json:"freedom"`
}

// hyperprior is a normal prior on a weighted sum of log variances.
type hyperprior struct {
	components []int
	weights    []float64
	mean, sd   float64
}

func (b hyperprior) miss(logs []float64) float64 {
	sum := -b.mean
	for k, c := range b.components {
		sum += b.weights[k] * logs[c]
	}
	return sum / b.sd
}

// opening is the log variance that a component starts from.
func (m *Model) opening(c Component) float64 {
	switch c.Kind {
	case Common:
		if m.Sample.IsGaussian() {
			return tuning.MostLog
		}
		return math.Log(tuning.FlatVariance)
	case Cluster, Slope:
		return tuning.ClusterLog
	case Field:
		if c.Column > 0 {
			return -3 + tuning.Decay*float64(c.Level)
		}
		return tuning.Decay * float64(c.Level) / 2
	case Past:
		return 0 // its columns carry its scale
	case Period:
		return tuning.PeriodLog
	case Place:
		return -2 - 2*float64(c.Level)
	case Fine:
		return []float64{tuning.FineLog, tuning.FineRangeLog}[c.Level]
	case Spot:
		return 3
	}
	return -4
}

func (m *Model) hyperpriors() (hyperpriors []hyperprior) {
	for at, c := range m.components {
		sd := tuning.VagueSD
		if c.Kind == Cluster || c.Kind == Spot || c.Kind == Tail || c.Kind == Slope {
			sd = tuning.ClusterSD
		}
		if c.Kind == Fine {
			sd = []float64{tuning.FineSD, tuning.FineRangeSD}[c.Level]
		}
		if c.Kind == Period {
			sd = tuning.PeriodSD
		}
		if c.Kind != Field || c.Level == 0 {
			hyperpriors = append(hyperpriors, hyperprior{[]int{at}, []float64{1}, m.opening(c), sd})
			continue
		}
		coarser := slices.Index(m.components, Component{Field, c.Column, c.Level - 1})
		hyperpriors = append(hyperpriors, hyperprior{[]int{coarser, at}, []float64{-1, 1}, tuning.Decay, tuning.DecaySD})
		if finer := slices.Index(m.components, Component{Field, c.Column, c.Level + 1}); finer >= 0 {
			hyperpriors = append(hyperpriors, hyperprior{[]int{coarser, at, finer}, []float64{1, -2, 1}, 0, tuning.SpectrumBendSD})
		}
	}
	return hyperpriors
}

// inherit returns the log variances that the model shares with an earlier one, and openings for the rest.
func (m *Model) inherit(earlier []Variance) []float64 {
	logs := make([]float64, len(m.components))
	for at, c := range m.components {
		logs[at] = m.opening(c)
		coarser := slices.Index(m.components[:at], Component{Field, c.Column, c.Level - 1})
		if c.Kind == Field && coarser >= 0 {
			logs[at] += logs[coarser] - m.opening(m.components[coarser])
		}
		// Where covariates are smooth, the surface can stand in for the slopes' fields, and grows far beyond σ. A field
		// that started far under it would have no gradient to climb by.
		surface := slices.Index(m.components[:at], Component{Field, 0, 0})
		if c.Kind == Field && c.Level == 0 && surface >= 0 {
			logs[at] += max(logs[surface], 0)
		}
		if known := slices.IndexFunc(earlier, func(v Variance) bool { return v.Component == c }); known >= 0 {
			logs[at] = earlier[known].Log
		}
	}
	return logs
}
