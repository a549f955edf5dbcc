package gis

import (
	"github.com/paulmach/orb"
	"github.com/peterstace/simplefeatures/geom"

	"github.com/scrpipe/scrpipe/internal/boxindex"
)

// Defect says why a shape is missing or its polygons are not valid, or returns "".
func Defect(g orb.Geometry) string {
	if _, placed := Centroid(g, CRS{}); !placed {
		return "no geometry"
	}
	var polygons []geom.Polygon
	EachPolygon(g, func(polygon orb.Polygon) { polygons = append(polygons, toSimple(polygon)) })
	if err := geom.NewMultiPolygon(polygons).Validate(); err != nil {
		return err.Error()
	}
	return ""
}

func toSimple(polygon orb.Polygon) geom.Polygon {
	rings := make([]geom.LineString, len(polygon))
	for i, ring := range polygon {
		flat := make([]float64, 0, 2*len(ring))
		for _, p := range ring {
			flat = append(flat, p[0], p[1])
		}
		rings[i] = geom.NewLineString(geom.NewSequence(flat, geom.DimXY))
	}
	return geom.NewPolygon(rings)
}

// Dissolve returns the union of the shapes' polygons. A polygon so broken that
// it cannot be joined to the others stays as a part of its own.
func Dissolve(shapes []orb.Geometry) orb.Geometry {
	var polygons []orb.Polygon
	for _, shape := range shapes {
		EachPolygon(shape, func(polygon orb.Polygon) {
			if len(polygon) > 0 && len(polygon[0]) > 0 {
				polygons = append(polygons, polygon)
			}
		})
	}
	var d dissolver
	// Joining neighbours first keeps every union small.
	for _, i := range boxindex.HilbertOrder(len(polygons), func(i int) orb.Point { return polygons[i][0][0] }) {
		d.parts = append(d.parts, toSimple(polygons[i]).AsGeometry())
	}
	d.keep(d.union(d.parts))
	return d.result
}

type dissolver struct {
	parts  []geom.Geometry
	result orb.MultiPolygon
}

func (d *dissolver) union(parts []geom.Geometry) geom.Geometry {
	const group = 32
	if len(parts) > group {
		var merged []geom.Geometry
		for from, size := 0, max((len(parts)+3)/4, group); from < len(parts); from += size {
			merged = append(merged, d.union(parts[from:min(from+size, len(parts))]))
		}
		parts = merged
	}
	if whole, err := geom.UnionMany(parts); err == nil {
		return whole
	}
	var whole geom.Geometry
	for _, part := range parts {
		if joined, err := geom.Union(whole, part); err == nil {
			whole = joined
		} else {
			d.keep(part)
		}
	}
	return whole
}

func (d *dissolver) keep(g geom.Geometry) {
	for _, part := range g.Dump() {
		simple, ok := part.AsPolygon()
		if !ok || simple.IsEmpty() {
			continue
		}
		var polygon orb.Polygon
		for _, sequence := range simple.Coordinates() {
			ring := make(orb.Ring, sequence.Length())
			for i := range ring {
				ring[i] = orb.Point{sequence.GetXY(i).X, sequence.GetXY(i).Y}
			}
			polygon = append(polygon, ring)
		}
		d.result = append(d.result, polygon)
	}
}
