package model

import (
	"context"

	"github.com/scrpipe/scrpipe/internal/catalog"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/model/internal/inference/evidence"
	"github.com/scrpipe/scrpipe/model/internal/method"
)

// Verdict says how slopes vary over the map.
type Verdict string

// The verdicts.
const (
	ConstantSlopes Verdict = "constant" // one set of slopes serves
	SmoothSlopes   Verdict = "smooth"   // they drift, so borders mean little
	RegionalSlopes Verdict = "regions"  // they change at borders
)

// Evidence says how far a fit's map can be believed.
type Evidence struct {
	Alpha   float64
	Verdict Verdict
	// HeldOut is the mean leave-one-out deviance of the model that each verdict stands for, as tuned on all rows.
	HeldOut struct{ Constant, Smooth, Regions float64 }
	Terms   []TermEvidence // the Varying terms, in Data's order

	// Agreement is, for each fitted row, the share of plausible maps that put it in its cluster.
	// It is nil for a method without clusters.
	Agreement []float64
	// Signs holds, by Terms and then by fitted row, the sign of a slope that
	// differs from zero at the false-discovery rate Alpha, or 0.
	Signs [][]int8
}

// TermEvidence is the test that one slope is the same everywhere.
type TermEvidence struct {
	Term   string
	P      float64
	Varies bool // P is at most Alpha
}

// Evidence tests whether and how the slopes vary, at the level alpha. e holds the estimates of the fitted rows.
// It makes a few further fits, each with a shared background whatever the model's method.
func (m *Model) Evidence(ctx context.Context, data Data, e *Estimates, alpha float64) (*Evidence, error) {
	rows := data.inner()
	_, opened, err := m.openFor(rows)
	if err != nil {
		return nil, err
	}
	if !(alpha > 0 && alpha < 1) {
		return nil, fault.Config.Errorf("evidence needs an alpha between 0 and 1")
	}
	if err := checkObserved(opened, rows, true); err != nil {
		return nil, err
	}
	study := evidence.Study{Model: opened, Data: rows, Estimates: (*method.Estimates)(e)}
	study.Search = func(ctx context.Context, seed uint64) ([]int32, error) {
		settings := m.Settings
		settings.Seed, settings.Interval = seed, 0
		// A blend's map is that of its clusters alone.
		if opened.Line.Has(catalog.Blended) {
			settings.Method = SCR
		}
		again, err := Fit(ctx, data, settings)
		if err != nil {
			return nil, err
		}
		return again.Labels, nil
	}
	found, err := evidence.Examine(ctx, study, alpha)
	if err != nil {
		return nil, err
	}
	result := &Evidence{Alpha: alpha, Verdict: ConstantSlopes, Agreement: found.Agreement, Signs: found.Signs}
	result.HeldOut = found.HeldOut
	for k, term := range found.Terms {
		result.Terms = append(result.Terms, TermEvidence{term, found.P[k], found.P[k] <= alpha})
	}
	switch {
	case found.Vary && found.Regions:
		result.Verdict = RegionalSlopes
	case found.Vary:
		result.Verdict = SmoothSlopes
	}
	return result, nil
}
