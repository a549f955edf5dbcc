package shape

import (
	"errors"
	"fmt"
	"slices"

	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/gis"
)

// The curves and surfaces of SQL/MM, which are read as lines and polygons.
const (
	CircularString    Kind = 8
	CompoundCurve     Kind = 9
	CurvePolygon      Kind = 10
	MultiCurve        Kind = 11
	MultiSurface      Kind = 12
	PolyhedralSurface Kind = 15
	TIN               Kind = 16
	Triangle          Kind = 17
)

// Tagged is a syntax in which a geometry starts with its type: WKT or WKB.
type Tagged interface {
	Source
	// Tag reads the next geometry's type, which is implied if the syntax leaves it out there.
	// An empty geometry may be consumed whole.
	Tag(implied Kind) (kind Kind, empty bool, err error)
}

// Geometry reads a geometry of any type. It is nil if it is empty.
func (r *Reader) Geometry(s Tagged) (orb.Geometry, error) { return r.tagged(s, 0, 0) }

func (r *Reader) tagged(s Tagged, implied Kind, depth int) (orb.Geometry, error) {
	if depth > gis.MaxNesting {
		return nil, errors.New("the geometry is nested too deep")
	}
	kind, empty, err := s.Tag(implied)
	if err != nil || empty {
		return nil, err
	}
	switch kind {
	case Collection:
		parts, err := members[orb.Geometry](r, s, 0, depth, nil)
		return orb.Collection(parts), err
	case Triangle:
		return r.Read(s, Polygon)
	case CircularString:
		return r.circularString(s)
	case CompoundCurve:
		return r.compoundCurve(s, depth)
	case CurvePolygon:
		var polygon orb.Polygon
		_, err := members(r, s, LineString, depth,
			func(line orb.LineString) { polygon = append(polygon, r.closed(line)) })
		return polygon, err
	case MultiCurve:
		lines, err := members[orb.LineString](r, s, LineString, depth, nil)
		return orb.MultiLineString(lines), err
	case MultiSurface, PolyhedralSurface, TIN:
		polygons, err := members[orb.Polygon](r, s, Polygon, depth, nil)
		return orb.MultiPolygon(polygons), err
	}
	return r.Read(s, kind)
}

// members reads a list of geometries that must all become a T, and leaves out the empty ones.
// Any visit sees each while its heights are still the last.
func members[T orb.Geometry](r *Reader, s Tagged, implied Kind, depth int, visit func(T)) (parts []T, err error) {
	err = s.List(0, func() error {
		g, err := r.tagged(s, implied, depth+1)
		if err != nil || g == nil {
			return err
		}
		part, fits := g.(T)
		if !fits {
			return fmt.Errorf("a %s stands where a %s belongs", g.GeoJSONType(), Names[implied])
		}
		if implied != 0 && vertexless(g) {
			return nil
		}
		if visit != nil {
			visit(part)
		}
		parts = append(parts, part)
		return nil
	})
	return parts, err
}

func vertexless(g orb.Geometry) bool {
	line, isLine := g.(orb.LineString)
	polygon, isPolygon := g.(orb.Polygon)
	return isLine && len(line) == 0 || isPolygon && len(polygon) == 0
}

// compoundCurve joins lines and arcs, each of which starts where the last one ended.
func (r *Reader) compoundCurve(s Tagged, depth int) (orb.Geometry, error) {
	var whole orb.LineString
	_, err := members(r, s, LineString, depth, func(line orb.LineString) {
		if len(whole) > 0 && whole[len(whole)-1] == line[0] {
			first := len(r.heights) - len(line)
			line, r.heights = line[1:], slices.Delete(r.heights, first, first+1)
		}
		whole = append(whole, line...)
	})
	return whole, err
}

// circularString reads arcs, each through three points of which the first ends the arc before.
func (r *Reader) circularString(s Source) (orb.Geometry, error) {
	points, err := r.line(s)
	if err != nil || len(points) == 0 {
		return nil, err
	}
	if len(points) < 3 || len(points)%2 == 0 {
		return nil, fmt.Errorf("a circular string has %d points, and needs 3, 5, 7 or so", len(points))
	}
	first := len(r.heights) - len(points)
	heights := slices.Clone(r.heights[first:])
	line := orb.LineString{points[0]}
	r.heights = r.heights[:first+1]
	for i := 2; i < len(points); i += 2 {
		for half, path := range Arc(points[i-2], points[i-1], points[i]) {
			from, to := heights[i-2+half], heights[i-1+half]
			for k := 1; k < len(path); k++ {
				r.heights = append(r.heights, from+(to-from)*float64(k)/float64(len(path)))
			}
			line, r.heights = append(line, path...), append(r.heights, to)
			if err := r.CountCurve(len(path)); err != nil {
				return nil, err
			}
		}
	}
	return line, nil
}
