package glm

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	// smoothingRounds is ample: the update is slow only on its way to a straight line.
	smoothingRounds = 40
	// smoothingSettled bounds a round's change in log precision times the degrees
	// of freedom at stake, which is about twice the change in the degrees of freedom.
	smoothingSettled = 0.02
	// smoothingRange is how far a precision may lie from the unit one, either way.
	// At its ends a curve is a straight line, or unpenalised.
	smoothingRange = 1e8
	// leastFreedom and leastSquares keep the update finite for a curve that is already straight.
	leastFreedom, leastSquares = 1e-9, 1e-300
)

// TuneSmoothing refits the groups while choosing each smooth term's precision by approximate
// marginal likelihood, with the generalised Fellner-Schall update of Wood and Fasiolo (2017):
//
//	precision ← (effective degrees of freedom of the wiggles) / ‖β_wiggles‖²
func (v *Solver) TuneSmoothing(groups []Group) []*Params {
	groups = slices.Clone(groups)
	status := SmoothingLimit
	for round := 0; round < smoothingRounds && status != Converged; round++ {
		fits, moved := v.maximise(groups, false), 0.0
		for g, b := range v.blocks[:len(groups)] {
			var change float64
			groups[g].Params, change = v.updateSmoothing(b, fits[g])
			moved = max(moved, change)
		}
		if moved < smoothingSettled {
			status = Converged
		}
	}
	fits := v.Fit(groups...)
	for _, fit := range fits {
		fit.Status = max(fit.Status, status)
	}
	return fits
}

func (v *Solver) updateSmoothing(b *block, fit *Params) (next *Params, moved float64) {
	next = fit.clone()
	next.Smoothing = make([]float64, len(v.sample.Wiggles))
	unit := v.sample.UnitPrecision(next)
	for term, span := range v.sample.Wiggles {
		freedom, wiggles := 0.0, next.Beta[span.From:span.To]
		for j := span.From; j < span.To; j++ {
			freedom += v.freedom(b, j)
		}
		precision := max(freedom, leastFreedom) / max(floats.Dot(wiggles, wiggles), leastSquares)
		next.Smoothing[term] = min(max(precision, unit/smoothingRange), unit*smoothingRange)
		moved = max(moved, freedom*math.Abs(math.Log(next.Smoothing[term]/fit.Smoothing[term])))
	}
	return next, moved
}
