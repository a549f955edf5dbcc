package output

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/gis"
)

// resultLayer appends the fields to the input's columns. An input column that
// has a result's name in any letter case is renamed, with a warning.
func resultLayer(input *gis.Layer, fields []field) (layer *gis.Layer, warnings []string) {
	results, taken := map[string]bool{}, map[string]bool{}
	for _, f := range fields {
		results[strings.ToLower(f.Name)] = true
	}
	for _, column := range input.Columns {
		taken[strings.ToLower(column.Name)] = true
	}
	layer = new(*input)
	layer.Columns = slices.Clone(input.Columns)
	var renamed []string
	for i, column := range input.Columns {
		name := strings.ToLower(column.Name)
		if !results[name] && !isReserved(name) {
			continue
		}
		kept := new(*column)
		kept.Name += "_in"
		for n := 2; taken[strings.ToLower(kept.Name)] || results[strings.ToLower(kept.Name)]; n++ {
			kept.Name = column.Name + "_in" + strconv.Itoa(n)
		}
		taken[strings.ToLower(kept.Name)] = true
		layer.Columns[i] = kept
		renamed = append(renamed, fmt.Sprintf("%q as %q", column.Name, kept.Name))
	}
	for _, f := range fields {
		layer.Columns = append(layer.Columns, f.Column)
	}
	if renamed != nil {
		warnings = []string{"the results use the names of input columns, so the layers keep " +
			strings.Join(renamed, ", ")}
	}
	return layer, warnings
}

// isReserved reports whether a name would pass for a result that this model
// lacks, as pi_7 of an earlier run would among five clusters.
func isReserved(name string) bool {
	if number, ok := strings.CutPrefix(name, mixingGroup.prefix); ok {
		_, err := strconv.ParseUint(number, 10, 32)
		return err == nil || number == "max"
	}
	return name == "cluster" || name == "stability"
}

// mapped returns the result layer with a table's positions as its geometry.
func (w *Writer) mapped() *gis.Layer {
	if w.withShapes == nil {
		w.withShapes = new(*w.layer)
		if w.layer.Geometry == nil && w.results.Positions != nil {
			w.withShapes.Geometry = points(w.results.Positions)
		}
	}
	return w.withShapes
}

func points(positions []orb.Point) []orb.Geometry {
	shapes := make([]orb.Geometry, len(positions))
	for row, position := range positions {
		if !math.IsNaN(position[0] + position[1]) {
			shapes[row] = position
		}
	}
	return shapes
}

// position returns roughly where a row lies, or NaN.
func (r *Results) position(row int) orb.Point {
	if r.Positions != nil {
		return r.Positions[row]
	}
	if r.Input.Geometry != nil && r.Input.Geometry[row] != nil {
		return r.Input.Geometry[row].Bound().Center()
	}
	return orb.Point{math.NaN(), math.NaN()}
}

// members lists the input rows of each cluster in some parts, with one row for each place of a panel.
func (r *Results) members(parts []part) [][]int {
	sizes := make([]int, len(r.Model.Clusters))
	for _, p := range parts {
		for _, label := range p.estimates.Labels {
			sizes[label]++
		}
	}
	members := make([][]int, len(sizes))
	for g, size := range sizes {
		members[g] = make([]int, 0, size)
	}
	for _, p := range parts {
		for i, label := range p.estimates.Labels {
			members[label] = append(members[label], p.rows[i])
		}
	}
	for g, rows := range members {
		members[g] = r.Panel.oneRowEach(rows)
	}
	return members
}

// dimensions returns the most common dimension of the shapes: 0 for points, 1 for lines, 2 for polygons.
func dimensions(shapes []orb.Geometry) int {
	counts := make([]int, 3)
	for _, shape := range shapes {
		if shape != nil {
			counts[max(0, shape.Dimensions())]++
		}
	}
	return slices.Index(counts, slices.Max(counts))
}
