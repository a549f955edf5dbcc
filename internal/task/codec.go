package task

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"reflect"
)

// A stored result must come back bit for bit, which encoding/gob does not
// promise: it drops the sign of zero and pointers to zero, and confuses nil
// with empty. Records describe no types, since only the build that wrote one
// reads it.

var errDamaged = errors.New("damaged record")

// checkPlain refuses a type that is not a plain record, as [Map] describes it.
func checkPlain(t reflect.Type, seen map[reflect.Type]bool) error {
	if seen[t] {
		return nil
	}
	seen[t] = true
	switch t.Kind() {
	case reflect.Array, reflect.Slice, reflect.Pointer:
		return checkPlain(t.Elem(), seen)
	case reflect.Struct:
		for i := range t.NumField() {
			field := t.Field(i)
			if !field.IsExported() {
				return fmt.Errorf("%s has the unexported field %s", t, field.Name)
			}
			if err := checkPlain(field.Type, seen); err != nil {
				return err
			}
		}
	case reflect.Map, reflect.Func, reflect.Chan, reflect.Interface,
		reflect.Complex64, reflect.Complex128, reflect.UnsafePointer:
		return fmt.Errorf("%s is not plain data", t)
	}
	return nil
}

// encode takes a value whose type has passed checkPlain.
func encode[T any](v T) []byte {
	var e encoder
	e.value(reflect.ValueOf(&v).Elem())
	return e.out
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

type encoder struct{ out []byte }

func (e *encoder) count(n uint64) { e.out = binary.AppendUvarint(e.out, n) }

func (e *encoder) flag(set bool) {
	if set {
		e.count(1)
	} else {
		e.count(0)
	}
}

func (e *encoder) value(v reflect.Value) {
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
		for i := range v.NumField() {
			e.value(v.Field(i))
		}
	case kind == reflect.Array:
		e.elements(v)
	default:
		e.reference(v)
	}
}

// reference writes a pointer or a slice.
func (e *encoder) reference(v reflect.Value) {
	e.flag(!v.IsNil())
	switch {
	case v.IsNil():
	case v.Kind() == reflect.Pointer:
		e.value(v.Elem())
	default:
		e.count(uint64(v.Len()))
		e.elements(v)
	}
}

func (e *encoder) elements(v reflect.Value) {
	for i := range v.Len() {
		e.value(v.Index(i))
	}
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
			d.value(v.Field(i))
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
	default:
		n := d.length()
		v.Set(reflect.MakeSlice(v.Type(), n, n))
		d.elements(v)
	}
}

func (d *decoder) elements(v reflect.Value) {
	for i := range v.Len() {
		d.value(v.Index(i))
	}
}
