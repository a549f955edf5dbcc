package levelset

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/scrpipe/scrpipe/model/internal/tuning"
)

// splitter fits one border together with a regression on either side of it, by variational EM.
type splitter struct {
	*border
	moments   []Moments // by unit
	total     Moments
	shares    []float64 // each unit's probability of side 1
	usual     float64   // the variance of a coefficient, before the data speak
	variances []float64 // by column
}

// Split looks for a border across which a regression changes. It returns the places' sides, and the log Bayes
// factor against one regression. usual is the prior's guess at the variance of a change in a coefficient.
func Split(
	ctx context.Context, points []Point, columns int, usual float64, moments func(place int) Moments,
) (sides []bool, gain float64, err error) {
	units, length := Units(points)
	x := &splitter{total: NewMoments(columns), usual: usual, variances: slices.Repeat([]float64{usual}, columns)}
	for place := range points {
		m := moments(place)
		if floats.Add(x.total, m); place%length == 0 {
			x.moments = append(x.moments, m)
		} else {
			floats.Add(x.moments[place/length], m)
		}
	}
	// The moments are taken about the one regression, so that either side's δ is its departure from that.
	whole, err := regress(x.total, slices.Repeat([]float64{1e4 * usual}, columns))
	if err == nil {
		for _, m := range append(x.moments, x.total) {
			m.shift(whole.mean)
		}
		whole, err = regress(x.total, x.variances)
	}
	if err == nil {
		err = x.begin(units)
	}
	step := func() (float64, error) { return x.step(ctx) }
	if err == nil {
		_, err = converge(tuning.SweepTolerance, step)
	}
	if err == nil {
		x.border, err = x.rescale()
	}
	if err == nil {
		gain, err = converge(tuning.SweepTolerance, step)
	}
	if err != nil {
		return nil, 0, err
	}
	for place := range points {
		sides = append(sides, x.shares[place/length] > 0.5)
	}
	return sides, gain - whole.logMarginal, nil
}

// begin cuts the units by the sign of their neighbours' scores, on the grid and in the direction in which near
// scores agree most. That direction is the first eigenvector of Σ_{u≠v} K(u, v) s_u s_vᵀ.
func (x *splitter) begin(points []Point) error {
	columns := len(x.variances)
	scores, scales := mat.NewDense(len(points), columns, nil), make([]float64, columns)
	for u, m := range x.moments {
		scores.SetRow(u, m[len(m)-columns:])
	}
	for k := range scales {
		scales[k] = math.Sqrt(1 / (x.total[k*(k+3)/2] + 1/x.usual))
	}
	scores.Apply(func(_, k int, score float64) float64 { return score * scales[k] }, scores)
	var own, agreement mat.SymDense
	own.SymOuterK(-1, scores.T())
	best := math.Inf(-1)
	for rung := 1; !tooFine(rung, len(points)); rung += 2 {
		b := newBorder(points, make([]unit, len(points)), rung)
		sums := mat.NewDense(columns, b.basis.Len(), nil)
		for u := range points {
			for k, score := range scores.RawRowView(u) {
				b.stencils[u].AddTo(sums.RawRowView(k), score)
			}
		}
		agreement.SymRankK(&own, 1, sums)
		var eigen mat.EigenSym
		if !eigen.Factorize(&agreement, true) {
			return ErrFactor
		}
		// By chance the agreement falls as the grid's width grows.
		if strength := eigen.Values(nil)[columns-1] * (tuning.BorderCells[rung] + 1); strength > best {
			var vectors mat.Dense
			var field, along mat.VecDense
			eigen.VectorsTo(&vectors)
			field.MulVec(sums.T(), vectors.ColView(columns-1))
			along.MulVec(scores, vectors.ColView(columns-1))
			x.border, x.shares, best = b, make([]float64, len(points)), strength
			for u := range points {
				x.shares[u] = (1 + math.Copysign(1, b.stencils[u].Dot(field.RawVector().Data)-along.AtVec(u))) / 2
			}
		}
	}
	if x.border == nil {
		return ErrFactor
	}
	return x.solve()
}

// step refits the regressions, their prior and the border in turn, and returns the bound on the log marginal
// likelihood. A column's variance has an inverse gamma prior that is worth one observation of the usual variance.
func (x *splitter) step(ctx context.Context) (bound float64, err error) {
	sums := [2]Moments{slices.Clone(x.total), NewMoments(len(x.variances))}
	for u, m := range x.moments {
		floats.AddScaled(sums[1], x.shares[u], m)
	}
	floats.Sub(sums[0], sums[1])
	var sides [2]regression
	for side, m := range sums {
		if sides[side], err = regress(m, x.variances); err != nil {
			return 0, err
		}
		bound += sides[side].logMarginal - floats.Dot(sides[side].expected, m)
	}
	for k, variance := range x.variances {
		bound -= (math.Log(variance/x.usual) + x.usual/variance - 1) / 2
		x.variances[k] = x.usual / 3
		for _, r := range sides {
			x.variances[k] += (r.mean[k]*r.mean[k] + r.variances[k]) / 3
		}
	}
	for u, m := range x.moments {
		first, second := floats.Dot(sides[0].expected, m), floats.Dot(sides[1].expected, m)
		x.units[u].likelihood = [2]float64{1, math.Exp(-math.Abs(first - second))}
		if second > first {
			slices.Reverse(x.units[u].likelihood[:])
		}
		bound += max(first, second)
	}
	if err := x.sweep(); err != nil {
		return 0, err
	}
	for u := range x.units {
		x.shares[u] = x.units[u].chance * x.units[u].likelihood[1] / x.units[u].predictive()
	}
	return bound + x.logMarginal(), ctx.Err()
}
