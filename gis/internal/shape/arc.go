package shape

import (
	"errors"
	"math"
	"slices"

	"github.com/paulmach/orb"
)

// arcStep is the widest angle that one segment spans. At 1°, a circle loses 0.005% of its area.
const arcStep = math.Pi / 180

// Arc returns the vertices of the circular arc from a through b to c: those after a
// up to b, and those after b up to c. If c is a, the arc is the circle with diameter ab.
// An arc has the same vertices in either direction, so neighbours keep a common border.
func Arc(a, b, c orb.Point) [2][]orb.Point {
	if c[0] < a[0] || c[0] == a[0] && c[1] < a[1] {
		back := Arc(c, b, a)
		toB, toC := back[1][:len(back[1])-1], back[0][:len(back[0])-1]
		slices.Reverse(toB)
		slices.Reverse(toC)
		return [2][]orb.Point{append(toB, b), append(toC, c)}
	}
	// With u = b − a and v = c − a, the centre o − a solves 2u·(o − a) = |u|² and 2v·(o − a) = |v|².
	ux, uy, vx, vy := b[0]-a[0], b[1]-a[1], c[0]-a[0], c[1]-a[1]
	uu, vv, cross := ux*ux+uy*uy, vx*vx+vy*vy, ux*vy-uy*vx
	const straight = 1e-9 // the sine of an angle that is only rounding
	centre, turn := orb.Point{a[0] + ux/2, a[1] + uy/2}, 1.0
	if a != c {
		if !(math.Abs(cross) > straight*math.Sqrt(uu*vv)) {
			return [2][]orb.Point{{b}, {c}}
		}
		centre = orb.Point{a[0] + (vy*uu-uy*vv)/(2*cross), a[1] + (ux*vv-vx*uu)/(2*cross)}
		turn = math.Copysign(1, cross)
	}
	return [2][]orb.Point{Sweep(centre, a, b, turn), Sweep(centre, b, c, turn)}
}

// Sweep returns the vertices after from, up to to, round a centre. turn is 1 for counter-clockwise, and else -1.
func Sweep(centre, from, to orb.Point, turn float64) (path []orb.Point) {
	radius := math.Hypot(from[0]-centre[0], from[1]-centre[1])
	start := math.Atan2(from[1]-centre[1], from[0]-centre[0])
	angle := math.Mod(turn*(math.Atan2(to[1]-centre[1], to[0]-centre[0])-start)+2*math.Pi, 2*math.Pi)
	steps := math.Ceil(angle / arcStep)
	for k := 1.0; k < steps; k++ {
		sin, cos := math.Sincos(start + turn*angle*k/steps)
		p := orb.Point{centre[0] + radius*cos, centre[1] + radius*sin}
		if Finite(p) {
			path = append(path, p)
		}
	}
	return append(path, to)
}

// CountCurve records the vertices that stand in for a curve, and refuses a file that is little else.
func (r *Reader) CountCurve(vertices int) error {
	const free, perStored = 8_000_000, 20
	r.curved += vertices
	if r.curved > free+perStored*r.stored {
		return errors.New("the curves need too many vertices; convert them first, with ogr2ogr -nlt CONVERT_TO_LINEAR")
	}
	return nil
}

// Notes tells, for the log, whether curves were replaced.
func (r *Reader) Notes(path string) []string {
	if r.curved == 0 {
		return nil
	}
	return []string{path + ": curves are read as straight segments, one for each degree of an arc"}
}
