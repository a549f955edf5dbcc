package simulate

import (
	"math"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/planar"
)

// The city lies in the open Atlantic, where nobody can take it for a real one.
const (
	cityCRS                   = "EPSG:32626" // WGS 84 / UTM zone 26N
	cityEasting, cityNorthing = 500_000, 4_900_000
)

// terrain bends the plan onto the map. Every step is one-to-one, so parcels
// that tile the plan also tile the land.
type terrain struct {
	metres float64 // in one unit of the plan
}

// newTerrain lets the city grow with its parcels, which keep their size.
func newTerrain(parcels int) terrain {
	return terrain{metres: 165 * math.Sqrt(float64(parcels))}
}

func (t terrain) polygon(p parcel) orb.Polygon {
	longest := min(190/t.metres, 0.03)
	ring := make(orb.Ring, 0, 3*len(p.outline))
	for k, from := range p.outline {
		to := p.outline[(k+1)%len(p.outline)]
		pieces := math.Ceil(planar.Distance(from, to) / longest)
		ring = append(ring, t.place(from, p.site))
		for i := 1.0; i < pieces; i++ {
			ring = append(ring, t.place(along(from, to, i, pieces), p.site))
		}
	}
	return orb.Polygon{append(ring, ring[0])}
}

// along is the end of one piece of an edge, the same from either direction.
func along(from, to orb.Point, piece, pieces float64) orb.Point {
	if from[0] > to[0] || from[0] == to[0] && from[1] > to[1] {
		from, to, piece = to, from, pieces-piece
	}
	return orb.Point{from[0] + (to[0]-from[0])*piece/pieces, from[1] + (to[1]-from[1])*piece/pieces}
}

// place maps a point of the parcel around site, which tells its bank of the river.
func (t terrain) place(p, site orb.Point) orb.Point {
	x, y := p[0], p[1]+math.Copysign(riverHalfWidth(p[0]), site[1])
	meander := 0.075*math.Sin(6.5*x+0.6) + 0.02*math.Sin(15*x)
	y += meander * math.Exp(-9*y*y)
	coast := 0.1*math.Sin(3.3*y+4) + 0.035*math.Sin(10*y) + 0.01*math.Sin(27*y+2)
	x += coast * math.Exp(3*(x-1))

	// At the scale of streets, no boundary is quite straight.
	x, y = x*t.metres, y*t.metres
	x += 13 * math.Sin(y/71+2*math.Sin(y/430))
	y += 13 * math.Sin(x/83+2*math.Sin(x/370))
	return orb.Point{cityEasting + x, cityNorthing + y}
}

// riverHalfWidth grows from nothing at the source to an estuary at the coast.
func riverHalfWidth(x float64) float64 {
	const source = -0.8
	run := max(x-source, 0) / (1 - source)
	return 0.016*math.Tanh(4*run) + 0.11*math.Pow(run, 7)
}
