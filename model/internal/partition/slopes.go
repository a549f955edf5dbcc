package partition

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/scrpipe/scrpipe/model/internal/partition/levelset"
)

// Detrended is the covariates less what a background predicts of them, once and twice over.
type Detrended struct{ once, twice []float64 }

// Detrend prepares the slopes' scores under a map's background.
func (p *Searcher) Detrend(ctx context.Context, s *Map) (d Detrended, err error) {
	if d.once, err = p.detrend(ctx, s, p.covariates()); err == nil {
		d.twice, err = p.detrend(ctx, s, slices.Clone(d.once))
	}
	return d, err
}

// Scores are one slope's score and information at each place.
type Scores struct {
	Values, Information []float64
	// Inflation is the variance of the scores' sum over the sum of their variances. The background leaves both a
	// residual and a covariate negatively correlated with those of the nearest rows, and their products positively.
	Inflation float64
}

// Scores measures a column's slope under a map. What the other columns explain of it is taken out, as in
// Neyman's C(α) test.
func (p *Searcher) Scores(ctx context.Context, s *Map, d Detrended, column int) (scores Scores, err error) {
	w, err := p.newWorking(ctx, s, d.once)
	if err != nil {
		return scores, err
	}
	total := levelset.NewMoments(w.columns)
	for place := range p.Points {
		floats.Add(total, w.moments(place))
	}
	// A trace of ridge keeps terms that the background leaves nothing of from making the equations singular.
	const ridge = 1e-9
	information, _ := total.Unpack(w.columns)
	unit, trace := mat.NewVecDense(w.columns, nil), mat.Trace(information)
	for k := range w.columns {
		information.SetSym(k, k, information.At(k, k)+ridge*(1+trace))
	}
	unit.SetVec(column, 1)
	if unit.SolveVec(information, unit) != nil {
		return scores, levelset.ErrFactor
	}
	direction := unit.RawVector().Data
	for place := range p.Points {
		score, information := w.moments(place).Along(direction)
		scores.Values, scores.Information = append(scores.Values, score), append(scores.Information, information)
	}
	var together, apart float64
	for i, weight := range w.weight {
		x := floats.Dot(w.row(i), direction)
		together, apart = together+weight*x*floats.Dot(d.twice[i*w.columns:][:w.columns], direction), apart+weight*x*x
	}
	scores.Inflation = 1
	if together > apart {
		scores.Inflation = together / apart
	}
	return scores, nil
}
