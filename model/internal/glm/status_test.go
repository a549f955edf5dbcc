package glm

import (
	"math"
	"testing"
)

func TestAFitSaysWhetherItConverged(t *testing.T) {
	fit := func(offset ...float64) Status {
		rows := Rows{X: []float64{1, -1, 1, 0, 1, 1}, Y: []float64{31, 21, 24}, Offset: offset}
		s := NewSample(NegBinomial{}, Layout{Columns: 2, Own: 2, Slopes: 1}, rows)
		return NewSolver(s).Fit(s.Everyone(s.Start()))[0].Status
	}
	if status := fit(3.4, 2.8, 3.3); status != Converged {
		t.Errorf("with a logged exposure the regression %s", status)
	}
	if status := fit(29600, 16600, 27800); status == Converged {
		t.Error("a regression whose means overflow counts as converged")
	}
	if status := fit(0, math.NaN(), 0); status != NotFinite {
		t.Errorf("with a NaN the regression %s", status)
	}
}
