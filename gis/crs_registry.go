package gis

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"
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

func datumOf(code int) *datum {
	return &datums[slices.IndexFunc(datums, func(d datum) bool { return d.code == code })]
}

// registry lists the built-in systems.
var registry = sync.OnceValue(func() (all []*definition) {
	for i := range datums {
		d := &datums[i]
		all = append(all, &definition{name: d.name, esriName: d.esriName, code: d.code, geographic: true, datum: d})
	}
	add := func(c projectedCode) {
		f := c.figures
		all = append(all, &definition{
			name: c.name, esriName: c.esriName, code: c.code, unit: c.unit, datum: datumOf(c.datum), method: c.method,
			parameters: geodesy.Parameters{Latitude: f[0], Longitude: f[1], Parallel1: f[2], Parallel2: f[3], Scale: f[4], Easting: f[5], Northing: f[6]},
		})
	}
	for _, s := range utmZones {
		for zone := s.first; zone <= s.last; zone++ {
			figures := [7]float64{1: float64(6*zone - 183), 4: 0.9996, 5: 500000}
			if s.south {
				figures[6] = 1e7
			}
			add(projectedCode{s.base + zone, fmt.Sprintf(s.name, zone), fmt.Sprintf(s.esriName, zone), s.datum, transverseMercator, metre, figures})
		}
	}
	for _, s := range japanSeries {
		for i, zone := range japanZones {
			add(projectedCode{
				s.base + i + 1, datumOf(s.datum).name + " / Japan Plane Rectangular CS " + zone.numeral, fmt.Sprintf("%sJapan_Zone_%d", s.esriPrefix, i+1),
				s.datum, transverseMercator, metre, [7]float64{0: zone.latitude, 1: zone.degrees + zone.minutes/60, 4: 0.9999},
			})
		}
	}
	for _, c := range projectedCodes {
		add(c)
	}
	return all
})

func fromCode(code int) CRS {
	if code == 900913 || code == 3785 || code == 102100 {
		code = 3857
	}
	for _, d := range registry() {
		if d.code == code {
			return CRS{d}
		}
	}
	return CRS{&definition{name: fmt.Sprintf("EPSG:%d", code), code: code}}
}

// findDatum returns the built-in datum of either name, or a new one.
func findDatum(systemName, datumName string, ellipsoid geodesy.Ellipsoid, toWGS84 *[7]float64) *datum {
	stem := func(name string) string {
		return strings.TrimSuffix(foldName(strings.TrimPrefix(strings.TrimPrefix(name, "D_"), "GCS_")), "ensemble")
	}
	for i, d := range datums {
		names := []string{stem(d.name), stem(d.ogcDatum), stem(d.esriName), stem(d.esriDatum)}
		if math.Abs(d.ellipsoid.A-ellipsoid.A) < 0.01 && math.Abs(d.ellipsoid.InverseFlattening-ellipsoid.InverseFlattening) < 1e-4 &&
			(slices.Contains(names, stem(datumName)) || slices.Contains(names, stem(systemName))) {
			return &datums[i]
		}
	}
	return &datum{name: systemName, ogcDatum: datumName, esriName: systemName, esriDatum: datumName, ellipsoid: ellipsoid, toWGS84: toWGS84}
}

// identify gives a definition the code and names of the built-in system that it equals.
func (d *definition) identify() CRS {
	for _, known := range registry() {
		if d.sameAs(known) && (d.code == 0 || d.code == known.code) {
			d.code, d.name, d.esriName = known.code, known.name, known.esriName
			break
		}
	}
	return CRS{d}
}

func (d *definition) sameAs(other *definition) bool {
	if d.datum == nil || d.datum != other.datum || d.geographic != other.geographic || d.method != other.method {
		return false
	}
	a, b := d.parameters, other.parameters
	near := func(x, y, tolerance float64) bool { return math.Abs(x-y) <= tolerance }
	return d.geographic || d.method != nil && near(d.unit, other.unit, 1e-10) &&
		near(a.Latitude, b.Latitude, 1e-8) && near(a.Longitude, b.Longitude, 1e-8) && near(a.Scale, b.Scale, 1e-10) &&
		near(min(a.Parallel1, a.Parallel2), min(b.Parallel1, b.Parallel2), 1e-8) &&
		near(max(a.Parallel1, a.Parallel2), max(b.Parallel1, b.Parallel2), 1e-8) &&
		near(a.Easting, b.Easting, 1e-3) && near(a.Northing, b.Northing, 1e-3)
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
