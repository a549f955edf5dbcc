package gis

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/gis/internal/geodesy"
)

// CRS is a coordinate reference system. Coordinates are always in x, y order:
// easting or longitude first. The zero value is unknown, and is measured as a plane.
type CRS struct{ definition *definition }

// definition is what is understood of a CRS. It never changes once built.
type definition struct {
	name, esriName string
	code           int
	text           string // the WKT or PROJJSON that it was read from
	planar         bool   // declared to be plain x, y
	geographic     bool
	equalArea      bool
	unit           float64 // metres in a projected unit; 0 if unknown
	datum          *datum  // nil if unknown
	method         *method // nil unless projected by a known method
	parameters     geodesy.Parameters
}

// codePattern matches EPSG:n, its URNs with and without a version, and its URL.
var codePattern = regexp.MustCompile(`(?i)^(?:urn:(?:x-)?ogc:def:crs:|https?://www\.opengis\.net/def/crs/)?epsg[:/ ]\s*(?:[\d.]*[:/])?(\d{1,7})$`)

// ParseCRS reads an EPSG code such as "EPSG:6677", its URN, ESRI or OGC WKT,
// PROJJSON, or "planar". A well-formed system that is not known is no error:
// it is carried along, and what cannot be done with it is refused when asked for.
func ParseCRS(text string) (CRS, error) {
	text = strings.Trim(text, "\ufeff\x00 \t\r\n")
	switch match := codePattern.FindStringSubmatch(text); {
	case strings.EqualFold(text, "planar"):
		return CRS{&definition{name: "planar", planar: true}}, nil
	case match != nil:
		code, _ := strconv.Atoi(match[1])
		return fromCode(code), nil
	case strings.HasSuffix(strings.ToUpper(text), "CRS84"):
		return fromCode(4326), nil
	case strings.HasPrefix(text, "{"):
		return parsePROJJSON(text)
	case strings.ContainsAny(text, "[("):
		return parseWKT(text)
	}
	return CRS{}, fmt.Errorf("%.60q is not a coordinate system; give a code such as EPSG:4326, WKT, or planar", text)
}

func (c CRS) get() *definition {
	if c.definition == nil {
		return &definition{name: "unknown"}
	}
	return c.definition
}

// Known reports whether the layer names a system on the earth.
func (c CRS) Known() bool { return c.definition != nil && !c.definition.planar }

// Planar reports whether the coordinates were declared to be plain x, y.
func (c CRS) Planar() bool { return c.get().planar }

// Geographic reports whether coordinates are longitude and latitude in degrees.
func (c CRS) Geographic() bool { return c.get().geographic }

// EPSG is the system's code, or 0.
func (c CRS) EPSG() int { return c.get().code }

// Name is the system's name in words.
func (c CRS) Name() string { return c.get().name }

// String is a form that [ParseCRS] reads back; it is empty for the unknown CRS.
func (c CRS) String() string {
	switch d := c.get(); {
	case d.planar:
		return "planar"
	case d.code != 0 && (d.text == "" || fromCode(d.code).definition.datum != nil):
		return "EPSG:" + strconv.Itoa(d.code)
	default:
		return d.text
	}
}

// HasUnit reports whether distances can be measured in metres.
func (c CRS) HasUnit() bool { return c.Geographic() || c.get().unit > 0 }

// stretched reports whether distances on the map are far from those on the ground.
func (d *definition) stretched() bool { return d.geographic || d.method == webMercator }

// GroundScale is the length in metres of one unit along x and along y near a
// point. Where the unit is not known it is 1.
func (c CRS) GroundScale(at orb.Point) (x, y float64) {
	switch d := c.get(); {
	case d.geographic:
		return d.datum.Ellipsoid.DegreeLengths(at[1])
	case d.method == webMercator:
		scale := 1 / math.Cosh(at[1]*d.unit/d.datum.Ellipsoid.A)
		return scale * d.unit, scale * d.unit
	case d.unit > 0:
		return d.unit, d.unit
	}
	return 1, 1
}

// Wraps describes a map whose left and right edges are one meridian. turn is the change in x once round the
// earth, or 0 for any other map; pole is the y of the north pole, or 0 if the map does not reach it.
func (c CRS) Wraps() (turn, pole float64) {
	switch d := c.get(); {
	case d.geographic:
		return 360, 90
	case d.method == webMercator:
		return 2 * math.Pi * d.datum.Ellipsoid.A / d.unit, 0
	}
	return 0, 0
}

// Geocentric returns a function from coordinates to positions in space, in
// metres, for the systems that cannot be measured as a plane: degrees and Web
// Mercator. For the others it returns nil.
func (c CRS) Geocentric() func(orb.Point) [3]float64 {
	d := c.get()
	if !d.stretched() {
		return nil
	}
	toDegrees := d.projection().Inverse
	return func(p orb.Point) [3]float64 { return d.datum.Ellipsoid.Geocentric(toDegrees(p)) }
}

// locatable explains why coordinates cannot be turned into degrees, if so.
func (c CRS) locatable() error {
	switch d := c.get(); {
	case !c.Known():
		return errors.New("its coordinate system is not known")
	case d.datum == nil && d.text == "":
		return fmt.Errorf("%s is not among the built-in codes; give its WKT instead", d.name)
	case !d.geographic && d.method == nil:
		return fmt.Errorf("the projection of %s is not one of transverse Mercator, Lambert conformal conic, Albers and Web Mercator", d.name)
	}
	return nil
}

// projection maps between degrees and the coordinates of a locatable system.
func (d *definition) projection() geodesy.Projection {
	if d.geographic {
		same := func(p orb.Point) orb.Point { return p }
		return geodesy.Projection{Forward: same, Inverse: same}
	}
	centred, origin := d.method.build(d.datum.Ellipsoid, d.parameters), d.parameters
	return geodesy.Projection{
		Forward: func(p orb.Point) orb.Point {
			p = centred.Forward(orb.Point{geodesy.Wrap(p[0] - origin.Longitude), p[1]})
			return orb.Point{(p[0] + origin.Easting) / d.unit, (p[1] + origin.Northing) / d.unit}
		},
		Inverse: func(p orb.Point) orb.Point {
			p = centred.Inverse(orb.Point{p[0]*d.unit - origin.Easting, p[1]*d.unit - origin.Northing})
			return orb.Point{geodesy.Wrap(p[0] + origin.Longitude), p[1]}
		},
	}
}
