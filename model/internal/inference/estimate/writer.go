// Package estimate turns a fit's parameters into the results of each row.
package estimate

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/internal/catalog"
	"github.com/scrpipe/scrpipe/model/internal/design"
	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/method"
)

// New returns zeros in the columns that apply to the model.
func New(m *method.Model, rows int) *method.Estimates {
	e := &method.Estimates{
		Mixing: method.NewTable(len(m.Clusters), rows), Smooth: method.NewTable(len(m.SmoothTerms), rows),
		Coefficients: method.NewTable(len(m.Terms), rows), Errors: method.NewTable(len(m.Terms), rows),
		Mean: make([]float64, rows),
	}
	if len(m.Clusters) > 0 {
		e.Labels = make([]int32, rows)
	}
	if m.Line.Has(catalog.Blended) {
		e.Spread = method.NewTable(len(m.Terms), rows)
	}
	if m.Settings.Interval > 0 {
		e.Lower, e.Upper = make([]float64, rows), make([]float64, rows)
		e.Central, e.Variance = make([]float64, rows), make([]float64, rows)
	}
	if m.Family.Dispersed() {
		e.Dispersion = make([]float64, rows)
	}
	return e
}

// Writer turns one row's weights or coefficients into its estimates. Each goroutine needs its own.
type Writer struct {
	*method.Model
	sample    *glm.Sample
	out       *method.Estimates
	contrasts []design.Contrast

	// Of the current row.
	Mixing, Beta []float64
	Dispersion   float64
	// Variance is that of the linear predictor, with whatever else a prediction interval should allow for.
	Variance float64
}

// NewWriter returns a writer for the rows of a sample.
func NewWriter(m *method.Model, sample *glm.Sample, out *method.Estimates) *Writer {
	return &Writer{
		Model: m, sample: sample, out: out, contrasts: m.Contrasts(),
		Mixing: make([]float64, len(m.Clusters)), Beta: make([]float64, sample.Columns),
	}
}

// TakeClusters records the row's label and mixing weights, and takes its
// parameters from its cluster, or under SFCR from the mixture.
func (w *Writer) TakeClusters(row int, label int32) {
	w.out.Labels[row] = label
	for g, weight := range w.Mixing {
		w.out.Mixing[g][row] = weight
	}
	own := &w.Clusters[label]
	w.mixParams(label)
	for k, value := range own.Coefficients {
		w.out.Coefficients[k][row], w.out.Errors[k][row] = value, math.NaN()
		if own.Errors[k] != nil {
			w.out.Errors[k][row] = *own.Errors[k]
		}
	}
	if !w.Line.Has(catalog.Fuzzy) {
		return
	}
	// Adding weighted differences leaves a shared coefficient exactly as it is.
	for g, weight := range w.Mixing {
		if g == int(label) || weight == 0 {
			continue
		}
		other := &w.Clusters[g]
		for k, value := range other.Coefficients {
			w.out.Coefficients[k][row] += weight * (value - own.Coefficients[k])
			if own.Errors[k] != nil && other.Errors[k] != nil {
				w.out.Errors[k][row] += weight * (*other.Errors[k] - *own.Errors[k])
			}
		}
	}
}

// mixParams takes the row's coefficients and dispersion from its cluster, or from the mixture.
// Dispersions are mixed on the log scale.
func (w *Writer) mixParams(label int32) {
	own := w.Clusters[label].Dispersion
	copy(w.Beta, w.Params[label].Beta)
	w.Dispersion = own
	if !w.Line.Has(catalog.Fuzzy) {
		return
	}
	for g, weight := range w.Mixing {
		if g == int(label) || weight == 0 {
			continue
		}
		for j, beta := range w.Params[g].Beta {
			w.Beta[j] += weight * (beta - w.Params[label].Beta[j])
		}
		if own > 0 {
			w.Dispersion *= math.Pow(w.Clusters[g].Dispersion/own, weight)
		}
	}
}

// TakeSurface takes the row's parameters from the weighted mean of some fitted rows'.
func (w *Writer) TakeSurface(s *method.Surface, row int, sources []int32, weights []float64) {
	p, total := len(w.Beta), floats.Sum(weights)
	mean := func(values []float64, width, k int) (sum float64) {
		for e, source := range sources {
			sum += weights[e] / total * values[int(source)*width+k]
		}
		return sum
	}
	for j := range w.Beta {
		w.Beta[j] = mean(s.Beta, p, j)
	}
	w.Dispersion = mean(s.Dispersion, 1, 0)
	if s.Variance != nil {
		w.Variance = mean(s.Variance, 1, 0)
	}
	for k, contrast := range w.contrasts {
		w.out.Coefficients[k][row] = contrast.Of(w.Beta)
		w.out.Errors[k][row] = mean(s.Errors, p, k)
		if w.out.Errors[k][row] < 0 {
			w.out.Errors[k][row] = math.NaN()
		}
		if s.Spread != nil {
			w.out.Spread[k][row] = mean(s.Spread, p, k)
		}
	}
}

// Bound records the predictive distribution of a row of the sample, and its interval, if the model has intervals.
// central is the mean at the centre of the linear predictor's distribution.
func (w *Writer) Bound(at int, row int32, central, variance, dispersion float64) {
	if w.out.Lower == nil {
		return
	}
	p := w.sample.Predictive(row, central, variance, dispersion)
	p.OddShare, w.out.Central[at], w.out.Variance[at] = w.out.OddShare, central, variance
	w.out.Lower[at], w.out.Upper[at] = p.Interval(w.Settings.Interval)
}

// Finish writes what follows from the row's parameters.
func (w *Writer) Finish(row int) {
	w.out.Mean[row] = w.sample.Mean(w.Beta, int32(row))
	if w.out.Dispersion != nil {
		w.out.Dispersion[row] = w.Dispersion
	}
	w.Bound(row, int32(row), w.out.Mean[row], w.Variance, w.Dispersion)
	if w.out.Residual != nil {
		deviance := w.sample.Deviance(int32(row), w.out.Mean[row], w.Dispersion)
		w.out.Residual[row] = math.Copysign(math.Sqrt(deviance), w.sample.Response(int32(row))-w.out.Mean[row])
	}
	smooth := 0
	for k := range w.Design.Terms {
		if term := &w.Design.Terms[k]; term.Role == design.Smooth {
			w.out.Smooth[smooth][row] = term.SmoothValue(w.sample.Row(int32(row)), w.Beta)
			smooth++
		}
	}
}
