package geojson

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/internal/rows"
	"github.com/scrpipe/scrpipe/gis/internal/shape"
	"github.com/scrpipe/scrpipe/gis/internal/sidecar"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/internal/numeral"
)

// Write writes a feature collection. Coordinates stay as they are, with a crs
// member unless they are WGS 84; o.RFC7946 reprojects them instead.
func Write(path string, l *gis.Layer, o gis.WriteOptions) (gis.Written, error) {
	written := gis.Written{Fields: l.Names()}
	head := appendString([]byte(`{"type":"FeatureCollection","name":`), l.Name)
	transform := &gis.Transform{}
	if o.RFC7946 {
		var err error
		if transform, err = toWGS84(l.CRS); err != nil {
			return written, fault.Data.Errorf("%s: %w", filepath.Base(path), err)
		}
		written.Warnings = doubtShift(path, l, transform)
	} else if l.CRS.EPSG() != 4326 {
		head = append(head, `,"crs":{"type":"name","properties":{"name":`...)
		head = append(appendString(head, crsName(l.CRS)), "}}"...)
		written.Warnings = sidecar.LostCRS(path, l.CRS)
	}
	head = append(head, `,"features":[`+"\n"...)
	return written, rows.WriteFile(path, head, l.Rows, features(l, transform, o.RFC7946, ","), "]}\n")
}

// WriteLines writes one feature a line. That format has no crs member, so the
// coordinates become WGS 84 where that is possible.
func WriteLines(path string, l *gis.Layer, o gis.WriteOptions) (gis.Written, error) {
	written := gis.Written{Fields: l.Names()}
	transform, err := toWGS84(l.CRS)
	inDegrees := err == nil
	switch name := filepath.Base(path); {
	case err != nil && o.RFC7946:
		return written, fault.Data.Errorf("%s: %w", name, err)
	case err != nil:
		transform = &gis.Transform{}
		written.Warnings = []string{
			name + " keeps the layer's coordinates, and GeoJSON lines cannot say that they are not WGS 84",
		}
	case !l.CRS.Geographic():
		written.Warnings = []string{name + " is reprojected to WGS 84, since GeoJSON lines cannot name another system"}
	}
	written.Warnings = append(written.Warnings, doubtShift(path, l, transform)...)
	return written, rows.WriteFile(path, nil, l.Rows, features(l, transform, inDegrees, ""), "")
}

// Check reports whether the layer can be written as the options ask.
func Check(l *gis.Layer, o gis.WriteOptions) error {
	if _, err := toWGS84(l.CRS); o.RFC7946 && err != nil {
		return fmt.Errorf("rfc7946 needs WGS 84: %w", err)
	}
	return nil
}

// toWGS84 is the transform that RFC 7946 asks for.
func toWGS84(from gis.CRS) (*gis.Transform, error) {
	to, err := gis.ParseCRS("EPSG:4326")
	if err != nil {
		return nil, err
	}
	return gis.NewTransform(from, to)
}

// doubtShift warns if the layer's first shape is outside the area of its datum.
func doubtShift(path string, l *gis.Layer, transform *gis.Transform) []string {
	at := slices.IndexFunc(l.Geometry, func(g orb.Geometry) bool { return g != nil })
	if at < 0 {
		return nil
	}
	if doubt := transform.Doubt(l.Geometry[at].Bound().Center()); doubt != "" {
		return []string{filepath.Base(path) + " may be misplaced: " + doubt}
	}
	return nil
}

func crsName(crs gis.CRS) string {
	if authority, code := crs.Code(); code != 0 {
		return fmt.Sprintf("urn:ogc:def:crs:%s::%d", authority, code)
	}
	return cmp.Or(crs.WKT(), `LOCAL_CS["Undefined Cartesian SRS"]`)
}

// features formats rows. With cut, a shape that crosses 180° is split there (RFC 7946, 3.1.9).
func features(l *gis.Layer, transform *gis.Transform, cut bool, separator string) rows.Format {
	keys := make([][]byte, len(l.Columns))
	for i, c := range l.Columns {
		keys[i] = append(appendString([]byte(","[:min(i, 1)]), c.Name), ':')
	}
	return func(out []byte, from, to int) []byte {
		p := &printer{out: out}
		for row := from; row < to; row++ {
			p.out = append(p.out, `{"type":"Feature",`...)
			if l.FeatureIDs != nil && !l.FeatureIDs.IsNull(row) {
				p.out = append(p.value(append(p.out, `"id":`...), l.FeatureIDs, row), ',')
			}
			p.out = append(p.out, `"properties":{`...)
			for i, c := range l.Columns {
				p.out = p.value(append(p.out, keys[i]...), c, row)
			}
			p.out = append(p.out, `},"geometry":`...)
			if l.Geometry == nil || l.Geometry[row] == nil {
				p.out = append(p.out, "null"...)
			} else {
				g, heights := transform.Geometry(l.Geometry[row]), l.Heights(row)
				if cut {
					g, heights = gis.CutAtAntimeridian(g, heights)
				}
				p.Writer, p.hasZ = shape.Writer{Heights: heights, Outer: orb.CCW}, heights != nil
				p.geometry(g)
			}
			p.out = append(p.out, '}')
			if row+1 < l.Rows {
				p.out = append(p.out, separator...)
			}
			p.out = append(p.out, '\n')
		}
		return p.out
	}
}

type printer struct {
	shape.Writer
	numbers rows.Numbers
	out     []byte
	hasZ    bool
}

func (p *printer) value(out []byte, c *gis.Column, row int) []byte {
	switch {
	case c.IsNull(row) || c.Kind == gis.Real && math.IsInf(c.Reals[row], 0):
		return append(out, "null"...)
	case c.Kind == gis.Real:
		// Without a point, readers would take the column for integers.
		start := len(out)
		out = p.numbers.Append(out, c.Reals[row])
		if !bytes.ContainsAny(out[start:], ".e") {
			out = append(out, ".0"...)
		}
		return out
	case c.Kind == gis.Integer:
		return strconv.AppendInt(out, c.Ints[row], 10)
	case c.Kind == gis.Boolean || c.Kind == gis.JSON && json.Valid([]byte(c.Texts[row])):
		return append(out, c.String(row)...)
	}
	return appendString(out, c.String(row))
}

func appendString(out []byte, text string) []byte {
	out = append(out, '"')
	for i := range len(text) {
		switch b := text[i]; {
		case b == '"' || b == '\\':
			out = append(out, '\\', b)
		case b < ' ':
			out = fmt.Appendf(out, `\u%04x`, b)
		default:
			out = append(out, b)
		}
	}
	return append(out, '"')
}

func (p *printer) geometry(g orb.Geometry) {
	p.out = append(append(p.out, `{"type":"`...), g.GeoJSONType()...)
	if members, ok := g.(orb.Collection); ok {
		p.out = append(p.out, `","geometries":`...)
		p.List(0, len(members), func(i int) { p.geometry(members[i]) })
	} else {
		p.out = append(p.out, `","coordinates":`...)
		p.Write(p, g)
	}
	p.out = append(p.out, '}')
}

func (p *printer) List(_ shape.Kind, count int, item func(int)) {
	p.out = append(p.out, '[')
	for i := range count {
		p.out = append(p.out, ","[:min(i, 1)]...)
		item(i)
	}
	p.out = append(p.out, ']')
}

func (p *printer) Position(at orb.Point, z float64) {
	p.out = numeral.Append(append(numeral.Append(append(p.out, '['), at[0]), ','), at[1])
	if p.hasZ {
		p.out = numeral.Append(append(p.out, ','), z)
	}
	p.out = append(p.out, ']')
}
