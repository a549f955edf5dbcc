package simulate

import (
	"context"
	"fmt"
	"math"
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
}

const (
	leastParcels = 20
	noiseColumns = 7
)

// Draw returns the city as a projected layer of polygons with no gaps or overlaps.
func (c City) Draw(ctx context.Context) (*gis.Layer, error) {
	if err := checkRows(c.Rows, c.Unobserved, leastParcels); err != nil {
		return nil, err
	}
	crs, err := gis.ParseCRS(cityCRS)
	if err != nil {
		return nil, err
	}
	survey, err := newSurvey(ctx, c.Rows+c.Unobserved, c.Seed, crs)
	if err != nil {
		return nil, err
	}
	return &gis.Layer{
		Name: "city", Rows: survey.rows, CRS: crs,
		Geometry: survey.shapes, Columns: survey.columns(c.Unobserved),
	}, nil
}

// survey holds what is known of each parcel before its attributes are drawn.
type survey struct {
	rows    int
	seed    uint64
	sites   []orb.Point // on the plan
	shapes  []orb.Geometry
	areaKm2 []float64
	zone    []int
}

func newSurvey(ctx context.Context, rows int, seed uint64, crs gis.CRS) (*survey, error) {
	parcels, err := layOut(ctx, stream(seed, "sites"), rows)
	if err != nil {
		return nil, err
	}
	area, err := gis.NewAreaMeasure(crs)
	if err != nil {
		return nil, err
	}
	s := &survey{
		rows: rows, seed: seed, sites: make([]orb.Point, rows),
		shapes: make([]orb.Geometry, rows), areaKm2: make([]float64, rows), zone: make([]int, rows),
	}
	land := newTerrain(rows)
	return s, task.Each(ctx, rows, 1024, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			s.sites[i], s.shapes[i], s.zone[i] = parcels[i].site, land.polygon(parcels[i]), zoneAt(parcels[i].site)
			s.areaKm2[i] = area(s.shapes[i]) / 1e6
		}
	})
}

func (s *survey) columns(unobserved int) []*gis.Column {
	density := s.covariate("density", 2, 0.5, 22, func(i int) float64 { return 0.7*math.Log(bustle(s.sites[i])) - 1.2 })
	poverty := s.covariate("poverty", 1, 1, 45, func(int) float64 { return -0.6 })
	bars := s.covariate("bars", 2, 0, 9, func(i int) float64 { return 0.4*math.Log(bustle(s.sites[i])) - 1.4 })
	rooms := s.covariate("rooms", 1, 1.5, 7, func(i int) float64 { return 0.2 - 0.3*math.Log(bustle(s.sites[i])) })
	age := s.covariate("age", 1, 0, 120, func(int) float64 { return 0 })
	homes := integerColumn("homes", s.rows, func(i int) float64 { return max(density.Reals[i]*1000*s.areaKm2[i]/2.2, 5) })

	digits := len(strconv.Itoa(s.rows))
	columns := []*gis.Column{
		textColumn("id", s.rows, func(i int) string { return fmt.Sprintf("T%0*d", digits, i+1) }),
		textColumn("district", s.rows, func(i int) string { return districtAt(s.sites[i]) }),
		s.crimes(density.Reals, poverty.Reals, bars.Reals, unobserved), density, poverty, bars,
		homes, s.burgled(homes.Ints, poverty.Reals),
		s.noisy("rent", 60, func(i int, z *zone) float64 {
			return z.rent[0] + z.rent[1]*poverty.Reals[i] + rentPerRoom*rooms.Reals[i]
		}),
		rooms,
		s.noisy("energy", 8, func(i int, z *zone) float64 { return z.energy(age.Reals[i]) }),
		age,
	}
	for k := range noiseColumns {
		columns = append(columns, s.noisy(fmt.Sprint("noise", k+1), 1, func(int, *zone) float64 { return 0 }))
	}
	columns = append(columns, integerColumn("true_cluster", s.rows, func(i int) float64 { return float64(s.zone[i] + 1) }))
	for k := range zones[0].crime {
		columns = append(columns, realColumn(fmt.Sprint("true_b", k), s.rows, 3, func(i int) float64 { return zones[s.zone[i]].crime[k] }))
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
	return realColumn(name, s.rows, 2, func(i int) float64 { return mean(i, &zones[s.zone[i]]) + sigma*rng.NormFloat64() })
}

func (s *survey) crimes(density, poverty, bars []float64, unobserved int) *gis.Column {
	rng := stream(s.seed, "crimes")
	column := integerColumn("crimes", s.rows, func(i int) float64 {
		z := &zones[s.zone[i]]
		rate := math.Exp(z.crime[0] + z.crime[1]*density[i] + z.crime[2]*poverty[i] + z.crime[3]*bars[i])
		frailty := distuv.Gamma{Alpha: z.dispersion, Beta: z.dispersion, Src: rng}.Rand()
		return distuv.Poisson{Lambda: s.areaKm2[i] * rate * frailty, Src: rng}.Rand()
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
