package model

import (
	"reflect"
	"testing"

	"github.com/scrpipe/scrpipe/model/internal/design"
)

func compareTwins(t *testing.T, outer, inner reflect.Type) {
	switch kind := outer.Kind(); {
	case outer == inner:
	case kind != inner.Kind() || kind == reflect.Struct && outer.NumField() != inner.NumField():
		t.Errorf("%s and %s differ in shape", outer, inner)
	case kind == reflect.Pointer || kind == reflect.Slice:
		compareTwins(t, outer.Elem(), inner.Elem())
	case kind == reflect.Struct:
		for i := range outer.NumField() {
			a, b := outer.Field(i), inner.Field(i)
			if a.Name != b.Name || a.Tag != b.Tag {
				t.Errorf("%s has %s %s where %s has %s %s", outer, a.Name, a.Tag, inner, b.Name, b.Tag)
			}
			compareTwins(t, a.Type, b.Type)
		}
	}
}

// These two are written by hand, in package design.
func TestTwinsHaveTheSameFields(t *testing.T) {
	compareTwins(t, reflect.TypeFor[Term](), reflect.TypeFor[design.Term]())
	compareTwins(t, reflect.TypeFor[storedDesign](), reflect.TypeFor[design.Design]())
}

func TestATwinSharesItsColumnsAndComesBackWhole(t *testing.T) {
	d := Data{Response: []float64{1}, Terms: []Term{{"x", Smooth, []float64{2}}}, Panel: &Panel{Place: []int32{0}}}
	inner := d.inner()
	if &inner.Terms[0].Values[0] != &d.Terms[0].Values[0] || !reflect.DeepEqual(twin[Data](inner), d) {
		t.Errorf("%+v became %+v", d, inner)
	}
}
