// Package geojson streams GeoJSON and GeoJSON lines. orb's codec is not used, since
// it sorts properties, turns integers into floats, drops heights and holds the whole document.
package geojson

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strings"

	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/internal/shape"
	"github.com/scrpipe/scrpipe/internal/charset"
	"github.com/scrpipe/scrpipe/internal/fault"
)

// Read reads a feature collection, or a sequence of features. With no crs
// member, coordinates that fit degrees are taken as WGS 84.
func Read(path string, o gis.ReadOptions) (*gis.Layer, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return parse(path, file, o)
}

type reader struct {
	*scanner
	shapes     shape.Reader
	layer      *gis.Layer
	properties []*property
	byName     map[string]*property
	ids        property
	held       []byte
	heldReader *bufio.Reader
}

func parse(path string, file io.ReadSeeker, o gis.ReadOptions) (*gis.Layer, error) {
	text, encoding, err := charset.NewReader(file, o.Encoding)
	if err != nil {
		return nil, fault.Data.Errorf("%s: %w", path, err)
	}
	l := gis.NewLayer(path, "geojson")
	l.Encoding, l.Geometry = encoding.Name, []orb.Geometry{}
	r := &reader{scanner: newScanner(text), layer: l, byName: map[string]*property{}, heldReader: bufio.NewReader(nil)}
	for more := true; more && err == nil; more = r.peek() != 0 {
		if r.peek() == '[' {
			err = r.sequence('[', ']', r.feature)
		} else {
			err = r.feature()
		}
	}
	if err != nil {
		return nil, fault.Data.Errorf("%s, line %d, feature %d: %w", path, r.line, l.Rows+1, err)
	}
	for _, p := range r.properties {
		l.Columns = append(l.Columns, p.column(l.Rows))
	}
	if r.ids.name = "$id"; r.ids.seen != 0 {
		l.FeatureIDs = r.ids.column(l.Rows)
	}
	if encoding.Name != charset.UTF8.Name && o.Encoding == "" {
		l.Notes = append(l.Notes, fmt.Sprintf("%s: the text looks like %s; set encoding if that is wrong", path, encoding.Name))
	}
	if l.CRS == (gis.CRS{}) && gis.FitDegrees(l.Geometry) {
		l.CRS, err = gis.ParseCRS("EPSG:4326")
	}
	return l, err
}

// feature reads a feature, or a collection of them; members come in any order.
func (r *reader) feature() error {
	var g orb.Geometry
	var kind string
	var id []byte
	isCollection, isFeature := false, false
	err := r.object(func(key string) (err error) {
		switch strings.ToLower(key) {
		case "type":
			kind, err = r.text()
		case "features":
			isCollection, err = true, r.sequence('[', ']', r.feature)
		case "crs":
			err = r.crs()
		case "id":
			id, err = r.raw(nil)
		case "geometry":
			isFeature = true
			g, err = r.geometry()
		case "properties":
			if isFeature = true; isCollection || kind == "FeatureCollection" || r.peek() != '{' {
				return r.skip()
			}
			err = r.object(r.property)
		default:
			err = r.skip()
		}
		return err
	})
	switch {
	case err != nil || isCollection:
		return err
	case !isFeature && !strings.EqualFold(kind, "Feature"):
		return fmt.Errorf("expected a GeoJSON Feature or FeatureCollection, found an object of type %q", kind)
	case id != nil:
		if err := r.ids.set(r.layer.Rows, id); err != nil {
			return err
		}
	}
	shape.Store(&r.layer.Geometry, &r.layer.Z, g, r.shapes.TakeHeights())
	r.layer.Rows++
	return gis.CheckSize(r.layer.Rows, len(r.properties))
}

func (r *reader) property(name string) (err error) {
	p := r.byName[name]
	if p == nil {
		p = &property{name: name}
		r.properties, r.byName[name] = append(r.properties, p), p
	}
	if err := gis.CheckSize(r.layer.Rows, len(r.properties)); err != nil {
		return err
	}
	if r.held, err = r.raw(r.held[:0]); err != nil {
		return err
	}
	return p.set(r.layer.Rows, r.held)
}

func (r *reader) crs() error {
	text, err := r.raw(nil)
	if err != nil || string(text) == "null" {
		return err
	}
	var member struct {
		Properties struct {
			Name string
			Code json.Number
		}
	}
	name := strings.Trim(string(text), `"`)
	if json.Unmarshal(text, &member) == nil {
		if name = member.Properties.Name; member.Properties.Code != "" {
			name = "EPSG:" + member.Properties.Code.String()
		}
	}
	crs, err := gis.ParseCRS(name)
	if err != nil {
		return fmt.Errorf("the crs member: %w", err)
	}
	if known := r.layer.CRS; known.Known() && known.String() != crs.String() {
		return errors.New("the features are in different coordinate systems")
	}
	r.layer.CRS = crs
	return nil
}

func (r *reader) geometry() (g orb.Geometry, err error) {
	if r.null() {
		return nil, nil
	}
	var kind shape.Kind
	var members orb.Collection
	var early []byte // coordinates that came before the type
	coordinates := func(from *scanner) (err error) {
		if from.null() {
			return nil
		}
		if g, err = r.shapes.Read(from, kind); kind == shape.Point && errors.Is(err, errEmpty) {
			g, err = nil, nil
		}
		return err
	}
	err = r.object(func(key string) (err error) {
		switch key = strings.ToLower(key); {
		case key == "type":
			name, err := r.text()
			if kind = shape.Kind(1 + slices.IndexFunc(shape.Names[1:], func(n string) bool { return strings.EqualFold(n, name) })); err == nil && kind == 0 {
				err = fmt.Errorf("%.30q is not a type of geometry", name)
			}
			return err
		case key == "coordinates" && kind != 0:
			return coordinates(r.scanner)
		case key == "coordinates":
			early, err = r.raw(nil)
			return err
		case key == "geometries":
			return r.sequence('[', ']', func() error {
				member, err := r.geometry()
				if member != nil {
					members = append(members, member)
				}
				return err
			})
		case key == "crs":
			return r.crs()
		}
		return r.skip()
	})
	if err == nil && early != nil {
		r.heldReader.Reset(bytes.NewReader(early))
		err = coordinates(&scanner{in: r.heldReader})
	}
	if members != nil {
		g = members
	}
	return g, err
}

// property gathers one key's values as JSON text, until their common type is known.
type property struct {
	name   string
	values []string
	seen   uint // a bit for each kind among the values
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
	if len(bytes.ToValidUTF8(value, nil)) != len(value) {
		return errors.New("the text is not UTF-8; set encoding to the file's own")
	}
	if (kind == gis.Text || kind == gis.JSON) && bytes.ContainsRune(value, '\\') && !json.Valid(value) {
		return fmt.Errorf("%.30s has an invalid escape", value)
	}
	p.seen |= 1 << kind
	p.values = append(p.values, make([]string, max(row+1-len(p.values), 0))...)
	p.values[row] = string(value)
	return nil
}

// column keeps values of mixed kinds, and numbers too large for their kind, as JSON.
func (p *property) column(rows int) *gis.Column {
	values := append(p.values, make([]string, rows-len(p.values))...)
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
		c.Ints, err = convert(values, 0, func(value string) (int64, error) { return int64(strings.Count(value, "t")), nil })
	case 1 << gis.Integer:
		c.Kind = gis.Integer
		c.Ints, err = convert(values, 0, func(value string) (int64, error) { return json.Number(value).Int64() })
	case 1 << gis.Real, 1<<gis.Real | 1<<gis.Integer:
		c.Kind = gis.Real
		c.Reals, err = convert(values, math.NaN(), func(value string) (float64, error) { return json.Number(value).Float64() })
	}
	if err != nil || c.Len() != rows {
		return &gis.Column{Name: p.name, Kind: gis.JSON, Texts: values, Null: c.Null}
	}
	return c
}

func convert[T any](values []string, null T, read func(string) (T, error)) (out []T, err error) {
	out = make([]T, len(values))
	for row := 0; row < len(values) && err == nil; row++ {
		if out[row] = null; values[row] != "" {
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
