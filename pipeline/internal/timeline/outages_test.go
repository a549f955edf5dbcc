package timeline_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/paulmach/orb"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/testenv"
	"github.com/scrpipe/scrpipe/neighbor"
	"github.com/scrpipe/scrpipe/pipeline/internal/timeline"
)

// draw gives 400 places on a grid gamma-Poisson counts for 36 periods, with a season and a pattern of their own.
// In some periods the western third has none.
func draw(seed uint64, mean float64, silent timeline.Stretch) ([][]float64, *neighbor.Space) {
	const side, periods, shape = 20, 36, 4
	source := rand.NewPCG(seed, 1)
	var points []orb.Point
	for place := range side * side {
		points = append(points, orb.Point{float64(place % side), float64(place / side)})
	}
	counts := make([][]float64, periods)
	for t := range counts {
		counts[t] = make([]float64, len(points))
		for place, p := range points {
			rate := mean * math.Exp(math.Sin(p[0]/3)*math.Cos(p[1]/4)+0.3*math.Sin(float64(t)/2))
			if p[0] >= 7 || !silent.Holds(int32(t)) {
				rate *= distuv.Gamma{Alpha: shape, Beta: shape, Src: source}.Rand()
				counts[t][place] = distuv.Poisson{Lambda: rate, Src: source}.Rand()
			}
		}
	}
	return counts, neighbor.NewSpace(points, gis.CRS{})
}

func TestChanceGivesNoOutage(t *testing.T) {
	for seed := range uint64(testenv.Size(12, 400)) {
		mean := []float64{0.02, 0.2, 1, 8}[seed%4]
		if found := timeline.Outages(draw(seed, mean, timeline.Stretch{First: -1, Last: -1})); found != nil {
			t.Errorf("seed %d, mean %v: found %+v", seed, mean, found)
		}
	}
}

func TestAnOutageIsFoundWithItsPlacesAndPeriods(t *testing.T) {
	const western = 140
	for i, c := range []struct {
		mean   float64
		silent timeline.Stretch
	}{
		{8, timeline.Stretch{First: 20, Last: 20}}, {1, timeline.Stretch{First: 35, Last: 35}},
		{1, timeline.Stretch{First: 0, Last: 9}}, {0.2, timeline.Stretch{First: 11, Last: 16}},
		{0.2, timeline.Stretch{First: 30, Last: 35}}, {1, timeline.Stretch{First: 10, Last: 35}},
	} {
		seeds, rough := testenv.Size(2, 20), 0
		for seed := range uint64(seeds) {
			right, wrong := map[[2]int]bool{}, map[[2]int]bool{}
			for _, o := range timeline.Outages(draw(100*uint64(i)+seed, c.mean, c.silent)) {
				for _, place := range o.Places {
					for period := o.Periods.First; period <= o.Periods.Last; period++ {
						if place%20 < 7 && c.silent.Holds(period) {
							right[[2]int{place, int(period)}] = true
						} else {
							wrong[[2]int{place, int(period)}] = true
						}
					}
				}
			}
			cells := western * c.silent.Len()
			if 2*len(right) < cells || 4*len(wrong) > cells {
				t.Errorf("%+v, seed %d: %d of %d cells were found, and %d others", c, seed, len(right), cells,
					len(wrong))
			}
			if 10*len(right) < 9*cells {
				rough++
			}
		}
		// Among rare events a true zero looks like silence, so the edges cannot always be found.
		if 10*rough > seeds {
			t.Errorf("%+v: over a tenth of the cells were missed in %d of %d draws", c, rough, seeds)
		}
	}
}
