package neighbor

import (
	"sync"

	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/boxindex"
	"github.com/scrpipe/scrpipe/internal/outline"
	"github.com/scrpipe/scrpipe/internal/seam"
)

// figure is a shape made ready for comparing borders.
type figure struct {
	shape orb.Geometry          // joined up, if it crossed 180°
	box   orb.Bound             // around its polygons, or its position if it has none
	index func() *outline.Index // nil for a shape with few vertices
}

// newFigure also reports whether the figure is plain: the shape as given, with no index.
func newFigure(shape orb.Geometry, position orb.Point, world seam.World) (f figure, plain bool) {
	box, vertices := measure(shape, position)
	f, plain = figure{shape: shape, box: box}, true
	if world.Turns(box.Max[0]-box.Min[0]) != 0 {
		var parts orb.MultiPolygon
		gis.EachPolygon(shape, func(polygon orb.Polygon) {
			joined, _ := world.Polygon(polygon)
			parts = append(parts, joined)
		})
		f.shape, plain = parts, false
		f.box, _ = measure(parts, position)
	}
	if vertices > outline.Large {
		f.index, plain = lazyOutline(f.shape), false
	}
	return f, plain
}

func lazyOutline(shape orb.Geometry) func() *outline.Index {
	return sync.OnceValue(func() *outline.Index {
		var polygons []orb.Polygon
		gis.EachPolygon(shape, func(polygon orb.Polygon) { polygons = append(polygons, polygon) })
		return outline.New(polygons)
	})
}

// measure returns the box around a shape's polygons, or around its position if it has none.
func measure(shape orb.Geometry, position orb.Point) (box orb.Bound, vertices int) {
	box = position.Bound()
	gis.EachPolygon(shape, func(polygon orb.Polygon) {
		for _, ring := range polygon {
			if vertices == 0 && len(ring) > 0 {
				box = ring[0].Bound()
			}
			vertices += len(ring)
			for _, p := range ring {
				box = boxindex.Extend(box, p)
			}
		}
	})
	return box, vertices
}

func (f *figure) covers(p orb.Point) bool {
	if f.index != nil {
		return f.index().Covers(p)
	}
	return gis.Covers(f.shape, p)
}

// coverage is a set of polygons in an R-tree.
type coverage struct {
	*boxindex.Index
	Sites
	world   seam.World
	extent  orb.Bound
	boxes   []orb.Bound
	special map[int]figure // the rows whose figures are not plain
}

func newCoverage(sites Sites) *coverage {
	const shapesInRun = 6 // about as many as touch one polygon
	c := &coverage{Sites: sites, boxes: make([]orb.Bound, len(sites.Shapes)), special: map[int]figure{}}
	c.world.Turn, c.world.Pole = sites.Space.crs.Wraps()
	for row, shape := range sites.Shapes {
		f, plain := newFigure(shape, sites.Space.Point(row), c.world)
		if !plain {
			c.special[row] = f
		}
		if row == 0 {
			c.extent = f.box
		}
		c.boxes[row], c.extent = f.box, boxindex.Union(c.extent, f.box)
	}
	c.Index = boxindex.New(len(c.boxes), shapesInRun, func(row int) orb.Bound { return c.boxes[row] })
	return c
}

func (c *coverage) figure(row int) figure {
	if f, found := c.special[row]; found {
		return f
	}
	return figure{shape: c.Shapes[row], box: c.boxes[row]}
}

// around visits the rows after least whose boxes come within reach of a figure's, with the toucher set to
// compare the two. On a map that wraps, a row may be visited again from the other side.
func (c *coverage) around(t *toucher, own figure, position orb.Point, reach float64, least int, visit func(row int)) {
	t.own, t.origin, t.reach = own, position, reach
	t.scale[0], t.scale[1] = c.Space.crs.GroundScale(position)
	for i, shift := range [3]float64{0, -c.world.Turn, c.world.Turn} {
		query := t.widened(own.box, shift)
		if i > 0 && shift == 0 || !query.Intersects(c.extent) {
			continue
		}
		c.Search(query, func(row int) {
			if row > least {
				t.compare(c.figure(row), shift)
				visit(row)
			}
		})
	}
}
