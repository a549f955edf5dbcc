package latent

import (
	"math"
	"slices"
)

// Timeline describes the effects α_t that all places share. They are a Gaussian process in time,
//
//	α ~ N(0, K),   K = Σ_a v_a K_a,
//
// whose kernels K_a are fixed and whose variances v_a are learnt, as the levels of a surface are. Every period is
// a column of the system, so a covariate that varies only in time is judged against the periods and not the rows.
type Timeline struct {
	Seen []int32 `json:"seen"` // the periods that have fitted rows, rising
	// Year is the length of a sine wave that is always allowed, or 0. Cycles are those of the seasons of any form,
	// which must earn their place. Both are in periods.
	Year   float64   `json:"year,omitempty"`
	Cycles []float64 `json:"cycles,omitempty"`
	// Contrasts are for a very long panel; see [Timeline.pooled].
	Contrasts [][]float64 `json:"contrasts,omitempty"`
}

// NewTimeline lays out the periods of some rows.
func NewTimeline(periods []int32) *Timeline {
	return &Timeline{Seen: slices.Clone(slices.Compact(slices.Sorted(slices.Values(periods))))}
}

// shortestCycle is in periods.
const shortestCycle = 2

// AllowSeasons adds the cycles that the periods are long enough to show. With a calendar those are the year and the
// week, and as most things have a yearly swing, half a year is enough to start on it. Where perYear is 0, the periods
// may be quarters, days, months or weeks, and a cycle must come round twice.
func (t *Timeline) AllowSeasons(perYear float64) {
	const weeksInYear = 365.2425 / 7
	cycles, rounds := []float64{perYear, perYear / weeksInYear}, 1.0
	if perYear == 0 {
		cycles, rounds = []float64{4, 7, 12, 52}, 2
	}
	t.Cycles = slices.DeleteFunc(cycles, func(length float64) bool {
		return length < shortestCycle || t.span() <= rounds*length
	})
	if perYear >= shortestCycle && t.span() > perYear/2 {
		t.Year = perYear
	}
}

func (t *Timeline) span() float64 { return float64(t.Seen[len(t.Seen)-1]-t.Seen[0]) + 1 }

// The shapes of kernels, which are the Level of their Component.
const (
	walkShape     = iota // a random walk: a level that moves and stays
	noiseShape           // a shock to one period
	fadingShape          // a shock that fades
	surgeShape           // a rise and fall with momentum, as an outbreak has
	waveShape            // the same, three times as slow
	harmonicShape        // a season that is one sine wave; the Column is its length, rounded down, or 0 for Year
	seasonShape          // a season of any smooth form
)

// kernel is a covariance of two periods, as a function of the number of periods between them.
type kernel struct {
	Component
	at func(lag float64) float64
}

// kernels lists those that the panel is long enough to tell apart.
func (t *Timeline) kernels() (all []kernel) {
	const (
		fading, surge, wave = 3, 3, 9 // ranges, in periods
		// In fewer periods, chance alone makes a course look as if it had momentum.
		enough       = 6
		seasonDetail = 4 // which resolves about a twelfth of a cycle
	)
	add := func(shape int, cycle float64, at func(lag float64) float64) {
		all = append(all, kernel{Component{Period, int(cycle), shape}, at})
	}
	// A walk has no stationary covariance, but its centred values have that of its variogram.
	add(walkShape, 0, func(lag float64) float64 { return -lag })
	add(noiseShape, 0, func(lag float64) float64 { return max(1-lag, 0) })
	if len(t.Seen) >= enough {
		matern := func(x float64) float64 { return (1 + math.Sqrt(3)*x) * math.Exp(-math.Sqrt(3)*x) }
		add(fadingShape, 0, func(lag float64) float64 { return math.Exp(-lag / fading) })
		add(surgeShape, 0, func(lag float64) float64 { return matern(lag / surge) })
		add(waveShape, 0, func(lag float64) float64 { return matern(lag / wave) })
	}
	cosine := func(length float64) func(float64) float64 {
		return func(lag float64) float64 { return math.Cos(2 * math.Pi * lag / length) }
	}
	if t.Year > 0 {
		add(harmonicShape, 0, cosine(t.Year))
	}
	for _, length := range t.Cycles {
		if length != t.Year {
			add(harmonicShape, length, cosine(length))
		}
		add(seasonShape, length, func(lag float64) float64 { return math.Exp(seasonDetail * (cosine(length)(lag) - 1)) })
	}
	return all
}

// sound reports whether a stored timeline holds together and suits the fitted rows' periods.
func (t *Timeline) sound(periods []int32) bool {
	const mostCycles = 4
	return len(periods) > 0 && slices.Equal(t.Seen, NewTimeline(periods).Seen) && len(t.Cycles) <= mostCycles &&
		!slices.ContainsFunc(t.Cycles, func(length float64) bool { return !(length >= shortestCycle) }) &&
		(t.Year == 0 || t.Year >= shortestCycle) &&
		!slices.ContainsFunc(t.Contrasts, func(c []float64) bool { return len(c) == 0 || len(c) != t.pooled() })
}
