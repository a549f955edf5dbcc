package latent

import (
	"math"
	"testing"
)

func TestRestsAreCarriedIntoAForecast(t *testing.T) {
	for name, c := range map[string]struct {
		periods int
		rest    func(t float64) float64
	}{
		"ten years of a season": {120, func(t float64) float64 { return math.Cos(2 * math.Pi * t / 12) }},
		"a slow swing":          {40, func(t float64) float64 { return math.Cos(2 * math.Pi * t / 39) }},
	} {
		var f Fit
		for period := range c.periods {
			f.Rests = append(f.Rests, c.rest(float64(period)))
		}
		if got, want := f.carriedRest(c.periods), c.rest(float64(c.periods)); math.Abs(got-want) > 0.1 {
			t.Errorf("%s: got %.3f, want %.3f", name, got, want)
		}
	}
}
