package gis

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"

	"github.com/scrpipe/scrpipe/gis/internal/epsg"
	"github.com/scrpipe/scrpipe/gis/internal/geodesy"
)

// Metres in a unit.
const (
	metre      = 1
	foot       = 0.3048
	surveyFoot = 1200.0 / 3937
)

// datum is a geographic system. Its code is 0 if it is not built in.
type datum struct {
	epsg.Geographic
	// toWGS84 holds a position-vector Helmert transformation, or is nil if none is known.
	toWGS84 *[7]float64
}

// modernDatums agree with WGS 84 to a metre or two, and are not shifted.
var modernDatums = []int{
	3824, 4148, 4151, 4152, 4167, 4170, 4171, 4173, 4258, 4269, 4283, 4326, 4490, 4612,
	4617, 4619, 4674, 4686, 4737, 4757, 4759, 6318, 6365, 6668, 6706, 7844, 9777,
}

// datumShifts are EPSG's transformations for the whole area of each older datum.
var datumShifts = map[int]*[7]float64{
	4230: {-87, -98, -121},                                                 // ED50
	4267: {-8, 160, 176},                                                   // NAD27
	4277: {446.448, -125.157, 542.06, 0.15, 0.247, 0.842, -20.489},         // OSGB36
	4301: {-146.414, 507.337, 680.507},                                     // Tokyo
	4313: {-106.8686, 52.2978, -103.7239, 0.3366, -0.457, 1.8422, -1.2747}, // BD72
	4314: {598.1, 73.7, 418.2, 0.202, 0.045, -2.455, 6.7},                  // DHDN
}

// aliases maps old codes of Web Mercator, and systems with a height, to the horizontal system.
var aliases = map[int]int{
	900913: 3857, 3785: 3857, 102100: 3857,
	4979: 4326, 4937: 4258, 6319: 6318, 6667: 6668, 6697: 6668, 7405: 27700,
}

var datums = sync.OnceValue(func() (all []*datum) {
	for _, system := range epsg.AllGeographic() {
		d := &datum{system, datumShifts[system.Code]}
		if slices.Contains(modernDatums, system.Code) {
			d.toWGS84 = new([7]float64)
		}
		all = append(all, d)
	}
	return all
})

var projectedSystems = sync.OnceValue(epsg.AllProjected)

// datumOf returns the built-in geographic system of a code, or nil.
func datumOf(code int) *datum {
	if at, found := slices.BinarySearchFunc(datums(), code, func(d *datum, code int) int { return cmp.Compare(d.Code, code) }); found {
		return datums()[at]
	}
	return nil
}

func (d *datum) definition() *definition {
	return &definition{name: d.Name, esriName: d.ESRIName, code: d.Code, geographic: true, datum: d}
}

func projectedDefinition(p epsg.Projected) *definition {
	return &definition{name: p.Name, esriName: p.ESRIName, code: p.Code, unit: p.Unit, datum: datumOf(p.Base), method: methods[p.Method], parameters: p.Parameters}
}

func fromCode(code int) CRS {
	code = cmp.Or(aliases[code], code)
	if d := datumOf(code); d != nil {
		return CRS{d.definition()}
	}
	if at, found := slices.BinarySearchFunc(projectedSystems(), code, func(p epsg.Projected, code int) int { return cmp.Compare(p.Code, code) }); found {
		return CRS{projectedDefinition(projectedSystems()[at])}
	}
	return CRS{&definition{name: fmt.Sprintf("EPSG:%d", code), code: code}}
}

// findDatum returns the built-in system that has the given name or datum, or a new one.
func findDatum(systemName, datumName string, ellipsoid geodesy.Ellipsoid, toWGS84 *[7]float64) *datum {
	stem := func(name string) string {
		return strings.TrimSuffix(foldName(strings.TrimPrefix(strings.TrimPrefix(name, "D_"), "GCS_")), "ensemble")
	}
	for _, wanted := range []string{stem(systemName), stem(datumName)} {
		for _, d := range datums() {
			if math.Abs(d.Ellipsoid.A-ellipsoid.A) < 0.01 && math.Abs(d.Ellipsoid.InverseFlattening-ellipsoid.InverseFlattening) < 1e-4 &&
				slices.ContainsFunc([]string{d.Name, d.Datum, d.ESRIName, d.ESRIDatum}, func(name string) bool { return stem(name) == wanted }) {
				return &datum{d.Geographic, cmp.Or(d.toWGS84, toWGS84)}
			}
		}
	}
	return &datum{epsg.Geographic{
		Name: systemName, Datum: datumName, ESRIName: systemName, ESRIDatum: datumName, EllipsoidName: "unnamed", Ellipsoid: ellipsoid,
	}, toWGS84}
}

// identify gives a definition the code and names of the built-in system that it equals.
// Among equals, which differ in axis order only, its own name decides, and else the highest code.
func (d *definition) identify() CRS {
	if d.datum == nil || d.datum.Code == 0 {
		return CRS{d}
	}
	var match *definition
	if d.geographic && (d.code == 0 || d.code == d.datum.Code) {
		match = d.datum.definition()
	} else if d.method != nil {
		match = d.findProjected()
	}
	if match != nil {
		d.code, d.name, d.esriName = match.code, match.name, match.esriName
	}
	return CRS{d}
}

func (d *definition) findProjected() (match *definition) {
	for _, p := range projectedSystems() {
		if p.Base != d.datum.Code || d.code != 0 && d.code != p.Code {
			continue
		}
		if known := projectedDefinition(p); d.sameAs(known) && (match == nil || d.name != match.name && d.name != match.esriName || d.name == known.esriName) {
			match = known
		}
	}
	return match
}

func (d *definition) sameAs(other *definition) bool {
	if d.datum == nil || other.datum == nil || d.datum.Geographic != other.datum.Geographic || d.geographic != other.geographic || d.method != other.method {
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
