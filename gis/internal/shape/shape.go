// Package shape reads and writes the nested lists that GeoJSON, WKT and WKB all
// use for coordinates, and keeps heights in step with their vertices.
package shape

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/paulmach/orb"
)

// Kind is a geometry type, numbered as in WKB.
type Kind uint32

// The geometry types.
const (
	Point Kind = 1 + iota
	LineString
	Polygon
	MultiPoint
	MultiLineString
	MultiPolygon
	Collection
)

// Names holds each kind's GeoJSON name.
var Names = []string{
	"Geometry", "Point", "LineString", "Polygon", "MultiPoint", "MultiLineString", "MultiPolygon", "GeometryCollection",
}

// KindOf is 0 for nil.
func KindOf(g orb.Geometry) Kind {
	if g == nil {
		return 0
	}
	return Kind(slices.Index(Names, g.GeoJSONType()))
}

// Bound is the geometry's own, found several times faster for a polygon, the usual case.
func Bound(g orb.Geometry) orb.Bound {
	polygon, ok := g.(orb.Polygon)
	if !ok || Empty(g) {
		return g.Bound()
	}
	low, high := polygon[0][0], polygon[0][0]
	for _, p := range polygon[0] {
		low, high = orb.Point{min(low[0], p[0]), min(low[1], p[1])}, orb.Point{max(high[0], p[0]), max(high[1], p[1])}
	}
	return orb.Bound{Min: low, Max: high}
}

// Multi makes a single geometry the only part of a multi-geometry, and leaves others alone.
func Multi(g orb.Geometry) orb.Geometry {
	switch single := g.(type) {
	case orb.Point:
		return orb.MultiPoint{single}
	case orb.LineString:
		return orb.MultiLineString{single}
	case orb.Polygon:
		return orb.MultiPolygon{single}
	}
	return g
}

// Source is one syntax of coordinates.
type Source interface {
	// List calls item for each element of the next list. Elements that are parts
	// of a multi-geometry are of the given kind; for others it is 0.
	List(part Kind, item func() error) error
	// Position reads x, y and any height, which is NaN if absent.
	Position() (orb.Point, float64, error)
}

// Reader builds geometries, and gathers their heights.
type Reader struct {
	heights []float64
	hasZ    bool
	points  []orb.Point // of the line being read
	// stored counts the vertices read, and curved those that stand in for curves.
	stored, curved int
}

// TakeHeights returns the heights read since the last call, or nil if there were none.
func (r *Reader) TakeHeights() (heights []float64) {
	if r.hasZ {
		heights = slices.Clone(r.heights)
	}
	r.heights, r.hasZ = r.heights[:0], false
	return heights
}

// DropHeight forgets the last position, which turned out to be empty.
func (r *Reader) DropHeight() { r.heights = r.heights[:len(r.heights)-1] }

// Finite reports whether a point can be computed with.
func Finite(p orb.Point) bool { return !math.IsNaN(p[0]+p[1]) && !math.IsInf(p[0]+p[1], 0) }

func (r *Reader) point(s Source) (orb.Point, error) {
	p, z, err := s.Position()
	if err == nil && !Finite(p) {
		err = errors.New("a coordinate is not a finite number")
	}
	if math.IsNaN(z) {
		z = 0
	} else {
		r.hasZ = true
	}
	r.heights, r.stored = append(r.heights, z), r.stored+1
	return p, err
}

// line gathers its points in a buffer, so that the layer holds no spare capacity.
func (r *Reader) line(s Source) (orb.LineString, error) {
	r.points = r.points[:0]
	err := s.List(0, func() error {
		p, err := r.point(s)
		r.points = append(r.points, p)
		return err
	})
	return append(orb.LineString(nil), r.points...), err
}

// closed makes a ring of the line that was read last.
func (r *Reader) closed(line orb.LineString) orb.Ring {
	if len(line) > 0 && line[0] != line[len(line)-1] {
		line, r.heights = append(line, line[0]), append(r.heights, r.heights[len(r.heights)-len(line)])
	}
	return orb.Ring(line)
}

func (r *Reader) polygon(s Source) (orb.Polygon, error) {
	return list(s, 0, func() (orb.Ring, error) {
		line, err := r.line(s)
		return r.closed(line), err
	})
}

// Read reads the coordinates of a point, a line, a polygon or several of one of them.
func (r *Reader) Read(s Source, kind Kind) (orb.Geometry, error) {
	switch kind {
	case Point:
		return r.point(s)
	case LineString:
		return r.line(s)
	case Polygon:
		return r.polygon(s)
	case MultiPoint:
		parts, err := list(s, Point, func() (orb.Point, error) { return r.point(s) })
		return orb.MultiPoint(parts), err
	case MultiLineString:
		parts, err := list(s, LineString, func() (orb.LineString, error) { return r.line(s) })
		return orb.MultiLineString(parts), err
	case MultiPolygon:
		parts, err := list(s, Polygon, func() (orb.Polygon, error) { return r.polygon(s) })
		return orb.MultiPolygon(parts), err
	}
	return nil, fmt.Errorf("%d is not a type of geometry that has coordinates", kind)
}

func list[T any](s Source, part Kind, read func() (T, error)) (items []T, err error) {
	err = s.List(part, func() error {
		item, err := read()
		items = append(items, item)
		return err
	})
	return items, err
}

// Sink is one syntax to write coordinates in.
type Sink interface {
	// List writes a list of count elements, as for [Source].
	List(part Kind, count int, item func(i int))
	Position(p orb.Point, z float64)
}

// Writer walks geometries, and hands out their heights.
type Writer struct {
	Heights []float64 // those not yet written; nil gives 0
	// Outer is the winding that outer rings must have, or 0 to leave rings alone.
	Outer orb.Orientation
}

// Write writes the coordinates of any kind but a collection.
func (w *Writer) Write(s Sink, g orb.Geometry) {
	switch g := g.(type) {
	case orb.Point:
		s.Position(g, w.height(0))
		w.skip(1)
	case orb.LineString:
		w.path(s, 0, g, false)
	case orb.MultiPoint:
		w.path(s, Point, g, false)
	case orb.Polygon:
		s.List(0, len(g), func(i int) {
			var winding orb.Orientation
			if w.Outer != 0 {
				winding = Winding(g[i])
			}
			w.path(s, 0, g[i], winding != 0 && (winding == w.Outer) != (i == 0))
		})
	case orb.MultiLineString:
		s.List(LineString, len(g), func(i int) { w.Write(s, g[i]) })
	case orb.MultiPolygon:
		s.List(Polygon, len(g), func(i int) { w.Write(s, g[i]) })
	}
}

// Winding is 0 for a ring with no area.
func Winding(ring orb.Ring) orb.Orientation {
	if len(ring) < 3 {
		return 0
	}
	return ring.Orientation()
}

func (w *Writer) path(s Sink, part Kind, points []orb.Point, backwards bool) {
	s.List(part, len(points), func(i int) {
		if backwards {
			i = len(points) - 1 - i
		}
		s.Position(points[i], w.height(i))
	})
	w.skip(len(points))
}

func (w *Writer) height(i int) float64 {
	if i < len(w.Heights) {
		return w.Heights[i]
	}
	return 0
}

func (w *Writer) skip(count int) { w.Heights = w.Heights[min(count, len(w.Heights)):] }

// Empty reports whether a geometry has no vertex.
func Empty(g orb.Geometry) bool {
	// Polygons are the usual case, and their bounds are slow to find.
	if polygon, ok := g.(orb.Polygon); ok {
		return len(polygon) == 0 || len(polygon[0]) == 0
	}
	return g == nil || g.Bound().IsEmpty()
}

// Store sets the next row of a layer's shapes and heights. The heights stay nil until a row has some.
func Store(shapes *[]orb.Geometry, all *[][]float64, g orb.Geometry, heights []float64) {
	if heights != nil || *all != nil {
		*all = append(append(*all, make([][]float64, len(*shapes)-len(*all))...), heights)
	}
	*shapes = append(*shapes, g)
}
