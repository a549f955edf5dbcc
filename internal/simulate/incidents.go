package simulate

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/planar"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/fault"
)

// Incidents describes dated crimes in a city. The count of parcel i in month t, from 0, is Poisson with mean
//
//	m_i / 24 · exp(0.25 cos(2π (t − 6) / 12) − 0.1 t / 12)
//
// where m_i is drawn as for the city's crimes, and its frailty is the parcel's lasting effect.
type Incidents struct {
	City
	Months int
}

const (
	firstYear = 2023
	maxMonths = 600

	monthsOfCrimes = 24   // hold about as many incidents as the city's column of crimes
	seasonalSwing  = 0.25 // of the log rate, about the year's mean
	peakMonth      = 6    // July
	yearlyTrend    = -0.1 // of the log rate
)

type incident struct {
	day int // after the start of the first year
	at  orb.Point
}

// Draw returns the incidents as points in the order of their dates, with the columns date, x and y.
func (in Incidents) Draw(ctx context.Context) (*gis.Layer, error) {
	if in.Months < 1 || in.Months > maxMonths {
		return nil, fault.Config.Errorf("months must be from 1 to %d, not %d", maxMonths, in.Months)
	}
	s, err := in.survey(ctx)
	if err != nil {
		return nil, err
	}
	start := time.Date(firstYear, time.January, 1, 0, 0, 0, 0, time.UTC)
	firstDays := fill(in.Months+1, func(t int) int { return int(start.AddDate(0, t, 0).Sub(start).Hours() / 24) })
	var all []incident
	rng := stream(s.seed, "incidents")
	for i, shape := range s.shapes {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		monthly := s.expectedCrimes(i, rng) / monthsOfCrimes
		for t := range in.Months {
			count := int(distuv.Poisson{Lambda: monthly * math.Exp(monthEffect(t)), Src: rng}.Rand())
			if len(all)+count > maxRows {
				return nil, fault.Config.Errorf("that makes over %d incidents: ask for fewer rows or months", maxRows)
			}
			for range count {
				day := firstDays[t] + rng.IntN(firstDays[t+1]-firstDays[t])
				all = append(all, incident{day, pointIn(shape.(orb.Polygon), rng)})
			}
		}
	}
	slices.SortStableFunc(all, func(a, b incident) int { return cmp.Compare(a.day, b.day) })

	days := fill(firstDays[in.Months], func(day int) string { return start.AddDate(0, 0, day).Format(time.DateOnly) })
	dates := textColumn("date", len(all), func(row int) string { return days[all[row].day] })
	dates.Kind = gis.Date
	return &gis.Layer{
		Name: "incidents", Rows: len(all), CRS: s.crs,
		Geometry: fill(len(all), func(row int) orb.Geometry { return all[row].at }),
		Columns: []*gis.Column{
			dates,
			integerColumn("x", len(all), func(row int) float64 { return all[row].at[0] }),
			integerColumn("y", len(all), func(row int) float64 { return all[row].at[1] }),
		},
	}, nil
}

// monthEffect is what the season and the trend add to the log rate.
func monthEffect(t int) float64 {
	return seasonalSwing*math.Cos(2*math.Pi*float64(t-peakMonth)/12) + yearlyTrend*float64(t)/12
}

// pointIn draws a point of a parcel, in whole metres. Parcels are tens of metres wide at the least.
func pointIn(parcel orb.Polygon, rng *rand.Rand) orb.Point {
	box := parcel.Bound()
	for {
		p := within(box, rng.Float64(), rng.Float64())
		p = orb.Point{math.Round(p[0]), math.Round(p[1])}
		if planar.PolygonContains(parcel, p) {
			return p
		}
	}
}
