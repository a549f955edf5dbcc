package gis

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"sync"
	"unicode"

	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/gis/internal/epsg"
	"github.com/scrpipe/scrpipe/gis/internal/geodesy"
)

// foldName keeps the letters and digits of a name, in lower case.
func foldName(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, name)
}

// methodsByName is keyed by folded name.
var methodsByName = sync.OnceValue(func() map[string]*method {
	byName := map[string]*method{}
	for _, m := range slices.Backward(methods) {
		for _, name := range append([]string{m.epsgName, cmp.Or(m.ogcName, m.epsgName), m.esriName}, m.aliases...) {
			byName[foldName(name)] = m
		}
	}
	return byName
})

// fieldsByName is keyed by EPSG code and by folded name. Programs lend one method's names to another.
var fieldsByName = sync.OnceValue(func() map[string]field {
	byName := map[string]field{
		"azimuthatprojectioncentre": azimuth, "scalefactoratprojectioncentre": scale, // since EPSG's version 11
	}
	for _, m := range slices.Backward(methods) {
		for _, p := range m.parameters {
			for _, name := range []string{p.code, p.epsgName, cmp.Or(p.ogcName, p.code), p.esriName} {
				byName[foldName(name)] = p.field
			}
		}
	}
	return byName
})

// reading is a projection as a definition gives it, on its way to the one form in which we keep it.
type reading struct {
	geodesy.Parameters
	method *method
	given  [fieldCount]bool
	others map[string]float64 // parameters that are no field, by folded name
	axes   []string           // directions in lower case; nil if the definition has none
}

// setProjection reads a projection's method, its parameters in degrees and metres, and its axes. Anything
// that it does not understand leaves the method unknown, since ignoring it would misplace every point.
func (d *definition) setProjection(methodName string, parameters []epsg.Parameter, axes []string) {
	name := foldName(methodName)
	d.methodName, d.equalArea = methodName, isEqualArea(name)
	r := reading{method: methodsByName()[name], axes: axes[:min(len(axes), 2)]}
	r.Scale = 1
	if r.method == nil || d.datum == nil || !(d.unit > 0) {
		return
	}
	for _, p := range parameters {
		key := foldName(p.Key)
		if f, known := fieldsByName()[key]; known {
			*f.of(&r.Parameters), r.given[f] = p.Value, true
		} else if p.Value != 0 {
			if r.others == nil {
				r.others = map[string]float64{}
			}
			r.others[key] = p.Value
		}
	}
	// These name the method for a sphere, which PROJ takes to be the datum's own figure.
	if strings.HasSuffix(name, "spherical") && d.datum.Ellipsoid.InverseFlattening != 0 && !r.method.cylindrical {
		return
	}
	r.settle(name)
	if !r.valid() {
		return
	}
	d.method, d.parameters = r.method, r.Parameters
	if d.method.cylindrical {
		d.turn = 360 * d.method.build(d.datum.Ellipsoid, d.parameters).Forward(orb.Point{1, 0})[0] / d.unit
	}
}

func isEqualArea(foldedName string) bool {
	return slices.ContainsFunc([]string{
		"equalarea", "albers", "mollweide", "sinusoidal", "equalearth", "behrmann", "bonne", "eckertiv", "eckertvi",
		"homolosine",
	}, func(part string) bool { return strings.Contains(foldedName, part) })
}

// settle picks the variant of a method that the parameters and axes call for, and fills in what a dialect omits.
func (r *reading) settle(foldedName string) {
	switch r.method {
	case lambertTangent, lambertSecant, lambertScaled, albers:
		r.settleConic()
	case transverseMercator:
		// ESRI turns the map round with a negative scale.
		if r.Scale < 0 || slices.Equal(r.axes, transverseMercatorSouth.axes) && r.Easting == 0 && r.Northing == 0 {
			r.method, r.Scale = transverseMercatorSouth, math.Abs(r.Scale)
		}
	case mercatorScaled, mercatorSecant:
		r.method = mercatorScaled
		if r.Parallel1 != 0 {
			r.method = mercatorSecant
		}
	case stereographic, polarScaled:
		if math.Abs(r.Latitude) == 90 {
			r.method = polarScaled
		} else if r.method == polarScaled { // WKT 1 gives variant B's parallel as the origin
			r.method, r.Parallel1, r.Latitude = polarSecant, r.Latitude, 0
		}
	case hotineFromEquator, hotineFromCentre:
		if foldedName == "swissobliquecylindrical" {
			r.Azimuth = 90
		}
		if !r.given[gridAngle] {
			r.GridAngle = r.Azimuth
		}
	case krovak, krovakSouthWest:
		r.settleKrovak()
	case cylindricalEqualArea:
		if foldedName == "behrmann" {
			r.Parallel1 = 30
		}
	}
}

func (r *reading) settleConic() {
	if !r.given[parallel1] {
		r.Parallel1 = r.Latitude
	}
	if !r.given[parallel2] {
		r.Parallel2 = r.Parallel1
	}
	switch {
	case r.Parallel1 == -r.Parallel2:
		r.method = nil // the cone would be a cylinder
	case r.method == albers:
	case near(r.Parallel1, r.Latitude, angleTolerance) && near(r.Parallel2, r.Latitude, angleTolerance):
		r.method, r.Parallel1, r.Parallel2 = lambertTangent, 0, 0
	case r.Scale == 1:
		r.method = lambertSecant
	default:
		r.method = lambertScaled
	}
}

// settleKrovak tells the two orientations apart: by the axes, or in ESRI's WKT by a mirror and a quarter turn.
func (r *reading) settleKrovak() {
	turn := [3]float64{r.others["xscale"], r.others["yscale"], r.GridAngle}
	switch {
	case turn == [3]float64{-1, 1, 90}, turn == [3]float64{} && !slices.Equal(r.axes, krovakSouthWest.axes):
		r.method = krovak
	case turn == [3]float64{1, 1, 0}, turn == [3]float64{}:
		r.method = krovakSouthWest
	default:
		r.method = nil
	}
	delete(r.others, "xscale")
	delete(r.others, "yscale")
	r.GridAngle = 0
}

// valid reports whether the method accounts for every parameter and axis.
func (r *reading) valid() bool {
	if r.method == nil || len(r.others) > 0 || !(r.Scale > 0) || !r.axesFit() {
		return false
	}
	if r.method.cylindrical && (r.Latitude != 0 || math.Abs(r.Parallel1) == 90) ||
		!(max(math.Abs(r.Latitude), math.Abs(r.Parallel1), math.Abs(r.Parallel2)) <= 90) {
		return false
	}
	used := geodesy.Parameters{Scale: 1}
	for _, p := range r.method.parameters {
		*p.field.of(&used) = *p.field.of(&r.Parameters)
	}
	return used == r.Parameters
}

func (r *reading) axesFit() bool {
	switch {
	case len(r.axes) < 2:
		return true
	case r.method.axes != nil:
		return slices.Equal(r.axes, r.method.axes)
	case r.axes[0] == r.axes[1]:
		return true // at a pole, both point north or south
	}
	return !slices.Contains(r.axes, "west") && !slices.Contains(r.axes, "south")
}
