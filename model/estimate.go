package model

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/search"
)

// rowChunk is the number of rows that a worker takes at a time.
const rowChunk = 4096

// Estimate returns the results of the rows that the model was fitted on.
func (m *Model) Estimate(ctx context.Context, data Data) (*Estimates, error) {
	if err := errors.Join(m.checkState(data), data.checkShape(len(m.Clusters) > 0)); err != nil {
		return nil, err
	}
	if err := data.checkResponse(m.Settings.Family); err != nil {
		return nil, err
	}
	sample := m.State.Design.sample(m.Settings.Family, data, nil)
	e := m.newEstimates(sample.Len())
	e.Residual = make([]float64, sample.Len())
	var p *search.Problem
	partition := &search.Partition{Labels: m.Labels, Params: sample.BindAll(m.State.Params)}
	if len(m.Clusters) > 0 {
		p = m.problem(sample, data.Graph)
	}
	return e, task.Each(ctx, sample.Len(), rowChunk, func(from, to int) {
		w := m.newRowWriter(sample, e)
		var voter *search.Voter
		if p != nil {
			voter = p.Voter(partition)
		}
		for row := from; row < to; row++ {
			if voter != nil {
				voter.Mix(int32(row), w.mixing)
				w.takeClusters(row, m.Labels[row])
			}
			if m.State.Surface != nil {
				w.takeSurface(m.State.Surface, row, []int32{int32(row)}, []float64{1})
			}
			w.finish(row)
			y := data.Response[row]
			deviance := sample.Family.Deviance(y, e.Mean[row], data.trials(row), w.dispersion)
			e.Residual[row] = math.Copysign(math.Sqrt(deviance), y-e.Mean[row])
		}
	})
}

func (m *Model) newEstimates(rows int) *Estimates {
	e := &Estimates{
		Mixing: newTable(len(m.Clusters), rows), Smooth: newTable(len(m.SmoothTerms), rows),
		Coefficients: newTable(len(m.Terms), rows), Errors: newTable(len(m.Terms), rows), Mean: make([]float64, rows),
	}
	if len(m.Clusters) > 0 {
		e.Labels = make([]int32, rows)
	}
	if m.Settings.Method == Ensemble {
		e.Spread = newTable(len(m.Terms), rows)
	}
	if m.Settings.Family.glm().Dispersed() {
		e.Dispersion = make([]float64, rows)
	}
	return e
}

func newTable(columns, rows int) (table [][]float64) {
	for range columns {
		table = append(table, make([]float64, rows))
	}
	return table
}

// rowWriter turns one row's weights or coefficients into its estimates.
type rowWriter struct {
	*Model
	sample    *glm.Sample
	out       *Estimates
	contrasts []contrast

	mixing, beta []float64
	dispersion   float64
}

func (m *Model) newRowWriter(sample *glm.Sample, out *Estimates) *rowWriter {
	return &rowWriter{
		Model: m, sample: sample, out: out, contrasts: m.State.Design.contrasts(m.Settings.Standardize),
		mixing: make([]float64, len(m.Clusters)), beta: make([]float64, sample.Columns),
	}
}

// takeClusters records the row's label and mixing weights, and takes its
// parameters from its cluster, or under SFCR from the mixture.
func (w *rowWriter) takeClusters(row int, label int32) {
	w.out.Labels[row] = label
	for g, weight := range w.mixing {
		w.out.Mixing[g][row] = weight
	}
	own := &w.Clusters[label]
	copy(w.beta, w.State.Params[label].Beta)
	w.dispersion = own.Dispersion
	for k, value := range own.Coefficients {
		w.out.Coefficients[k][row], w.out.Errors[k][row] = value, math.NaN()
		if own.Errors[k] != nil {
			w.out.Errors[k][row] = *own.Errors[k]
		}
	}
	if w.Settings.Method != SFCR {
		return
	}
	// Adding weighted differences leaves a shared coefficient exactly as it is.
	for g, weight := range w.mixing {
		if g == int(label) || weight == 0 {
			continue
		}
		other := &w.Clusters[g]
		for j, beta := range w.State.Params[g].Beta {
			w.beta[j] += weight * (beta - w.State.Params[label].Beta[j])
		}
		if own.Dispersion > 0 {
			w.dispersion *= math.Pow(other.Dispersion/own.Dispersion, weight)
		}
		for k, value := range other.Coefficients {
			w.out.Coefficients[k][row] += weight * (value - own.Coefficients[k])
			if own.Errors[k] != nil && other.Errors[k] != nil {
				w.out.Errors[k][row] += weight * (*other.Errors[k] - *own.Errors[k])
			}
		}
	}
}

// surface holds parameters that differ at every fitted row, row by row.
type surface struct {
	Beta       []float64 `json:"beta"`
	Errors     []float64 `json:"errors"` // by Model.Terms; negative where there is none
	Spread     []float64 `json:"spread,omitempty"`
	Dispersion []float64 `json:"dispersion"`
}

func newSurface(rows, columns int) *surface {
	return &surface{Beta: make([]float64, rows*columns), Errors: make([]float64, rows*columns), Dispersion: make([]float64, rows)}
}

// takeSurface takes the row's parameters from the weighted mean of some fitted rows'.
func (w *rowWriter) takeSurface(s *surface, row int, sources []int32, weights []float64) {
	p, total := len(w.beta), floats.Sum(weights)
	mean := func(values []float64, width, k int) (sum float64) {
		for e, source := range sources {
			sum += weights[e] / total * values[int(source)*width+k]
		}
		return sum
	}
	for j := range w.beta {
		w.beta[j] = mean(s.Beta, p, j)
	}
	w.dispersion = mean(s.Dispersion, 1, 0)
	for k, contrast := range w.contrasts {
		w.out.Coefficients[k][row] = contrast.of(w.beta)
		if w.out.Errors[k][row] = mean(s.Errors, p, k); w.out.Errors[k][row] < 0 {
			w.out.Errors[k][row] = math.NaN()
		}
		if s.Spread != nil {
			w.out.Spread[k][row] = mean(s.Spread, p, k)
		}
	}
}

// finish writes what follows from the row's parameters.
func (w *rowWriter) finish(row int) {
	w.out.Mean[row] = w.sample.Mean(w.beta, int32(row))
	if w.out.Dispersion != nil {
		w.out.Dispersion[row] = w.dispersion
	}
	smooth := 0
	for k := range w.State.Design.Terms {
		if term := &w.State.Design.Terms[k]; term.Role == Smooth {
			w.out.Smooth[smooth][row] = term.smoothValue(w.sample.Row(int32(row)), w.beta)
			smooth++
		}
	}
}
