// Package mosaic samples maps of regression coefficients whose borders are smooth.
//
// Neighbours' votes charge a border by its length alone. A charge low enough to find a faint
// region lets borders wander to gather noise, and one high enough to stop that hides the region.
// A mosaic is charged for its corners instead. It is a weighted Voronoi diagram: a place s belongs to the
// tile j with the least |s − c_j| / r_j, so borders are lines and arcs. Each tile has a colour, and each
// colour its own coefficients δ ~ N(0, T), which are integrated out:
//
//	log p(colour's rows) = bᵀ(G + T⁻¹)⁻¹b / 2 − log det(I + TG) / 2,   G = Σ w x xᵀ,   b = Σ w x z.
//
// Tiles are born, die and move by reversible-jump Markov chain Monte Carlo (Green, 1995), as in the
// partition models of Knorr-Held and Raßer (2000) and Denison and Holmes (2001).
package mosaic

import "math"

// Point is a position in the unit square.
type Point = [2]float64

// Tile is one cell of a mosaic.
type Tile struct {
	Centre Point
	Shrink float64 // 1/r², by which squared distances are multiplied
	Colour int32
}

// Mosaic is one map.
type Mosaic []Tile

// distance is never 0, so that a tile with an infinite Shrink reaches nothing.
func (t *Tile) distance(p Point) float64 {
	x, y := p[0]-t.Centre[0], p[1]-t.Centre[1]
	return (x*x + y*y + tiny) * t.Shrink
}

const tiny = 1e-300

// nearest returns the tile that holds a point, and its distance.
func (m Mosaic) nearest(p Point) (tile int32, distance float64) {
	distance = math.Inf(1)
	for j := range m {
		if d := m[j].distance(p); d < distance {
			tile, distance = int32(j), d
		}
	}
	return tile, distance
}

// box bounds some points.
type box struct{ low, high Point }

func boxOf(points []Point) box {
	b := box{points[0], points[0]}
	for _, p := range points {
		for axis, x := range p {
			if x < b.low[axis] {
				b.low[axis] = x
			} else if x > b.high[axis] {
				b.high[axis] = x
			}
		}
	}
	return b
}

// closest is the least distance from a tile to the box.
func (b *box) closest(t *Tile) float64 {
	p := t.Centre
	for axis, x := range p {
		if x < b.low[axis] {
			p[axis] = b.low[axis]
		} else if x > b.high[axis] {
			p[axis] = b.high[axis]
		}
	}
	return t.distance(p)
}

// farthest is the greatest.
func (b *box) farthest(t *Tile) float64 {
	p := b.high
	for axis, x := range t.Centre {
		if 2*x > b.low[axis]+b.high[axis] {
			p[axis] = b.low[axis]
		}
	}
	return t.distance(p)
}

// Paint writes the colour of each point. Points that are close in number should be close in space.
func (m Mosaic) Paint(colours []int32, points []Point) {
	const few = 16
	if len(points) <= few {
		for i, p := range points {
			tile, _ := m.nearest(p)
			colours[i] = m[tile].Colour
		}
		return
	}
	b, bound := boxOf(points), math.Inf(1)
	for j := range m {
		bound = min(bound, b.farthest(&m[j]))
	}
	rivals, plain := make(Mosaic, 0, len(m)), true
	for j := range m {
		if b.closest(&m[j]) <= bound {
			rivals = append(rivals, m[j])
			plain = plain && m[j].Colour == rivals[0].Colour
		}
	}
	if plain {
		for i := range colours {
			colours[i] = rivals[0].Colour
		}
		return
	}
	half := len(points) / 2
	rivals.Paint(colours[:half], points[:half])
	rivals.Paint(colours[half:], points[half:])
}
