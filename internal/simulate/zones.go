package simulate

import (
	"math"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/planar"
)

// zone is one true cluster of the city, with the regressions that hold in it.
type zone struct {
	seat orb.Point // on the plan
	pull float64   // added to the distance from the seat: a small pull makes a large zone

	crime      [4]float64 // log crimes per km²: intercept, density, poverty, bars
	dispersion float64    // ν of the crimes
	burglary   [2]float64 // log odds that a home is burgled: intercept, poverty
	rent       [2]float64 // intercept, poverty
	energy     func(age float64) float64
}

// rentPerRoom is the same in every zone.
const rentPerRoom = 150

var zones = []zone{
	{ // the old town, where crime follows the bars
		seat: orb.Point{0.02, 0.02}, pull: 0.1,
		crime: [4]float64{5.2, 0, 0.01, 0.36}, dispersion: 22,
		burglary: [2]float64{-2.3, 0}, rent: [2]float64{1150, -16},
		energy: func(age float64) float64 { return 150 + 50*math.Sin(age/15) },
	},
	{ // the docks, where it follows poverty
		seat: orb.Point{0.8, -0.4}, pull: 0,
		crime: [4]float64{3.3, 0.01, 0.095, 0.02}, dispersion: 18,
		burglary: [2]float64{-4.6, 0.08}, rent: [2]float64{520, -4},
		energy: func(age float64) float64 { return 90 + 110*math.Exp(-(age-60)*(age-60)/500) },
	},
	{ // the northern estates, where it follows crowding
		seat: orb.Point{0.5, 0.65}, pull: 0,
		crime: [4]float64{2.9, 0.2, 0.01, 0.05}, dispersion: 20,
		burglary: [2]float64{-3.6, 0.02}, rent: [2]float64{850, -22},
		energy: func(age float64) float64 { return 100 + (age-60)*(age-60)/28 },
	},
	{ // the western suburbs, where busy streets are safer
		seat: orb.Point{-0.7, 0.35}, pull: 0,
		crime: [4]float64{5.3, -0.13, 0, 0.12}, dispersion: 25,
		burglary: [2]float64{-2.2, -0.06}, rent: [2]float64{700, 0},
		energy: func(age float64) float64 { return 170 - 55*math.Sin(age/12) },
	},
	{ // the southern villas, where the wealthy are the target
		seat: orb.Point{-0.3, -0.62}, pull: 0,
		crime: [4]float64{6.1, 0.05, -0.07, 0}, dispersion: 16,
		burglary: [2]float64{-3.4, 0.06}, rent: [2]float64{1400, -12},
		energy: func(age float64) float64 { return 140 + 60*math.Cos(age/11) },
	},
}

// zoneAt returns the index of the zone that holds a point of the plan.
func zoneAt(p orb.Point) (nearest int) {
	p = orb.Point{p[0] + 0.05*math.Sin(8*p[1]+1), p[1] + 0.05*math.Sin(7*p[0])}
	cost := func(z zone) float64 { return planar.Distance(p, z.seat) + z.pull }
	for i, z := range zones {
		if cost(z) < cost(zones[nearest]) {
			nearest = i
		}
	}
	return nearest
}

// districts are administrative, and ignore the zones. Each bank has one row of them.
var districts = [2][]string{
	{"Aldermoss", "Brackwell Rise", "Cindergate", "Dunmarrow", "Eelmarket", "Fennick Sands"},
	{"Gorsewick", "Hatherfold", "Inkle Cross", "Juniper Quay", "Kettlebourne", "Lantern Docks"},
}

func districtAt(p orb.Point) string {
	names := districts[0]
	if p[1] < 0 {
		names = districts[1]
	}
	across := (p[0] + 0.07*math.Sin(6*p[1]) + 1) / 2
	return names[min(max(int(across*float64(len(names))), 0), len(names)-1)]
}
