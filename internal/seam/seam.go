// Package seam joins up shapes that cross the edge of a world map, where x jumps by a whole turn: 360 in
// degrees, or the length of the equator in a cylindrical projection.
//
// An edge longer than half a turn is taken to go the short way, across the seam. The exception is the
// frame of a shape that was cut there already, such as the southern edge of Antarctica.
package seam

import (
	"math"
	"slices"

	"github.com/paulmach/orb"
)

// World is the size of a map that wraps. The zero value does not wrap.
type World struct {
	Turn float64 // the change in x once round the earth
	Pole float64 // the y of the north pole, or 0 if no ring is closed through it
}

// Degrees is the world of longitudes and latitudes.
var Degrees = World{Turn: 360, Pole: 90}

// rounding is the share of a turn by which stored coordinates may miss the seam.
const rounding = 1e-7

// Turns is the whole number of turns, as a length, that is nearest to a difference in x.
func (w World) Turns(dx float64) float64 {
	if w.Turn == 0 || math.Abs(dx) <= w.Turn*(0.5+rounding) {
		return 0
	}
	return w.Turn * math.Round(dx/w.Turn)
}

// Jumps reports whether any edge of a path is longer than half a turn.
func (w World) Jumps(path []orb.Point) bool {
	for i := 1; i < len(path) && w.Turn > 0; i++ {
		if math.Abs(path[i][0]-path[i-1][0]) > w.Turn*(0.5+rounding) {
			return true
		}
	}
	return false
}

// Path returns a line without jumps, which starts where the given one does and may leave the map.
func (w World) Path(path []orb.Point) []orb.Point {
	if !w.Jumps(path) {
		return path
	}
	joined, shift := slices.Clone(path), 0.0
	for i := 1; i < len(path); i++ {
		shift -= w.Turns(path[i][0] - path[i-1][0])
		joined[i][0] += shift
	}
	return joined
}

// Ring returns a ring that encloses on the plane what the given one does on the earth. One that goes
// round a pole is closed along the top or bottom of the map.
func (w World) Ring(ring orb.Ring) orb.Ring {
	if !w.Jumps(ring) {
		return ring
	}
	if ring[0] != ring[len(ring)-1] {
		ring = append(slices.Clip(ring), ring[0])
	}
	joined := orb.Ring(w.Path(ring))
	first, last, box := joined[0], joined[len(joined)-1], joined.Bound()
	if w.Turns(last[0]-first[0]) == 0 {
		if box.Max[0]-box.Min[0] <= rounding*w.Turn {
			return ring // a band round the world, drawn by its four corners
		}
		return joined
	}
	if w.framed(ring) || w.Pole == 0 || box.Min[1]*box.Max[1] <= 0 {
		return ring
	}
	pole := math.Copysign(w.Pole, first[1])
	return append(joined, orb.Point{last[0], pole}, orb.Point{first[0], pole}, first)
}

// framed reports whether a closed ring runs along one side of the map, straight across, and along the other side.
func (w World) framed(ring orb.Ring) bool {
	open := slices.Compact(slices.Clone(ring))
	open = open[:len(open)-1]
	x := func(i int) float64 { return open[i%len(open)][0] }
	near := func(a, b float64) bool { return math.Abs(a-b) <= rounding*w.Turn }
	for i := range open {
		if near(x(i), x(i+1)) && near(math.Abs(x(i+2)-x(i+1)), w.Turn) && near(x(i+2), x(i+3)) {
			return true
		}
	}
	return false
}

// Polygon joins up each ring, and keeps the holes beside the outer one. It reports whether there were jumps.
func (w World) Polygon(polygon orb.Polygon) (joined orb.Polygon, jumped bool) {
	if !slices.ContainsFunc(polygon, func(ring orb.Ring) bool { return w.Jumps(ring) }) {
		return polygon, false
	}
	joined = orb.Polygon{w.Ring(polygon[0])}
	middle := joined[0].Bound().Center()[0]
	for _, hole := range polygon[1:] {
		hole = w.Ring(hole)
		joined = append(joined, Shifted(hole, w.Turns(middle-hole.Bound().Center()[0])))
	}
	return joined, true
}

// Shifted returns a path moved along x, and leaves the original alone.
func Shifted(path []orb.Point, dx float64) []orb.Point {
	if dx == 0 {
		return path
	}
	moved := slices.Clone(path)
	for i := range moved {
		moved[i][0] += dx
	}
	return moved
}
