package latent

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/latent/lattice"
	"github.com/scrpipe/scrpipe/model/internal/linalg/dense"
	"github.com/scrpipe/scrpipe/model/internal/linalg/frontal"
	"github.com/scrpipe/scrpipe/model/internal/tuning"
)

// rainyPanel is Gaussian, with a covariate that varies only in time. It lacks period 5 and every ninth row,
// and its last periods are only predicted.
func rainyPanel(places, periods, ahead int) *Model {
	rng, panel := rand.New(rand.NewPCG(1, 2)), Panel{Periods: periods, Places: places, Unobserved: places * ahead}
	var rows glm.Rows
	var points [][3]float64
	for t, shared := 0, 0.0; t < periods+ahead; t++ {
		rain := rng.NormFloat64()
		shared = 0.6*shared + rng.NormFloat64()
		for place := range places {
			if t < periods && (t == 5 || (t+2*place)%9 == 8) {
				continue
			}
			panel.Place, panel.Period = append(panel.Place, int32(place)), append(panel.Period, int32(t))
			points = append(points, [3]float64{float64(place), float64(place % 3)})
			rows.X, rows.Y = append(rows.X, 1, rain), append(rows.Y, shared+math.Sin(float64(place))+rng.NormFloat64())
		}
	}
	sample := glm.NewSample(glm.Gaussian{}, glm.Layout{Columns: 2, Own: 2, Slopes: 1}, rows)
	panel.Timeline = NewTimeline(panel.Period[:panel.observed()])
	panel.Timeline.AllowSeasons(12)
	panel.Timeline = panel.Timeline.WithContrasts(sample, nil, panel.Period)
	basis := lattice.NewBasis(lattice.NewFrame(points), points, 25)
	return New(sample, basis.Lay(points), Structure{Fields: []int{len(basis.Levels())}, Panel: panel, Ridge: true})
}

func mustFit(t *testing.T, m *Model, start *Fit, o Options) *Fit {
	t.Helper()
	f, err := m.Fit(t.Context(), start, o)
	if err != nil {
		t.Fatal(err)
	}
	return f
}

// priorCovariance is that of the rows' η, with the periods' part written out from the kernels.
func priorCovariance(m *Model, f *Fit) *mat.SymDense {
	n, precisions := m.Sample.Len(), m.Precisions(f)
	v := mat.NewSymDense(n, nil)
	for j := range m.member {
		// Products take the design as the terms fill it, and not in the folded form that a fit uses.
		unit, column := dense.New(m.Width(), 1), make([]float64, n)
		unit.Row(j)[0] = 1
		for _, piece := range m.system.Pieces() {
			product := m.system.Product(piece, unit)
			for at, row := range piece.Rows {
				column[row] = product.Row(at)[0]
			}
		}
		v.SymRankOne(v, 1/precisions[j], mat.NewVecDense(n, column))
	}
	seen, scales := m.Panel.Timeline.Seen, m.periods.scales(m.inherit(f.Variances), m.unit(f.Dispersion))
	for a, k := range m.Panel.Timeline.kernels() {
		at := func(s, t int32) float64 { return k.at(math.Abs(float64(s - t))) }
		means, grand := make([]float64, slices.Max(m.Panel.Period)+1), 0.0
		for _, s := range seen {
			for period := range means {
				means[period] += at(s, int32(period)) / float64(len(seen))
			}
		}
		for _, s := range seen {
			grand += means[s] / float64(len(seen))
		}
		for i, s := range m.Panel.Period {
			for j, u := range m.Panel.Period[:i+1] {
				v.SetSym(i, j, v.At(i, j)+scales[a]*(at(s, u)-means[s]-means[u]+grand)/(k.at(0)-grand))
			}
		}
	}
	return v
}

func TestAPanelAgreesWithDenseAlgebra(t *testing.T) {
	m, wider := rainyPanel(8, 30, 0), rainyPanel(8, 30, 2)
	start := Begin(m.Sample, m.Sample.Start())
	start.Variances = mustFit(t, m, start, Options{Limit: 3, Tune: true}).Variances
	f, n := mustFit(t, m, start, Options{Limit: 1}), m.Sample.Len()

	v, y := priorCovariance(wider, f), mat.NewVecDense(n, nil)
	observed := mat.NewSymDense(n, nil)
	observed.CopySym(v)
	for i := range n {
		y.SetVec(i, m.Sample.Response(int32(i))-f.Centre)
		observed.SetSym(i, i, observed.At(i, i)+f.Dispersion*f.Dispersion)
	}
	var factor mat.Cholesky
	var solved, weights mat.VecDense
	if !factor.Factorize(observed) || factor.SolveVecTo(&solved, y) != nil {
		t.Fatal("the covariance is singular")
	}
	near := func(what string, got, want float64) {
		if !(math.Abs(got-want) < 1e-4) {
			t.Errorf("%s is %v, want %v", what, got, want)
		}
	}
	want := -(mat.Dot(y, &solved) + factor.LogDet() + float64(n)*math.Log(2*math.Pi)) / 2
	for _, h := range m.hyperpriors() {
		want -= math.Pow(h.miss(m.inherit(f.Variances)), 2) / 2
	}
	want += m.flatColumns() * math.Log(f.Dispersion) // the flat priors are free of σ
	near("the log marginal likelihood", f.LogMarginal, want)

	last, forecast := wider.Sample.Len()-1, *f
	forecast.Held = append(make([]bool, n), slices.Repeat([]bool{true}, last+1-n)...)
	if err := wider.Restore(t.Context(), &forecast); err != nil {
		t.Fatal(err)
	}
	variances, _ := wider.system.Variances(t.Context(), frontal.Probe{})
	cross := mat.NewVecDense(n, mat.Row(nil, last, v)[:n])
	_ = factor.SolveVecTo(&weights, cross)
	// Product writes out the whole design, where Transpose takes the leaves' narrow form.
	identity, sums := dense.New(wider.Width(), wider.Width()), make([]float64, wider.Width())
	for j := range sums {
		identity.Row(j)[j] = 1
	}
	for _, piece := range wider.system.Pieces() {
		design := wider.system.Product(piece, identity)
		for at := range piece.Rows {
			floats.Add(sums, design.Row(at))
		}
	}
	transposed, _ := wider.system.Transpose(t.Context(), [][]float64{slices.Repeat([]float64{1}, last+1)})
	near("the columns' sums", floats.Distance(sums, transposed[0], 2), 0)
	near("a forecast", forecast.Eta[last], f.Centre+mat.Dot(cross, &solved))
	near("its variance", variances.Rows[0][last], v.At(last, last)-mat.Dot(cross, &weights))
}

func TestThePeriodsGradientMatchesDifferences(t *testing.T) {
	const nudge = 1e-3
	m := rainyPanel(8, 30, 0)
	start := Begin(m.Sample, m.Sample.Start())
	start.Variances = mustFit(t, m, start, Options{Limit: 2, Tune: true}).Variances
	f := &fitter{Model: m, Fit: *mustFit(t, m, start, Options{Limit: 1}), logs: m.inherit(start.Variances)}
	f.linearise(t.Context())
	solved := times(f.problem.Tied.Precision, f.Coefficients[m.periods.first:])
	shares := m.periods.shares(f.periodScales(), solved)
	for a, c := range m.periods.components {
		at := func(change float64) float64 {
			moved := *start
			moved.Variances = slices.Clone(start.Variances)
			moved.Variances[c].Log += change
			return mustFit(t, m, &moved, Options{Limit: 1}).LogMarginal
		}
		squares := mat.Dot(mat.NewVecDense(len(solved), solved), mat.NewVecDense(len(solved), shares[a]))
		got := (squares-f.Variances[c].Freedom)/2 - (f.logs[c]-m.opening(m.components[c]))/(tuning.PeriodSD*tuning.PeriodSD)
		if want := (at(nudge) - at(-nudge)) / (2 * nudge); math.Abs(got-want) > 1e-4 {
			t.Errorf("%v: the gradient is %v, want %v", m.components[c], got, want)
		}
	}
}

// The periods' effects are AR(1) with innovations of variance 1, so generalised least squares gives the slope an
// error near √(1 / (T (1 + 0.6²))), and ordinary least squares √(1 / (T (1 − 0.6²))).
// The rows alone would claim under half of that.
func TestPooledPeriodsStillJudgeRainByThePeriods(t *testing.T) {
	const periods = 600
	m := rainyPanel(12, periods, 0)
	f := mustFit(t, m, Begin(m.Sample, m.Sample.Start()), Options{Limit: 50, Tolerance: 0.25, Tune: true})
	got := math.Sqrt(m.Covariance(1, func(_ int, set func(int, float64)) { set(1, 1) }).At(0, 0))
	if least, most := math.Sqrt(1/1.36/periods), math.Sqrt(1/0.64/periods); got < 0.9*least || got > 1.1*most {
		t.Errorf("the slope's error is %.4f, want %.4f to %.4f", got, least, most)
	}
	if len(m.Panel.Timeline.Contrasts) != 1 || !f.Converged || math.Abs(f.Dispersion-1) > 0.05 {
		t.Errorf("%d contrasts, and σ is %.3f after %d rounds", len(m.Panel.Timeline.Contrasts), f.Dispersion, f.Rounds)
	}
}

func TestThePeriodsDoubtNeedsNoPassOverTheRows(t *testing.T) {
	m := rainyPanel(8, 14, 0)
	fit := mustFit(t, m, Begin(m.Sample, m.Sample.Start()), Options{Limit: 20, Tolerance: 1e-3, Tune: true})
	slope := dense.New(m.Width(), 1)
	slope.Row(1)[0] = 1
	centre := m.newFitter(fit, Options{})
	if _, err := centre.round(t.Context()); err != nil {
		t.Fatal(err)
	}
	quick := centre.periodConditional(slope)
	var misses [2][3]float64
	for k := range misses {
		moved := m.newFitter(fit, Options{Bare: true})
		moved.logs[m.periods.components[1]] += 2 * float64(k)
		got := quick(moved)
		want, _ := moved.conditional(t.Context(), slope)
		misses[k] = [3]float64{
			got.logMarginal - want.logMarginal, got.means[0] - want.means[0], got.variances[0] - want.variances[0],
		}
	}
	if !floats.EqualApprox(misses[0][:], misses[1][:], 1e-5) || math.Abs(misses[0][2]) > 1e-6 {
		t.Errorf("the likelihood and the mean may miss by a constant, and the variance not at all, but got %v", misses)
	}
}
