package neighbor

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/boxindex"
)

// coverage is a set of polygons in an R-tree.
type coverage struct {
	*boxindex.Index
	Sites
	boxes []orb.Bound
}

func newCoverage(sites Sites) *coverage {
	const shapesInRun = 6
	c := &coverage{Sites: sites, boxes: make([]orb.Bound, len(sites.Shapes))}
	for row, shape := range sites.Shapes {
		c.boxes[row] = outline(shape, sites.Space.Point(row))
	}
	c.Index = boxindex.New(len(c.boxes), shapesInRun, func(row int) orb.Bound { return c.boxes[row] })
	return c
}

// outline is the box around a shape's polygons, or around its position if it has none.
func outline(shape orb.Geometry, position orb.Point) orb.Bound {
	box, empty := position.Bound(), true
	gis.EachPolygon(shape, func(polygon orb.Polygon) {
		for _, ring := range polygon {
			for _, p := range ring {
				if empty {
					box, empty = p.Bound(), false
				}
				box = box.Extend(p)
			}
		}
	})
	return box
}

// around visits the rows after least whose boxes come within snap of a shape's,
// with the toucher set to compare the two.
func (c *coverage) around(t *toucher, shape orb.Geometry, position orb.Point, least int, visit func(row int)) {
	box, shifts := outline(shape, position), []float64{0}
	t.scale[0], t.scale[1] = c.Space.crs.GroundScale(position)
	if c.Space.crs.Geographic() && (box.Min[0] < -179.9 || box.Max[0] > 179.9) {
		shifts = append(shifts, -math.Copysign(360, position[0]))
	}
	t.origin = position
	t.own = t.segments(t.own[:0], shape, t.frame(box))
	for _, shift := range shifts {
		padX, padY := t.snap/t.scale[0], t.snap/t.scale[1]
		query := orb.Bound{Min: orb.Point{box.Min[0] + shift - padX, box.Min[1] - padY}, Max: orb.Point{box.Max[0] + shift + padX, box.Max[1] + padY}}
		t.origin[0] = position[0] + shift
		c.Search(query, func(row int) {
			if row > least {
				t.other = t.segments(t.other[:0], c.Shapes[row], t.frame(query))
				visit(row)
			}
		})
	}
}

func contiguityEdges(ctx context.Context, spec Spec, p pairing) (*Graph, error) {
	c := p.to.coverage()
	g, err := buildRows(ctx, len(p.from.Shapes), func() func(int, *Graph) {
		t := &toucher{snap: spec.Snap, rook: spec.Type == Rook}
		return func(row int, out *Graph) {
			least, shape, start := -1, p.from.Shapes[row], len(out.targets)
			if p.own {
				least = row
			}
			c.around(t, shape, p.from.Space.Point(row), least, func(other int) {
				if (t.touches(t.frame(c.boxes[other])) || nested(shape, c.Shapes[other], c.boxes[other])) && !slices.Contains(out.targets[start:], int32(other)) {
					out.add(int32(other), 1)
				}
			})
		}
	})
	if err != nil || !p.own {
		return g, err
	}
	return combine(g, 1, g.transposed(), 1), nil
}

// nested reports whether one of two shapes, whose borders do not meet, lies inside the other.
func nested(a, b orb.Geometry, boxB orb.Bound) bool {
	boxA := outline(a, boxB.Min)
	switch boxindex.Union(boxA, boxB) {
	case boxA:
	case boxB:
		a, b = b, a
	default:
		return false
	}
	inside, tried := true, false
	gis.EachPolygon(b, func(polygon orb.Polygon) {
		for _, ring := range polygon {
			for at := 0; at < len(ring) && inside; at += 1 + len(ring)/8 {
				inside, tried = gis.Covers(a, ring[at]), true
			}
		}
	})
	return inside && tried
}

// suggestSnap looks at some polygons for signs that their borders were drawn or
// simplified one by one: borders that cross, or run side by side without meeting.
func suggestSnap(spec Spec, sites Sites) (warning string) {
	const probes, shareOfWidth, tolerated = 300, 0.02, 0.02
	c, stride := sites.coverage(), 1+len(sites.Shapes)/probes
	var widths []float64
	for row := 0; row < len(c.boxes); row += stride {
		x, y := c.Space.crs.GroundScale(c.Space.Point(row))
		box := c.boxes[row]
		widths = append(widths, math.Sqrt((box.Max[0]-box.Min[0])*x*(box.Max[1]-box.Min[1])*y))
	}
	slices.Sort(widths)
	trial, _ := strconv.ParseFloat(strconv.FormatFloat(shareOfWidth*widths[len(widths)/2], 'e', 0, 64), 64)
	if spec.Snap >= trial/10 {
		return ""
	}
	var borders, broken float64
	t := &toucher{}
	for row := 0; row < len(c.boxes); row += stride {
		t.snap = trial
		c.around(t, c.Shapes[row], c.Space.Point(row), row, func(other int) {
			if t.snap, t.rook = trial, true; t.touches(t.frame(c.boxes[other])) {
				borders++
				if t.snap, t.rook = spec.Snap, false; !t.touches(t.frame(c.boxes[other])) || t.crosses() {
					broken++
				}
			}
			t.snap = trial
		})
	}
	if broken <= max(tolerated*borders, 2) {
		return ""
	}
	return fmt.Sprintf("about %.0f%% of the borders between polygons have gaps or overlaps, so contiguity may miss neighbours; try neighbors.snap: %g", 100*broken/borders, trial)
}
