package glm

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Tolerances on the gain in log-likelihood that a further step promises. That
// step is still taken, so the error left is far smaller.
const (
	Exact = 1e-12
	Rough = 0.05 // enough to compare partitions
)

const (
	maxSteps    = 200
	maxHalvings = 30
	maxSweeps   = 2000
)

// Solver fits groups of one sample. It holds buffers, so each goroutine needs its own.
type Solver struct {
	Prior     Prior
	Tolerance float64

	sample *Sample
	batch  batch
	blocks []*block
}

// block is the solver's state for one group.
type block struct {
	expansion
	system
	group         Group
	params, trial *Params

	precision, centre []float64 // of each column's quadratic penalty
	held              []bool    // columns that this group cannot estimate
	step, residual    []float64
	dispersionStep    float64
	drive, curve      float64 // of the coordinate that is being descended
}

// NewSolver returns an exact, unpenalised solver.
func NewSolver(s *Sample) *Solver {
	return &Solver{Tolerance: Exact, sample: s, batch: batch{columns: make([][batchSize]float64, s.Columns)}}
}

// Coupled reports whether groups can only be fitted together.
func (v *Solver) Coupled() bool {
	return v.sample.Own < v.sample.Columns || v.Prior.Shrinkage == GroupLasso
}

// Fit maximises the groups' joint penalised likelihood and returns their
// parameters, bound to the sample. No group may be empty.
func (v *Solver) Fit(groups ...Group) []*Params {
	if v.Coupled() {
		return v.maximise(groups, false)
	}
	fits := make([]*Params, len(groups))
	for g, group := range groups {
		fits[g] = v.FitOwn(group)
	}
	return fits
}

// FitOwn fits one group's own columns, and leaves the shared ones as they start.
func (v *Solver) FitOwn(group Group) *Params { return v.maximise([]Group{group}, true)[0] }

func (v *Solver) take(count int) []*block {
	for p := v.sample.Columns; len(v.blocks) < count; {
		v.blocks = append(v.blocks, &block{
			expansion: newExpansion(v.sample), system: newSystem(p), held: make([]bool, p),
			precision: make([]float64, p), centre: make([]float64, p),
			step: make([]float64, p), residual: make([]float64, p),
		})
	}
	return v.blocks[:count]
}

// open expands each group at its starting parameters.
func (v *Solver) open(groups []Group) []*block {
	s := v.sample
	blocks := v.take(len(groups))
	for g, b := range blocks {
		b.group, b.params, b.trial = groups[g], groups[g].Params.clone(), groups[g].Params.clone()
		copy(b.params.Beta[s.Own:], groups[0].Params.Beta[s.Own:])
		clear(b.held)
		v.Prior.quadratic(s, b.params.Smoothing, b.precision, b.centre)
		v.batch.expand(s, b.group, b.params, &b.expansion)
	}
	return blocks
}

func (v *Solver) maximise(groups []Group, holdShared bool) []*Params {
	blocks := v.open(groups)
	rankChecked := false
	for range maxSteps {
		if v.factor(blocks, holdShared) && !rankChecked {
			rankChecked = true
			v.findHeld(blocks, holdShared)
			v.factor(blocks, holdShared)
		}
		gain := v.plan(blocks)
		if math.IsNaN(gain) {
			break
		}
		if gain < v.Tolerance {
			for _, b := range blocks {
				b.move(b.params, 1)
			}
			break
		}
		if !v.advance(blocks) {
			break
		}
	}
	fits := make([]*Params, len(blocks))
	for g, b := range blocks {
		b.params.Dimension = v.dimension(b)
		v.sample.Family.bind(v.sample, b.params)
		fits[g] = b.params
	}
	return fits
}

// factor prepares the Newton equations of the columns that move smoothly.
func (v *Solver) factor(blocks []*block, holdShared bool) (weak bool) {
	s := v.sample
	for _, b := range blocks {
		b.load(b.hessian, b.precision)
		for j := range b.skip {
			b.skip[j] = b.held[j] || holdShared && j >= s.Own || v.Prior.sparse() && j >= 1 && j <= s.Slopes
		}
	}
	return factorJointly(blocks, s.Own, false)
}

// findHeld marks the unpenalised columns that repeat earlier ones within their
// group. It looks at the design alone, since separation also weakens pivots.
func (v *Solver) findHeld(blocks []*block, holdShared bool) {
	s := v.sample
	exempt := func(b *block, j int) bool {
		return b.precision[j] > faintPull || holdShared && j >= s.Own || v.Prior.sparse() && j >= 1 && j <= s.Slopes
	}
	for _, b := range blocks {
		v.batch.gram(s, b.group, b.params, b.lower, func(int32, float64) float64 { return 1 })
		for j := range b.skip {
			b.skip[j] = exempt(b, j)
			// A column of zeros must not be judged against its own rounding error.
			b.diagonal[j] = max(b.lower[j*b.size+j], weakPivot*b.lower[0])
		}
	}
	factorJointly(blocks, s.Own, true)
	for _, b := range blocks {
		for j := range b.held {
			b.held[j] = b.skip[j] && !exempt(b, j)
		}
	}
}

// plan sets each block's step, and returns the gain that the steps promise.
func (v *Solver) plan(blocks []*block) (gain float64) {
	s := v.sample
	for _, b := range blocks {
		for j, held := range b.held {
			b.step[j] = 0
			if held {
				b.step[j] = b.centre[j] - b.params.Beta[j]
			}
		}
	}
	for range maxSweeps {
		updateResiduals(blocks)
		solveJointly(blocks, s.Own)
		for _, b := range blocks {
			floats.Add(b.step, b.residual)
		}
		if !v.Prior.sparse() {
			break
		}
		updateResiduals(blocks)
		if v.descendSlopes(blocks) < 1e-6*v.Tolerance {
			break
		}
	}
	for _, b := range blocks {
		var dispersionGain float64
		b.dispersionStep = 0
		if !s.FixedDispersion {
			b.dispersionStep, dispersionGain = s.Family.stepDispersion(s, b.params, &b.expansion, b.step)
		}
		b.move(b.trial, 1)
		gain += b.gain(b.step) + dispersionGain
	}
	return gain + v.penalty(blocks, currentParams) - v.penalty(blocks, trialParams)
}

// updateResiduals sets the gradient of each block's quadratic model at its step.
func updateResiduals(blocks []*block) {
	for _, b := range blocks {
		for j, beta := range b.params.Beta {
			b.residual[j] = b.gradient[j] - floats.Dot(b.hessianRow(j), b.step) - b.precision[j]*(beta+b.step[j]-b.centre[j])
		}
	}
}

// advance takes the longest of the halved steps that does not lower the
// objective, and reports whether there was one.
func (v *Solver) advance(blocks []*block) bool {
	s := v.sample
	if s.IsGaussian() {
		for _, b := range blocks {
			Gaussian{}.shift(&b.expansion, b.params, b.trial, b.residual)
			b.params, b.trial = b.trial, b.params
		}
		return true
	}
	before := logLik(blocks) - v.penalty(blocks, currentParams)
	for halvings := range maxHalvings {
		for _, b := range blocks {
			b.move(b.trial, math.Ldexp(1, -halvings))
			v.batch.expand(s, b.group, b.trial, &b.expansion)
		}
		if rounding := 1e-11 * (1 + math.Abs(before)); logLik(blocks)-v.penalty(blocks, trialParams) >= before-rounding {
			for _, b := range blocks {
				b.params, b.trial = b.trial, b.params
			}
			return true
		}
	}
	return false
}

// move sets to to the block's parameters plus a share of its step.
func (b *block) move(to *Params, share float64) {
	floats.AddScaledTo(to.Beta, b.params.Beta, share, b.step)
	to.Dispersion = b.params.Dispersion * math.Exp(share*b.dispersionStep)
}

func currentParams(b *block) *Params { return b.params }
func trialParams(b *block) *Params   { return b.trial }

func logLik(blocks []*block) (sum float64) {
	for _, b := range blocks {
		sum += b.logLik
	}
	return sum
}

func (v *Solver) penalty(blocks []*block, at func(*block) *Params) float64 {
	cost := v.Prior.sparseCost(v.sample.Slopes, len(blocks), func(g, j int) float64 { return at(blocks[g]).Beta[j] })
	for _, b := range blocks {
		cost += b.quadraticCost(at(b).Beta)
	}
	return cost
}

func (b *block) quadraticCost(beta []float64) (cost float64) {
	for j, precision := range b.precision {
		d := beta[j] - b.centre[j]
		cost += precision * d * d / 2
	}
	return cost
}

// dimension counts a factored block's own effective parameters.
func (v *Solver) dimension(b *block) (count float64) {
	if v.sample.Family.Dispersed() && !v.sample.FixedDispersion {
		count++
	}
	for j := range v.sample.Own {
		count += v.freedom(b, j)
	}
	return count
}

// freedom is the effective degrees of freedom of one column of a factored block.
func (v *Solver) freedom(b *block, j int) float64 {
	switch {
	case v.dropped(b, j):
		return 0
	case b.precision[j] > faintPull && !b.skip[j]:
		b.inverseColumn(b.residual, j)
		return 1 - b.precision[j]*b.residual[j]
	}
	return 1
}

// dropped reports whether a column is held, or set to zero by a lasso.
func (v *Solver) dropped(b *block, j int) bool {
	return b.held[j] || v.Prior.sparse() && j >= 1 && j <= v.sample.Slopes && b.params.Beta[j] == 0
}

// TuneSmoothing refits the groups while choosing each smooth term's precision
// by approximate marginal likelihood, with the updates of Wood and Fasiolo (2017).
func (v *Solver) TuneSmoothing(groups []Group) []*Params {
	const rounds, settled, widest = 40, 0.02, 1e8
	groups = slices.Clone(groups)
	for range rounds {
		fits := v.maximise(groups, false)
		moved := 0.0
		for g, b := range v.blocks[:len(groups)] {
			next := fits[g].clone()
			next.Smoothing = make([]float64, len(v.sample.Wiggles))
			unit := v.sample.UnitPrecision(next)
			for term, span := range v.sample.Wiggles {
				freedom, wiggles := 0.0, next.Beta[span.From:span.To]
				for j := span.From; j < span.To; j++ {
					freedom += v.freedom(b, j)
				}
				precision := max(freedom, 1e-9) / max(floats.Dot(wiggles, wiggles), 1e-300)
				next.Smoothing[term] = min(max(precision, unit/widest), unit*widest)
				moved = max(moved, freedom*math.Abs(math.Log(next.Smoothing[term]/fits[g].Smoothing[term])))
			}
			groups[g].Params = next
		}
		if moved < settled {
			break
		}
	}
	return v.Fit(groups...)
}
