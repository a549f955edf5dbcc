package partition

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/model/internal/latent"
	"github.com/scrpipe/scrpipe/model/internal/linalg/frontal"
	"github.com/scrpipe/scrpipe/model/internal/partition/levelset"
	"github.com/scrpipe/scrpipe/model/internal/tuning"
)

// working is a weighted regression of a map's leave-one-out residuals, whose coefficients are a change in δ.
type working struct {
	columns          int
	x                []float64 // row by row
	response, weight []float64
	power            []float64 // to which each row's likelihood is raised; the weights include it

	// A panel's places have effects of their own, with these columns by period and these prior precisions.
	panel      *latent.Panel
	courses    [][]float64
	precisions []float64
}

func (w *working) row(i int) []float64 { return w.x[i*w.columns:][:w.columns] }

// covariates copies the columns that have a δ, row by row.
func (p *Searcher) covariates() []float64 {
	x := make([]float64, 0, p.Sample.Own*p.Sample.Len())
	for row := range int32(p.Sample.Len()) {
		x = append(x, p.Sample.Row(row)[:p.Sample.Own]...)
	}
	return x
}

// detrend replaces covariates by what a map's surface cannot predict of them from the other rows. The surface would
// take up the rest of any change in a slope (Frisch and Waugh, 1933), and all of a change in the intercept.
func (p *Searcher) detrend(ctx context.Context, s *Map, x []float64) ([]float64, error) {
	if !s.HasSurface() {
		return x, nil
	}
	n, own := p.Sample.Len(), p.Sample.Own
	for row := range n {
		x[row*own] = 0
	}
	m := latent.New(p.Sample, p.Grid, latent.Structure{Fields: s.Fields[:1], Panel: s.Panel})
	problem := frontal.Problem{
		Weights: make([]float64, n), Response: make([]float64, n),
		Precision: m.Precisions(&s.Fit), Mean: make([]float64, m.Width()), Tied: m.TiedPrior(&s.Fit),
	}
	for j := 1; j < p.Sample.Columns; j++ {
		problem.Precision[j] *= latent.Pinned
	}
	for row := range problem.Weights {
		weight, _ := p.Sample.Scoring(int32(row), s.Eta[row], s.Dispersion)
		problem.Weights[row] = weight * s.Trust(row)
	}
	shared := m.Probe(func(kind latent.Kind, _ int) bool { return kind != latent.Place })
	variances := frontal.Variances{Rows: [][]float64{make([]float64, n)}}
	for k := 1; k < own; k++ {
		for row := range n {
			problem.Response[row] = x[row*own+k]
		}
		solution, err := m.System().Solve(ctx, problem)
		if err == nil && k == 1 && !p.IsPanel() {
			variances, err = m.System().Variances(ctx, frontal.Probe{})
		}
		if err != nil {
			return nil, err
		}
		smooth, err := m.System().Evaluate(ctx, solution.Coefficients, shared)
		if err != nil {
			return nil, err
		}
		for row, value := range smooth {
			leverage := min(problem.Weights[row]*variances.Rows[0][row], tuning.MostLeverage)
			x[row*own+k] = (x[row*own+k] - value) / (1 - leverage)
		}
	}
	return x, nil
}

func (p *Searcher) newWorking(ctx context.Context, s *Map, x []float64) (*working, error) {
	n := p.Sample.Len()
	w := &working{columns: p.Sample.Own, x: x, response: make([]float64, n), weight: make([]float64, n)}
	if p.IsPanel() {
		return w, p.respondInPanel(ctx, w, s)
	}
	for i := range n {
		w.response[i], w.weight[i] = p.leftOut(s, i)
	}
	w.temper(s)
	return w, nil
}

// temper lowers the weights that would let something other than a slope make a cluster: an odd row, one far out in
// its covariates, and a part of the map where the residuals are much larger than the model says.
func (w *working) temper(s *Map) {
	lengths, typical := make([]float64, len(w.weight)), 0.0
	for i := range lengths {
		lengths[i] = floats.Dot(w.row(i), w.row(i))
		typical += min(lengths[i], tuning.FarOut*float64(w.columns)) / float64(len(lengths))
	}
	w.power = make([]float64, len(lengths))
	for from := 0; from < len(lengths); from += tuning.Stretch {
		to, found, expected := min(from+tuning.Stretch, len(lengths)), 0.0, math.SmallestNonzeroFloat64
		for i := from; i < to; i++ {
			w.weight[i], w.power[i] = s.Trust(i)*w.weight[i], 1
			if lengths[i] > tuning.FarOut*typical {
				w.power[i] = tuning.FarOut * typical / lengths[i]
			}
			share := w.weight[i] * w.power[i] * lengths[i]
			found, expected = found+share*w.weight[i]*w.response[i]*w.response[i], expected+share
		}
		floats.Scale(1/max(1, found/expected/tuning.Noisy), w.power[from:to])
	}
	floats.Mul(w.weight, w.power)
}

// moments sums up a place's rows.
func (w *working) moments(place int) levelset.Moments {
	if w.panel != nil {
		return w.placeMoments(int32(place))
	}
	x, weight := w.row(place), w.weight[place]
	return levelset.MomentsOf(w.columns, func(j, k int) float64 {
		if k == w.columns {
			return weight * x[j] * w.response[place]
		}
		return weight * x[j] * x[k]
	})
}
