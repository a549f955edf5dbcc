package gis

import (
	"math"

	"github.com/paulmach/orb"
	"github.com/peterstace/simplefeatures/geom"

	"github.com/scrpipe/scrpipe/internal/boxindex"
	"github.com/scrpipe/scrpipe/internal/seam"
)

// middle is the x of the centre of the map that a shape is drawn on. Longitudes may run from 0 to 360.
func (c CRS) middle(g orb.Geometry) float64 {
	d, world := c.get(), c.world()
	if !d.geographic {
		return d.parameters.Easting / d.unit
	}
	east := 0.0
	eachPath(g, func(path []orb.Point, _ bool) {
		for _, p := range path {
			east = max(east, p[0])
		}
	})
	return world.Turns(east) / 2
}

// gathered returns a shape in one piece on the plane: its polygons joined up and moved beside the largest,
// and its lines and points beside the first vertex.
func gathered(g orb.Geometry, world seam.World) orb.Geometry {
	var polygons orb.MultiPolygon
	var largest, anchor float64
	EachPolygon(g, func(polygon orb.Polygon) {
		if len(polygon) > 0 && len(polygon[0]) > 0 {
			polygon, _ = world.Polygon(polygon)
			polygons = append(polygons, polygon)
			area, _, _ := ringMoments(polygon[0], polygon[0][0])
			if area > largest {
				largest, anchor = area, polygon.Bound().Center()[0]
			}
		}
	})
	if largest > 0 {
		for i, polygon := range polygons {
			polygons[i] = shiftedPolygon(polygon, world.Turns(anchor-polygon.Bound().Center()[0]))
		}
		return polygons
	}
	var pieces orb.Collection
	eachPath(g, func(path []orb.Point, joined bool) {
		if len(path) > 0 && len(pieces) == 0 {
			anchor = path[0][0]
		}
		if joined && len(path) > 0 {
			pieces = append(pieces, orb.LineString(seam.Shifted(world.Path(path), world.Turns(anchor-path[0][0]))))
			return
		}
		for _, p := range path {
			pieces = append(pieces, orb.Point{p[0] + world.Turns(anchor-p[0]), p[1]})
		}
	})
	return pieces
}

func shiftedPolygon(polygon orb.Polygon, dx float64) (moved orb.Polygon) {
	for _, ring := range polygon {
		moved = append(moved, seam.Shifted(ring, dx))
	}
	return moved
}

// withShortEdges divides a ring's edges that span half the world or more, such as those of a band along a
// parallel. A great circle between their ends would take another way.
func withShortEdges(ring orb.Ring, world seam.World) orb.Ring {
	const steps = 3600 // within 3 m of the parallel
	halfway := seam.World{Turn: 0.99 * world.Turn}
	if !halfway.Jumps(ring) {
		return ring
	}
	joined := world.Ring(ring)
	divided := orb.Ring{joined[0]}
	for i, b := range joined[1:] {
		a := joined[i]
		for step := 1.0; step < steps && halfway.Turns(b[0]-a[0]) != 0; step++ {
			divided = append(divided, orb.Point{a[0] + (b[0]-a[0])*step/steps, a[1] + (b[1]-a[1])*step/steps})
		}
		divided = append(divided, b)
	}
	return divided
}

// CutAtAntimeridian returns a shape in degrees as RFC 7946 wants it: with longitudes within ±180, and cut into
// parts where it crosses that meridian. heights is nil, or has one for each vertex; a new vertex gets its
// height from the edge that was cut. A shape that needs no change comes back as it is.
func CutAtAntimeridian(g orb.Geometry, heights []float64) (orb.Geometry, []float64) {
	whole := true
	eachPath(g, func(path []orb.Point, joined bool) {
		for _, p := range path {
			whole = whole && seam.Degrees.Turns(p[0]) == 0
		}
		whole = whole && (!joined || !seam.Degrees.Jumps(path))
	})
	if whole || !FitDegrees([]orb.Geometry{g}) {
		return g, heights
	}
	pieces := cut(g)
	if heights == nil {
		return pieces, nil
	}
	return pieces, carryHeights(g, heights, pieces)
}

func cut(g orb.Geometry) orb.Geometry {
	switch g := g.(type) {
	case orb.Point:
		return orb.Point{g[0] - seam.Degrees.Turns(g[0]), g[1]}
	case orb.MultiPoint:
		points := g.Clone()
		for i := range points {
			points[i][0] -= seam.Degrees.Turns(points[i][0])
		}
		return points
	case orb.Collection:
		members := make(orb.Collection, len(g))
		for i, member := range g {
			members[i] = cut(member)
		}
		return members
	case orb.LineString, orb.MultiLineString:
		var lines orb.MultiLineString
		eachPath(g, func(path []orb.Point, _ bool) { lines = append(lines, cutLine(path)...) })
		if _, single := g.(orb.LineString); single && len(lines) == 1 {
			return lines[0]
		}
		return lines
	case orb.Polygon, orb.MultiPolygon:
		var polygons orb.MultiPolygon
		EachPolygon(g, func(polygon orb.Polygon) { polygons = append(polygons, cutPolygon(polygon)...) })
		if _, single := g.(orb.Polygon); single && len(polygons) == 1 {
			return polygons[0]
		}
		return polygons
	}
	return g
}

func cutLine(path []orb.Point) (lines orb.MultiLineString) {
	if len(path) == 0 {
		return nil
	}
	path = seam.Degrees.Path(path)
	shift := seam.Degrees.Turns(path[0][0])
	line := orb.LineString{{path[0][0] - shift, path[0][1]}}
	for i, b := range path[1:] {
		if seam.Degrees.Turns(b[0]-shift) != 0 {
			a, side := path[i], math.Copysign(180, b[0]-shift)
			y := a[1] + (b[1]-a[1])*(shift+side-a[0])/(b[0]-a[0])
			if line[len(line)-1] != (orb.Point{side, y}) {
				line = append(line, orb.Point{side, y})
			}
			if len(line) > 1 {
				lines = append(lines, line)
			}
			line, shift = orb.LineString{{-side, y}}, shift+2*side
		}
		line = append(line, orb.Point{b[0] - shift, b[1]})
	}
	return append(lines, line)
}

func cutPolygon(polygon orb.Polygon) orb.MultiPolygon {
	if len(polygon) == 0 || len(polygon[0]) == 0 {
		return orb.MultiPolygon{polygon}
	}
	joined, _ := seam.Degrees.Polygon(polygon)
	box := joined.Bound()
	first, last := seam.Degrees.Turns(box.Min[0]), seam.Degrees.Turns(box.Max[0])
	if first == last {
		return orb.MultiPolygon{shiftedPolygon(joined, -first)}
	}
	var parts orb.MultiPolygon
	valid := mend(joined)
	for shift := first; shift <= last; shift += seam.Degrees.Turn {
		window := orb.Bound{Min: orb.Point{shift - 180, -91}, Max: orb.Point{shift + 180, 91}}
		inside, err := geom.Intersection(valid, toSimple(window.ToPolygon()).AsGeometry())
		if err != nil {
			return orb.MultiPolygon{joined} // whole, if beyond 180°, is better than a band round the world
		}
		var d dissolver
		d.keep(inside)
		for _, piece := range d.result {
			parts = append(parts, shiftedPolygon(piece, -shift))
		}
	}
	if len(parts) == 0 {
		return orb.MultiPolygon{joined}
	}
	return parts
}

// carryHeights gives each vertex of a cut shape the height of the nearest place on the original's outline.
func carryHeights(original orb.Geometry, heights []float64, pieces orb.Geometry) (carried []float64) {
	const rounding = 1e-9 // degrees
	type span struct {
		from, to orb.Point
		low, top float64 // the heights at its ends
	}
	var spans []span
	eachPath(original, func(path []orb.Point, joined bool) {
		for i, p := range path {
			s := span{from: p, to: p}
			if len(spans) < len(heights) {
				s.low, s.top = heights[len(spans)], heights[len(spans)]
			}
			if joined && i > 0 {
				s.from, s.low = path[i-1], spans[len(spans)-1].top
				s.from[0] += seam.Degrees.Turns(p[0] - s.from[0])
			}
			spans = append(spans, s)
		}
	})
	index := boxindex.New(len(spans), 1, func(i int) orb.Bound {
		return boxindex.Extend(spans[i].from.Bound(), spans[i].to).Pad(rounding)
	})
	eachPath(pieces, func(path []orb.Point, _ bool) {
		for _, p := range path {
			height, least := spans[0].top, math.Inf(1) // a vertex at a pole is on no edge
			for _, x := range []float64{p[0], p[0] - 360, p[0] + 360} {
				index.Search(orb.Point{x, p[1]}.Bound(), func(i int) {
					s := spans[i]
					dx, dy, px, py := s.to[0]-s.from[0], s.to[1]-s.from[1], x-s.from[0], p[1]-s.from[1]
					along := (px*dx + py*dy) / max(dx*dx+dy*dy, math.SmallestNonzeroFloat64)
					distance := math.Hypot(px-along*dx, py-along*dy)
					if distance < least {
						height, least = s.low+along*(s.top-s.low), distance
					}
				})
			}
			carried = append(carried, height)
		}
	})
	return carried
}
