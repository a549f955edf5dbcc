package output

import (
	"cmp"
	"math"
	"slices"

	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/output/summary"
)

// WriteRegions writes one feature for each cluster, with its coefficients:
// the members' polygons dissolved, or their points or lines gathered. In a
// GeoPackage that this writer gave the result layer, the table's name ends in _regions.
func (w *Writer) WriteRegions(t Target, rfc7946 bool) error {
	if len(w.results.Model.Clusters) == 0 {
		method := w.results.Model.Settings.Method
		return fault.Config.Errorf("output.regions needs clusters, and method %s has none", method)
	}
	members := w.results.members(w.results.parts())
	fields := w.results.regionFields(members)
	layer := &gis.Layer{Rows: len(members), CRS: w.layer.CRS}
	for _, f := range fields {
		layer.Columns = append(layer.Columns, f.Column)
	}
	if shapes := w.mapped().Geometry; shapes != nil {
		kind := dimensions(shapes)
		for _, rows := range members {
			if err := w.ctx.Err(); err != nil {
				return err
			}
			layer.Geometry = append(layer.Geometry, merge(shapes, rows, kind))
		}
	}
	name := stem(t.Path)
	if w.hasWritten(t) {
		name += "_regions"
	}
	return w.write(t, name, layer, fields, rfc7946)
}

func (r *Results) regionFields(members [][]int) []field {
	clusters := r.describeClusters()
	var fields []field
	addCount := func(name, alias string, count func(g int) int) {
		column := &gis.Column{Name: name, Kind: gis.Integer}
		for g := range clusters {
			column.Ints = append(column.Ints, int64(count(g)))
		}
		fields = append(fields, field{column, alias})
	}
	addReal := func(name, alias string, value func(summary.Cluster) summary.Number) {
		values := repeat(math.NaN(), len(clusters))
		for g, cluster := range clusters {
			if v := value(cluster); v.Exists() {
				values[g] = float64(v)
			}
		}
		fields = append(fields, realField(name, alias, values))
	}
	addTerms := func(g group, table func(summary.Cluster) summary.ByTerm) {
		for k, term := range r.Model.Terms {
			value := func(c summary.Cluster) summary.Number { return table(c)[k].Value }
			addReal(g.prefix+term, g.alias+r.names().WithUnit(term), value)
		}
	}
	addCount("cluster", "Cluster", func(g int) int { return clusters[g].Cluster })
	addCount("size", "Fitted locations", func(g int) int { return cmp.Or(clusters[g].Places, clusters[g].Size) })
	addCount("locations", "Fitted and predicted locations", func(g int) int { return len(members[g]) })
	addTerms(coefficientGroup, func(c summary.Cluster) summary.ByTerm { return c.Coefficients })
	if r.Uncertainty == nil {
		addTerms(errorGroup, func(c summary.Cluster) summary.ByTerm { return c.SE })
	} else {
		addTerms(errorGroup, func(c summary.Cluster) summary.ByTerm { return c.Bootstrap.SE })
		addTerms(lowerGroup, func(c summary.Cluster) summary.ByTerm { return c.Bootstrap.Lower })
		addTerms(upperGroup, func(c summary.Cluster) summary.ByTerm { return c.Bootstrap.Upper })
		addReal("stability", "Mean stability", func(c summary.Cluster) summary.Number { return c.Bootstrap.Stability })
	}
	if clusters[0].Agreement != nil {
		addReal("agreement", "Mean agreement", func(c summary.Cluster) summary.Number { return *c.Agreement })
	}
	addReal("dispersion", "Dispersion", func(c summary.Cluster) summary.Number { return c.Dispersion })
	return fields
}

// merge makes one shape, of the layer's main dimension, from those of some rows, which it sorts.
// It is nil if they have none.
func merge(shapes []orb.Geometry, rows []int, dimensions int) orb.Geometry {
	var (
		points   orb.MultiPoint
		lines    orb.MultiLineString
		polygons []orb.Geometry
		add      func(orb.Geometry)
	)
	add = func(shape orb.Geometry) {
		switch shape := shape.(type) {
		case orb.Point:
			points = append(points, shape)
		case orb.MultiPoint:
			points = append(points, shape...)
		case orb.LineString:
			lines = append(lines, shape)
		case orb.MultiLineString:
			lines = append(lines, shape...)
		case orb.Polygon, orb.MultiPolygon:
			polygons = append(polygons, shape)
		case orb.Collection:
			for _, member := range shape {
				add(member)
			}
		}
	}
	slices.Sort(rows)
	for _, row := range rows {
		add(shapes[row])
	}
	switch {
	case dimensions == 0 && points != nil:
		return points
	case dimensions == 1 && lines != nil:
		return lines
	case dimensions == 2 && polygons != nil:
		return gis.Dissolve(polygons)
	}
	return nil
}
