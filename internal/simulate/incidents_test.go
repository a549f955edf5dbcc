package simulate

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/planar"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/scrpipe/scrpipe/internal/fault"
)

func TestIncidentsHaveSeasonTrendAndLastingPlaces(t *testing.T) {
	settings := City{Rows: 300, Seed: 2}
	city, incidents := must(settings.Draw(t.Context())), must(Incidents{settings, 120}.Draw(t.Context()))
	bounds := fill(city.Rows, func(i int) orb.Bound { return city.Geometry[i].Bound() })
	byMonth, early, late := make([]float64, 120), make([]float64, city.Rows), make([]float64, city.Rows)
	for row, shape := range incidents.Geometry {
		date, point := must(time.Parse(time.DateOnly, incidents.Columns[0].Texts[row])), shape.(orb.Point)
		month := 12*(date.Year()-2023) + int(date.Month()) - 1
		byMonth[month]++
		place := 0
		for !bounds[place].Contains(point) || !planar.PolygonContains(city.Geometry[place].(orb.Polygon), point) {
			place++
		}
		[][]float64{early, late}[month/60][place]++
	}
	if !slices.IsSorted(incidents.Columns[0].Texts) {
		t.Error("the dates are out of order")
	}
	var januaries, julys float64
	for year := range 10 {
		januaries, julys = januaries+byMonth[12*year], julys+byMonth[12*year+6]
	}
	near(t, "July against January", math.Log(julys/januaries), 2*0.25-0.1/2, 0.12)
	near(t, "the change in five years", math.Log(floats.Sum(late)/floats.Sum(early)), -0.5, 0.06)

	// What the true regression leaves unexplained in one half of the time shows again in the other.
	s := must(settings.survey(t.Context()))
	for i := range early {
		b := zones[s.zone[i]].crime
		mean := s.areaKm2[i] * math.Exp(b[0]+b[1]*s.density.Reals[i]+b[2]*s.poverty.Reals[i]+b[3]*s.bars.Reals[i])
		early[i], late[i] = early[i]/mean, late[i]/mean
	}
	if correlation := stat.Correlation(early, late, nil); correlation < 0.15 {
		t.Errorf("the places' effects have a correlation of %.2f over time", correlation)
	}
}

func TestImpossibleIncidentsAreRefused(t *testing.T) {
	for _, in := range []Incidents{
		{City{Rows: 50}, 0}, {City{Rows: 50, Level: math.NaN()}, 1}, {City{Rows: 50, Level: -1}, 1}, {
			City{Rows: 50, Outliers: 51}, 1,
		},
	} {
		if _, err := in.Draw(t.Context()); fault.KindOf(err) != fault.Config {
			t.Errorf("%+v: %v", in, err)
		}
	}
}
