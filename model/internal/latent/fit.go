package latent

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/linalg/frontal"
	"github.com/scrpipe/scrpipe/model/internal/tuning"
)

// Fit is the state of a model. It can start the fit of another structure on the same rows.
type Fit struct {
	Coefficients []float64
	Variances    []Variance
	Dispersion   float64
	Rests        []float64 // by period, in a very long panel
	Centre       float64   // the common intercept's prior mean

	Eta, EtaVariance []float64 // by row, with the offset
	Fine             []float64 // by row: the fine process's part of Eta, or nil
	Outlier          []float64 // by row, or nil where none is set aside
	OddShare         float64   // the prior probability of an outlier
	Held             []bool    // rows whose responses are kept from the fit, or nil
	Spared           []bool    // rows that are never set aside, or nil
	// Doubt is, by column, what [Model.Doubt] adds to the variance of a slope. It may be nil.
	Doubt []float64
	// Format2 restores a model that was stored with the weights of [glm.Sample.Working], and predicts as it did.
	Format2 bool

	LogLik      float64 // of the rows, as far as they are trusted
	LogMarginal float64 // the log marginal likelihood, with the variances' priors
	Rounds      int
	Converged   bool
}

// Begin returns a state from which to start, given one regression of all rows.
func Begin(sample *glm.Sample, global *glm.Params) *Fit {
	start := &Fit{Dispersion: global.Dispersion, Centre: global.Beta[0], Eta: make([]float64, sample.Len())}
	for row := range start.Eta {
		start.Eta[row] = sample.Eta(global.Beta, int32(row))
	}
	return start
}

// Freedom adds up the effective degrees of freedom of the components that keep accepts.
func (f *Fit) Freedom(keep func(Component) bool) (sum float64) {
	for _, v := range f.Variances {
		if keep(v.Component) && v.Component != fineRange {
			sum += v.Freedom
		}
	}
	return sum
}

// Trust is the share of a row that counts in the fit.
func (f *Fit) Trust(row int) float64 {
	switch {
	case f.IsHeld(row):
		return 0
	case f.Outlier == nil:
		return 1
	}
	return 1 - f.Outlier[row]
}

// IsHeld reports whether a row's response is kept from the fit.
func (f *Fit) IsHeld(row int) bool { return f.Held != nil && f.Held[row] }

// Options say what a fit learns, and how exactly.
type Options struct {
	Limit     int     // the most rounds
	Tolerance float64 // the gain in log-likelihood under which a round is the last
	Tune      bool    // learn the variances and the dispersion
	Robust    bool    // learn which rows are odd
	Final     bool    // settle a panel's periods too, on which errors and forecasts rest
	// Bare leaves out the posterior variances, which are most of the work, and which Tune and Robust need to learn.
	Bare bool
	// Fixed, unless nil, names the components whose variances stay as they start.
	Fixed func(Component) bool
	// Adjust, unless nil, changes the coefficients' priors before each solve.
	Adjust func(precision, mean []float64)
}

// fitter is a fit in progress.
type fitter struct {
	*Model
	Fit
	Options
	hyperpriors []hyperprior
	logs        []float64
	params      *glm.Params // the dispersion, bound to the sample

	turns map[int]turning // of the rows whose Outlier has moved

	fine    *fineProcess
	noise   []noiseTerm
	problem frontal.Problem
	logDet  float64
	freedom []float64 // by component
	// A Gaussian fit asks for σ² to be multiplied by inflation. In other families that is 1.
	inflation, residualFreedom float64
	restLogLik                 float64 // and what the periods' rests do
	oddLogLik                  float64 // what the rows that are set aside add to the evidence
}

// rowChunk is the number of rows that a worker takes at a time.
const rowChunk = 2048

func (m *Model) newFitter(start *Fit, o Options) *fitter {
	return &fitter{Model: m, Fit: *start, Options: o, hyperpriors: m.hyperpriors(), logs: m.inherit(start.Variances)}
}

// Fit alternates a step of Fisher scoring in the coefficients with one in all that they depend on. Without Tune and
// Robust, the result's LogMarginal is a plain function of the start's variances and dispersion.
// The model's factor is then that of the result.
func (m *Model) Fit(ctx context.Context, start *Fit, o Options) (*Fit, error) {
	f := m.newFitter(start, o)
	f.Outlier, f.Rounds = slices.Clone(start.Outlier), 0
	damping, last := 1.0, make([]float64, len(f.logs)+1)
	for {
		f.Rounds++
		gain, err := f.round(ctx)
		if err != nil {
			return nil, err
		}
		step := make([]float64, len(last))
		if o.Tune {
			var promised float64
			if step, promised, err = f.stepParameters(ctx); err != nil {
				return nil, err
			}
			// Every standard error is a multiple of σ, so it is settled as closely as if it rested on many rows.
			gain += damping*promised + max(f.residualFreedom, tuning.PilotRows)*math.Pow(math.Log(f.inflation), 2)/4
		}
		var odd *oddRows
		if o.Robust || f.Outlier != nil && !o.Bare {
			odd = f.judgeRows(ctx)
			f.oddLogLik = odd.logLik
		}
		if o.Robust {
			gain += odd.gain
		}
		if math.IsNaN(gain) {
			return nil, cmp.Or(ctx.Err(), errFactor("the latent model's equations"))
		}
		f.Converged = gain < o.Tolerance && (!o.Final || f.periodsSettled(step, damping))
		if f.Converged || f.Rounds >= o.Limit {
			f.finish(ctx)
			result := f.Fit // which lets the fitter's vectors go
			return &result, ctx.Err()
		}
		// The curvature is only an average, so the steps can overshoot to and fro.
		if f.Rounds > 3 && floats.Dot(step, last) < -floats.Dot(last, last)/2 {
			damping /= 2
		}
		if o.Tune {
			f.move(damping, step)
		}
		last, f.Dispersion = step, f.Dispersion*math.Sqrt(f.inflation)
		if o.Robust {
			f.Outlier, f.OddShare = odd.outlier, odd.share
		}
	}
}

// errFactor is the error of a matrix that could not be factored.
func errFactor(matrix string) error {
	return fault.NoFit.Errorf("%s could not be factored; look for extreme values in the response, "+
		"the terms, the offset and the weights", matrix)
}

// round steps the coefficients and measures the result. It returns a bound on what another step could gain.
func (f *fitter) round(ctx context.Context) (gain float64, err error) {
	f.params = f.Sample.Bind(&glm.Params{Dispersion: f.Dispersion})
	if gain, err = f.stepCoefficients(ctx); err != nil {
		return 0, err
	}
	gain += f.stepRests()
	return gain, f.measure(ctx)
}

// sum adds up a value of each row, in chunks that do not depend on the number of workers.
func (f *fitter) sum(ctx context.Context, value func(row int32) float64) float64 {
	sums := make([]float64, (f.Sample.Len()+rowChunk-1)/rowChunk)
	err := task.Each(ctx, f.Sample.Len(), rowChunk, func(from, to int) {
		sum := 0.0
		for row := from; row < to; row++ {
			sum += value(int32(row))
		}
		sums[from/rowChunk] = sum
	})
	if err != nil {
		return math.NaN()
	}
	return floats.Sum(sums)
}

func (f *fitter) logLik(ctx context.Context, eta []float64) float64 {
	return f.sum(ctx, func(row int32) float64 {
		return f.Trust(int(row)) * f.Sample.LogDensityAt(f.params, row, eta[row])
	})
}

// roughness is Σ λ_j (c_j − m_j)², and the like for a panel's periods and for the fine process.
func (f *fitter) roughness() float64 {
	sum := f.periodRoughness(f.Coefficients)
	for j, c := range f.Coefficients[:len(f.member)] {
		sum += f.problem.Precision[j] * (c - f.problem.Mean[j]) * (c - f.problem.Mean[j])
	}
	// At the mode K⁻¹e is the rows' scores.
	for row, e := range f.Fine {
		sum += e * f.score(int32(row))
	}
	return sum
}

// measure finds the posterior variances and the degrees of freedom that follow from them, and how far σ² is off.
func (f *fitter) measure(ctx context.Context) error {
	f.freedom, f.inflation = make([]float64, len(f.logs)), 1
	if f.Sample.IsGaussian() && f.Tune {
		squares := f.roughness() + f.sum(ctx, func(row int32) float64 {
			return f.score(row) * (f.Sample.Response(row) - f.Eta[row])
		})
		floor := f.Sample.SigmaFloor / f.Dispersion
		f.inflation = max(squares/f.residualFreedom, floor*floor)
	}
	if f.Bare {
		return nil
	}
	f.openFamilyTerms()
	measureRows := f.measureIndependent
	if f.fine != nil {
		measureRows = f.measureFine
	}
	variances, err := measureRows(ctx)
	if err != nil {
		return err
	}
	for j, c := range f.member {
		if variances.Columns[j] > 0 {
			f.freedom[c] += max(1-f.problem.Precision[j]*variances.Columns[j], 0)
		}
	}
	f.measurePeriods(variances.Tied)
	return nil
}

// measureIndependent finds each row's Var(η) and the noise terms, where rows are independent given the coefficients.
func (f *fitter) measureIndependent(ctx context.Context) (frontal.Variances, error) {
	variances, err := f.system.Variances(ctx, frontal.Probe{})
	if f.EtaVariance = variances.Rows[0]; err != nil || f.noise == nil {
		return variances, err
	}
	return variances, task.Each(ctx, f.Sample.Len(), rowChunk, func(from, to int) {
		for row := from; row < to; row++ {
			f.fillFamilyTerms(int32(row))
			for _, term := range f.noise {
				term.solved[row] = f.problem.Weights[row] * term.u[row]
			}
		}
	})
}

// finish records the variances, and Laplace's approximation to the log marginal likelihood:
//
//	Σ_i log f(y_i | η_i) − Σ_j λ_j (c_j − m_j)² / 2 − log det(HΛ⁻¹) / 2.
func (f *fitter) finish(ctx context.Context) {
	f.LogLik = f.logLik(ctx, f.Eta)
	f.LogMarginal = f.LogLik + f.oddLogLik + f.restLogLik - (f.roughness()+f.logDet)/2
	f.LogMarginal += f.residualFreedom * (f.inflation - 1 - math.Log(f.inflation)) / 2 // from the best σ
	if !f.Sample.IsGaussian() && !f.Bare {
		// The determinant has the weights from before the last step, and ∂ log det H / ∂w_i = Var(η_i).
		f.LogMarginal -= f.sum(ctx, func(row int32) float64 {
			weight, _ := f.Sample.Scoring(row, f.Eta[row], f.Dispersion)
			return (f.Trust(int(row))*weight - f.problem.Weights[row]) * f.EtaVariance[row]
		}) / 2
	}
	// A flat prior is stood in for by one that widens with σ, which must not count against σ.
	f.LogMarginal += f.flatColumns() * math.Log(f.unit(f.Dispersion)) / 2
	for _, b := range f.hyperpriors {
		f.LogMarginal -= math.Pow(b.miss(f.logs), 2) / 2
	}
	if f.hasOwnEffects() {
		f.LogMarginal += ownPrior(f.Dispersion)
	}
	f.Variances = make([]Variance, len(f.logs))
	for at, c := range f.components {
		f.Variances[at] = Variance{c, f.logs[at], f.freedom[at]}
	}
}
