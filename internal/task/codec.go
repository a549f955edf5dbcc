package task

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"reflect"
	"unsafe"
)

// A stored result must come back bit for bit, which encoding/gob does not
// promise: it drops unexported fields, the sign of zero and pointers to zero,
// and confuses nil with empty. Records describe no types, since only the build
// that wrote one reads it.

var errDamaged = errors.New("damaged record")

func encode[T any](v T) ([]byte, error) {
	var e encoder
	err := e.value(reflect.ValueOf(&v).Elem())
	return e.out, err
}

func decode[T any](record []byte) (T, error) {
	var v T
	d := decoder{in: record}
	d.value(reflect.ValueOf(&v).Elem())
	if d.damaged || len(d.in) > 0 {
		return v, errDamaged
	}
	return v, nil
}

// field returns a struct's field, settable even when it is unexported.
func field(v reflect.Value, i int) reflect.Value {
	f := v.Field(i)
	return reflect.NewAt(f.Type(), unsafe.Pointer(f.UnsafeAddr())).Elem()
}

type encoder struct{ out []byte }

func (e *encoder) count(n uint64) { e.out = binary.AppendUvarint(e.out, n) }

func (e *encoder) flag(set bool) {
	if set {
		e.count(1)
	} else {
		e.count(0)
	}
}

func (e *encoder) value(v reflect.Value) error {
	switch kind := v.Kind(); {
	case v.CanInt():
		e.out = binary.AppendVarint(e.out, v.Int())
	case v.CanUint():
		e.count(v.Uint())
	case v.CanFloat():
		e.out = binary.LittleEndian.AppendUint64(e.out, math.Float64bits(v.Float()))
	case kind == reflect.Bool:
		e.flag(v.Bool())
	case kind == reflect.String:
		e.count(uint64(v.Len()))
		e.out = append(e.out, v.String()...)
	case kind == reflect.Struct:
		return e.all(v.NumField(), func(i int) reflect.Value { return field(v, i) })
	case kind == reflect.Array:
		return e.all(v.Len(), v.Index)
	default:
		return e.reference(v)
	}
	return nil
}

func (e *encoder) reference(v reflect.Value) error {
	isNil := v.IsZero()
	e.flag(!isNil)
	switch {
	case isNil:
		return nil
	case v.Kind() == reflect.Pointer:
		return e.value(v.Elem())
	case v.Kind() == reflect.Slice:
		e.count(uint64(v.Len()))
		return e.all(v.Len(), v.Index)
	}
	return fmt.Errorf("a value of type %s cannot be stored", v.Type())
}

func (e *encoder) all(n int, part func(int) reflect.Value) error {
	for i := range n {
		if err := e.value(part(i)); err != nil {
			return err
		}
	}
	return nil
}

// decoder yields zeros once it has found damage.
type decoder struct {
	in      []byte
	damaged bool
}

func (d *decoder) take(n int) []byte {
	if n < 0 || n > len(d.in) {
		d.in, d.damaged = nil, true
		return make([]byte, 8)
	}
	taken := d.in[:n]
	d.in = d.in[n:]
	return taken
}

func (d *decoder) count() uint64 {
	n, size := binary.Uvarint(d.in)
	if size <= 0 {
		size = -1
	}
	d.take(size)
	return n
}

// length reads a number of items, each of which takes at least a byte.
func (d *decoder) length() int {
	n := d.count()
	if n > uint64(len(d.in)) {
		d.take(-1)
		return 0
	}
	return int(n)
}

func (d *decoder) value(v reflect.Value) {
	switch kind := v.Kind(); {
	case v.CanInt():
		zigzag := d.count()
		v.SetInt(int64(zigzag>>1) ^ -int64(zigzag&1))
	case v.CanUint():
		v.SetUint(d.count())
	case v.CanFloat():
		v.SetFloat(math.Float64frombits(binary.LittleEndian.Uint64(d.take(8))))
	case kind == reflect.Bool:
		v.SetBool(d.count() == 1)
	case kind == reflect.String:
		v.SetString(string(d.take(d.length())))
	case kind == reflect.Struct:
		for i := range v.NumField() {
			d.value(field(v, i))
		}
	case kind == reflect.Array:
		d.elements(v)
	default:
		d.reference(v)
	}
}

func (d *decoder) reference(v reflect.Value) {
	switch {
	case d.count() == 0:
	case v.Kind() == reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		d.value(v.Elem())
	case v.Kind() == reflect.Slice:
		n := d.length()
		v.Set(reflect.MakeSlice(v.Type(), n, n))
		d.elements(v)
	default:
		d.take(-1)
	}
}

func (d *decoder) elements(v reflect.Value) {
	for i := range v.Len() {
		d.value(v.Index(i))
	}
}
