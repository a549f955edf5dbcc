package glm

import "math"

// Shrinkage is a kind of penalty on the slopes.
type Shrinkage uint8

// The penalties, as subtracted from the log-likelihood.
const (
	Unpenalised Shrinkage = iota
	Ridge                 // λ/2 Σ β²
	Lasso                 // λ Σ |β|
	GroupLasso            // λ Σ_k sqrt(Σ_g β_gk²)
)

// Prior is all that a fit takes into account beside the rows.
type Prior struct {
	Shrinkage Shrinkage
	Lambda    float64
	// Anchor is where a coefficient stays when its group says nothing about it; nil means 0.
	Anchor []float64
	// Pull is the precision of a normal prior around Anchor on each group's slopes.
	Pull float64
	// Precisions, unless nil, adds for each column, the intercept too, the precision of a normal
	// prior around Anchor. It applies in each group, so leave a shared column's at 0.
	Precisions []float64
}

// faintPull keeps coefficients finite under separation, and is far too weak
// to show in any estimate that exists.
const faintPull = 1e-9

func (p *Prior) sparse() bool { return p.Shrinkage >= Lasso && p.Lambda > 0 }

func (p *Prior) anchor(j int) float64 {
	if p.Anchor == nil {
		return 0
	}
	return p.Anchor[j]
}

// quadratic fills in the precision and centre of each column's quadratic penalty.
func (p *Prior) quadratic(s *Sample, smoothing, precision, centre []float64) {
	for j := range precision {
		precision[j], centre[j] = faintPull, p.anchor(j)
		if s.IsGaussian() {
			precision[j] = 0
		}
	}
	for j := 1; j <= s.Slopes; j++ {
		precision[j] += p.Pull
		if p.Shrinkage == Ridge && p.Lambda > 0 {
			precision[j], centre[j] = p.Lambda, 0
		}
	}
	for term, span := range s.Wiggles {
		for j := span.From; j < span.To; j++ {
			precision[j], centre[j] = smoothing[term], 0
		}
	}
	// Two quadratic penalties add up to one, around the mean of their centres weighted by precision.
	for j, extra := range p.Precisions {
		if extra > 0 {
			precision[j] += extra
			centre[j] += extra / precision[j] * (p.anchor(j) - centre[j])
		}
	}
}

// sparseCost is the lasso or group lasso penalty, given each group's slopes.
func (p *Prior) sparseCost(slopes, groups int, beta func(g, j int) float64) float64 {
	if !p.sparse() {
		return 0
	}
	total := 0.0
	for j := 1; j <= slopes; j++ {
		sum, squares := 0.0, 0.0
		for g := range groups {
			b := beta(g, j)
			sum += math.Abs(b)
			squares += b * b
		}
		if p.Shrinkage == GroupLasso {
			sum = math.Sqrt(squares)
		}
		total += sum
	}
	return p.Lambda * total
}

// Cost is the whole penalty on a set of groups.
func (v *Solver) Cost(all []*Params) float64 {
	b := v.take(1)[0]
	cost := v.Prior.sparseCost(v.sample.Slopes, len(all), func(g, j int) float64 { return all[g].Beta[j] })
	for _, p := range all {
		v.Prior.quadratic(v.sample, p.Smoothing, b.precision, b.centre)
		cost += b.quadraticCost(p.Beta)
	}
	return cost
}

// descendSlopes makes one pass of coordinate descent over the slopes, on the
// blocks' residual gradients. It returns the largest gain of one coordinate.
// With score z and curvature h, the lasso's update is the soft threshold of Friedman,
// Hastie and Tibshirani (2010), and the group lasso's is that of Yuan and Lin (2006):
//
//	β = sign(z) max(|z| − λ, 0) / h        β_g = z_g t / (h_g t + λ), where t = ‖β‖
func (v *Solver) descendSlopes(blocks []*block) (largest float64) {
	lambda := v.Prior.Lambda
	for j := 1; j <= v.sample.Slopes; j++ {
		for _, b := range blocks {
			b.curvature = b.hessianRow(j)[j] + b.precision[j]
			b.score = b.residual[j] + b.curvature*(b.params.Beta[j]+b.step[j])
		}
		norm := 0.0
		if v.Prior.Shrinkage == GroupLasso {
			norm = groupNorm(blocks, lambda)
		}
		for _, b := range blocks {
			target := b.score * norm / (b.curvature*norm + lambda)
			excess := math.Abs(b.score) - lambda
			if v.Prior.Shrinkage == Lasso && excess > 0 {
				target = math.Copysign(excess, b.score) / b.curvature
			}
			move := target - b.params.Beta[j] - b.step[j]
			b.step[j] = target - b.params.Beta[j]
			for k, h := range b.hessianRow(j) {
				b.residual[k] -= h * move
			}
			largest = max(largest, b.curvature*move*move)
		}
	}
	return largest
}

// groupNorm finds the length t of one slope across groups under the group
// lasso: the root of Σ (z / (h·t + λ))² = 1, or 0 when there is none.
// The sum is convex and falling, so Newton's method climbs to the root from 0.
func groupNorm(blocks []*block, lambda float64) float64 {
	const (
		steps     = 200 // each raises h·t + λ by a third or more until near the root, so these span 25 decades
		precision = 1e-13
	)
	t := 0.0
	for range steps {
		sum, slope := 0.0, 0.0
		for _, b := range blocks {
			scale := b.curvature*t + lambda
			term := b.score * b.score / (scale * scale)
			sum += term
			slope += 2 * term * b.curvature / scale
		}
		if sum <= 1+precision || slope == 0 {
			break
		}
		t += (sum - 1) / slope
	}
	return t
}

// NaturalLambda is the size of λ at which the prior's kind of penalty starts to
// matter for these fitted groups: for a lasso, the noise in a slope's score.
func (v *Solver) NaturalLambda(groups []Group) float64 {
	information := 0.0
	for _, b := range v.open(groups) {
		information += b.hessian[0]
	}
	if v.Prior.Shrinkage != GroupLasso {
		information /= float64(len(groups))
	}
	return math.Sqrt(information)
}
