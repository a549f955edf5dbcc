package levelset

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/model/internal/tuning"
)

// border divides units in two by the sign of f(s) = m + Σ_j c_j B_j(s), where m and the c_j are standard normal.
// Its posterior comes from expectation propagation (Minka, 2001): each unit's likelihood is replaced by the normal
// one, its site, that moves the mean and variance of f as it does itself, given all other sites.
type border struct {
	points []Point
	units  []unit
	rung   int // of tuning.BorderCells
	basis  Basis
	blur   float64 // the variance of a unit's own departure from f

	stencils        []Stencil
	overlaps        []overlap
	factor, inverse band
	// By a cell's first function: the sums of the sites' precisions, and then the posterior covariances.
	cells []*products

	coefficients, level []float64 // the mean of c, and its fall for each unit of m
	mean, meanVariance  float64   // of m
	// occam is what the log marginal likelihood has beside the units' predictive likelihoods.
	occam float64
}

type unit struct {
	likelihood       [2]float64 // on either side, in any common scale
	precision, shift float64    // of its site
	// What the other units say: the mean and variance of f, and the probability of side 1.
	mean, variance, chance float64
}

func newBorder(points []Point, units []unit, rung int) *border {
	b := &border{points: points, units: slices.Clone(units), rung: rung}
	b.basis = NewBasis(points, tuning.BorderCells[rung])
	size, width := b.basis.Len(), b.basis.bandwidth()
	b.factor, b.inverse, b.overlaps = newBand(size, width), newBand(size, width), b.basis.overlaps()
	b.coefficients, b.level, b.cells = make([]float64, size), make([]float64, size), make([]*products, size)
	b.stencils = make([]Stencil, len(points))
	for u, p := range points {
		b.stencils[u] = b.basis.At(p)
		if first := b.stencils[u].first; b.cells[first] == nil {
			b.cells[first] = &products{}
			b.blur += math.Pow(tuning.Blur*min(tuning.BorderCells[rung], 1), 2) / float64(len(points))
		}
	}
	return b
}

// tooFine reports whether a rung has more cells than so many units can inform.
func tooFine(rung, units int) bool {
	return rung >= len(tuning.BorderCells) ||
		rung > 1 && tuning.BorderCells[rung]*tuning.BorderCells[rung]*tuning.UnitsPerCell > float64(units)
}

// solve finds the posterior under the sites, and what the others say of each unit.
func (b *border) solve() error {
	clear(b.factor.data)
	clear(b.coefficients)
	clear(b.level)
	precision, shift := 1.0, 0.0
	b.eachCell(func(_ int, cell *products) { *cell = products{} })
	for u := range b.units {
		site, s := &b.units[u], &b.stencils[u]
		s.AddTo(b.coefficients, site.shift)
		if site.precision > 0 {
			s.AddTo(b.level, site.precision)
			b.cells[s.first].add(s, site.precision)
		}
		precision, shift = precision+site.precision, shift+site.shift
	}
	b.eachCell(func(first int, cell *products) {
		for _, o := range b.overlaps {
			b.factor.data[b.factor.at(first+o.i, first+o.j)] += cell[o.a][o.b]
		}
	})
	for j := range b.coefficients {
		b.factor.upper(j)[0]++
	}
	logDet, err := b.factor.factorise()
	if err != nil {
		return err
	}
	// m meets every function, so it is eliminated apart from the band.
	cross := slices.Clone(b.level)
	b.factor.solve(b.level)
	b.meanVariance = 1 / (precision - floats.Dot(cross, b.level))
	b.mean = b.meanVariance * (shift - floats.Dot(b.level, b.coefficients))
	b.factor.solve(b.coefficients)
	floats.AddScaled(b.coefficients, -b.mean, b.level)
	b.factor.invert(b.inverse)
	b.eachCell(func(first int, cell *products) { b.covariances(first, cell) })

	b.occam = (math.Log(b.meanVariance) - logDet) / 2
	for u := range b.units {
		site := &b.units[u]
		mean, variance := b.field(&b.stencils[u])
		kept := 1 - site.precision*variance
		site.mean, site.variance = (mean-variance*site.shift)/kept, variance/kept
		site.chance = b.chance(site.mean, site.variance)
		b.occam += (site.shift*mean + (site.mean*site.mean*kept-mean*mean)/variance - math.Log(kept)) / 2
	}
	return nil
}

func (b *border) eachCell(visit func(first int, cell *products)) {
	for first, cell := range b.cells {
		if cell != nil {
			visit(first, cell)
		}
	}
}

// covariances gathers those of a cell's functions, given m.
func (b *border) covariances(first int, cell *products) {
	*cell = products{}
	for _, o := range b.overlaps {
		covariance := b.inverse.data[b.inverse.at(first+o.i, first+o.j)]
		if o.i != o.j {
			covariance *= 2
		}
		cell[o.a][o.b] += covariance
	}
}

// field is the posterior mean and variance of f at a point.
func (b *border) field(s *Stencil) (mean, variance float64) {
	cell := b.cells[s.first]
	if cell == nil {
		cell = &products{}
		b.covariances(s.first, cell)
	}
	lever := 1 - s.Dot(b.level)
	return b.mean + s.Dot(b.coefficients), cell.dot(s) + lever*lever*b.meanVariance
}

// chance is the probability of side 1.
func (b *border) chance(mean, variance float64) float64 {
	return tuning.Stray + (1-2*tuning.Stray)*math.Erfc(-mean/math.Sqrt(2*(variance+b.blur)))/2
}

// predictive is the unit's likelihood given the other units.
func (u *unit) predictive() float64 {
	return u.likelihood[0] + u.chance*(u.likelihood[1]-u.likelihood[0])
}

// sweep moves all sites toward those that match their likelihoods, and solves. A site that would widen the
// posterior keeps its pull and gets no precision.
func (b *border) sweep() error {
	for u := range b.units {
		site := &b.units[u]
		total := site.variance + b.blur
		density := (1 - 2*tuning.Stray) * math.Exp(-site.mean*site.mean/(2*total)) / math.Sqrt(2*math.Pi*total)
		slope := (site.likelihood[1] - site.likelihood[0]) * density / site.predictive()
		curvature := max(slope*(slope+site.mean/total), 0)
		precision := curvature / (1 - curvature*site.variance)
		shift := slope + precision*(site.mean+slope*site.variance)
		site.precision += tuning.Damping * (precision - site.precision)
		site.shift += tuning.Damping * (shift - site.shift)
	}
	return b.solve()
}

func (b *border) logMarginal() float64 {
	sum := b.occam
	for u := range b.units {
		sum += math.Log(b.units[u].predictive())
	}
	return sum
}

// converge repeats a step until the log marginal likelihood that it returns comes to rest.
func converge(tolerance float64, step func() (float64, error)) (value float64, err error) {
	before := math.Inf(-1)
	for range tuning.MostSweeps {
		if value, err = step(); err != nil || math.Abs(value-before) < tolerance {
			break
		}
		before = value
	}
	return value, err
}

// converge sweeps as far as is needed to choose a grid.
func (b *border) converge() (float64, error) {
	return converge(tuning.Progress/2, func() (float64, error) {
		err := b.sweep()
		return b.logMarginal(), err
	})
}

// rescale returns the border on the grid that suits it best: finer ones while they gain, or else coarser ones.
func (b *border) rescale() (*border, error) {
	best, err := b.converge()
	for _, step := range []int{1, -1} {
		from := b.rung
		for rung := from + step; err == nil && rung >= 0 && !tooFine(rung, len(b.units)); rung += step {
			other, value := newBorder(b.points, b.units, rung), 0.0
			if err = other.solve(); err == nil {
				value, err = other.converge()
			}
			if value <= best {
				break
			}
			b, best = other, value
		}
		if b.rung != from {
			break
		}
	}
	return b, err
}
