// Package grid covers a layer's polygons with equal hexagons or squares.
package grid

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/readable"
)

// MostCells is the size of the largest grid.
const MostCells = 500_000

// Cell is a whole hexagon or square, even on the edge.
type Cell struct {
	Name  string
	Shape orb.Polygon
	// Inside is the area of its part within the polygons, in square metres if the layer is on the earth.
	Inside float64
	// Row is that of the shape which holds the most of it.
	Row int
}

// Grid is the cells that cover some shapes, by rows from the south-west.
type Grid struct {
	Cells  []Cell
	Anchor Anchor
	// Distortion is the largest share by which a length differs from that on the ground. Areas never do.
	Distortion float64
}

// Lay covers shapes with cells whose centres are size apart: in metres, or in the layer's units if it has no
// others. shape is "hexagon" or "square". Without an anchor, the grid is centred on the shapes.
func Lay(
	ctx context.Context, shapes []orb.Geometry, crs gis.CRS, shape string, size float64, anchor *Anchor,
) (*Grid, error) {
	l, known := lattices[shape]
	if !known || !(size > 0) {
		return nil, fmt.Errorf("there is no grid of shape %q and size %g", shape, size)
	}
	if anchor == nil {
		centre, _ := gis.Centroid(orb.Collection(slices.DeleteFunc(slices.Clone(shapes), isNil)), crs)
		anchor = &Anchor{crs.String(), centre}
	}
	p, err := newPlane(crs, *anchor, l, size)
	if err != nil {
		return nil, err
	}
	g, projected := &Grid{Anchor: *anchor}, make([]orb.Geometry, len(shapes))
	var area, reach float64
	for row, shape := range shapes {
		polygons := p.project(shape)
		ownArea, ownReach := p.extent(polygons)
		projected[row], area, reach = polygons, area+ownArea, max(reach, ownReach)
	}
	if g.Distortion, err = checkExtent(p, area/l.cellArea(), reach, size); err != nil {
		return nil, err
	}
	shares, err := sharesInside(ctx, l, projected)
	if err != nil {
		return nil, err
	}
	rows := largestParts(ctx, l, projected)
	slices.SortFunc(shares, func(a, b part) int { return cmp.Or(a.at[1]-b.at[1], a.at[0]-b.at[0]) })
	for _, s := range shares {
		inside := s.share * l.cellArea() * size / 2 * size * l.height
		g.Cells = append(g.Cells, Cell{s.at.String(), p.shape(l.outline(s.at)), inside, rows(s.at)})
	}
	return g, ctx.Err()
}

func isNil(g orb.Geometry) bool { return g == nil }

// checkExtent refuses a grid before any cell is made, and returns its distortion.
func checkExtent(p *plane, cells, reach, size float64) (distortion float64, err error) {
	const earthRadius, mostSteps = 6371e3, 1e9
	if p.onEarth {
		// The projection stretches by 1/cos(c/2) at an angle c from its centre, where reach = 2R sin(c/2).
		distortion = 1/math.Cos(math.Asin(reach/(2*earthRadius))) - 1
	}
	switch {
	case math.IsNaN(reach) || !(distortion < math.Sqrt2-1):
		return 0, errors.New("its polygons do not lie on one half of the earth; check its coordinate system")
	case !(cells <= MostCells):
		return 0, fmt.Errorf("size %s would make about %s cells, and the limit is %s; that needs a size above %s",
			readable.Round(size), readable.Digits(cells, 3), readable.Count(MostCells),
			readable.Digits(size*math.Sqrt(cells/MostCells), 3))
	case !(reach/p.width < mostSteps):
		return 0, fmt.Errorf("size %s is too small for polygons so far apart", readable.Round(size))
	}
	return distortion, nil
}

// part is the share of a cell that lies in some polygons.
type part struct {
	at    index
	share float64
}

// sharesInside covers the union of the shapes, so that an overlap counts once.
func sharesInside(ctx context.Context, l lattice, shapes []orb.Geometry) (parts []part, err error) {
	union, _ := gis.Dissolve(shapes).(orb.MultiPolygon)
	l.cover(union, func(at index, share float64) bool {
		parts = append(parts, part{at, share})
		return len(parts) <= MostCells && ctx.Err() == nil
	})
	switch {
	case len(parts) > MostCells:
		return nil, fmt.Errorf("it would take more than %s cells, which is the limit; choose a larger size",
			readable.Count(MostCells))
	case len(parts) < 2 && ctx.Err() == nil:
		return nil, errors.New("its polygons do not fill more than one cell; choose a smaller size, " +
			"or check its coordinate system")
	}
	return parts, ctx.Err()
}

// largestParts returns a function for the shape that holds the most of a cell, or -1.
func largestParts(ctx context.Context, l lattice, shapes []orb.Geometry) func(index) int {
	if len(shapes) == 1 {
		return func(index) int { return 0 }
	}
	type claim struct {
		number int // the row, from 1
		share  float64
	}
	claims := map[index]claim{}
	for row, shape := range shapes {
		l.cover(shape.(orb.MultiPolygon), func(at index, share float64) bool {
			if share > claims[at].share {
				claims[at] = claim{row + 1, share}
			}
			return ctx.Err() == nil
		})
	}
	return func(at index) int { return claims[at].number - 1 }
}
