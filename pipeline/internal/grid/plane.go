package grid

import (
	"fmt"
	"math"
	"slices"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/planar"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/seam"
)

// Anchor fixes a grid on the earth: a cell is centred on the point, and the rows
// there run along the system's x. It is part of the model file's format.
type Anchor struct {
	CRS    string    `json:"crs,omitempty"`
	Centre orb.Point `json:"centre"`
}

// plane leads from a layer's coordinates to a lattice's units and back. Between them lies the
// equal-area projection about the anchor, or the layer's own plane if that is not on the earth.
type plane struct {
	onEarth       bool
	degrees       bool
	world         seam.World
	toMap, toOwn  *gis.Transform
	origin        orb.Point // on the map
	sin, cos      float64   // of the angle from the map's x to the rows
	width, height float64   // of a lattice's unit, on the map
}

func newPlane(crs gis.CRS, anchor Anchor, l lattice, size float64) (p *plane, err error) {
	home := crs
	if anchor.CRS != crs.String() && anchor.CRS != "" && crs.Known() {
		if home, err = gis.ParseCRS(anchor.CRS); err != nil {
			return nil, err
		}
	}
	p = &plane{degrees: crs.Geographic(), origin: anchor.Centre, cos: 1}
	p.world.Turn, _ = crs.Wraps()
	surface, unit := home, 1.0
	if local, err := home.EqualAreaAt(anchor.Centre); err == nil {
		fromHome, err := gis.NewTransform(home, local)
		if err != nil {
			return nil, err
		}
		const step = 1e-3 // far above rounding in metres, and small enough in degrees
		east := fromHome.Point(orb.Point{anchor.Centre[0] + step, anchor.Centre[1]})
		// Rounded, so that the rows of a map in degrees run due east.
		const fine = 1e3
		p.sin, p.cos = math.Sincos(math.Round(fine*math.Atan(east[1]/east[0])) / fine)
		surface, p.origin, p.onEarth = local, orb.Point{}, true
	} else {
		unit, _ = home.GroundScale(anchor.Centre)
	}
	p.width, p.height = size/unit/2, size/unit*l.height
	if p.toMap, err = gis.NewTransform(crs, surface); err != nil {
		return nil, fmt.Errorf("the grid was laid in another coordinate system: %w", err)
	}
	p.toOwn, err = gis.NewTransform(surface, crs)
	return p, err
}

func (p *plane) toLattice(own orb.Point) orb.Point {
	q := p.toMap.Point(own)
	x, y := q[0]-p.origin[0], q[1]-p.origin[1]
	return orb.Point{(x*p.cos + y*p.sin) / p.width, (y*p.cos - x*p.sin) / p.height}
}

// metres is the distance between two points of the lattice, if the plane is on the earth.
func (p *plane) metres(a, b orb.Point) float64 {
	return math.Hypot((a[0]-b[0])*p.width, (a[1]-b[1])*p.height)
}

// shape returns a cell in the layer's coordinates, whole even where it straddles 180°.
func (p *plane) shape(outline orb.Ring) orb.Polygon {
	for i, corner := range outline {
		x, y := corner[0]*p.width, corner[1]*p.height
		outline[i] = p.toOwn.Point(orb.Point{p.origin[0] + x*p.cos - y*p.sin, p.origin[1] + x*p.sin + y*p.cos})
	}
	ring := orb.Ring(p.world.Path(append(outline, outline[0])))
	// Longitudes may run on past 180°, but not below −180° or past 360°.
	if bound := ring.Bound(); p.degrees && bound.Min[0] < -180 {
		ring = seam.Shifted(ring, 360)
	} else if p.degrees && bound.Max[0] > 360 {
		ring = seam.Shifted(ring, -360)
	}
	ring[len(ring)-1] = ring[0]
	return orb.Polygon{ring}
}

// project takes a shape's polygons to the lattice.
func (p *plane) project(shape orb.Geometry) (polygons orb.MultiPolygon) {
	gis.EachPolygon(shape, func(polygon orb.Polygon) {
		if len(polygon) == 0 || len(polygon[0]) == 0 {
			return
		}
		projected := make(orb.Polygon, len(polygon))
		for r, ring := range polygon {
			for i, vertex := range ring {
				at := p.toLattice(vertex)
				if i > 0 && p.onEarth {
					last := projected[r][len(projected[r])-1]
					projected[r] = append(projected[r], p.bend(ring[i-1], vertex, last, at)...)
				}
				projected[r] = append(projected[r], at)
			}
		}
		polygons = append(polygons, projected)
	})
	return polygons
}

// bend returns the points that keep the edge from a to b on its course, which is straight in the layer's own
// system. They are the same whichever way the edge runs, so that polygons that share it still do.
func (p *plane) bend(a, b, projectedA, projectedB orb.Point) (points []orb.Point) {
	const longest, farthest = 2e3, 4e7 // metres; an edge of 2 km strays by about 0.1 m
	length := p.metres(projectedA, projectedB)
	if !(length > longest && length < farthest) {
		return nil
	}
	backwards := slices.Compare(a[:], b[:]) > 0
	if backwards {
		a, b = b, a
	}
	dx, parts := b[0]-a[0]-p.world.Turns(b[0]-a[0]), math.Ceil(length/longest)
	for k := 1.0; k < parts; k++ {
		points = append(points, p.toLattice(orb.Point{a[0] + dx*k/parts, a[1] + (b[1]-a[1])*k/parts}))
	}
	if backwards {
		slices.Reverse(points)
	}
	return points
}

// extent returns the area of some polygons and how far they reach from the anchor, which is NaN if a vertex is.
func (p *plane) extent(polygons orb.MultiPolygon) (area, reach float64) {
	for _, polygon := range polygons {
		area += math.Abs(planar.Area(polygon))
		for _, vertex := range slices.Concat(polygon...) {
			reach = max(reach, p.metres(vertex, orb.Point{}))
		}
	}
	return area, reach
}
