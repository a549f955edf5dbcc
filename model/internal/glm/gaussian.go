package glm

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

const halfLog2Pi = 0.91893853320467274178

// gaussian has the identity link; its dispersion is the maximum-likelihood σ.
type gaussian struct{}

func (gaussian) Mean(eta, _ float64) float64             { return eta }
func (gaussian) Deviance(y, mean, _, _ float64) float64  { return (y - mean) * (y - mean) }
func (gaussian) Information(_, _, sigma float64) float64 { return 1 / (sigma * sigma) }
func (gaussian) Dispersed() bool                         { return true }

func (gaussian) Draw(rng *rand.Rand, mean, _, sigma float64) float64 {
	return mean + sigma*rng.NormFloat64()
}

func (g gaussian) prepare(s *Sample) {
	if s.SigmaFloor == 0 {
		_, sigma := g.start(s)
		s.SigmaFloor = 1e-7 * sigma
	}
}

func (gaussian) start(s *Sample) (intercept, sigma float64) {
	net := s.y
	if s.offset != nil {
		net = floats.SubTo(make([]float64, len(s.y)), s.y, s.offset)
	}
	intercept, sigma = stat.PopMeanStdDev(net, nil)
	if !(sigma > 0) {
		sigma = 1
	}
	return intercept, sigma
}

func (gaussian) bind(_ *Sample, p *Params) {
	p.peak = -halfLog2Pi - math.Log(p.Dispersion)
	p.inverse = 1 / p.Dispersion
}

func (gaussian) logDensity(s *Sample, p *Params, row int32, eta float64) float64 {
	z := (s.y[row] - eta) * p.inverse
	return p.peak - 0.5*z*z
}

func (gaussian) derive(s *Sample, p *Params, b *batch, e *expansion) {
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

func (gaussian) finish(_ *Sample, p *Params, e *expansion) {
	e.logLik = -e.weight*(halfLog2Pi+math.Log(p.Dispersion)) - e.squares/2
}

func (gaussian) stepDispersion(s *Sample, p *Params, e *expansion, step []float64) (change, gain float64) {
	ratio := max(e.squares-2*e.gain(step), 0) / e.weight
	change = max(0.5*math.Log(ratio), math.Log(s.SigmaFloor/p.Dispersion))
	return change, e.weight * (-change - 0.5*ratio*math.Expm1(-2*change))
}

// shift moves an expansion from one point to another without reading the rows,
// since the sum of squares is exactly quadratic.
func (g gaussian) shift(e *expansion, from, to *Params, step []float64) {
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
