package simulate

import (
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/fault"
)

const (
	levelWaves = 32
	levelReach = 0.25 // on the plan: about an eighth of the city's width, so that every zone has hills and hollows
	maxLevel   = 2    // beyond it, rates span more than any city's do

	// An odd parcel has from 8 to 16 times its crimes, as one does whose police station is the address of
	// unplaced reports.
	leastExcess, mostExcess = 8, 16
)

func (c City) checkBlemishes() error {
	if !(c.Level >= 0 && c.Level <= maxLevel) {
		return fault.Config.Errorf("level must be from 0 to %d, not %v", maxLevel, c.Level)
	}
	if c.Outliers < 0 || c.Outliers > c.Rows {
		return fault.Config.Errorf("outliers must be from 0 to the %d rows, not %d", c.Rows, c.Outliers)
	}
	return nil
}

// smoothLevel draws a field with covariance exp(-d²/2r²), scaled to mean 0 and a standard deviation over the parcels.
func (s *survey) smoothLevel(deviation float64) *gis.Column {
	values := make([]float64, s.rows)
	mean, scale := 0.0, 0.0
	if deviation > 0 {
		rng, field := stream(s.seed, "level"), make(waves, levelWaves)
		for k := range field {
			field[k].x, field[k].y = rng.NormFloat64()/levelReach, rng.NormFloat64()/levelReach
			field[k].phase = 2 * math.Pi * rng.Float64()
		}
		for i, site := range s.sites {
			values[i] = field.at(site)
		}
		mean, scale = stat.Mean(values, nil), deviation/stat.StdDev(values, nil)
	}
	return realColumn("true_level", s.rows, 3, func(i int) float64 { return scale * (values[i] - mean) })
}

// oddParcels returns each parcel's factor, which is 1 for all but a random few.
func (s *survey) oddParcels(count int) *gis.Column {
	rng, factors := stream(s.seed, "outliers"), map[int]float64{}
	for len(factors) < count {
		factors[rng.IntN(s.rows)] = leastExcess + (mostExcess-leastExcess)*rng.Float64()
	}
	return realColumn("true_odd", s.rows, 1, func(i int) float64 { return max(1, factors[i]) })
}
