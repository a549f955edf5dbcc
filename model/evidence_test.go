package model_test

import (
	"math"
	"testing"

	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/internal/testenv"
	"github.com/scrpipe/scrpipe/model"
)

func TestEvidenceTellsConstantSmoothAndRegionalSlopesApart(t *testing.T) {
	testenv.Slow(t)
	drifting := func(at orb.Point, x []float64) float64 { return swell(at) + 2*at[0]*at[1]*x[0] - 0.3*x[1] }
	for verdict, eta := range map[model.Verdict]func(orb.Point, []float64) float64{
		model.ConstantSlopes: sameSlopes, model.SmoothSlopes: drifting, model.RegionalSlopes: twoRegimes,
	} {
		data := under(model.Gaussian, 400, 21, eta).draw(t)
		m, e := fit(t, data, secondVersion(model.Gaussian, model.SCR))
		found := must(m.Evidence(t.Context(), data, e, 0.05))(t)
		varies := verdict != model.ConstantSlopes
		if found.Verdict != verdict || found.Terms[0].Varies != varies || found.Terms[1].Varies {
			t.Errorf("with %s slopes the verdict is %s, from %+v and %+v",
				verdict, found.Verdict, found.Terms, found.HeldOut)
		}
		if verdict != model.RegionalSlopes {
			continue
		}
		for row, sign := range found.Signs[0] {
			at := data.Space.Point(row)
			if math.Abs(at[0]-0.5) > 0.2 && (float64(sign) != side(at) || found.Agreement[row] < 0.7) {
				t.Fatalf("at %v the sign is %d and the agreement %.1f", at, sign, found.Agreement[row])
			}
		}
	}
}

// Version 1 draws the level's contours as clusters, and the evidence must not be taken in by them.
func TestEvidenceSeesThroughAnyMethod(t *testing.T) {
	data := under(model.Gaussian, 300, 22, sameSlopes).draw(t)
	for _, method := range []model.Method{model.SCR, model.GWR} {
		s := settings(model.Gaussian)
		s.Method = method
		m, e := fit(t, data, s)
		found := must(m.Evidence(t.Context(), data, e, 0.01))(t)
		if found.Verdict != model.ConstantSlopes || (found.Agreement == nil) != (method == model.GWR) {
			t.Errorf("%s, with %d clusters: the verdict is %s, from %+v",
				method, len(m.Clusters), found.Verdict, found.Terms)
		}
	}
}

func TestEvidenceOnAPanel(t *testing.T) {
	testenv.Slow(t)
	for want, slope := range map[bool]func(orb.Point) float64{
		false: func(orb.Point) float64 { return 0.5 },
		true:  func(at orb.Point) float64 { return 0.4 * side(at) },
	} {
		past, _ := history{100, 5, slope}.draw(t, 4)
		m, e := fit(t, past, secondVersion(model.Gaussian, model.SCR))
		found := must(m.Evidence(t.Context(), past, e, 0.05))(t)
		if found.Terms[0].Varies != want || len(found.Agreement) != len(past.Response) {
			t.Errorf("the test gives %+v, with %d agreements", found.Terms, len(found.Agreement))
		}
	}
}
