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
	// maxSteps is far beyond the 30 or so that separated data need to reach their faint prior.
	maxSteps = 200
	// maxHalvings shortens a step to a billionth, below which only rounding error is left.
	maxHalvings = 30
	// maxSweeps bounds coordinate descent, which is slow only where slopes are nearly collinear.
	maxSweeps = 2000
	// sweepShare of the tolerance ends coordinate descent, whose last gain understates the error left.
	sweepShare = 1e-6
	// crawl is the share of a step's gain that the next keeps when all of maxSteps would not end the descent.
	crawl = 0.99
	// rounding is the relative error of a log-likelihood that is summed over many rows.
	rounding = 1e-11
	// negligibleGain is a hundredth of a standard error, squared. A fit that rounding
	// keeps from its tolerance has converged if a step promises no more.
	negligibleGain = 1e-4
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
	// Of the coordinate that is being descended: the quadratic model's slope at β_j = 0, and its curvature.
	score, curvature float64
}

// NewSolver returns an exact, unpenalised solver.
func NewSolver(s *Sample) *Solver {
	return &Solver{Tolerance: Exact, sample: s, batch: newBatch(s.Columns)}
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

// LogDensities writes [Sample.LogDensity] of each of some rows at that row's index.
func (v *Solver) LogDensities(byRow []float64, p *Params, rows []int32) {
	s, b := v.sample, &v.batch
	family, quick := s.Family.(batched)
	if !quick || s.weights != nil {
		for _, row := range rows {
			byRow[row] = s.LogDensity(p, row)
		}
		return
	}
	for rows := range slices.Chunk(rows, batchSize) {
		for k, row := range rows {
			b.eta[k] = s.Eta(p.Beta, row)
		}
		family.logDensities(s, p, rows, b.eta[:len(rows)], b.score[:])
		for k, row := range rows {
			byRow[row] = b.score[k]
		}
	}
}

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

// maximise is Newton's method with step halving. With gradient g and negated Hessian H
// of the log-likelihood, each step d solves
//
//	(H + P) d = g − P (β − c)
//
// and is halved until the objective does not fall. The dispersion moves with it, on the log scale.
// Under a lasso, d maximises that same quadratic model less the lasso term, which is
// the proximal Newton method of Lee, Sun and Saunders (2014).
func (v *Solver) maximise(groups []Group, holdShared bool) []*Params {
	blocks := v.open(groups)
	status := v.iterate(blocks, holdShared)
	fits := make([]*Params, len(blocks))
	for g, b := range blocks {
		b.params.Dimension, b.params.Status = v.dimension(b), status
		v.sample.Family.bind(v.sample, b.params)
		fits[g] = b.params
	}
	return fits
}

func (v *Solver) iterate(blocks []*block, holdShared bool) Status {
	rankChecked, gain, negligible := false, 0.0, 0.0
	status := StepLimit
	for range maxSteps {
		if v.factor(blocks, holdShared) && !rankChecked {
			rankChecked = true
			v.findHeld(blocks, holdShared)
			v.factor(blocks, holdShared)
		}
		var solved bool
		earlier := gain
		gain, solved = v.plan(blocks)
		negligible = negligibleGain + rounding*math.Abs(logLik(blocks))
		if math.IsNaN(gain) {
			return NotFinite
		}
		if gain < v.Tolerance {
			for _, b := range blocks {
				b.move(b.params, 1)
			}
			if !solved {
				return StepLimit
			}
			return Converged
		}
		if !v.advance(blocks) {
			status = Stalled
			break
		}
		if !solved && gain > crawl*earlier && gain < earlier/crawl {
			break
		}
	}
	if gain < negligible {
		return Converged
	}
	return status
}

// factor prepares the Newton equations of the columns that move smoothly.
func (v *Solver) factor(blocks []*block, holdShared bool) (weak bool) {
	s := v.sample
	for _, b := range blocks {
		b.load(b.hessian, b.precision)
		for j := range b.skip {
			b.skip[j] = b.held[j] || holdShared && j >= s.Own || v.lassoed(j)
		}
	}
	return factorJointly(blocks, s.Own, false)
}

// findHeld marks the unpenalised columns that repeat earlier ones within their
// group. It looks at the design alone, since separation also weakens pivots.
func (v *Solver) findHeld(blocks []*block, holdShared bool) {
	s := v.sample
	exempt := func(b *block, j int) bool {
		return b.precision[j] > faintPull || holdShared && j >= s.Own || v.lassoed(j)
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
// solved is false if coordinate descent ran out of sweeps while it still gained.
func (v *Solver) plan(blocks []*block) (gain float64, solved bool) {
	s := v.sample
	for _, b := range blocks {
		for j, held := range b.held {
			b.step[j] = 0
			if held {
				b.step[j] = b.centre[j] - b.params.Beta[j]
			}
		}
	}
	lastSweep := 0.0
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
		lastSweep = v.descendSlopes(blocks)
		if lastSweep < sweepShare*v.Tolerance {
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
	gain = gain + v.penalty(blocks, currentParams) - v.penalty(blocks, trialParams)
	return gain, lastSweep < negligibleGain/maxSweeps
}

// updateResiduals sets the gradient of each block's quadratic model at its step.
func updateResiduals(blocks []*block) {
	for _, b := range blocks {
		for j, beta := range b.params.Beta {
			likelihood := b.gradient[j] - floats.Dot(b.hessianRow(j), b.step)
			b.residual[j] = likelihood - b.precision[j]*(beta+b.step[j]-b.centre[j])
		}
	}
}

// advance takes the longest of the halved steps that does not lower the
// objective, and reports whether there was one.
func (v *Solver) advance(blocks []*block) bool {
	s := v.sample
	if s.IsGaussian() {
		// The quadratic model is exact, so the whole step is right.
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
		after := logLik(blocks) - v.penalty(blocks, trialParams)
		if after >= before-rounding*(1+math.Abs(before)) {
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

// freedom is the effective degrees of freedom of one column of a factored block:
// its entry on the diagonal of (H + P)⁻¹H, which is 1 − P_jj (H + P)⁻¹_jj.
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

// lassoed reports whether a column moves by coordinate descent, not by the Newton equations.
func (v *Solver) lassoed(j int) bool { return v.Prior.sparse() && j >= 1 && j <= v.sample.Slopes }

// dropped reports whether a column is held, or set to zero by a lasso.
func (v *Solver) dropped(b *block, j int) bool {
	return b.held[j] || v.lassoed(j) && b.params.Beta[j] == 0
}
