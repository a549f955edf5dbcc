package geojson

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"strings"
	"unicode/utf8"

	"github.com/scrpipe/scrpipe/gis"
)

// property gathers one key's values as JSON text, until their common type is known.
type property struct {
	name   string
	values []string
	rows   []int32 // of the values, so that a rare key takes little room
	seen   uint    // a bit for each kind among the values
}

func (p *property) set(row int, value []byte) error {
	if string(value) == "null" {
		return nil
	}
	kind := gis.Integer
	switch {
	case value[0] == '"':
		kind = gis.Text
	case value[0] == 't' || value[0] == 'f':
		kind = gis.Boolean
	case value[0] == '{' || value[0] == '[':
		kind = gis.JSON
	case bytes.ContainsAny(value, ".eE"):
		kind = gis.Real
	}
	if !utf8.Valid(value) {
		return errors.New("the text is not UTF-8; set encoding to the file's own")
	}
	if (kind == gis.Text || kind == gis.JSON) && bytes.ContainsRune(value, '\\') && !json.Valid(value) {
		return fmt.Errorf("%.30s has an invalid escape", value)
	}
	p.seen |= 1 << kind
	p.values, p.rows = append(p.values, string(value)), append(p.rows, int32(row))
	return nil
}

// column keeps values of mixed kinds, and numbers too large for their kind, as JSON.
func (p *property) column(rows int) *gis.Column {
	values := make([]string, rows)
	for i, row := range p.rows {
		if int(row) < rows {
			values[row] = p.values[i]
		}
	}
	p.values, p.rows = nil, nil
	c := &gis.Column{Name: p.name, Null: make([]bool, rows)}
	for row, value := range values {
		c.Null[row] = value == ""
	}
	var err error
	switch p.seen {
	case 0, 1 << gis.Text:
		c.Texts, err = convert(values, "", unquote)
	case 1 << gis.Boolean:
		c.Kind = gis.Boolean
		c.Ints, err = convert(values, 0, func(v string) (int64, error) { return int64(strings.Count(v, "t")), nil })
	case 1 << gis.Integer:
		c.Kind = gis.Integer
		c.Ints, err = convert(values, 0, func(value string) (int64, error) { return json.Number(value).Int64() })
	case 1 << gis.Real, 1<<gis.Real | 1<<gis.Integer:
		c.Kind = gis.Real
		c.Reals, err = convert(values, math.NaN(), func(v string) (float64, error) { return json.Number(v).Float64() })
	}
	if err != nil || c.Len() != rows {
		return &gis.Column{Name: p.name, Kind: gis.JSON, Texts: values, Null: c.Null}
	}
	return c
}

func convert[T any](values []string, null T, read func(string) (T, error)) (out []T, err error) {
	out = make([]T, len(values))
	for row := 0; row < len(values) && err == nil; row++ {
		out[row] = null
		if values[row] != "" {
			out[row], err = read(values[row])
		}
	}
	return out, err
}

func unquote(value string) (text string, err error) {
	if !strings.Contains(value, `\`) {
		return value[1 : len(value)-1], nil
	}
	err = json.Unmarshal([]byte(value), &text)
	return text, err
}
