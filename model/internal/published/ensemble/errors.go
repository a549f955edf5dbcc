package ensemble

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/model/internal/design"
	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/inference/estimate"
	"github.com/scrpipe/scrpipe/model/internal/published/ensemble/field"
	"github.com/scrpipe/scrpipe/model/internal/published/search"
)

// standardError is that of an average of models (Buckland, Burnham and Augustin, 1997). For the blend b
// of three estimates b_m with weights w_m, which are the field and a member of each kind, it is
//
//	Σ_m w_m √(se_m² + (b_m − b)²)
//
// So it grows where the estimates disagree, as at a border. The contrast is the k-th.
func (e *ensemble) standardError(
	weights shares, contrast design.Contrast, beta []float64, row, k int, fieldVariance float64,
) float64 {
	p, global := len(beta), contrast.Of(e.problem.Global.Beta)
	blended := contrast.Of(beta) - global
	gap := contrast.Of(e.smooth.Deviations[row*p:(row+1)*p]) - blended
	sum := max(1-e.Blend.Share, 0) * math.Sqrt(fieldVariance+gap*gap)
	for kind, weight := range weights {
		mean := contrast.Of(e.beta[kind][row*p:(row+1)*p]) - global
		sum += weight * math.Sqrt(max(e.moments[kind][row*p+k]-2*blended*mean+blended*blended, 0))
	}
	return sum
}

// fieldVariances returns the variance of the field's reported coefficients, row by row, from draws of its error.
func (e *ensemble) fieldVariances(ctx context.Context) ([]float64, error) {
	const (
		// Each draw solves the field's equations once, so a large layer gets few.
		drawnRows, fewestDraws, mostDraws = 200_000, 4, 24
		// The variance differs little over a map, so its mean there steadies each row's as this many draws would.
		pooledDraws = 8
	)
	p, contrasts := e.problem, e.Contrasts()
	n, columns := p.Sample.Len(), p.Sample.Columns
	variances, means := make([]float64, n*columns), make([]float64, columns)
	if e.Blend.Share >= 1 {
		return variances, nil
	}
	draws := min(max(drawnRows/n, fewestDraws), mostDraws)
	err := task.Map(ctx, "field errors", draws, func(ctx context.Context, i int) (field.Field, error) {
		return e.smooth.DrawError(ctx, e.prior, p.Sample, p.Global, search.Random(p.Seed, "field errors", i))
	}, func(_ int, f field.Field) error {
		e.fieldStatus = max(e.fieldStatus, f.Status)
		for row := range n {
			for k, contrast := range contrasts {
				miss := contrast.Of(f.Deviations[row*columns : (row+1)*columns])
				variances[row*columns+k] += miss * miss
				means[k] += miss * miss / float64(n*draws)
			}
		}
		return nil
	})
	// The field is centred on the global coefficients, and a flat one has their error.
	global := p.Solver(glm.Exact).Infer(p.Sample.Everyone(p.Global))[0]
	for k, contrast := range contrasts {
		own := global.Variance(contrast.Weights)
		for at := k; at < len(variances); at += columns {
			variances[at] = own + (variances[at]+pooledDraws*means[k])/float64(draws+pooledDraws)
		}
	}
	return variances, err
}

// predictionVariances returns what each row's prediction interval adds for its linear predictor: the
// disagreement of the blend's three parts there, plus the excess that held-out rows need to be covered.
func (e *ensemble) predictionVariances(weights shares) []float64 {
	s := e.problem.Sample
	variances, beta, part := make([]float64, s.Len()), make([]float64, s.Columns), make([]float64, s.Columns)
	var trials []estimate.Trial
	for row := range variances {
		x := s.Row(int32(row))
		e.blend(beta, weights, e.heldOut, e.smoothHeldOut, row)
		for at, only := range []shares{{softKind: 1}, {sharpKind: 1}, {}} {
			weight := 1 - e.Blend.Share
			if at < kinds {
				weight = weights[at]
			}
			e.blend(part, only, e.heldOut, e.smoothHeldOut, row)
			gap := floats.Dot(x, part) - floats.Dot(x, beta)
			variances[row] += weight * gap * gap
		}
		if row%estimate.TrialStride(s.Len()) != 0 {
			continue
		}
		trial := estimate.Trial{Row: int32(row), Mean: s.Mean(beta, int32(row)), Variance: variances[row]}
		if e.Family.Dispersed() {
			trial.Dispersion = e.dispersion(e.Blend.Share, row)
		}
		trials = append(trials, trial)
	}
	floats.AddConst(estimate.Excess(s, e.Settings.Interval, trials), variances)
	return variances
}
