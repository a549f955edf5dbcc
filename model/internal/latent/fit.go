package latent

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/linalg/frontal"
)

// Fit is the state of a model. It can start the fit of another structure on the same rows.
type Fit struct {
	Coefficients []float64
	Variances    []Variance
	Dispersion   float64
	Rests        []float64 // by period, in a very long panel
	Centre       float64   // the common intercept's prior mean

	Eta, EtaVariance []float64 // by row, with the offset
	Outlier          []float64 // by row, or nil where none is set aside
	OddShare         float64   // the prior probability of an outlier
	Held             []bool    // rows whose responses are kept from the fit, or nil
	Spared           []bool    // rows that are never set aside, or nil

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
	if slopes := global.Beta[1:]; len(slopes) > 0 {
		c, size := Component{Kind: Slope}, floats.Dot(slopes, slopes)/float64(len(slopes))*sample.UnitPrecision(global)
		start.Variances = []Variance{{Component: c, Log: min(max(math.Log(size), c.least()), mostLog)}}
	}
	return start
}

// Freedom adds up the effective degrees of freedom of the components that keep accepts.
func (f *Fit) Freedom(keep func(Component) bool) (sum float64) {
	for _, v := range f.Variances {
		if keep(v.Component) {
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
	// Bare, without Tune or Robust, leaves out the posterior variances, which are most of the work.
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

// Fit alternates a step of Fisher scoring in the coefficients with one in all that they depend on.
// The model's factor is then that of the result.
func (m *Model) Fit(ctx context.Context, start *Fit, o Options) (*Fit, error) {
	f := &fitter{Model: m, Fit: *start, Options: o, hyperpriors: m.hyperpriors(), logs: m.inherit(start.Variances)}
	f.Coefficients, f.Outlier, f.Rounds = nil, slices.Clone(start.Outlier), 0
	damping, last := 1.0, make([]float64, len(f.logs))
	for {
		f.Rounds++
		f.params = m.Sample.Bind(&glm.Params{Dispersion: f.Dispersion})
		gain, err := f.stepCoefficients(ctx)
		if err != nil {
			return nil, err
		}
		gain += f.stepRests()
		if err := f.measure(ctx); err != nil {
			return nil, err
		}
		step, dispersion := make([]float64, len(f.logs)), f.Dispersion
		if o.Tune {
			var varianceGain, dispersionGain float64
			step, varianceGain = f.stepVariances()
			dispersion, dispersionGain = f.stepDispersion(ctx)
			gain += damping*varianceGain + dispersionGain
		}
		var odd *oddRows
		if o.Robust || f.Outlier != nil && !o.Bare {
			odd = f.judgeRows(ctx)
			f.oddLogLik = odd.logLik
		}
		if o.Robust {
			gain += odd.gain
		}
		f.Converged = gain < o.Tolerance && f.periodsSettled(step, damping)
		if f.Converged || f.Rounds >= o.Limit || math.IsNaN(gain) {
			f.finish(ctx)
			return &f.Fit, ctx.Err()
		}
		// The steps ignore how the weights move with the fit, so they can overshoot to and fro.
		if f.Rounds > 3 && floats.Dot(step, last) < -floats.Dot(last, last)/2 {
			damping /= 2
		}
		floats.AddScaled(f.logs, damping, step)
		last, f.Dispersion = step, dispersion
		if o.Robust {
			f.Outlier, f.OddShare = odd.outlier, odd.share
		}
	}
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

// roughness is Σ λ_j (c_j − m_j)², and the like for a panel's periods.
func (f *fitter) roughness(coefficients []float64) (sum float64) {
	for j, c := range coefficients[:len(f.member)] {
		sum += f.problem.Precision[j] * (c - f.problem.Mean[j]) * (c - f.problem.Mean[j])
	}
	return sum + f.periodRoughness(coefficients)
}

// linearise sets the weighted least squares problem that stands for the likelihood near Eta.
func (f *fitter) linearise(ctx context.Context) {
	p := &f.problem
	if p.Weights == nil {
		p.Weights, p.Response = make([]float64, len(f.Eta)), make([]float64, len(f.Eta))
	}
	f.residualFreedom = f.sum(ctx, func(row int32) float64 {
		weight, change := f.Sample.Working(row, f.Eta[row], f.Dispersion)
		p.Weights[row], p.Response[row] = f.Trust(int(row))*weight, f.Eta[row]-f.offset(&f.Fit, row)+change
		return f.Trust(int(row))
	})
	for _, c := range f.member[:f.Sample.Columns] {
		if f.components[c].Kind == Common {
			f.residualFreedom = max(f.residualFreedom-1, 1)
		}
	}
	p.Precision, p.Mean = f.precisions(f.logs, f.Dispersion), make([]float64, f.Width())
	p.Mean[0], p.Tied = f.Centre, f.periods.prior(f.periodScales())
	if f.Adjust != nil {
		f.Adjust(p.Precision, p.Mean)
	}
}

// stepCoefficients takes one step of Fisher scoring, halved while it makes the fit worse, and
// returns a bound on what the next could gain.
func (f *fitter) stepCoefficients(ctx context.Context) (gain float64, err error) {
	const halvings = 20
	f.linearise(ctx)
	solution, err := f.system.Solve(ctx, f.problem)
	if err != nil {
		return 0, err
	}
	coefficients := solution.Coefficients
	eta, err := f.Predictor(ctx, &Fit{Coefficients: coefficients, Rests: f.Rests})
	if err != nil {
		return 0, err
	}
	if !f.Sample.IsGaussian() {
		if f.Coefficients != nil {
			before := f.logLik(ctx, f.Eta) - f.roughness(f.Coefficients)/2 - f.Tolerance
			for k := 0; k < halvings && !(f.logLik(ctx, eta)-f.roughness(coefficients)/2 >= before); k++ {
				halve(eta, f.Eta)
				halve(coefficients, f.Coefficients)
			}
		}
		// Scoring converges linearly, and each step gains well under a tenth of the last.
		const rate = 0.1
		gain = rate / 2 * f.sum(ctx, func(row int32) float64 {
			return f.problem.Weights[row] * (eta[row] - f.Eta[row]) * (eta[row] - f.Eta[row])
		})
	}
	f.Coefficients, f.Eta, f.logDet = coefficients, eta, solution.LogDet
	return gain, nil
}

func halve(to, from []float64) {
	floats.Add(to, from)
	floats.Scale(0.5, to)
}

// measure finds the posterior variances, and the degrees of freedom that follow from them.
func (f *fitter) measure(ctx context.Context) error {
	f.freedom, f.inflation = make([]float64, len(f.logs)), 1
	if f.Bare {
		return nil
	}
	variances, err := f.system.Variances(ctx, frontal.Probe{})
	if err != nil {
		return err
	}
	f.EtaVariance = variances.Rows[0]
	for j, c := range f.member {
		if variances.Columns[j] > 0 {
			f.freedom[c] += max(1-f.problem.Precision[j]*variances.Columns[j], 0)
		}
	}
	f.measurePeriods(variances.Tied)
	if f.Sample.IsGaussian() && f.Tune {
		squares := f.roughness(f.Coefficients) + f.sum(ctx, func(row int32) float64 {
			residual := f.Sample.Response(row) - f.Eta[row]
			return f.problem.Weights[row] * residual * residual
		})
		floor := f.Sample.SigmaFloor / f.Dispersion
		f.inflation = max(squares/f.residualFreedom, floor*floor)
	}
	return nil
}

// stepDispersion returns the dispersion that the marginal likelihood asks for, and the gain that it promises.
// Away from the Gaussian it takes a Newton step on Σ_i log f(y_i | η_i) − w_i Var(η_i) / 2, whose second
// part is the change in the log determinant.
func (f *fitter) stepDispersion(ctx context.Context) (dispersion, gain float64) {
	const nudge, longest, least = 0.05, 1.5, 1e-3
	s := f.Sample
	if s.IsGaussian() || !s.Family.Dispersed() {
		change := math.Log(f.inflation)
		return f.Dispersion * math.Sqrt(f.inflation), f.residualFreedom * change * change / 4
	}
	at := func(change float64) float64 {
		params := s.Bind(&glm.Params{Dispersion: f.Dispersion * math.Exp(change)})
		return f.sum(ctx, func(row int32) float64 {
			mean := s.Family.Mean(f.Eta[row], s.Trials(row))
			weight := s.Weight(row) * s.Family.Information(mean, s.Trials(row), params.Dispersion)
			return f.Trust(int(row)) * (s.LogDensityAt(params, row, f.Eta[row]) - weight*f.EtaVariance[row]/2)
		})
	}
	below, here, above := at(-nudge), at(0), at(nudge)
	slope, bend := (above-below)/(2*nudge), (above-2*here+below)/(nudge*nudge)
	change := slope / max(-bend, math.Abs(slope)/longest, math.SmallestNonzeroFloat64)
	change = min(max(change, math.Log(least/f.Dispersion)), math.Log(glm.MaxNu/f.Dispersion))
	return f.Dispersion * math.Exp(change), slope * change / 2
}

// finish records the variances, and Laplace's approximation to the log marginal likelihood:
//
//	Σ_i log f(y_i | η_i) − Σ_j λ_j (c_j − m_j)² / 2 − log det(HΛ⁻¹) / 2.
func (f *fitter) finish(ctx context.Context) {
	f.LogLik = f.logLik(ctx, f.Eta)
	f.LogMarginal = f.LogLik + f.oddLogLik + f.restLogLik - (f.roughness(f.Coefficients)+f.logDet)/2
	f.LogMarginal += f.residualFreedom * (f.inflation - 1 - math.Log(f.inflation)) / 2 // from the best σ
	for _, b := range f.hyperpriors {
		f.LogMarginal -= math.Pow(b.miss(f.logs), 2) / 2
	}
	f.Variances = make([]Variance, len(f.logs))
	for at, c := range f.components {
		f.Variances[at] = Variance{c, f.logs[at], f.freedom[at]}
	}
}
