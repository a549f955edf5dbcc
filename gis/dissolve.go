package gis

import (
	"math"
	"slices"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/planar"
	"github.com/peterstace/simplefeatures/geom"

	"github.com/scrpipe/scrpipe/internal/boxindex"
)

// Dissolve returns the union of the shapes' polygons, without the slivers that
// borders drawn one by one leave between them. Invalid polygons are mended first.
func Dissolve(shapes []orb.Geometry) orb.Geometry {
	var polygons []orb.Polygon
	for _, shape := range shapes {
		EachPolygon(shape, func(polygon orb.Polygon) {
			if len(polygon) > 0 && len(polygon[0]) > 0 {
				polygons = append(polygons, polygon)
			}
		})
	}
	// Joining neighbours first keeps every step small.
	ordered := make([]orb.Polygon, len(polygons))
	for at, i := range boxindex.HilbertOrder(len(polygons), func(i int) orb.Point { return polygons[i][0][0] }) {
		ordered[at] = polygons[i]
	}
	region, ok := dissolveExact(ordered)
	if !ok {
		region = overlay(ordered)
	}
	fillSlivers(region, ordered)
	return region
}

func overlay(polygons []orb.Polygon) orb.MultiPolygon {
	var d dissolver
	parts := make([]geom.Geometry, len(polygons))
	for i, polygon := range polygons {
		parts[i] = mend(polygon)
	}
	d.keep(d.union(parts))
	return d.result
}

type dissolver struct{ result orb.MultiPolygon }

// union joins parts. One that rounding errors keep from being joined is kept as it is.
func (d *dissolver) union(parts []geom.Geometry) geom.Geometry {
	const group = 32
	if len(parts) > group {
		var merged []geom.Geometry
		for some := range slices.Chunk(parts, max((len(parts)+3)/4, group)) {
			merged = append(merged, d.union(some))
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
		if simple, ok := part.AsPolygon(); ok && !simple.IsEmpty() {
			d.result = append(d.result, fromSimple(simple))
		}
	}
}

// fillSlivers removes the holes that are far narrower than the members of a
// region, unless a member had that hole already or another part lies in it.
func fillSlivers(region orb.MultiPolygon, members []orb.Polygon) {
	const shareOfWidth = 0.05
	if len(members) == 0 {
		return
	}
	areas, drawn := make([]float64, len(members)), map[orb.Bound]bool{}
	for i, member := range members {
		areas[i] = math.Abs(planar.Area(member[0]))
		for _, hole := range member[1:] {
			drawn[hole.Bound()] = true
		}
	}
	slices.Sort(areas)
	narrow := shareOfWidth * math.Sqrt(areas[len(areas)/2])
	sliver := func(hole orb.Ring) bool {
		box := hole.Bound()
		return 2*math.Abs(planar.Area(hole)) < narrow*planar.Length(hole) && !drawn[box] &&
			!slices.ContainsFunc(region, func(part orb.Polygon) bool {
				return box.Contains(part[0][0]) && box.Union(part.Bound()) == box
			})
	}
	for i, part := range region {
		region[i] = part[:1+len(slices.DeleteFunc(part[1:], sliver))]
	}
}
