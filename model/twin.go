package model

import (
	"reflect"

	"github.com/scrpipe/scrpipe/model/internal/method"
)

// This package imports the methods, so they cannot import its types, and an alias of theirs would hide the
// fields from go doc and count as a break of the API. So the types of data.go, settings.go and results.go have
// twins in package method, which are generated. To add a field or a type, write it there and run `go generate ./model`.

//go:generate go run ./internal/twingen

func (d Data) inner() method.Data         { return twin[method.Data](d) }
func (s Settings) inner() method.Settings { return twin[method.Settings](s) }

// twin gives a value the type of its twin. Columns of numbers are shared, not copied.
func twin[To, From any](from From) (to To) {
	assign(reflect.ValueOf(&to).Elem(), reflect.ValueOf(from))
	return to
}

func assign(to, from reflect.Value) {
	switch kind := from.Kind(); {
	case from.CanConvert(to.Type()):
		to.Set(from.Convert(to.Type()))
	case kind == reflect.Struct:
		for i := range from.NumField() {
			assign(to.Field(i), from.Field(i))
		}
	case from.IsNil():
	case kind == reflect.Pointer:
		to.Set(reflect.New(to.Type().Elem()))
		assign(to.Elem(), from.Elem())
	default:
		to.Set(reflect.MakeSlice(to.Type(), from.Len(), from.Len()))
		for i := range from.Len() {
			assign(to.Index(i), from.Index(i))
		}
	}
}
