package ensemble

import (
	"context"
	"math"

	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/method"
	"github.com/scrpipe/scrpipe/model/internal/published/ensemble/field"
	"github.com/scrpipe/scrpipe/model/internal/published/search"
	"github.com/scrpipe/scrpipe/model/internal/published/selection"
)

// ensemble blends three estimates of every row's coefficients: the mean of each
// kind's partitions, and a smooth field for each term. Each member and each copy
// of the field leaves out one fold, and the held-out deviance sets the blend.
type ensemble struct {
	*method.Model
	problem *search.Problem
	folds   []selection.Fold

	// Means over members, row by row: of each kind, and of those in it that left the row out.
	beta, heldOut [kinds][]float64
	// Of the reported coefficients' squared distances from the global ones: means over
	// each kind, with the members' own variances added, and over all members without them.
	moments [kinds][]float64
	squares []float64

	logDispersion []float64 // the mean over all members
	unsolved      int       // members with a regression that did not converge

	prior *field.Prior
	// The field of all rows, and its deviations at each row when that row's fold is left out.
	smooth        field.Field
	smoothHeldOut []float64
	fieldStatus   glm.Status // the worst of all its fits
}

// shares are the kinds' weights in the blend; the field has the rest.
type shares [kinds]float64

func fitBlend(ctx context.Context, m *method.Model, a selection.Arranged) error {
	n, p := a.Sample.Len(), a.Sample.Columns
	e := &ensemble{
		Model: m, problem: a.Problem, folds: selection.DrawFolds(a.Problem),
		squares: make([]float64, n*p), logDispersion: make([]float64, n),
	}
	for kind := range kinds {
		e.beta[kind], e.heldOut[kind] = make([]float64, n*p), make([]float64, n*p)
		e.moments[kind] = make([]float64, n*p)
	}
	m.Blend = &method.Blend{Members: kinds * membersPerFold * selection.Folds}
	if err := task.Map(ctx, "members", m.Blend.Members, e.fitMember, e.addMember); err != nil {
		return err
	}
	if err := e.fitField(ctx); err != nil {
		return err
	}
	weights := e.chooseShares()
	m.Blend.Share, m.Blend.TermEDF = weights[softKind]+weights[sharpKind], e.smooth.Freedom
	fieldVariances, err := e.fieldVariances(ctx)
	if err != nil {
		return err
	}
	m.Surface = e.surface(weights, fieldVariances, a.Order)
	if m.Settings.Interval > 0 {
		m.Surface.Variance = method.Restore(e.predictionVariances(weights), a.Order)
	}
	e.warnOfStatus()
	return nil
}

// fitField fits the smooth field to all rows, and again without each fold.
func (e *ensemble) fitField(ctx context.Context) error {
	p, columns := e.problem, e.problem.Sample.Columns
	e.prior = field.NewPrior(p.Space, search.Random(p.Seed, "field order", 0))
	err := task.Map(ctx, "field", 1, func(ctx context.Context, _ int) (field.Field, error) {
		return field.Fit(ctx, e.prior, p.Sample, p.Global, search.Random(p.Seed, "field probes", 0))
	}, func(_ int, f field.Field) error {
		e.smooth, e.fieldStatus = f, f.Status
		return nil
	})
	if err != nil {
		return err
	}
	e.smoothHeldOut = make([]float64, len(e.smooth.Deviations))
	return task.Map(ctx, "field folds", len(e.folds), func(ctx context.Context, i int) (field.Field, error) {
		return e.smooth.Without(ctx, e.folds[i].Held, e.prior, p.Sample, p.Global)
	}, func(i int, f field.Field) error {
		e.fieldStatus = max(e.fieldStatus, f.Status)
		for _, row := range e.folds[i].Held {
			copy(e.smoothHeldOut[row*columns:(row+1)*columns], f.Deviations[row*columns:])
		}
		return nil
	})
}

// warnOfStatus reports the parts of the blend that did not converge, if they have any weight in it.
func (e *ensemble) warnOfStatus() {
	warnings := len(e.Warnings)
	if e.unsolved > 0 && e.Blend.Share > 0 {
		e.Warn("in %d of the ensemble's %d members a regression did not converge", e.unsolved, e.Blend.Members)
	}
	if e.fieldStatus != glm.Converged && e.Blend.Share < 1 {
		e.Warn("the ensemble's smooth field has not converged: its regression %s", e.fieldStatus)
	}
	if len(e.Warnings) > warnings {
		e.Candidate.Converged, e.Candidate.Stop = false, method.Unsolved
	}
}

// blend writes one row's coefficients.
func (e *ensemble) blend(out []float64, weights shares, members [kinds][]float64, deviations []float64, row int) {
	for j, global := range e.problem.Global.Beta {
		at := row*len(out) + j
		smooth := global + deviations[at]
		out[j] = smooth
		for kind, weight := range weights {
			out[j] += weight * (members[kind][at] - smooth)
		}
	}
}

// chooseShares is stacking (Wolpert, 1992; Breiman, 1996) on a grid.
func (e *ensemble) chooseShares() (best shares) {
	// The loss is flat near its least, so tenths serve, and so does a sample of the rows.
	const steps, mostRows = 10, 50_000
	s := e.problem.Sample
	least, beta := math.Inf(1), make([]float64, s.Columns)
	for soft := 0; soft <= steps; soft++ {
		for sharp := 0; soft+sharp <= steps; sharp++ {
			weights, loss := shares{float64(soft) / steps, float64(sharp) / steps}, 0.0
			for row := 0; row < s.Len(); row += 1 + s.Len()/mostRows {
				e.blend(beta, weights, e.heldOut, e.smoothHeldOut, row)
				loss += e.HeldOutLoss(s, int32(row), beta)
			}
			if loss < least {
				best, least = weights, loss
			}
		}
	}
	return best
}

func (e *ensemble) surface(weights shares, fieldVariances []float64, order []int) *method.Surface {
	p, share, deviations := e.problem.Sample.Columns, e.Blend.Share, e.smooth.Deviations
	s, mean := method.NewSurface(len(order), p), make([]float64, p)
	s.Spread = make([]float64, len(s.Beta))
	contrasts := e.Contrasts()
	for at, row := range order {
		beta := s.Beta[row*p : (row+1)*p]
		e.blend(beta, weights, e.beta, deviations, at)
		e.blend(mean, shares{0.5, 0.5}, e.beta, deviations, at)
		for k, contrast := range contrasts {
			deviation := contrast.Of(mean) - contrast.Of(e.problem.Global.Beta)
			s.Spread[row*p+k] = math.Sqrt(max(e.squares[at*p+k]-deviation*deviation, 0))
			s.Errors[row*p+k] = e.standardError(weights, contrast, beta, at, k, fieldVariances[at*p+k])
		}
		if e.Family.Dispersed() {
			s.Dispersion[row] = e.dispersion(share, at)
		}
	}
	return s
}

// dispersion blends the members' and the field's on the log scale.
func (e *ensemble) dispersion(share float64, row int) float64 {
	return math.Exp(share*e.logDispersion[row] + (1-share)*math.Log(e.smooth.Dispersion))
}
