package glm

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

const halfLog2Pi = 0.91893853320467274178

// Gaussian has the identity link; its dispersion is the maximum-likelihood σ.
//
//	log f = −½ log 2π − log σ − (y − η)² / 2σ²
type Gaussian struct{}

func (Gaussian) Mean(eta, _ float64) float64             { return eta }
func (Gaussian) Deviance(y, mean, _, _ float64) float64  { return (y - mean) * (y - mean) }
func (Gaussian) Information(_, _, sigma float64) float64 { return 1 / (sigma * sigma) }
func (Gaussian) Dispersed() bool                         { return true }

func (Gaussian) Draw(rng *rand.Rand, mean, _, sigma float64) float64 {
	return mean + sigma*rng.NormFloat64()
}

func (Gaussian) Quantile(p, mean, variance, _, sigma float64) float64 {
	return mean + distuv.UnitNormal.Quantile(p)*math.Sqrt(sigma*sigma+variance)
}

func (Gaussian) law(mean, variance, _, sigma float64) law {
	return normalLaw{mean, sigma*sigma + variance}
}

func (Gaussian) score(y, mean, _, sigma float64) float64 { return (y - mean) / (sigma * sigma) }

func (g Gaussian) prepare(s *Sample) {
	const resolved = 1e-7 // a smaller share of the response's spread is lost in a sum of squares
	if s.SigmaFloor == 0 {
		_, sigma := g.start(s)
		s.SigmaFloor = resolved * sigma
	}
	if s.weights != nil {
		s.constant = make([]float64, len(s.weights))
		for i, w := range s.weights {
			s.constant[i] = math.Log(w) / 2
		}
	}
}

func (Gaussian) start(s *Sample) (intercept, sigma float64) {
	net := s.y
	if s.offset != nil {
		net = floats.SubTo(make([]float64, len(s.y)), s.y, s.offset)
	}
	intercept, sigma = stat.PopMeanStdDev(net, nil)
	if !(sigma > 0) {
		sigma = 1
	}
	return intercept, sigma * math.Sqrt(s.meanWeight)
}

func (Gaussian) atLimit(s *Sample, sigma float64) (float64, string) {
	if sigma < (1+nearLimit)*s.SigmaFloor {
		return sigma, "its rows are fitted almost exactly, so the dispersion is at its floor"
	}
	return sigma, ""
}

func (Gaussian) bind(_ *Sample, p *Params) {
	p.Peak = -halfLog2Pi - math.Log(p.Dispersion)
	p.Inverse = 1 / p.Dispersion
}

func (Gaussian) logDensity(s *Sample, p *Params, row int32, eta float64) float64 {
	z := (s.y[row] - eta) * p.Inverse
	return p.Peak - 0.5*z*z
}

func (g Gaussian) logDensities(s *Sample, p *Params, rows []int32, etas, out []float64) {
	for k, row := range rows {
		out[k] = g.logDensity(s, p, row, etas[k])
	}
}

func (Gaussian) derive(s *Sample, p *Params, b *batch, e *expansion) {
	precision := 1 / (p.Dispersion * p.Dispersion)
	squares := 0.0
	for k, row := range b.rows {
		residual := s.y[row] - b.eta[k]
		b.curvature[k] = b.weight[k] * precision
		b.score[k] = b.curvature[k] * residual
		squares += b.score[k] * residual
	}
	e.squares += squares
}

func (Gaussian) finish(_ *Sample, p *Params, e *expansion) {
	e.logLik = -e.weight*(halfLog2Pi+math.Log(p.Dispersion)) - e.squares/2
}

// stepDispersion goes straight to σ² = (sum of squares after the step) / n.
func (Gaussian) stepDispersion(s *Sample, p *Params, e *expansion, step []float64) (change, gain float64) {
	ratio := max(e.squares-2*e.gain(step), 0) / e.weight
	change = max(0.5*math.Log(ratio), math.Log(s.SigmaFloor/p.Dispersion))
	return change, e.weight * (-change - 0.5*ratio*math.Expm1(-2*change))
}

// shift moves an expansion from one point to another without reading the rows,
// since the sum of squares is exactly quadratic.
func (g Gaussian) shift(e *expansion, from, to *Params, step []float64) {
	floats.SubTo(step, to.Beta, from.Beta)
	e.squares = max(e.squares-2*e.gain(step), 0)
	for j := range e.gradient {
		e.gradient[j] -= floats.Dot(e.hessianRow(j), step)
	}
	scale := from.Dispersion / to.Dispersion
	scale *= scale
	e.squares *= scale
	floats.Scale(scale, e.gradient)
	floats.Scale(scale, e.hessian)
	g.finish(nil, to, e)
}
