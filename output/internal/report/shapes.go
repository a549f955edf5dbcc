package report

import (
	"math"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/simplify"

	"github.com/scrpipe/scrpipe/gis"
)

const (
	gridSize    = 1 << 17 // units along the map's longer side
	maxVertices = 400_000
)

// grid turns layer coordinates into the map's whole numbers, with y downward.
type grid struct {
	wrap   bool // the layer spans the 180th meridian: western longitudes gain 360°
	bound  orb.Bound
	xScale float64
	yScale float64
	metres float64 // on the ground for one unit at the centre, or 0 if unknown
}

func newGrid(centres []orb.Point, polygons [][]orb.Ring, crs gis.CRS) grid {
	g := grid{wrap: crs.Geographic() && spansAntimeridian(centres)}
	g.bound = g.unwrap(centres[0]).Bound()
	extend := func(points []orb.Point) {
		for _, p := range points {
			if finite(p[0] + p[1]) {
				g.bound = g.bound.Extend(g.unwrap(p))
			}
		}
	}
	extend(centres)
	for _, rings := range polygons {
		for _, ring := range rings {
			extend(ring)
		}
	}
	x, y := crs.GroundScale(g.bound.Center())
	if size := max(x*(g.bound.Right()-g.bound.Left()), y*(g.bound.Top()-g.bound.Bottom())); size > 0 && finite(size) {
		g.xScale, g.yScale = x*gridSize/size, y*gridSize/size
		if crs.HasUnit() {
			g.metres = size / gridSize
		}
	}
	return g
}

// spansAntimeridian reports whether longitudes lie closer together when counted from 0° to 360°.
func spansAntimeridian(points []orb.Point) bool {
	plain, wrapped := emptySpan(), emptySpan()
	for _, p := range points {
		plain.add(p[0])
		wrapped.add(grid{wrap: true}.unwrap(p)[0])
	}
	return wrapped.size() < plain.size()-90
}

func (g grid) unwrap(p orb.Point) orb.Point {
	if g.wrap && p[0] < 0 {
		p[0] += 360
	}
	return p
}

func (g grid) place(p orb.Point) orb.Point {
	p = g.unwrap(p)
	return orb.Point{math.Round((p[0] - g.bound.Left()) * g.xScale), math.Round((g.bound.Top() - p[1]) * g.yScale)}
}

func (a Atlas) addShapes(data *mapData, rows []int, outlined bool, mostVertices int) {
	centres := pick(rows, a.Position)
	var polygons [][]orb.Ring
	if outlined {
		polygons = pick(rows, func(row int) []orb.Ring { return ringsOf(a.Layer.Geometry[row]) })
	}
	g := newGrid(centres, polygons, a.Layer.CRS)
	corner := g.place(g.bound.RightBottom())
	data.Width, data.Height, data.Metres = int(corner[0]), int(corner[1]), g.metres
	for _, centre := range centres {
		p := g.place(centre)
		data.Points = append(data.Points, int32(p[0]), int32(p[1]))
	}
	if outlined {
		data.Polygons = g.outlines(polygons, mostVertices)
	}
}

func ringsOf(shape orb.Geometry) (rings []orb.Ring) {
	gis.EachPolygon(shape, func(polygon orb.Polygon) { rings = append(rings, polygon...) })
	return rings
}

// outlines places the polygons on the grid, simplified no more than the page's size demands.
func (g grid) outlines(polygons [][]orb.Ring, mostVertices int) [][][]int32 {
	placed := make([][]orb.LineString, len(polygons))
	for i, rings := range polygons {
		for _, ring := range rings {
			line := make(orb.LineString, 0, len(ring))
			for _, p := range ring {
				if finite(p[0] + p[1]) {
					line = append(line, g.place(p))
				}
			}
			placed[i] = append(placed[i], line)
		}
	}
	for tolerance := 1.0; simplifyAll(placed, tolerance) > max(mostVertices, 8*len(placed)); {
		tolerance *= 2
	}
	encoded := make([][][]int32, len(placed))
	for i, lines := range placed {
		encoded[i] = [][]int32{} // a location left with no ring is drawn as a dot
		for _, line := range lines {
			encoded[i] = append(encoded[i], steps(line))
		}
	}
	return encoded
}

// simplifyAll simplifies rings in place, drops those that collapse, and counts the vertices left.
func simplifyAll(polygons [][]orb.LineString, tolerance float64) (vertices int) {
	simplifier := simplify.DouglasPeucker(tolerance)
	for i, rings := range polygons {
		kept := rings[:0]
		for _, ring := range rings {
			ring = simplifier.LineString(ring)
			if len(ring) > 3 {
				kept = append(kept, ring)
				vertices += len(ring)
			}
		}
		polygons[i] = kept
	}
	return vertices
}

// steps writes a line as its first vertex and the moves from it, which take fewer digits.
func steps(line orb.LineString) []int32 {
	moves := make([]int32, 0, 2*len(line))
	var last orb.Point
	for _, p := range line {
		moves = append(moves, int32(p[0]-last[0]), int32(p[1]-last[1]))
		last = p
	}
	return moves
}
