// Package geojson streams GeoJSON and GeoJSON lines, and reads Esri JSON. orb's codec is not used, since
// it sorts properties, turns integers into floats, drops heights and holds the whole document.
package geojson

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/internal/shape"
	"github.com/scrpipe/scrpipe/gis/internal/source"
	"github.com/scrpipe/scrpipe/internal/charset"
	"github.com/scrpipe/scrpipe/internal/fault"
)

// Read reads a feature collection, a sequence of features, or an ArcGIS feature
// set. With no crs member, coordinates that fit degrees are taken as WGS 84.
func Read(path string, o gis.ReadOptions) (*gis.Layer, error) {
	return ReadContext(context.Background(), path, o)
}

// ReadContext is [Read], and stops when the context ends.
func ReadContext(ctx context.Context, path string, o gis.ReadOptions) (*gis.Layer, error) {
	file, err := source.Open(ctx, path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	l, err := parse(path, file, o)
	return source.Outcome(ctx, l, err)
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
	crsName    string // as the file last gave it
	esri       esriSet
	lastPage   download
	room       int // for rows times columns
}

// A key that one feature has is a column of every row.
// Past freeCells, the file must be large enough to account for them.
const (
	freeCells    = 15_000_000
	cellsPerByte = 2
)

func parse(path string, file io.ReadSeeker, o gis.ReadOptions) (*gis.Layer, error) {
	size, err := file.Seek(0, io.SeekEnd)
	if _, rewound := file.Seek(0, io.SeekStart); err != nil || rewound != nil {
		return nil, errors.Join(err, rewound)
	}
	text, encoding, err := charset.NewReader(file, o.Encoding)
	if err != nil {
		return nil, fault.Data.Errorf("%s: %w", path, err)
	}
	l := gis.NewLayer(path, "geojson")
	l.Encoding, l.Geometry = encoding.Name, []orb.Geometry{}
	r := &reader{
		scanner: newScanner(text), layer: l, byName: map[string]*property{}, heldReader: bufio.NewReader(nil),
		room: max(freeCells, cellsPerByte*int(size)),
	}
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
	if encoding.Name != charset.UTF8.Name && o.Encoding == "" {
		source.TellGuess(l, encoding)
	}
	return l, r.finish()
}

func (r *reader) finish() (err error) {
	l := r.layer
	for _, p := range r.properties {
		l.Columns = append(l.Columns, p.column(l.Rows))
	}
	if r.ids.seen != 0 {
		r.ids.name = "$id"
		l.FeatureIDs = r.ids.column(l.Rows)
	}
	if r.esri.seen {
		r.finishEsri()
	}
	l.Notes = append(l.Notes, r.shapes.Notes(l.Path)...)
	l.Warnings = append(l.Warnings, r.lastPage.warnings(l.Path, l.Rows)...)
	if r.crsName == "" && gis.FitDegrees(l.Geometry) {
		l.CRS, err = gis.ParseCRS("EPSG:4326")
	}
	return err
}

// object is a feature or a collection of them. Its members come in any order.
type object struct {
	kind                    string
	id                      []byte
	geometry                orb.Geometry
	heights                 []float64
	isCollection, isFeature bool
	page                    download
}

// feature reads a feature, or a collection of them.
func (r *reader) feature() error {
	var o object
	err := r.object(func(key string) error { return r.member(strings.ToLower(key), &o) })
	switch {
	case err != nil:
		return err
	case o.isCollection:
		r.lastPage = o.page
		return nil
	case !o.isFeature && o.page.failure.Message != "":
		return fmt.Errorf("this is a server's error message, and no layer: %.200q", o.page.failure.Message)
	case !o.isFeature && !strings.EqualFold(o.kind, "Feature"):
		return fmt.Errorf("expected a GeoJSON Feature or FeatureCollection, found an object of type %q", o.kind)
	case o.id != nil:
		if err := r.ids.set(r.layer.Rows, o.id); err != nil {
			return err
		}
	}
	shape.Store(&r.layer.Geometry, &r.layer.Z, o.geometry, o.heights)
	r.layer.Rows++
	return r.checkSize()
}

func (r *reader) member(key string, o *object) (err error) {
	switch key {
	case "type":
		o.kind, err = r.text()
	case "features":
		o.isCollection, err = true, r.sequence('[', ']', r.feature)
	case "crs":
		err = r.crs()
	case "id":
		o.id, err = r.raw(nil)
	case "geometry":
		var esri esriGeometry
		o.isFeature = true
		o.geometry, err = r.geometry(&esri)
		o.heights = r.shapes.TakeHeights()
		if g, heights := esri.result(); g != nil && o.geometry == nil {
			o.geometry, o.heights, r.esri.seen = g, heights, true
		}
	case "properties", "attributes":
		err = r.attributes(key, o)
	case "transform":
		var quantized struct{ OriginPosition string }
		if err = r.optional(&quantized); quantized.OriginPosition != "" {
			err = errors.New("the coordinates are quantized for drawing; query without quantizationParameters")
		}
	default:
		known, err := r.downloadMember(key, &o.page)
		if known {
			return err
		}
		return r.esriMember(key)
	}
	return err
}

// attributes reads a feature's properties, which Esri JSON calls attributes, or those of a collection.
func (r *reader) attributes(key string, o *object) error {
	if key == "attributes" && o.kind != "" {
		return r.skip()
	}
	o.isFeature, r.esri.seen = true, r.esri.seen || key == "attributes"
	if r.peek() != '{' {
		return r.skip()
	}
	ofCollection := o.isCollection || o.kind == "FeatureCollection"
	return r.object(func(name string) error {
		switch {
		case name == "exceededTransferLimit" && (ofCollection || r.depth == 2):
			return r.optional(&o.page.exceeded)
		case ofCollection:
			return r.skip()
		}
		return r.property(name)
	})
}

func (r *reader) checkSize() error {
	rows, keys := r.layer.Rows, len(r.properties)
	if rows*keys > r.room {
		return fmt.Errorf("%d features with %d different keys would make a table of mostly empty cells, "+
			"beyond the limit for a file of this size; keep only the properties that are needed", rows, keys)
	}
	return gis.CheckSize(rows, keys)
}

func (r *reader) property(name string) (err error) {
	p := r.byName[name]
	if p == nil {
		p = &property{name: name}
		r.properties, r.byName[name] = append(r.properties, p), p
	}
	if err := r.checkSize(); err != nil {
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
		Properties *struct {
			Name, Href string
			Code       json.Number
		}
	}
	name := string(text)
	_ = json.Unmarshal(text, &name) // some programs give the name alone, or PROJJSON
	if json.Unmarshal(text, &member) == nil && member.Properties != nil {
		name = cmp.Or(member.Properties.Name, member.Properties.Href, "unnamed")
		if member.Properties.Code != "" {
			name = "EPSG:" + member.Properties.Code.String()
		}
	}
	return r.setCRS(name)
}

// setCRS takes a system that cannot be read as a warning, since input.crs can replace it.
func (r *reader) setCRS(name string) error {
	if name == r.crsName {
		return nil
	}
	crs, err := gis.ParseCRS(name)
	if r.crsName != "" && (err != nil || r.layer.CRS.String() != crs.String()) {
		return errors.New("the features are in different coordinate systems")
	}
	if err != nil {
		r.layer.Warnings = append(r.layer.Warnings,
			fmt.Sprintf("%s: its crs member is ignored, so set crs beside its path: %v", r.layer.Path, err))
	}
	r.layer.CRS, r.crsName = crs, name
	return nil
}

// geometry reads a GeoJSON geometry. The members of an Esri one go to esri.
func (r *reader) geometry(esri *esriGeometry) (g orb.Geometry, err error) {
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
		g, err = r.shapes.Read(from, kind)
		if kind == shape.Point && errors.Is(err, errEmpty) {
			g, err = nil, nil
			r.shapes.DropHeight()
		}
		return err
	}
	err = r.object(func(key string) (err error) {
		key = strings.ToLower(key)
		switch {
		case key == "type":
			kind, err = r.kind()
			return err
		case key == "coordinates" && kind != 0:
			return coordinates(r.scanner)
		case key == "coordinates":
			early, err = r.raw(nil)
			return err
		case key == "geometries":
			return r.sequence('[', ']', func() error {
				member, err := r.geometry(esri)
				if member != nil {
					members = append(members, member)
				}
				return err
			})
		case key == "crs":
			return r.crs()
		case kind != 0:
			return r.skip()
		}
		return r.esriGeometryMember(key, esri)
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

func (r *reader) kind() (shape.Kind, error) {
	name, err := r.text()
	at := slices.IndexFunc(shape.Names[1:], func(known string) bool { return strings.EqualFold(known, name) })
	if err == nil && at < 0 {
		err = fmt.Errorf("%.30q is not a type of geometry", name)
	}
	return shape.Kind(at + 1), err
}
