package shapefile

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"

	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/internal/rows"
	"github.com/scrpipe/scrpipe/gis/internal/shape"
	"github.com/scrpipe/scrpipe/gis/internal/sidecar"
	"github.com/scrpipe/scrpipe/internal/fault"
)

// maxFileBytes is what readers that hold offsets in 32 bits can follow.
const maxFileBytes = 1<<31 - 1

var errTooLarge = errors.New("a part would exceed the format's limit of 2 GB")

// Check reports whether the layer's shapes, fields and size fit a shapefile. A column that
// has no values yet counts with the least width that its kind takes.
func Check(l *gis.Layer, _ gis.WriteOptions) error {
	code, err := shapeType(l)
	if err == nil {
		_, err = planTable(l)
	}
	if err == nil {
		_, _, err = planShapes(l, code)
	}
	if err != nil {
		return fmt.Errorf("%w; write a GeoPackage instead", err)
	}
	return nil
}

// Write writes the .shp, .shx, .dbf in UTF-8, .cpg and .prj.
func Write(path string, l *gis.Layer, _ gis.WriteOptions) (written gis.Written, err error) {
	refuse := func(err error) (gis.Written, error) {
		return written, fault.Data.Errorf("%s: %w; write a GeoPackage instead", filepath.Base(path), err)
	}
	code, err := shapeType(l)
	if err != nil {
		return refuse(err)
	}
	table, err := planTable(l)
	if err != nil {
		return refuse(err)
	}
	header, index, err := planShapes(l, code)
	if err != nil {
		return refuse(err)
	}
	written.Fields = table.names
	for _, warning := range table.warnings {
		written.Warnings = append(written.Warnings, filepath.Base(path)+": "+warning)
	}
	warnings, err := sidecar.WriteCRS(path, l.CRS)
	written.Warnings = append(written.Warnings, warnings...)
	return written, errors.Join(err,
		os.WriteFile(sidecar.Name(path, ".cpg"), []byte("UTF-8"), 0o666),
		os.WriteFile(sidecar.Name(path, ".shx"), index, 0o666),
		rows.WriteFile(sidecar.Name(path, ".dbf"), table.header(), l.Rows, table.records, "\x1a"),
		rows.WriteFile(path, header, l.Rows, func(out []byte, from, to int) []byte {
			var f flattened
			for row := from; row < to; row++ {
				f.load(l, row)
				out = f.appendRecord(out, row, code)
			}
			return out
		}, ""))
}

// shapeType is the one type that all the layer's shapes fit.
func shapeType(l *gis.Layer) (code uint32, err error) {
	codes := map[shape.Kind]uint32{
		shape.Point: pointShape, shape.MultiPoint: multiPointShape,
		shape.LineString: lineShape, shape.MultiLineString: lineShape,
		shape.Polygon: polygonShape, shape.MultiPolygon: polygonShape,
	}
	for row, g := range l.Geometry {
		switch next := codes[shape.KindOf(g)]; {
		case shape.Empty(g) || next == code && next != 0:
		case next != 0 && code == nullShape:
			code = next
		case next+code == pointShape+multiPointShape:
			code = multiPointShape
		default:
			return 0, fmt.Errorf("a shapefile holds only points, only lines or only polygons, and row %d is a %s",
				row+1, g.GeoJSONType())
		}
	}
	if code != nullShape && l.Z != nil {
		code += withZ
	}
	return code, nil
}

// flattened is one shape as the format lists it.
type flattened struct {
	starts  []int
	points  []orb.Point
	heights []float64
	open    bool // a list has begun and has no point yet
}

func (f *flattened) load(l *gis.Layer, row int) {
	f.starts, f.points, f.heights = f.starts[:0], f.points[:0], f.heights[:0]
	if l.Geometry != nil {
		(&shape.Writer{Heights: l.Heights(row), Outer: orb.CW}).Write(f, l.Geometry[row])
	}
}

func (f *flattened) List(_ shape.Kind, count int, item func(int)) {
	f.open = true
	for i := range count {
		item(i)
	}
}

func (f *flattened) Position(p orb.Point, z float64) {
	if f.open {
		f.starts, f.open = append(f.starts, len(f.points)), false
	}
	f.points, f.heights = append(f.points, p), append(f.heights, z)
}

// extent is the box and the range of heights.
type extent [6]float64

func newExtent() extent {
	return extent{math.Inf(1), math.Inf(1), math.Inf(-1), math.Inf(-1), math.Inf(1), math.Inf(-1)}
}

func (e *extent) add(f *flattened) {
	for i, p := range f.points {
		z := f.heights[i]
		*e = extent{min(e[0], p[0]), min(e[1], p[1]), max(e[2], p[0]), max(e[3], p[1]), min(e[4], z), max(e[5], z)}
	}
}

func appendFloats(out []byte, values ...float64) []byte {
	for _, value := range values {
		out = little.AppendUint64(out, math.Float64bits(value))
	}
	return out
}

func (f *flattened) appendRecord(out []byte, row int, code uint32) []byte {
	if len(f.points) == 0 {
		code = nullShape
	}
	start, kind, box := len(out), code%withZ, newExtent()
	out = little.AppendUint32(big.AppendUint32(big.AppendUint32(out, uint32(row+1)), 0), code)
	box.add(f)
	if kind > pointShape {
		out = appendFloats(out, box[:4]...)
		if kind != multiPointShape {
			out = little.AppendUint32(out, uint32(len(f.starts)))
		}
		out = little.AppendUint32(out, uint32(len(f.points)))
		for i := 0; i < len(f.starts) && kind != multiPointShape; i++ {
			out = little.AppendUint32(out, uint32(f.starts[i]))
		}
	}
	for _, p := range f.points {
		out = appendFloats(out, p[0], p[1])
	}
	if code > withZ {
		if kind != pointShape {
			out = appendFloats(out, box[4:]...)
		}
		out = appendFloats(out, f.heights...)
	}
	big.PutUint32(out[start+4:], uint32(len(out)-start-8)/2)
	return out
}

// planShapes measures every record, and returns the header of the .shp and the whole .shx.
func planShapes(l *gis.Layer, code uint32) (header, index []byte, err error) {
	var f flattened
	var record, entries []byte
	box, length := newExtent(), headerLength
	for row := range l.Rows {
		f.load(l, row)
		box.add(&f)
		record = f.appendRecord(record[:0], row, code)
		entries = big.AppendUint32(big.AppendUint32(entries, uint32(length/2)), uint32(len(record)-8)/2)
		length += len(record)
		if length > maxFileBytes {
			return nil, nil, errTooLarge
		}
	}
	if box[0] > box[2] {
		box = extent{}
	}
	head := func(length int) []byte {
		out := append(big.AppendUint32(nil, fileCode), make([]byte, 20)...)
		out = little.AppendUint32(little.AppendUint32(big.AppendUint32(out, uint32(length/2)), 1000), code)
		return appendFloats(appendFloats(out, box[:]...), 0, 0)
	}
	return head(length), append(head(headerLength+len(entries)), entries...), nil
}
