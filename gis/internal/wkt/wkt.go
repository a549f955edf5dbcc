// Package wkt reads and writes geometry as well-known text. orb's own codec drops heights.
package wkt

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/gis/internal/shape"
	"github.com/scrpipe/scrpipe/internal/numeral"
)

// Parser reads the geometries of one file.
type Parser struct{ shape.Reader }

type parser struct {
	rest     string
	measured bool // the third ordinate is M, not Z
}

// Parse returns nil for an EMPTY geometry. A leading SRID=n; is returned as srid.
func (r *Parser) Parse(text string) (g orb.Geometry, heights []float64, srid int, err error) {
	p := &parser{rest: text}
	if p.take("SRID=") {
		var code string
		code, p.rest, _ = strings.Cut(p.rest, ";")
		srid, _ = strconv.Atoi(code)
	}
	g, err = r.Geometry(p)
	if err == nil && strings.TrimSpace(p.rest) != "" {
		err = p.unexpected()
	}
	return g, r.TakeHeights(), srid, err
}

// Parse reads a single geometry.
func Parse(text string) (g orb.Geometry, heights []float64, srid int, err error) {
	return new(Parser).Parse(text)
}

// Resembles reports whether text begins as a geometry does.
func Resembles(text string) bool {
	head, _, _ := strings.Cut(strings.ToUpper(text[:min(len(text), 50)]), "(")
	_, _, _, err := Parse(head + " EMPTY")
	return err == nil && strings.Contains(text, "(")
}

func (p *parser) unexpected() error { return fmt.Errorf("not valid WKT at %.20q", p.rest) }

func (p *parser) take(token string) bool {
	p.rest = strings.TrimLeftFunc(p.rest, unicode.IsSpace)
	found := len(p.rest) >= len(token) && strings.EqualFold(p.rest[:len(token)], token)
	if found {
		p.rest = p.rest[len(token):]
	}
	return found
}

// tags holds the name of each type at its number.
var tags = append(slices.Clone(shape.Names), "CircularString", "CompoundCurve", "CurvePolygon", "MultiCurve",
	"MultiSurface", "Curve", "Surface", "PolyhedralSurface", "TIN", "Triangle")

func (p *parser) Tag(implied shape.Kind) (kind shape.Kind, empty bool, err error) {
	kind = shape.Kind(1 + slices.IndexFunc(tags[1:], p.take))
	if kind != 0 {
		hasZ := p.take("Z")
		p.measured = p.take("M") && !hasZ
	} else if implied == 0 {
		return 0, false, p.unexpected()
	}
	return cmp.Or(kind, implied), p.take("EMPTY"), nil
}

func (p *parser) List(_ shape.Kind, item func() error) error {
	if p.take("EMPTY") {
		return nil
	}
	if !p.take("(") {
		return p.unexpected()
	}
	for more := true; more; more = p.take(",") {
		if err := item(); err != nil {
			return err
		}
	}
	if !p.take(")") {
		return p.unexpected()
	}
	return nil
}

func (p *parser) Position() (orb.Point, float64, error) {
	bracketed, end := p.take("("), strings.IndexAny(p.rest, ",)")
	ordinates, count := [4]float64{2: math.NaN()}, 0
	for word := range strings.FieldsSeq(p.rest[:max(end, 0)]) {
		value, err := strconv.ParseFloat(word, 64)
		if err != nil || count == len(ordinates) {
			return orb.Point{}, 0, p.unexpected()
		}
		ordinates[count], count = value, count+1
	}
	if count < 2 {
		return orb.Point{}, 0, p.unexpected()
	}
	p.rest = p.rest[end:]
	if bracketed && !p.take(")") {
		return orb.Point{}, 0, p.unexpected()
	}
	if p.measured {
		ordinates[2] = math.NaN()
	}
	return orb.Point{ordinates[0], ordinates[1]}, ordinates[2], nil
}

type printer struct {
	shape.Writer
	out  []byte
	hasZ bool
}

// Append writes a geometry, with heights if there are any.
func Append(out []byte, g orb.Geometry, heights []float64) []byte {
	p := printer{shape.Writer{Heights: heights}, out, heights != nil}
	p.geometry(g)
	return p.out
}

func (p *printer) geometry(g orb.Geometry) {
	p.out = append(p.out, strings.ToUpper(g.GeoJSONType())+" "...)
	if p.hasZ {
		p.out = append(p.out, "Z "...)
	}
	switch g := g.(type) {
	case orb.Collection:
		p.List(0, len(g), func(i int) { p.geometry(g[i]) })
	case orb.Point:
		p.List(0, 1, func(int) { p.Write(p, g) })
	default:
		p.Write(p, g)
	}
}

func (p *printer) List(part shape.Kind, count int, item func(int)) {
	if count == 0 {
		p.out = append(p.out, "EMPTY"...)
		return
	}
	for i := range count {
		p.out = append(p.out, "(,"[min(i, 1)])
		if part == shape.Point {
			p.List(0, 1, func(int) { item(i) })
		} else {
			item(i)
		}
	}
	p.out = append(p.out, ')')
}

func (p *printer) Position(at orb.Point, z float64) {
	p.out = numeral.Append(append(numeral.Append(p.out, at[0]), ' '), at[1])
	if p.hasZ {
		p.out = numeral.Append(append(p.out, ' '), z)
	}
}
