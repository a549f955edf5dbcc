package geoparquet

import (
	"cmp"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/parquet-go/parquet-go"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/internal/wkb"
)

// orderedGroup keeps the columns' order, which the library's group would sort by name.
type orderedGroup struct {
	parquet.Group
	names []string
}

func (g orderedGroup) Fields() []parquet.Field {
	fields := g.Group.Fields()
	slices.SortFunc(fields, func(a, b parquet.Field) int {
		return slices.Index(g.names, a.Name()) - slices.Index(g.names, b.Name())
	})
	return fields
}

func (g *orderedGroup) add(name string, node parquet.Node) string {
	for g.Group[name] != nil {
		name += "_"
	}
	g.Group[name], g.names = parquet.Optional(node), append(g.names, name)
	return name
}

// columnWriter returns a column's type, and its value in a row that is not null.
func columnWriter(c *gis.Column) (parquet.Node, func(row int) parquet.Value) {
	text := func(row int) parquet.Value { return parquet.ByteArrayValue([]byte(c.Texts[row])) }
	switch c.Kind {
	case gis.Integer:
		return parquet.Int(64), func(row int) parquet.Value { return parquet.Int64Value(c.Ints[row]) }
	case gis.Real:
		return parquet.Leaf(parquet.DoubleType),
			func(row int) parquet.Value { return parquet.DoubleValue(c.Reals[row]) }
	case gis.Boolean:
		return parquet.Leaf(parquet.BooleanType), func(row int) parquet.Value {
			return parquet.BooleanValue(c.Ints[row] != 0)
		}
	case gis.Binary:
		return parquet.Leaf(parquet.ByteArrayType), text
	case gis.JSON:
		return parquet.JSON(), text
	case gis.Date:
		if days := parseTimes(c, time.DateOnly); days != nil {
			return parquet.Date(), func(row int) parquet.Value {
				return parquet.Int32Value(int32(days[row].Unix() / secondsPerDay))
			}
		}
	case gis.DateTime:
		for _, layout := range []string{"2006-01-02T15:04:05Z", "2006-01-02T15:04:05"} {
			if moments := parseTimes(c, layout); moments != nil {
				return parquet.TimestampAdjusted(parquet.Microsecond, layout[len(layout)-1] == 'Z'),
					func(row int) parquet.Value { return parquet.Int64Value(moments[row].UnixMicro()) }
			}
		}
	}
	return parquet.String(), text
}

// parseTimes returns nil unless every value fits the layout.
func parseTimes(c *gis.Column, layout string) []time.Time {
	moments := make([]time.Time, c.Len())
	for row, text := range c.Texts {
		var err error
		moments[row], err = time.Parse(layout, text)
		if err != nil && !c.IsNull(row) {
			return nil
		}
	}
	return moments
}

// geometryTypes lists the types that occur, from which a GIS decides how to draw the layer.
func geometryTypes(l *gis.Layer) []string {
	types, suffix := []string{}, ""
	if l.Z != nil {
		suffix = " Z"
	}
	for _, g := range l.Geometry {
		if g != nil && !slices.Contains(types, g.GeoJSONType()+suffix) {
			types = append(types, g.GeoJSONType()+suffix)
		}
	}
	return types
}

// Write writes GeoParquet 1.0, compressed with Snappy.
func Write(path string, l *gis.Layer, _ gis.WriteOptions) (written gis.Written, err error) {
	const rowsPerGroup = 1 << 16
	group := orderedGroup{Group: parquet.Group{}}
	values := make([]func(int) parquet.Value, len(l.Columns))
	for i, c := range l.Columns {
		var node parquet.Node
		node, values[i] = columnWriter(c)
		written.Fields = append(written.Fields, group.add(c.Name, node))
	}
	options := []parquet.WriterOption{
		parquet.Compression(&parquet.Snappy), parquet.MaxRowsPerRowGroup(rowsPerGroup), parquet.DataPageVersion(1),
	}
	if l.Geometry != nil {
		name, crs := group.add("geometry", parquet.Leaf(parquet.ByteArrayType)), l.CRS.PROJJSON()
		if crs == "" && l.CRS.Known() {
			written.Warnings = []string{filepath.Base(path) + " has no coordinate system, since " +
				l.CRS.Name() + " cannot be written as PROJJSON"}
		}
		column := columnMetadata{Encoding: wkbEncoding, Types: geometryTypes(l),
			CRS: json.RawMessage(cmp.Or(crs, "null"))}
		geo, err := json.Marshal(metadata{"1.0.0", name, map[string]columnMetadata{name: column}})
		if err != nil {
			return written, err
		}
		options = append(options, parquet.KeyValueMetadata("geo", string(geo)))
	}
	file, err := os.Create(path)
	if err != nil {
		return written, err
	}
	out := parquet.NewWriter(file, append(options, parquet.NewSchema("schema", group))...)
	record := make(parquet.Row, len(group.names))
	for row := 0; row < l.Rows && err == nil; row++ {
		for i := range record {
			record[i] = parquet.NullValue().Level(0, 0, i)
			switch {
			case i < len(values) && !l.Columns[i].IsNull(row):
				record[i] = values[i](row).Level(0, 1, i)
			case i == len(values) && l.Geometry[row] != nil:
				shape := wkb.Append(nil, l.Geometry[row], l.Heights(row), l.Z != nil)
				record[i] = parquet.ByteArrayValue(shape).Level(0, 1, i)
			}
		}
		_, err = out.WriteRows([]parquet.Row{record})
	}
	return written, errors.Join(err, out.Close(), file.Close())
}
