package joint

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/latent"
	"github.com/scrpipe/scrpipe/model/internal/latent/background"
	"github.com/scrpipe/scrpipe/model/internal/partition"
	"github.com/scrpipe/scrpipe/model/internal/tuning"
)

// Result is a finished solution, with all that describing it needs of its factor.
type Result struct {
	partition.Map
	SharpMarginal float64 // with each row wholly in its cluster
	// Level is the surface's mean over the rows. Intercepts include it, so that the background is centred.
	Level     float64
	SurfaceSD float64
	Periods   []float64 // a panel's shared effects
	// Covariances holds that of each cluster's coefficients, and CurveCovariances each curve's, row by row.
	Covariances, CurveCovariances [][]float64
	Path                          []PathStep // of a penalty
	Chosen                        int        // the step that was taken
}

// finish fits a solution to the end. If fuzzy is set, each row's coefficients mix those of the clusters.
func (p *Problem) finish(ctx context.Context, best *partition.Map, fuzzy bool) (*Result, error) {
	return task.One(ctx, "fit", func(ctx context.Context) (*Result, error) {
		r := &Result{Map: *best}
		if r.Count() > 1 {
			p.Sharpen(&r.Map)
		}
		effort := background.Thorough
		effort.Limit = min(effort.Limit, p.MaxIterations)
		if !p.Model.Settings.Shrink {
			effort.Fixed = func(c latent.Component) bool { return c.Kind == latent.Cluster }
			r.Variances = freed(r.Variances, effort.Fixed)
		}
		m, err := p.Simplify(ctx, &r.Solution, effort)
		r.SharpMarginal = r.LogMarginal
		if err == nil && fuzzy && r.Count() > 1 {
			r.Clusters.Shares = r.Mixing
			m, err = p.Refit(ctx, &r.Solution, effort)
		}
		if err != nil {
			return nil, err
		}
		if r.Dispersion > 0 && !p.Sample.IsGaussian() && r.OwnFreedom(p.Sample) < tuning.LeastOwnFreedom {
			r.Dispersion = glm.MaxNu
		}
		if err := p.measure(ctx, m, r); err != nil || p.Model.Settings.Penalty.Type == "" {
			return r, err
		}
		return r, p.penalise(ctx, m, r, p.Model.Settings.Penalty.Lambdas)
	})
}

// freed gives some components a prior so wide that it shrinks nothing.
func freed(variances []latent.Variance, which func(latent.Component) bool) []latent.Variance {
	const wide = 8 // a standard deviation of 55 σ
	variances = slices.Clone(variances)
	for at := range variances {
		if which(variances[at].Component) {
			variances[at].Log = wide
		}
	}
	return variances
}

// measure reads a result's covariances off its model.
func (p *Problem) measure(ctx context.Context, m *latent.Model, r *Result) error {
	if err := p.measureLevel(ctx, m, r); err != nil {
		return err
	}
	sums, columns := m.System().ColumnSums(m.Probe(latent.IsLevel), p.Sample.Len()), p.Sample.Columns
	for g := range r.Count() {
		covariance := m.Covariance(columns, func(column int, set func(int, float64)) {
			p.combine(m, g, column, set)
			for j := 0; j < len(sums) && column == 0; j++ {
				set(j, sums[j]/float64(p.Sample.Len()))
			}
		})
		r.Covariances = append(r.Covariances, mat.DenseCopyOf(covariance).RawMatrix().Data)
	}
	for _, curve := range r.Curves {
		r.CurveCovariances = append(r.CurveCovariances, mat.DenseCopyOf(m.CurveCovariance(curve)).RawMatrix().Data)
	}
	p.allowForCurves(m, r)
	return nil
}

// combine sets the coefficients that add up to one of a cluster's.
func (p *Problem) combine(m *latent.Model, g, column int, set func(coefficient int, weight float64)) {
	set(column, 1)
	if first := m.Start(latent.Cluster, 0); first >= 0 && column < p.Sample.Own {
		set(first+g*p.Sample.Own+column, 1)
	}
}

func (p *Problem) measureLevel(ctx context.Context, m *latent.Model, r *Result) error {
	level, err := m.System().Evaluate(ctx, r.Coefficients, m.Probe(latent.IsLevel))
	floats.Add(level[:len(r.Fine)], r.Fine)
	r.Level, r.SurfaceSD = stat.PopMeanStdDev(level, nil)
	if err == nil && p.IsPanel() {
		r.Periods, err = m.PeriodEffects(ctx, &r.Fit)
	}
	return err
}
