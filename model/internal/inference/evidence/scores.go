package evidence

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/scrpipe/scrpipe/model/internal/latent"
	"github.com/scrpipe/scrpipe/model/internal/latent/background"
	"github.com/scrpipe/scrpipe/model/internal/method"
	"github.com/scrpipe/scrpipe/model/internal/partition/mosaic"
)

// Scores are one slope's score and information in each small unit of the map.
type Scores struct {
	Points              [][2]float64
	Values, Information []float64
}

// Scores measures a column's slope under the model that holds it constant and lets the others drift.
// What the other columns explain of it is taken out, as in Neyman's C(α) test.
func (p problem) Scores(ctx context.Context, r *Rivals, column int) (scores Scores, err error) {
	// The surface leaves both a residual and a covariate negatively correlated with those of the nearest ten rows or
	// so, and their products positively. The test takes units as independent, so each must hold that dependence.
	const mostUnits, fewestUnits, leastPlaces = 500, 40, 12
	s := r.Smooth.Map
	s.Fields = slices.Clone(s.Fields)
	if s.Fields[column] > 0 {
		s.Fields[column] = 0
		if _, err := p.Refit(ctx, &s.Solution, background.Rough); err != nil {
			return scores, err
		}
	}
	places := len(p.Points)
	length := max((places+mostUnits-1)/mostUnits, min(leastPlaces, places/fewestUnits), 1)
	units, first, err := p.ScoreUnits(ctx, &s, length)
	if err != nil {
		return scores, err
	}
	columns := p.Sample.Own - first
	total := make(mosaic.Moments, mosaic.MomentsLen(columns))
	units.Each(func(_ mosaic.Point, m mosaic.Moments) { floats.Add(total, m) })

	// A trace of ridge keeps terms that the surface leaves nothing of from making the equations singular.
	const ridge = 1e-9
	information, _ := total.Split(columns)
	for k := range columns {
		information.SetSym(k, k, information.At(k, k)+ridge*mat.Trace(information))
	}
	var direction mat.VecDense
	unit := mat.NewVecDense(columns, nil)
	unit.SetVec(column-first, 1)
	if direction.SolveVec(information, unit) != nil {
		return scores, nil
	}
	units.Each(func(point mosaic.Point, m mosaic.Moments) {
		information, score := m.Split(columns)
		scores.Points, scores.Values = append(scores.Points, point), append(scores.Values, mat.Dot(&direction, score))
		scores.Information = append(scores.Information, mat.Inner(&direction, information, &direction))
	})
	return scores, nil
}

// FieldZ returns, by the data's row, a column's slope under the smooth fields over its standard error.
func (p problem) FieldZ(ctx context.Context, r *Rivals, column int) ([]float64, error) {
	m, fit := latent.New(p.Sample, p.Grid, r.Smooth.Structure), r.Smooth.Fit
	if err := m.Restore(ctx, &fit); err != nil {
		return nil, err
	}
	probe := m.Probe(func(kind latent.Kind, of int) bool {
		return kind == latent.Common || kind == latent.Field && of == column
	})
	probe.Covariates = make([]float64, p.Sample.Columns)
	probe.Covariates[column] = 1
	z, err := m.System().Evaluate(ctx, fit.Coefficients, probe)
	if err != nil {
		return nil, err
	}
	variances, err := m.System().Variances(ctx, probe)
	for row, variance := range variances.Rows[0] {
		z[row] /= math.Sqrt(max(variance, math.SmallestNonzeroFloat64))
	}
	return method.Restore(z, p.Order), err
}
