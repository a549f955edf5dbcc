package partition

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/model/internal/latent"
	"github.com/scrpipe/scrpipe/model/internal/linalg/frontal"
	"github.com/scrpipe/scrpipe/model/internal/partition/mosaic"
	"github.com/scrpipe/scrpipe/model/internal/tuning"
)

// working is the regression that mosaics are fitted to. The surface would take up the smooth part of any
// change in a slope, so, as in the theorem of Frisch and Waugh, each covariate is replaced by what the surface
// cannot predict of it from the other rows. A level that the surface can follow then says nothing about clusters.
type working struct {
	first, columns   int       // of the sample; the first is 1 where the surface stands in for the intercept
	x                []float64 // row by row
	response, weight []float64

	// A panel's places have effects of their own, with these columns by period and these prior precisions.
	panel      *latent.Panel
	courses    [][]float64
	precisions []float64
}

func (w *working) row(i int) []float64 { return w.x[i*w.columns:][:w.columns] }

// plainWorking has the clusters' own covariates as they are, from the given column on.
func (p *Searcher) plainWorking(first int) *working {
	w := &working{first: first, columns: p.Sample.Own - first}
	w.x = make([]float64, 0, w.columns*p.Sample.Len())
	for row := range int32(p.Sample.Len()) {
		w.x = append(w.x, p.Sample.Row(row)[first:p.Sample.Own]...)
	}
	return w
}

// partialOut returns the covariates of the working regression under a solution's surface.
func (p *Searcher) partialOut(ctx context.Context, s *Map) (*working, error) {
	if !s.HasSurface() {
		return p.plainWorking(0), nil
	}
	n, w := p.Sample.Len(), p.plainWorking(1)
	m := latent.New(p.Sample, p.Grid, latent.Structure{Fields: s.Fields[:1], Panel: s.Panel})
	problem := frontal.Problem{
		Weights: make([]float64, n), Response: make([]float64, n),
		Precision: m.Precisions(&s.Fit), Mean: make([]float64, m.Width()), Tied: m.TiedPrior(&s.Fit),
	}
	for j := 1; j < p.Sample.Columns; j++ {
		problem.Precision[j] *= latent.Pinned
	}
	for row := range problem.Weights {
		weight, _ := p.Sample.Working(int32(row), s.Eta[row], s.Dispersion)
		problem.Weights[row] = weight * s.Trust(row)
	}
	shared := m.Probe(func(kind latent.Kind, _ int) bool { return kind != latent.Place })
	variances := frontal.Variances{Rows: [][]float64{make([]float64, n)}}
	for k := range w.columns {
		for row := range n {
			problem.Response[row] = w.row(row)[k]
		}
		solution, err := m.System().Solve(ctx, problem)
		if err == nil && k == 0 && !p.IsPanel() {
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
			w.row(row)[k] = (w.row(row)[k] - value) / (1 - leverage)
		}
	}
	return w, nil
}

// respond sets the response to each row's leave-one-out residual under a solution, plus its cluster's departure.
func (p *Searcher) respond(ctx context.Context, w *working, s *Map) (err error) {
	n := p.Sample.Len()
	w.response, w.weight = make([]float64, n), make([]float64, n)
	if p.IsPanel() {
		err = p.respondInPanel(ctx, w, s)
	} else {
		for i := range n {
			residual, weight := p.leftOut(s, i)
			w.response[i], w.weight[i] = residual, s.Trust(i)*weight
		}
		w.temper()
	}
	for i := 0; i < n && s.Count() > 1; i++ {
		s.Clusters.Each(int32(i), func(g int32, share float64) {
			w.response[i] += share * floats.Dot(w.row(i), p.Departure(&s.Solution, g)[w.first:])
		})
	}
	return err
}

// temper lowers the weights that would let something other than a slope make a cluster: a row far out in
// its covariates, and a part of the map where the residuals are much larger than the model says.
func (w *working) temper() {
	const (
		farOut  = 8   // times the mean squared length of a row of covariates
		stretch = 100 // neighbouring rows, whose mean square is good to about a third
		noisy   = 1.6 // so a stretch under this ratio is left alone
	)
	lengths := make([]float64, len(w.weight))
	for i := range lengths {
		lengths[i] = floats.Dot(w.row(i), w.row(i))
	}
	typical := 0.0
	for _, length := range lengths {
		typical += min(length, farOut*float64(w.columns)) / float64(len(lengths))
	}
	for from := 0; from < len(lengths); from += stretch {
		to, found, expected := min(from+stretch, len(lengths)), 0.0, math.SmallestNonzeroFloat64
		for i := from; i < to; i++ {
			share := w.weight[i] * min(lengths[i], farOut*typical)
			found, expected = found+share*w.weight[i]*w.response[i]*w.response[i], expected+share
			if lengths[i] > farOut*typical {
				w.weight[i] *= farOut * typical / lengths[i]
			}
		}
		floats.Scale(1/max(1, found/expected/noisy), w.weight[from:to])
	}
}

// add puts a place's rows into the moments of its unit.
func (w *working) add(place int, m mosaic.Moments) {
	if w.panel != nil {
		w.addPlace(int32(place), m)
		return
	}
	m.Add(w.row(place), w.response[place], w.weight[place])
}

// ScoreUnits returns the moments of the working regression in units of so many places, and its first column.
func (p *Searcher) ScoreUnits(ctx context.Context, s *Map, length int) (units *mosaic.Units, first int, err error) {
	w, err := p.partialOut(ctx, s)
	if err == nil {
		err = p.respond(ctx, w, s)
	}
	if err != nil {
		return nil, 0, err
	}
	return mosaic.NewUnits(p.Frame.Square(p.Points), w.columns, func(int) int { return length }, w.add), w.first, nil
}
