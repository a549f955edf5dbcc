package fused

import (
	"context"
	"math"

	"github.com/scrpipe/scrpipe/model/internal/linalg/symmetric"
)

const (
	// tolerance bounds the mean of jump times relative slack. One of the two goes to zero
	// on each link, so this tells fused links from cut ones down to jumps of a millionth of σ.
	tolerance = 1e-12
	// mostIterations is several times what the method needs; that hardly grows with the size.
	mostIterations = 100
	// stepShare keeps a step just inside the bounds.
	stepShare = 0.995
	// firstJump starts both parts of each jump at a tenth of the residuals' spread.
	firstJump = 0.1
	// stepDamping keeps steps accurate where several solutions fit equally well. It does not move the minimum.
	stepDamping = 1e-9
)

// interior is Mehrotra's (1992) predictor-corrector method on the optimality conditions
//
//	A_v β_v − c_v + u_v − Σ_children u = 0,   β_v − β_parent = rise − fall,
//	rise·(λ − u) = fall·(λ + u) = μ → 0,      rise, fall, λ ± u > 0.
//
// Each Newton step is one elimination on the tree for all terms at once, so correlated
// covariates, which make coordinate descent crawl, cost nothing. Tables go by node and
// term; the root has no link, and its entries in the links' tables are unused.
type interior struct {
	*system
	beta, rise, fall []float64
	above, below     []float64 // the slacks λ − u and λ + u

	residual, shift                  []float64 // the system's r and g
	stepBeta, stepRise, stepFall, du []float64
}

// Solve returns the minimiser for one λ.
func (pr *Problem) Solve(ctx context.Context, lambda float64) (*Solution, error) {
	size, p := len(pr.slope), pr.terms
	solution := &Solution{Beta: make([]float64, size), Cut: make([]bool, size), Summary: Summary{Lambda: lambda}}
	if lambda >= pr.LargestLambda() {
		solution.Converged = true
		return pr.finish(solution), nil
	}
	in := pr.newInterior(solution.Beta, lambda)
	// Each step removes its own share of the first condition's residual.
	for unmet := 1.0; solution.Iterations < mostIterations && !solution.Converged; solution.Iterations++ {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		unmet *= 1 - in.iterate()
		solution.Converged = in.gap(0) < tolerance*lambda && unmet < math.Sqrt(tolerance)
	}
	for at := p; at < size; at++ {
		solution.Cut[at] = math.Abs(in.rise[at]-in.fall[at]) > min(in.above[at], in.below[at])/lambda
	}
	return pr.finish(solution), nil
}

func (pr *Problem) newInterior(beta []float64, lambda float64) *interior {
	table := func(value float64) []float64 {
		values := make([]float64, len(beta))
		for at := range values {
			values[at] = value
		}
		return values
	}
	s := pr.newSystem()
	s.damping = stepDamping
	return &interior{
		system: s, beta: beta,
		rise: table(firstJump), fall: table(firstJump), above: table(lambda), below: table(lambda),
		residual: table(0), shift: table(0), stepBeta: table(0), stepRise: table(0), stepFall: table(0), du: table(0),
	}
}

// iterate takes one step and returns its length.
func (in *interior) iterate() float64 {
	in.linearise()
	in.direct(0)
	gap := in.gap(0)
	centring := math.Pow(in.gap(min(in.longestStep(), 1))/gap, 3)
	in.direct(centring * gap)
	length := min(stepShare*in.longestStep(), 1)
	for at, step := range in.stepBeta {
		in.beta[at] += length * step
	}
	for at := in.terms; at < len(in.beta); at++ {
		in.rise[at] += length * in.stepRise[at]
		in.fall[at] += length * in.stepFall[at]
		in.above[at] -= length * in.du[at]
		in.below[at] += length * in.du[at]
	}
	return length
}

// linearise factors the Newton system at the present point.
func (in *interior) linearise() {
	p := in.terms
	for v, parent := range in.parent {
		symmetric.Apply(in.a, in.matrix(in.gram, v), in.vector(in.beta, v))
		for j, pull := range in.a {
			at := v*p + j
			in.residual[at] = in.slope[at] - pull
			if v == 0 {
				continue
			}
			u := (in.below[at] - in.above[at]) / 2
			in.residual[at] -= u
			in.residual[int(parent)*p+j] += u
			in.stiffness[at] = 1 / (in.rise[at]/in.above[at] + in.fall[at]/in.below[at])
		}
	}
	clear(in.du)
	in.factor()
}

// direct finds the step toward the given μ. The last step, if any, supplies the second-order terms.
func (in *interior) direct(mu float64) {
	p := in.terms
	for at := p; at < len(in.beta); at++ {
		in.stepRise[at] = (mu+in.stepRise[at]*in.du[at])/in.above[at] - in.rise[at]
		in.stepFall[at] = (mu-in.stepFall[at]*in.du[at])/in.below[at] - in.fall[at]
		in.shift[at] = in.stepRise[at] - in.stepFall[at]
	}
	in.solve(in.stepBeta, in.du, in.residual, in.shift)
	for at := p; at < len(in.beta); at++ {
		in.du[at] *= in.stiffness[at]
		in.stepRise[at] += in.rise[at] * in.du[at] / in.above[at]
		in.stepFall[at] -= in.fall[at] * in.du[at] / in.below[at]
	}
}

// longestStep is the length at which the step meets a bound.
func (in *interior) longestStep() float64 {
	longest := math.MaxFloat32
	limit := func(value, step float64) {
		if value+longest*step < 0 {
			longest = -value / step
		}
	}
	for at := in.terms; at < len(in.beta); at++ {
		limit(in.rise[at], in.stepRise[at])
		limit(in.fall[at], in.stepFall[at])
		limit(in.above[at], -in.du[at])
		limit(in.below[at], in.du[at])
	}
	return longest
}

// gap is the mean of jump times slack after a step of the given length.
func (in *interior) gap(length float64) (sum float64) {
	for at := in.terms; at < len(in.beta); at++ {
		sum += (in.rise[at] + length*in.stepRise[at]) * (in.above[at] - length*in.du[at])
		sum += (in.fall[at] + length*in.stepFall[at]) * (in.below[at] + length*in.du[at])
	}
	return sum / float64(2*(len(in.beta)-in.terms))
}
