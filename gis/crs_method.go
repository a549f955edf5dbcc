package gis

import (
	"math"
	"strings"
	"unicode"

	"github.com/scrpipe/scrpipe/gis/internal/geodesy"
)

// method is a kind of projection, with its names in WKT 1, ESRI's WKT and the EPSG registry.
type method struct {
	ogcName, esriName, epsgName string
	build                       func(geodesy.Ellipsoid, geodesy.Parameters) geodesy.Projection
	conic                       bool
}

var (
	transverseMercator = &method{"Transverse_Mercator", "Transverse_Mercator", "Transverse Mercator", geodesy.TransverseMercator, false}
	lambertConformal   = &method{"Lambert_Conformal_Conic_2SP", "Lambert_Conformal_Conic", "Lambert Conic Conformal (2SP)", geodesy.LambertConformal, true}
	albers             = &method{"Albers_Conic_Equal_Area", "Albers", "Albers Equal Area", geodesy.Albers, true}
	webMercator        = &method{"Mercator_1SP", "Mercator_Auxiliary_Sphere", "Popular Visualisation Pseudo Mercator", geodesy.WebMercator, false}
)

// methods is keyed by folded name.
var methods = map[string]*method{
	"transversemercator": transverseMercator, "gausskruger": transverseMercator,
	"lambertconformalconic": lambertConformal, "lambertconformalconic1sp": lambertConformal, "lambertconformalconic2sp": lambertConformal,
	"lambertconicconformal1sp": lambertConformal, "lambertconicconformal2sp": lambertConformal,
	"albers": albers, "albersconicequalarea": albers, "albersequalarea": albers,
	"mercatorauxiliarysphere": webMercator, "popularvisualisationpseudomercator": webMercator,
}

// foldName keeps the letters and digits of a name, in lower case.
func foldName(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, name)
}

// parameter is a projection's parameter, in degrees, metres or as a ratio.
type parameter struct {
	name  string
	value float64
}

// setProjection reads a projection's method and parameters. One that it does not
// understand leaves the method unknown, since ignoring it would misplace every point.
func (d *definition) setProjection(methodName string, parameters []parameter) {
	name := foldName(methodName)
	d.equalArea = strings.Contains(name, "equalarea") || name == "mollweide" || name == "sinusoidal" || name == "equalearth"
	d.method = methods[name]
	p := geodesy.Parameters{Scale: 1, Parallel1: math.NaN(), Parallel2: math.NaN()}
	fields := map[string]*float64{
		"latitudeoforigin": &p.Latitude, "latitudeofcenter": &p.Latitude, "latitudeofnaturalorigin": &p.Latitude, "latitudeoffalseorigin": &p.Latitude,
		"centralmeridian": &p.Longitude, "longitudeofcenter": &p.Longitude, "longitudeofnaturalorigin": &p.Longitude, "longitudeoffalseorigin": &p.Longitude,
		"standardparallel1": &p.Parallel1, "latitudeof1ststandardparallel": &p.Parallel1,
		"standardparallel2": &p.Parallel2, "latitudeof2ndstandardparallel": &p.Parallel2,
		"scalefactor": &p.Scale, "scalefactoratnaturalorigin": &p.Scale,
		"falseeasting": &p.Easting, "eastingatfalseorigin": &p.Easting, "falsenorthing": &p.Northing, "northingatfalseorigin": &p.Northing,
	}
	for _, given := range parameters {
		if field := fields[foldName(given.name)]; field != nil {
			*field = given.value
		} else if given.value != 0 {
			d.method = nil
		}
	}
	if math.IsNaN(p.Parallel1) {
		p.Parallel1 = p.Latitude
	}
	if math.IsNaN(p.Parallel2) {
		p.Parallel2 = p.Parallel1
	}
	if d.method == nil || !d.method.conic {
		p.Parallel1, p.Parallel2 = 0, 0
	} else if p.Parallel1 == -p.Parallel2 {
		d.method = nil
	}
	if d.parameters = p; d.datum == nil || !(d.unit > 0 && p.Scale > 0) {
		d.method = nil
	}
}
