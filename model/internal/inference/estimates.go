package inference

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/model/internal/inference/estimate"
	"github.com/scrpipe/scrpipe/model/internal/latent"
	"github.com/scrpipe/scrpipe/model/internal/linalg/frontal"
	"github.com/scrpipe/scrpipe/model/internal/method"
)

// reading is what one part says of the rows to report.
type reading struct {
	share                      float64
	eta, etaVariance           []float64
	background, place, outlier []float64
	curves                     [][]float64      // by Common.Curves
	values, variances          [][]float64      // of the coefficients, by Model.Terms; only for an ensemble
	outlooks                   []latent.Outlook // of a panel's new rows, which eta and etaVariance include
	dispersion, oddShare       float64
	clustered                  bool
}

// Estimates returns the results of the new rows, or of the fitted ones if fresh is nil.
func (s *Posterior) Estimates(
	ctx context.Context, m *method.Model, fitted method.Data, fresh *method.Data,
) (*method.Estimates, error) {
	x, err := newRows(m, s, fitted, fresh)
	if err != nil {
		return nil, err
	}
	var readings []*reading
	for k, part := range []*Part{&s.Clustered, s.Fields} {
		share := []float64{s.Share, 1 - s.Share}[k]
		if share == 0 || part == nil {
			continue
		}
		r, err := x.read(ctx, part)
		if err != nil {
			return nil, err
		}
		r.share, readings = share, append(readings, r)
	}
	e := x.newEstimates(readings)
	ranges := x.ranges()
	return e, task.Each(ctx, len(e.Mean), estimate.Chunk, func(from, to int) {
		w := &writer{rowSet: x, out: e, readings: readings, ranges: ranges, clusters: estimate.NewWriter(m, x.sample, e)}
		for at := from; at < to; at++ {
			w.write(at)
		}
	})
}

func (x *rowSet) read(ctx context.Context, part *Part) (*reading, error) {
	m, fit, err := x.restore(ctx, part)
	if err != nil {
		return nil, err
	}
	r := &reading{
		eta: fit.Eta[x.first:], outlier: fit.Outlier[x.first:], dispersion: part.Dispersion, oddShare: part.OddShare,
		clustered: part == &x.Clustered,
	}
	evaluate := func(probe frontal.Probe) []float64 {
		values, failure := m.System().Evaluate(ctx, fit.Coefficients, probe)
		if failure != nil {
			err = failure
		}
		return values[x.first:]
	}
	r.background = evaluate(m.Probe(latent.IsLevel))
	floats.AddConst(-part.Level, r.background)
	if x.panel.Periods > 0 {
		r.place = evaluate(m.PlaceProbe())
	}
	for _, curve := range x.model.Common.Curves {
		r.curves = append(r.curves, evaluate(m.Probe(func(kind latent.Kind, column int) bool {
			return kind == latent.Bend && x.model.Design.TermAt(column).Name == curve.Term
		})))
	}
	probes := []frontal.Probe{{}}
	for _, contrast := range x.model.Contrasts() {
		if x.Fields == nil {
			break
		}
		probe := m.Probe(func(kind latent.Kind, column int) bool {
			return kind == latent.Common || kind == latent.Cluster ||
				(kind == latent.Field || kind == latent.Spot) && contrast.Weights[column] != 0
		})
		probe.Covariates = contrast.Weights
		probes, r.values = append(probes, probe), append(r.values, evaluate(probe))
	}
	if err != nil {
		return nil, err
	}
	variances, err := m.System().Variances(ctx, probes...)
	if err == nil {
		r.outlooks, err = m.Outlooks(ctx, fit, variances.Rows[0])
	}
	r.etaVariance = variances.Rows[0][x.first:]
	for at, o := range r.outlooks {
		r.eta[at], r.etaVariance[at] = r.eta[at]+o.Shift, r.etaVariance[at]+o.Variance
	}
	contrasts := x.model.Contrasts()
	for k, values := range variances.Rows[1:] {
		for j, extra := range part.Doubt {
			floats.AddConst(contrasts[k].Weights[j]*contrasts[k].Weights[j]*extra, values)
		}
		r.variances = append(r.variances, values[x.first:])
	}
	if err != nil {
		return nil, err
	}
	return r, x.readFine(ctx, r, m, fit, variances.Rows[0])
}

// newEstimates fills in the columns that are plain blends of the parts'.
func (x *rowSet) newEstimates(readings []*reading) *method.Estimates {
	m, rows := x.model, x.sample.Len()-x.first
	blend := func(column func(*reading) []float64) []float64 {
		if len(readings) == 1 {
			return column(readings[0])
		}
		sum := make([]float64, rows)
		for _, r := range readings {
			floats.AddScaled(sum, r.share, column(r))
		}
		return sum
	}
	e := estimate.New(m, rows)
	for _, r := range readings {
		e.OddShare += r.share * r.oddShare
		if !m.Family.Dispersed() {
			e.AreaDispersion += r.share * r.dispersion
		}
	}
	if m.Settings.Background.Surface || m.Settings.Background.Fine {
		e.Background = blend(func(r *reading) []float64 { return r.background })
	}
	if x.panel.Periods > 0 {
		e.PlaceEffect = blend(func(r *reading) []float64 { return r.place })
	}
	for k := range m.Common.Curves {
		e.Curves = append(e.Curves, blend(func(r *reading) []float64 { return r.curves[k] }))
	}
	if x.first > 0 {
		e.Clamped = x.clamped
		return e
	}
	e.Residual = make([]float64, rows)
	if m.Settings.Downweight {
		e.Outlier = blend(func(r *reading) []float64 { return r.outlier })
	}
	return e
}

// ranges gives the least and greatest value of each column among each cluster's fitted rows, when new rows need them.
func (x *rowSet) ranges() [][][2]float64 {
	if x.first == 0 || x.grouping.Count == 1 || x.model.Extrapolates() {
		return nil
	}
	ranges := make([][][2]float64, x.grouping.Count)
	for g := range ranges {
		ranges[g] = slices.Repeat([][2]float64{{math.Inf(1), math.Inf(-1)}}, 1+x.sample.Slopes)
	}
	for row := range int32(x.fitted) {
		g := x.label(row)
		for j, bounds := range ranges[g] {
			value := x.sample.Row(row)[j]
			ranges[g][j] = [2]float64{min(bounds[0], value), max(bounds[1], value)}
		}
	}
	return ranges
}
