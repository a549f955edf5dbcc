package geoparquet

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/parquet-go/parquet-go"
	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/gis/internal/shape"
)

// arrowLayouts gives each of GeoArrow's encodings its kind, and how deep its lists are nested.
var arrowLayouts = map[string]struct {
	kind  shape.Kind
	depth int
}{
	"point": {shape.Point, 0}, "linestring": {shape.LineString, 1}, "polygon": {shape.Polygon, 2},
	"multipoint": {shape.MultiPoint, 1}, "multilinestring": {shape.MultiLineString, 2},
	"multipolygon": {shape.MultiPolygon, 3},
}

// vertices walks GeoArrow's columns of ordinates. An entry's repetition level is the
// depth of the list in which it starts a new element, and an x of NaN is a null or an empty list.
type vertices struct {
	x, y, z   []float64
	levels    []uint8
	at, depth int
}

func (v *vertices) List(_ shape.Kind, item func() error) (err error) {
	v.depth++
	for start := v.at; err == nil && v.at < len(v.x) && (v.at == start || int(v.levels[v.at]) >= v.depth); {
		if math.IsNaN(v.x[v.at]) {
			v.at++
		} else {
			err = item()
		}
	}
	v.depth--
	return err
}

func (v *vertices) Position() (orb.Point, float64, error) {
	p, z := orb.Point{v.x[v.at], v.y[v.at]}, math.NaN()
	if v.z != nil {
		z = v.z[v.at]
	}
	v.at++
	return p, z, nil
}

func leaves(column *parquet.Column) (all []*parquet.Column) {
	if column.Leaf() {
		return []*parquet.Column{column}
	}
	for _, child := range column.Columns() {
		all = append(all, leaves(child)...)
	}
	return all
}

func (r *reader) readVertices(column *parquet.Column, depth int) (*vertices, error) {
	v := &vertices{}
	for _, leaf := range leaves(column) {
		axis := slices.Index([]string{"x", "y", "z"}, leaf.Name())
		if axis < 0 || leaf.Type().Kind() != parquet.Double || leaf.MaxRepetitionLevel() != depth {
			continue
		}
		var ordinates []float64
		var levels []uint8
		err := r.eachValue(leaf, func(value parquet.Value) error {
			ordinate := math.NaN()
			if !value.IsNull() {
				ordinate = value.Double()
			}
			ordinates, levels = append(ordinates, ordinate), append(levels, uint8(value.RepetitionLevel()))
			return nil
		})
		if err != nil {
			return nil, err
		}
		if v.levels != nil && !slices.Equal(levels, v.levels) {
			return nil, errors.New("its ordinates do not match one another")
		}
		*[]*[]float64{&v.x, &v.y, &v.z}[axis], v.levels = ordinates, levels
	}
	if r.layer.Rows > 0 && (v.x == nil || v.y == nil) {
		return nil, errors.New("it does not hold the x and y that its GeoArrow encoding promises")
	}
	return v, nil
}

func (r *reader) readGeoArrow(column *parquet.Column, encoding string) error {
	layout, known := arrowLayouts[strings.TrimPrefix(strings.ToLower(encoding), "geoarrow.")]
	if !known {
		return fmt.Errorf("its geometry is encoded as %q; save it with WKB encoding", encoding)
	}
	v, err := r.readVertices(column, layout.depth)
	if err != nil {
		return err
	}
	var shapes shape.Reader
	for row := range r.layer.Rows {
		var g orb.Geometry
		if layout.kind == shape.Point && math.IsNaN(v.x[v.at]) {
			v.at++
		} else if g, err = shapes.Read(v, layout.kind); err != nil {
			return fmt.Errorf("row %d: %w", row+1, err)
		}
		heights := shapes.TakeHeights()
		if shape.Empty(g) {
			g, heights = nil, nil
		}
		shape.Store(&r.layer.Geometry, &r.layer.Z, g, heights)
	}
	return nil
}
