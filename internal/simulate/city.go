package simulate

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"

	"github.com/paulmach/orb"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/task"
)

// City describes an invented port city whose polygons fall into five true
// clusters. testdata/shapefiles/README.md lists its columns.
type City struct {
	Rows       int // polygons with a count of crimes
	Unobserved int // further polygons, scattered among them, whose count is empty
	Seed       uint64

	// The blemishes of real data, which affect crimes alone.

	Level    float64 // the standard deviation of a smooth level that the log of their rate gains
	Outliers int     // scattered polygons with far more than their share
}

const (
	leastParcels = 20
	noiseColumns = 7
)

// Draw returns the city as a projected layer of polygons with no gaps or overlaps.
func (c City) Draw(ctx context.Context) (*gis.Layer, error) {
	s, err := c.survey(ctx)
	if err != nil {
		return nil, err
	}
	return &gis.Layer{Name: "city", Rows: s.rows, CRS: s.crs, Geometry: s.shapes, Columns: s.columns(c)}, nil
}

// survey holds each parcel's shape, and what its crimes depend on.
type survey struct {
	rows    int
	seed    uint64
	crs     gis.CRS
	sites   []orb.Point // on the plan
	shapes  []orb.Geometry
	areaKm2 []float64
	zone    []int

	density, poverty, bars *gis.Column
	level, excess          *gis.Column // added to the log of the rate; the factor by which an odd parcel exceeds it
}

func (c City) survey(ctx context.Context) (*survey, error) {
	if err := checkRows(c.Rows, c.Unobserved, leastParcels); err != nil {
		return nil, err
	}
	if err := c.checkBlemishes(); err != nil {
		return nil, err
	}
	s := &survey{rows: c.Rows + c.Unobserved, seed: c.Seed}
	if err := s.measure(ctx); err != nil {
		return nil, err
	}
	s.density = s.covariate("density", 2, 0.5, 22, func(i int) float64 { return 0.7*s.logBustle(i) - 1.2 })
	s.poverty = s.covariate("poverty", 1, 1, 45, func(int) float64 { return -0.6 })
	s.bars = s.covariate("bars", 2, 0, 9, func(i int) float64 { return 0.4*s.logBustle(i) - 1.4 })
	s.level, s.excess = s.smoothLevel(c.Level), s.oddParcels(c.Outliers)
	return s, nil
}

// measure lays the parcels out, and finds each one's area and zone.
func (s *survey) measure(ctx context.Context) (err error) {
	if s.crs, err = gis.ParseCRS(cityCRS); err != nil {
		return err
	}
	parcels, err := layOut(ctx, stream(s.seed, "sites"), s.rows)
	if err != nil {
		return err
	}
	area, err := gis.NewAreaMeasure(s.crs)
	if err != nil {
		return err
	}
	s.sites, s.shapes = make([]orb.Point, s.rows), make([]orb.Geometry, s.rows)
	s.areaKm2, s.zone = make([]float64, s.rows), make([]int, s.rows)
	land := newTerrain(s.rows)
	return task.Each(ctx, s.rows, 1024, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			s.sites[i], s.shapes[i], s.zone[i] = parcels[i].site, land.polygon(parcels[i]), zoneAt(parcels[i].site)
			s.areaKm2[i] = area(s.shapes[i]) / 1e6
		}
	})
}

func (s *survey) logBustle(row int) float64 { return math.Log(bustle(s.sites[row])) }

func (s *survey) columns(c City) []*gis.Column {
	const peoplePerHome = 2.2
	rooms := s.covariate("rooms", 1, 1.5, 7, func(i int) float64 { return 0.2 - 0.3*s.logBustle(i) })
	age := s.covariate("age", 1, 0, 120, func(int) float64 { return 0 })
	homes := integerColumn("homes", s.rows, func(i int) float64 {
		return max(s.density.Reals[i]*1000*s.areaKm2[i]/peoplePerHome, 5)
	})

	digits := len(strconv.Itoa(s.rows))
	columns := []*gis.Column{
		textColumn("id", s.rows, func(i int) string { return fmt.Sprintf("T%0*d", digits, i+1) }),
		textColumn("district", s.rows, func(i int) string { return districtAt(s.sites[i]) }),
		s.crimes(c.Unobserved), s.density, s.poverty, s.bars,
		homes, s.burgled(homes.Ints, s.poverty.Reals),
		s.noisy("rent", 60, func(i int, z *zone) float64 {
			return z.rent[0] + z.rent[1]*s.poverty.Reals[i] + rentPerRoom*rooms.Reals[i]
		}),
		rooms,
		s.noisy("energy", 8, func(i int, z *zone) float64 { return z.energy(age.Reals[i]) }),
		age,
	}
	for k := range noiseColumns {
		columns = append(columns, s.noisy(fmt.Sprint("noise", k+1), 1, func(int, *zone) float64 { return 0 }))
	}
	return append(columns, s.truth(c)...)
}

// truth returns the columns that a fit of crimes can be judged by.
func (s *survey) truth(c City) []*gis.Column {
	columns := []*gis.Column{
		integerColumn("true_cluster", s.rows, func(i int) float64 { return float64(s.zone[i] + 1) }),
	}
	for k := range zones[0].crime {
		coefficient := func(i int) float64 { return zones[s.zone[i]].crime[k] }
		columns = append(columns, realColumn(fmt.Sprint("true_b", k), s.rows, 3, coefficient))
	}
	if c.Level > 0 {
		columns = append(columns, s.level)
	}
	if c.Outliers > 0 {
		columns = append(columns, s.excess)
	}
	return columns
}

// covariate draws values between low and high. On the logit scale they are a
// trend, plus a field that makes neighbours alike, plus each parcel's own noise.
func (s *survey) covariate(name string, decimals int, low, high float64, trend func(row int) float64) *gis.Column {
	rng := stream(s.seed, name)
	field := newWaves(rng, 24, 0.12)
	return realColumn(name, s.rows, decimals, func(i int) float64 {
		return low + (high-low)*logistic(trend(i)+0.55*field.at(s.sites[i])+0.7*rng.NormFloat64())
	})
}

func (s *survey) noisy(name string, sigma float64, mean func(row int, z *zone) float64) *gis.Column {
	rng := stream(s.seed, name)
	return realColumn(name, s.rows, 2, func(i int) float64 {
		return mean(i, &zones[s.zone[i]]) + sigma*rng.NormFloat64()
	})
}

// expectedCrimes draws a parcel's Poisson mean: its regression's, times a gamma frailty of mean 1.
func (s *survey) expectedCrimes(i int, rng *rand.Rand) float64 {
	z := &zones[s.zone[i]]
	b := z.crime
	rate := math.Exp(b[0] + b[1]*s.density.Reals[i] + b[2]*s.poverty.Reals[i] + b[3]*s.bars.Reals[i] + s.level.Reals[i])
	frailty := distuv.Gamma{Alpha: z.dispersion, Beta: z.dispersion, Src: rng}.Rand()
	return s.areaKm2[i] * rate * frailty * s.excess.Reals[i]
}

func (s *survey) crimes(unobserved int) *gis.Column {
	rng := stream(s.seed, "crimes")
	column := integerColumn("crimes", s.rows, func(i int) float64 {
		return distuv.Poisson{Lambda: s.expectedCrimes(i, rng), Src: rng}.Rand()
	})
	if unobserved > 0 {
		column.Null = make([]bool, s.rows)
		for _, row := range rng.Perm(s.rows)[:unobserved] {
			column.Ints[row], column.Null[row] = 0, true
		}
	}
	return column
}

func (s *survey) burgled(homes []int64, poverty []float64) *gis.Column {
	rng := stream(s.seed, "burgled")
	return integerColumn("burgled", s.rows, func(i int) float64 {
		b := zones[s.zone[i]].burglary
		return distuv.Binomial{N: float64(homes[i]), P: logistic(b[0] + b[1]*poverty[i]), Src: rng}.Rand()
	})
}

func logistic(x float64) float64 { return 1 / (1 + math.Exp(-x)) }
