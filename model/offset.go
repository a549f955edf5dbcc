package model

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/internal/catalog"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/model/internal/method"
)

// An offset is added to the linear predictor as it stands. A population that
// is given without its logarithm asks for means like exp(29600).
const (
	// largestOffset stands for an exposure of 10⁴³, or odds as long.
	largestOffset = 100
	// widestOffsets stands for exposures that differ 500 million times.
	widestOffsets = 20
	// suspectMisfit is how many times better the offset's logarithm must fit than the offset, for a warning.
	suspectMisfit = 5
)

const exposureAdvice = "for a population, an area or a time at risk, use model.exposure, which takes the logarithm"

// checkOffset refuses an offset that cannot be on the scale of the linear predictor.
func checkOffset(m *method.Model, data method.Data) error {
	if data.Offset == nil || m.Response.Link == catalog.Identity {
		return nil
	}
	low, high := floats.Min(data.Offset), floats.Max(data.Offset)
	absurd := max(high, -low) > largestOffset
	advice := "give it as log odds"
	if m.Response.Link == catalog.Log {
		advice = exposureAdvice
		// A tiny stand-in for an exposure of 0 is far below the rest, and does no harm.
		absurd = high > largestOffset || high-low > widestOffsets && misfit(data, asGiven) > misfit(data, ignored)
	}
	if !absurd {
		return nil
	}
	return fault.Data.Errorf("the offset runs from %g to %g, which cannot be on the %s scale; %s",
		low, high, m.Response.Link, advice)
}

// suspectOffset words a warning if the counts follow the offset itself and not its exponential.
func suspectOffset(m *method.Model, data method.Data) string {
	if data.Offset == nil || m.Response.Link != catalog.Log || floats.Min(data.Offset) <= 0 {
		return ""
	}
	logged := misfit(data, math.Log)
	if misfit(data, asGiven) > suspectMisfit*logged && logged < misfit(data, ignored) {
		return "the counts rise in step with the offset, as if it lacked its logarithm; " + exposureAdvice
	}
	return ""
}

func asGiven(offset float64) float64 { return offset }
func ignored(float64) float64        { return 0 }

// misfit is the Poisson deviance of an intercept and a function of the offset, on evenly spaced rows:
//
//	2 Σ y log(y/μ), where μ_i = Σy · exp(o_i) / Σ exp(o)
func misfit(data method.Data, transform func(float64) float64) (deviance float64) {
	const mostRows = 20_000
	var counts, offsets []float64
	for i := 0; i < len(data.Offset); i += 1 + len(data.Offset)/mostRows {
		counts, offsets = append(counts, data.Response[i]), append(offsets, transform(data.Offset[i]))
	}
	intercept := math.Log(floats.Sum(counts)) - floats.LogSumExp(offsets)
	for i, y := range counts {
		if y > 0 {
			deviance += 2 * y * (math.Log(y) - intercept - offsets[i])
		}
	}
	return deviance
}
