package gis

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/gis/internal/epsg"
	"github.com/scrpipe/scrpipe/gis/internal/geodesy"
	"github.com/scrpipe/scrpipe/internal/seam"
)

// CRS is a coordinate reference system. Coordinates are always in x, y order:
// easting or longitude first. The zero value is unknown, and is measured as a plane.
type CRS struct{ definition *definition }

// definition is what is understood of a CRS. It never changes once built.
type definition struct {
	epsg.Entry        // its Code is 0 unless the definition is the code's
	text       string // the WKT or PROJJSON that it was read from, unless that claimed another system's code
	reference  string // its name in a registry that is not built in, such as IGNF:LAMB93
	planar     bool   // declared to be plain x, y
	geographic bool   // longitudes and latitudes, in any unit
	equalArea  bool
	unit       float64 // degrees in a geographic unit, or metres in any other; 0 if unknown
	datum      *datum  // nil if unknown
	methodName string  // as it was given
	method     *method // nil unless projected by a known method
	parameters geodesy.Parameters
	turn       float64 // the width of a cylindrical map, or 0
}

func (c CRS) get() *definition {
	if c.definition == nil {
		return &definition{Entry: epsg.Entry{Name: "unknown"}}
	}
	return c.definition
}

// Known reports whether the layer names a system on the earth.
func (c CRS) Known() bool { return c.definition != nil && !c.definition.planar }

// Planar reports whether the coordinates were declared to be plain x, y.
func (c CRS) Planar() bool { return c.get().planar }

// Geographic reports whether coordinates are longitude and latitude in degrees.
func (c CRS) Geographic() bool { return c.get().geographic && c.get().unit == 1 }

// Code is the system's registry, "EPSG" or "ESRI", and its number there. It is "" and 0 for a system that
// has neither, and for a definition that contradicts the code that it claims.
func (c CRS) Code() (authority string, code int) { return c.get().Authority, c.get().Code }

// EPSG is the system's code in that registry, or 0.
func (c CRS) EPSG() int {
	if d := c.get(); d.Authority == authorityEPSG {
		return d.Code
	}
	return 0
}

// Name is the system's name in words.
func (c CRS) Name() string {
	// PROJ calls a home-made system "unknown", which would pass for having none.
	d := c.get()
	if c.Known() && strings.EqualFold(d.Name, "unknown") {
		return strings.TrimSpace("unnamed " + d.methodName)
	}
	return d.Name
}

// String is a form that [ParseCRS] reads back; it is empty for the unknown CRS.
func (c CRS) String() string {
	switch d := c.get(); {
	case d.planar:
		return "planar"
	case d.reference != "":
		return d.reference
	case d.Code != 0 && (d.text == "" && !d.ownShift() || d.builtIn() != nil):
		return d.Authority + ":" + strconv.Itoa(d.Code)
	case d.text == "" && d.locatable():
		return d.format(false)
	default:
		return d.text
	}
}

// Base is the system of longitudes and latitudes that a projected one is drawn from. Any other is its own base.
func (c CRS) Base() CRS {
	d := c.get()
	if d.geographic || d.datum == nil {
		return c
	}
	base := &definition{Entry: d.datum.Entry, geographic: true, unit: d.datum.Unit, datum: d.datum}
	if d.datum.displaced() {
		base.Authority, base.Code = "", 0
	}
	return CRS{base}
}

// HasUnit reports whether distances can be measured in metres.
func (c CRS) HasUnit() bool { return c.get().unit > 0 }

// stretched reports whether distances on the map are far from those on the ground.
func (d *definition) stretched() bool { return d.geographic || d.method != nil && d.method.cylindrical }

// GroundScale is the length in metres of one unit along x and along y near a
// point. Where the unit is not known it is 1.
func (c CRS) GroundScale(at orb.Point) (x, y float64) {
	switch d := c.get(); {
	case d.geographic:
		x, y = d.datum.Ellipsoid.DegreeLengths(at[1] * d.unit)
		return x * d.unit, y * d.unit
	case d.method == webMercator:
		scale := 1 / math.Cosh(at[1]*d.unit/d.datum.Ellipsoid.A)
		return scale * d.unit, scale * d.unit
	case d.stretched():
		toDegrees := d.projection().Inverse
		here, next := toDegrees(at), toDegrees(orb.Point{at[0] + 1, at[1] - math.Copysign(1, at[1])})
		x, y = d.datum.Ellipsoid.DegreeLengths(here[1])
		return x * math.Abs(geodesy.Wrap(next[0]-here[0])), y * math.Abs(next[1]-here[1])
	case d.unit > 0:
		return d.unit, d.unit
	}
	return 1, 1
}

// Wraps describes a map whose left and right edges are one meridian. turn is the change in x once round the
// earth, or 0 for any other map; pole is the y of the north pole in a geographic system, and otherwise 0.
func (c CRS) Wraps() (turn, pole float64) {
	switch d := c.definition; {
	case d == nil:
		return 0, 0
	case d.geographic:
		return 360 / d.unit, 90 / d.unit
	default:
		return d.turn, 0
	}
}

func (c CRS) world() (w seam.World) {
	w.Turn, w.Pole = c.Wraps()
	return w
}

// Geocentric returns a function from coordinates to positions in space, in metres, for the systems that
// cannot be measured as a plane: longitudes and latitudes, and cylindrical maps such as Web Mercator.
// For the others it returns nil.
func (c CRS) Geocentric() func(orb.Point) [3]float64 {
	d := c.get()
	if !d.stretched() {
		return nil
	}
	toDegrees := d.projection().Inverse
	return func(p orb.Point) [3]float64 { return d.datum.Ellipsoid.Geocentric(toDegrees(p)) }
}

// locatable reports whether coordinates can be turned into degrees.
func (d *definition) locatable() bool { return d.geographic || d.method != nil }

// reprojectAdvice is what mends any system that we cannot place.
const reprojectAdvice = "reproject the layer first, as with ogr2ogr -t_srs EPSG:4326"

// checkLocatable explains why coordinates cannot be turned into degrees, if so.
func (c CRS) checkLocatable() error {
	switch d := c.get(); {
	case d.locatable():
		return nil
	case !c.Known():
		return errors.New("its coordinate system is not known")
	case d.datum == nil && d.text == "":
		return fmt.Errorf("%s is not among the built-in codes; give its WKT instead, or %s", d.Name, reprojectAdvice)
	case d.datum == nil:
		return fmt.Errorf("the definition of %s does not place it on the earth; give its EPSG code instead", d.Name)
	default:
		return fmt.Errorf("the projection of %s (%s) is not supported as it is defined there; %s",
			d.Name, d.methodName, reprojectAdvice)
	}
}

// projection maps between degrees from Greenwich and the coordinates of a locatable system.
func (d *definition) projection() geodesy.Projection {
	meridian := d.datum.Meridian
	if d.geographic {
		return geodesy.Projection{
			Forward: func(p orb.Point) orb.Point { return orb.Point{(p[0] - meridian) / d.unit, p[1] / d.unit} },
			Inverse: func(p orb.Point) orb.Point { return orb.Point{p[0]*d.unit + meridian, p[1] * d.unit} },
		}
	}
	centred, origin := d.method.build(d.datum.Ellipsoid, d.parameters), d.parameters
	meridian += origin.Longitude
	return geodesy.Projection{
		Forward: func(p orb.Point) orb.Point {
			p = centred.Forward(orb.Point{geodesy.Wrap(p[0] - meridian), p[1]})
			return orb.Point{(p[0] + origin.Easting) / d.unit, (p[1] + origin.Northing) / d.unit}
		},
		Inverse: func(p orb.Point) orb.Point {
			p = centred.Inverse(orb.Point{p[0]*d.unit - origin.Easting, p[1]*d.unit - origin.Northing})
			return orb.Point{geodesy.Wrap(p[0] + meridian), p[1]}
		},
	}
}
