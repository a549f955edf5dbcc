// Package wkb reads and writes geometry as well-known binary. orb's own codec is flat only.
package wkb

import (
	"encoding/binary"
	"errors"
	"math"

	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/gis/internal/shape"
)

// ISO adds thousands to a type for Z and M; PostGIS sets these bits instead.
const (
	isoZ         = 1000
	extendedZ    = 1 << 31
	extendedM    = 1 << 30
	extendedSRID = 1 << 29
)

var errShort = errors.New("the geometry is truncated or damaged")

// Decoder reads the geometries of one file.
type Decoder struct {
	shape.Reader
	in decoder
}

type decoder struct {
	rest       []byte
	order      binary.ByteOrder
	hasZ, hasM bool
}

// Decode returns nil for an empty geometry.
func (d *Decoder) Decode(data []byte) (orb.Geometry, []float64, error) {
	d.in.rest = data
	g, err := d.Geometry(&d.in)
	heights := d.TakeHeights()
	if err != nil || shape.Empty(g) {
		return nil, nil, err
	}
	return g, heights, nil
}

// Decode reads a single geometry.
func Decode(data []byte) (g orb.Geometry, heights []float64, err error) {
	return new(Decoder).Decode(data)
}

func (d *decoder) uint32() (uint32, error) {
	if len(d.rest) < 4 {
		return 0, errShort
	}
	value := d.order.Uint32(d.rest)
	d.rest = d.rest[4:]
	return value, nil
}

func (d *decoder) header() (shape.Kind, error) {
	if len(d.rest) == 0 || d.rest[0] > 1 {
		return 0, errShort
	}
	d.order, d.rest = []binary.ByteOrder{binary.BigEndian, binary.LittleEndian}[d.rest[0]], d.rest[1:]
	code, err := d.uint32()
	if code&extendedSRID != 0 {
		_, err = d.uint32()
	}
	plain := code &^ (extendedZ | extendedM | extendedSRID)
	d.hasZ, d.hasM = code&extendedZ != 0 || plain/isoZ&1 != 0, code&extendedM != 0 || plain/isoZ&2 != 0
	return shape.Kind(plain % isoZ), err
}

// Tag takes a point of NaN as empty, since the format has no other way to say so.
func (d *decoder) Tag(shape.Kind) (kind shape.Kind, empty bool, err error) {
	kind, err = d.header()
	if err == nil && kind == shape.Point && len(d.rest) >= 8 &&
		math.IsNaN(math.Float64frombits(d.order.Uint64(d.rest))) {
		_, _, err = d.Position()
		return kind, true, err
	}
	return kind, false, err
}

func (d *decoder) List(part shape.Kind, item func() error) error {
	count, err := d.uint32()
	for ; count > 0 && err == nil; count-- {
		if part != 0 {
			if kind, err := d.header(); err != nil || kind != part {
				return errShort
			}
		}
		err = item()
	}
	return err
}

func (d *decoder) Position() (p orb.Point, z float64, err error) {
	length := 16
	for _, extra := range []bool{d.hasZ, d.hasM} {
		if extra {
			length += 8
		}
	}
	if len(d.rest) < length {
		return p, 0, errShort
	}
	ordinate := func(i int) float64 { return math.Float64frombits(d.order.Uint64(d.rest[8*i:])) }
	p, z = orb.Point{ordinate(0), ordinate(1)}, math.NaN()
	if d.hasZ {
		z = ordinate(2)
	}
	d.rest = d.rest[length:]
	return p, z, nil
}

type encoder struct {
	shape.Writer
	out  []byte
	hasZ bool
}

// Append writes little-endian ISO WKB.
func Append(out []byte, g orb.Geometry, heights []float64, hasZ bool) []byte {
	// A flat polygon, the usual case, is written without the walk's callbacks.
	if polygon, ok := g.(orb.Polygon); ok && !hasZ {
		little := binary.LittleEndian
		out = little.AppendUint32(little.AppendUint32(append(out, 1), uint32(shape.Polygon)), uint32(len(polygon)))
		for _, ring := range polygon {
			out = little.AppendUint32(out, uint32(len(ring)))
			for _, p := range ring {
				out = little.AppendUint64(little.AppendUint64(out, math.Float64bits(p[0])), math.Float64bits(p[1]))
			}
		}
		return out
	}
	e := encoder{shape.Writer{Heights: heights}, out, hasZ}
	e.geometry(g)
	return e.out
}

func (e *encoder) header(kind shape.Kind) {
	if e.hasZ {
		kind += isoZ
	}
	e.out = binary.LittleEndian.AppendUint32(append(e.out, 1), uint32(kind))
}

func (e *encoder) geometry(g orb.Geometry) {
	e.header(shape.KindOf(g))
	if members, ok := g.(orb.Collection); ok {
		e.List(0, len(members), func(i int) { e.geometry(members[i]) })
	} else {
		e.Write(e, g)
	}
}

func (e *encoder) List(part shape.Kind, count int, item func(int)) {
	e.out = binary.LittleEndian.AppendUint32(e.out, uint32(count))
	for i := range count {
		if part != 0 {
			e.header(part)
		}
		item(i)
	}
}

func (e *encoder) Position(p orb.Point, z float64) {
	e.out = binary.LittleEndian.AppendUint64(e.out, math.Float64bits(p[0]))
	e.out = binary.LittleEndian.AppendUint64(e.out, math.Float64bits(p[1]))
	if e.hasZ {
		e.out = binary.LittleEndian.AppendUint64(e.out, math.Float64bits(z))
	}
}
