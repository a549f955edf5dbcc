package geojson

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/internal/rings"
	"github.com/scrpipe/scrpipe/gis/internal/shape"
)

// This file reads the feature sets of the ArcGIS REST API, which share GeoJSON's list of features.

// esriSet is what a feature set says beside its features.
type esriSet struct {
	seen       bool
	hasZ, hasM bool
	fields     []struct{ Name, Type string }
}

// esriMember reads a member that a feature set or a geometry may have, and skips any other.
func (r *reader) esriMember(key string) error {
	switch key {
	case "spatialreference":
		return r.spatialReference()
	case "hasz":
		return r.optional(&r.esri.hasZ)
	case "hasm":
		return r.optional(&r.esri.hasM)
	case "fields":
		return r.optional(&r.esri.fields)
	}
	return r.skip()
}

func (r *reader) spatialReference() error {
	var system struct {
		WKID, LatestWKID int
		WKT, WKT2        string
	}
	if err := r.optional(&system); err != nil {
		return err
	}
	const webMercator, firstEsriCode = 102100, 32768
	switch code := cmp.Or(system.LatestWKID, system.WKID); {
	case code == webMercator:
		return r.setCRS("EPSG:3857")
	case code >= firstEsriCode:
		return r.setCRS(fmt.Sprint("ESRI:", code))
	case code > 0:
		return r.setCRS(fmt.Sprint("EPSG:", code))
	case system.WKT+system.WKT2 != "":
		return r.setCRS(cmp.Or(system.WKT, system.WKT2))
	}
	return nil
}

// esriGeometry gathers the members of one geometry.
type esriGeometry struct {
	x, y, z *float64
	shape   orb.Geometry
	heights []float64
}

func (r *reader) esriGeometryMember(key string, g *esriGeometry) (err error) {
	switch key {
	case "x":
		g.x, err = r.ordinate()
	case "y":
		g.y, err = r.ordinate()
	case "z":
		g.z, err = r.ordinate()
	case "points", "paths", "curvepaths", "rings", "curverings":
		if !r.null() {
			g.shape, g.heights, err = r.esriShape(key)
		}
	default:
		err = r.esriMember(key)
	}
	return err
}

// ordinate is nil for the null or "NaN" of an empty point.
func (r *reader) ordinate() (*float64, error) {
	text, err := r.raw(nil)
	if err != nil || string(text) == "null" || string(text) == `"NaN"` {
		return nil, err
	}
	value, err := strconv.ParseFloat(string(text), 64)
	if err != nil {
		return nil, fmt.Errorf("the coordinate %.20q is not a number", text)
	}
	return &value, nil
}

func (g *esriGeometry) result() (orb.Geometry, []float64) {
	switch {
	case g.x == nil || g.y == nil:
		return g.shape, g.heights
	case g.z == nil:
		return orb.Point{*g.x, *g.y}, nil
	}
	return orb.Point{*g.x, *g.y}, []float64{*g.z}
}

func (r *reader) esriShape(key string) (orb.Geometry, []float64, error) {
	var paths []rings.Path
	hasZ := false
	readPath := func() error {
		var path rings.Path
		err := r.sequence('[', ']', func() error { return r.esriSegment(&path, &hasZ) })
		if len(path.Points) > 0 {
			paths = append(paths, path)
		}
		return err
	}
	read := func() error { return r.sequence('[', ']', readPath) }
	if key == "points" {
		read = readPath
	}
	if err := read(); err != nil || paths == nil {
		return nil, nil, err
	}
	var lines orb.MultiLineString
	var heights []float64
	for i, path := range paths {
		if !hasZ {
			paths[i].Heights = nil
		}
		lines, heights = append(lines, path.Points), append(heights, paths[i].Heights...)
	}
	switch {
	case key == "points":
		return orb.MultiPoint(lines[0]), heights, nil
	case key == "rings" || key == "curverings":
		g, heights := rings.Assemble(paths)
		return g, heights, nil
	case len(lines) == 1:
		return lines[0], heights, nil
	}
	return lines, heights, nil
}

// esriSegment adds a position, or the vertices of a curve that ends at one.
func (r *reader) esriSegment(path *rings.Path, hasZ *bool) error {
	if r.peek() != '{' {
		p, z, err := r.Position()
		if math.IsNaN(z) {
			z = 0
		} else {
			*hasZ = true
		}
		path.Points, path.Heights = append(path.Points, p), append(path.Heights, z)
		return err
	}
	var curves map[string][]json.RawMessage
	if err := r.optional(&curves); err != nil {
		return err
	}
	if len(path.Points) == 0 {
		return errCurve
	}
	vertices, err := esriCurve(path.Points[len(path.Points)-1], curves)
	if err != nil {
		return err
	}
	path.Points = append(path.Points, vertices...)
	path.Heights = append(path.Heights, slices.Repeat(path.Heights[len(path.Heights)-1:], len(vertices))...)
	return r.shapes.CountCurve(len(vertices))
}

var errCurve = errors.New("a curve is elliptic or damaged; export the layer without true curves")

// esriCurve reads {"c": [end, interior]}, {"a": [end, centre, minor, clockwise]} or {"b": [end, control, control]}.
func esriCurve(start orb.Point, curves map[string][]json.RawMessage) ([]orb.Point, error) {
	damaged := false
	point := func(text json.RawMessage) (p orb.Point) {
		damaged = damaged || json.Unmarshal(text, &p) != nil
		return p
	}
	var vertices []orb.Point
	switch c, a, b := curves["c"], curves["a"], curves["b"]; {
	case len(c) == 2:
		halves := shape.Arc(start, point(c[1]), point(c[0]))
		vertices = append(halves[0], halves[1]...)
	case len(a) == 4:
		end, centre, turn := point(a[0]), point(a[1]), -1.0
		if string(a[3]) == "0" {
			turn = 1
		}
		if end == start {
			start = orb.Point{2*centre[0] - end[0], 2*centre[1] - end[1]}
			vertices = shape.Sweep(centre, end, start, turn)
		}
		vertices = append(vertices, shape.Sweep(centre, start, end, turn)...)
	case len(b) == 3:
		vertices = bezier(start, point(b[1]), point(b[2]), point(b[0]))
	}
	if damaged || vertices == nil || !shape.Finite(vertices[len(vertices)-1]) {
		return nil, errCurve
	}
	return vertices, nil
}

// bezier returns the vertices after a of B(t) = (1−t)³a + 3(1−t)²t b + 3(1−t)t² c + t³d.
func bezier(a, b, c, d orb.Point) []orb.Point {
	const steps = 64 // a power of two, so that t and 1−t are exact and both directions agree
	vertices := make([]orb.Point, steps)
	for k := range vertices {
		t := float64(k+1) / steps
		s := 1 - t
		for i := range 2 {
			vertices[k][i] = float64(s*s*s*a[i]) + float64(t*t*t*d[i]) + (float64(3*s*s*t*b[i]) + float64(3*s*t*t*c[i]))
		}
	}
	return vertices
}

// finishEsri applies what the feature set declares of its fields and ordinates.
func (r *reader) finishEsri() {
	l := r.layer
	l.Format = "esrijson"
	if r.esri.hasM && !r.esri.hasZ {
		l.Z = nil
	}
	types := map[string]string{}
	for _, field := range r.esri.fields {
		types[field.Name] = field.Type
	}
	for _, c := range l.Columns {
		switch declared := types[c.Name]; {
		case c.Kind == gis.Text && declared == "esriFieldTypeDateOnly":
			c.Kind = gis.Date
		case c.Kind != gis.Integer:
		case declared == "esriFieldTypeDouble" || declared == "esriFieldTypeSingle":
			reals, _ := c.Numbers()
			*c = gis.Column{Name: c.Name, Kind: gis.Real, Reals: reals}
		case declared == "esriFieldTypeDate":
			c.Texts = make([]string, len(c.Ints))
			for row, milliseconds := range c.Ints {
				if !c.Null[row] {
					c.Texts[row] = time.UnixMilli(milliseconds).UTC().Format(time.RFC3339Nano)
				}
			}
			c.Kind, c.Ints = gis.DateTime, nil
		}
	}
}
