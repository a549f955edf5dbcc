package latent

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/model/internal/linalg/dense"
	"github.com/scrpipe/scrpipe/model/internal/linalg/frontal"
)

// periodTerm is a [Timeline] laid over some rows. Its coefficients are a model's last. Each belongs to all the
// timeline's components at once, so Model.member stops short of them.
type periodTerm struct {
	first      int            // its first coefficient
	fitted     int            // how many of its coefficients a fit has; those of new periods follow
	unseen     []int32        // the new periods, rising
	components []int          // of the model, by kernel
	kernels    []dense.Matrix // K_a, among the coefficients
	posterior  dense.Matrix   // their covariance in the latest fit
}

// average is a coefficient, as a weighted sum of the periods' effects.
type average struct {
	periods []int32
	weights []float64
}

func meanOf(periods []int32) average {
	return average{periods, slices.Repeat([]float64{1 / float64(len(periods))}, len(periods))}
}

// addPeriods must come after all other terms.
func (m *Model) addPeriods() {
	t, periods := m.Panel.Timeline, m.Panel.Period
	if len(t.Seen) < 2 {
		return
	}
	averages := t.averages()
	p := &periodTerm{first: len(m.member), fitted: len(averages)}
	p.unseen = slices.DeleteFunc(NewTimeline(periods[m.Panel.observed():]).Seen, func(period int32) bool {
		_, found := slices.BinarySearch(t.Seen, period)
		return found
	})
	for at := range p.unseen {
		averages = append(averages, meanOf(p.unseen[at:at+1]))
	}
	for _, k := range t.kernels() {
		p.components, m.components = append(p.components, len(m.components)), append(m.components, k.Component)
		p.kernels = append(p.kernels, k.among(averages, t.Seen))
	}
	if len(t.Contrasts) > 0 {
		m.parts = append(m.parts, part{Period, 0, t.contrastTerm(periods)})
	}
	columns := make([]int32, len(periods))
	for row, period := range periods {
		at, found := slices.BinarySearch(t.Seen, period)
		if at = t.column(at); !found {
			at, _ = slices.BinarySearch(p.unseen, period)
			at += p.fitted - len(t.Contrasts)
		}
		columns[row] = int32(at)
	}
	indicator := &frontal.Indicator{Count: len(averages) - len(t.Contrasts), Columns: columns}
	m.parts, m.periods = append(m.parts, part{Period, 0, indicator}), p
}

// among returns the covariance of some averages of a process, from which its mean over the seen periods has been
// taken, since the intercept holds that. It is scaled so that the process has variance 1 over those periods.
func (k kernel) among(averages []average, seen []int32) dense.Matrix {
	const (
		nugget = 1e-7 // keeps the sum of the kernels regular, whichever of them vanish
		flat   = 1e-3 // periods that all fall at one point of a cycle have no variance to scale
	)
	first, last := seen[0], seen[len(seen)-1]
	for _, a := range averages {
		first, last = min(first, a.periods[0]), max(last, a.periods[0])
	}
	byLag := make([]float64, 2*(last-first)+1) // lag 0 is in the middle
	for at := range byLag {
		byLag[at] = k.at(math.Abs(float64(at) - float64(last-first)))
	}
	// against returns the covariance of an average with each period.
	against := func(a average) []float64 {
		sums := make([]float64, last-first+1)
		for i, period := range a.periods {
			floats.AddScaled(sums, a.weights[i], byLag[last-period:][:len(sums)])
		}
		return sums
	}
	apply := func(a average, byPeriod []float64) (sum float64) {
		for i, period := range a.periods {
			sum += a.weights[i] * byPeriod[period-first]
		}
		return sum
	}
	mean, out := meanOf(seen), dense.New(len(averages), len(averages))
	withMean := against(mean)
	scale := 1 / max(k.at(0)-apply(mean, withMean), flat)
	for i, a := range averages {
		centred := against(a)
		floats.AddScaled(centred, -floats.Sum(a.weights), withMean)
		floats.AddConst(-apply(mean, centred), centred)
		for j, b := range averages[:i+1] {
			out.Row(i)[j] = scale * apply(b, centred)
			out.Row(j)[i] = out.Row(i)[j]
		}
		out.Row(i)[i] += nugget
	}
	return out
}

// scales returns the variances v_a. It is empty for a model without periods.
func (p *periodTerm) scales(logVariances []float64, unit float64) (scales []float64) {
	for a := 0; p != nil && a < len(p.components); a++ {
		scales = append(scales, unit*math.Exp(logVariances[p.components[a]]))
	}
	return scales
}

// covariance is K.
func (p *periodTerm) covariance(scales []float64) dense.Matrix {
	k := dense.New(p.kernels[0].Rows, p.kernels[0].Rows)
	for a, scale := range scales {
		for i := range k.Rows {
			floats.AddScaled(k.Row(i), scale, p.kernels[a].Row(i))
		}
	}
	return k
}

// marginalPrecisions is 1 / K_tt.
func (p *periodTerm) marginalPrecisions(scales []float64) []float64 {
	if p == nil {
		return nil
	}
	precisions := make([]float64, p.kernels[0].Rows)
	for i := range precisions {
		for a, scale := range scales {
			precisions[i] += scale * p.kernels[a].Row(i)[i]
		}
		precisions[i] = 1 / precisions[i]
	}
	return precisions
}

// factor eliminates the first rows of a covariance, and returns their log determinant.
func factor(k dense.Matrix, rows int) float64 {
	const rounding = 1e-14
	floors := make([]float64, rows)
	for i := range floors {
		floors[i] = rounding * k.Row(i)[i]
	}
	return dense.Eliminate(k, floors)
}

// prior is K⁻¹.
func (p *periodTerm) prior(scales []float64) frontal.Tied {
	if p == nil {
		return frontal.Tied{}
	}
	precision, logDet := invert(p.covariance(scales))
	return frontal.Tied{Precision: precision, LogDet: -logDet}
}

// invert overwrites a positive definite matrix, and returns its inverse and its log determinant.
func invert(m dense.Matrix) (inverse dense.Matrix, logDet float64) {
	inverse, logDet = dense.New(m.Rows, m.Rows), factor(m, m.Rows)
	dense.CompleteInverse(m, inverse)
	return inverse, logDet
}

func times(m dense.Matrix, x []float64) []float64 {
	product := make([]float64, m.Rows)
	for i := range product {
		product[i] = floats.Dot(m.Row(i), x)
	}
	return product
}

// periodRoughness is αᵀK⁻¹α.
func (f *fitter) periodRoughness(coefficients []float64) float64 {
	alpha := coefficients[len(f.member):]
	return floats.Dot(alpha, times(f.problem.Tied.Precision, alpha))
}

// freedoms returns each kernel's effective degrees of freedom, v_a tr(K_a (K⁻¹ − K⁻¹ΣK⁻¹)), from the prior
// precision and the posterior covariance Σ of α.
func (p *periodTerm) freedoms(scales []float64, precision, posterior dense.Matrix) []float64 {
	size := posterior.Rows
	left, informed := dense.Borrow(size, size), dense.Borrow(size, size)
	defer left.Release()
	defer informed.Release()
	for i := range size {
		left.Row(i)[i] = 1
	}
	dense.AddProduct(left, precision, posterior, -1)
	dense.AddProduct(informed, left, precision, 1)
	freedoms := make([]float64, len(scales))
	for a, scale := range scales {
		for i := range size {
			freedoms[a] += floats.Dot(informed.Row(i), p.kernels[a].Row(i))
		}
		freedoms[a] = max(scale*freedoms[a], 0)
	}
	return freedoms
}

func (f *fitter) periodScales() []float64 { return f.periods.scales(f.logs, f.unit(f.Dispersion)) }

func (f *fitter) measurePeriods(posterior dense.Matrix) {
	if p := f.periods; p != nil {
		p.posterior = posterior
		for a, freedom := range p.freedoms(f.periodScales(), f.problem.Tied.Precision, posterior) {
			f.freedom[p.components[a]] = freedom
		}
	}
}

// shares splits α among the kernels, given K⁻¹α: u_a = v_a K_a K⁻¹α.
func (p *periodTerm) shares(scales, solved []float64) (shares [][]float64) {
	for a, scale := range scales {
		shares = append(shares, times(p.kernels[a], solved))
		floats.Scale(scale, shares[a])
	}
	return shares
}

// pull returns −(∂Λ/∂θ_a) x in column a, for each log variance θ_a. That is Λu_a, where u_a is the
// component's share of x. It also returns the products u_aᵀΛu_b, whose row a sums to −xᵀ(∂Λ/∂θ_a)x.
func (f *fitter) pull(x []float64, size int) (pulls, products dense.Matrix) {
	pulls, products = dense.New(f.Width(), size), dense.New(size, size)
	for j, c := range f.member {
		pulls.Row(j)[c] = f.problem.Precision[j] * x[j]
		products.Row(int(c))[c] += pulls.Row(j)[c] * x[j]
	}
	shares := f.periods.shares(f.periodScales(), times(f.problem.Tied.Precision, x[len(f.member):]))
	for a, share := range shares {
		c, pulled := f.periods.components[a], times(f.problem.Tied.Precision, share)
		for j, value := range pulled {
			pulls.Row(f.periods.first + j)[c] = value
		}
		for b, other := range shares {
			products.Row(c)[f.periods.components[b]] = floats.Dot(pulled, other)
		}
	}
	return pulls, products
}

// periodsSettled reports whether a step in the log variances leaves those of the periods about as they are. They rest
// on the number of periods, so a tolerance that grows with the rows would stop far short of them.
func (f *fitter) periodsSettled(step []float64, damping float64) bool {
	const close = 0.25 // in log-likelihood
	gain := 0.0
	for a := 0; f.periods != nil && a < len(f.periods.components); a++ {
		c := f.periods.components[a]
		gain += f.freedom[c] * step[c] * step[c] / 4
	}
	return damping*gain < close
}

// krige returns the mean of the new periods' effects, given those of the fitted ones.
func (p *periodTerm) krige(scales, alpha []float64) (means []float64) {
	k, solved := p.covariance(scales), dense.New(p.fitted+len(p.unseen), 1)
	factor(k, p.fitted)
	for j, value := range alpha[:p.fitted] {
		solved.Row(j)[0] = value
	}
	// Carrying (α, 0) through the factor leaves −K_new,fitted K_fitted⁻¹ α under it.
	dense.Forward(k.View(0, 0, p.fitted, k.Cols), solved)
	for j := p.fitted; j < k.Rows; j++ {
		means = append(means, -solved.Row(j)[0])
	}
	return means
}

// FittedWidth is the number of coefficients that a fit has. [Model.Restore] adds those of new periods.
func (m *Model) FittedWidth() int {
	if m.periods == nil {
		return m.Width()
	}
	return m.periods.first + m.periods.fitted
}

// extend gives a fit the effects of the new periods.
func (m *Model) extend(f *Fit) {
	if p := m.periods; p != nil && len(f.Coefficients) < m.Width() {
		means := p.krige(p.scales(m.inherit(f.Variances), m.unit(f.Dispersion)), f.Coefficients[p.first:])
		f.Coefficients = slices.Concat(f.Coefficients, means)
	}
}
