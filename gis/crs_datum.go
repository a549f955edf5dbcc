package gis

import (
	"cmp"
	"math"
	"strings"

	"github.com/scrpipe/scrpipe/gis/internal/epsg"
	"github.com/scrpipe/scrpipe/gis/internal/geodesy"
)

// datum is a geographic system. Its code is 0 if it is not built in.
type datum struct {
	epsg.Geographic
	// ownShift is a shift to WGS 84 that the definition gave, and that is not the built-in one.
	ownShift *geodesy.Helmert
}

// shift leads to WGS 84. It is nil if none is known.
func (d *datum) shift() *geodesy.Helmert { return cmp.Or(d.ownShift, d.ToWGS84) }

func (d *definition) ownShift() bool { return d.datum != nil && d.datum.ownShift != nil }

// findDatum returns the built-in system that a described one is, by its names or its code, or else the
// described one. It returns nil if the ellipsoid is not one that the projections can work with.
func findDatum(given epsg.Geographic, shift *geodesy.Helmert) *datum {
	const leastInverseFlattening = 100 // the series are in powers of the flattening
	e := given.Ellipsoid
	if !(e.A > 0) || math.IsInf(e.A, 0) || e.InverseFlattening != 0 && !(e.InverseFlattening > leastInverseFlattening) {
		return nil
	}
	given.ESRIName, given.ESRIDatum, given.EllipsoidName = given.Name, given.Datum, "unnamed"
	found, best := &datum{Geographic: given}, 0
	found.Authority, found.Code = "", 0
	for _, known := range epsg.AllGeographic() {
		if !sameFigure(known, given) {
			continue
		}
		if likeness := likenessOf(known, given); likeness > best {
			found.Geographic, best = known, likeness
		}
	}
	if shift != nil && (found.ToWGS84 == nil || !sameShift(*shift, *found.ToWGS84)) {
		found.ownShift = shift
	}
	return found
}

// sameFigure compares ellipsoids and prime meridians, to the digits that programs write.
func sameFigure(a, b epsg.Geographic) bool {
	return sameEllipsoid(a.Ellipsoid, b.Ellipsoid) && near(a.Meridian, b.Meridian, 1e-7)
}

// sameEllipsoid allows a centimetre, so that GRS 80 is the ellipsoid of WGS 84.
func sameEllipsoid(a, b geodesy.Ellipsoid) bool {
	return near(a.A, b.A, 0.01) && near(a.InverseFlattening, b.InverseFlattening, 1e-4)
}

// sameShift allows for rounding that moves a point by a few millimetres.
func sameShift(a, b geodesy.Helmert) bool {
	for i := range a {
		if !near(a[i], b[i], 1e-4) {
			return false
		}
	}
	return true
}

func near(x, y, tolerance float64) bool { return math.Abs(x-y) <= tolerance }

// likenessOf ranks a built-in system as the meaning of a described one: by names, then the code, then its
// standing in the registry, then the unit. It is 0 if neither a name nor the code agrees.
func likenessOf(known, given epsg.Geographic) (likeness int) {
	names := [...]string{stem(known.Name), stem(known.ESRIName), stem(known.Datum), stem(known.ESRIDatum)}
	named := func(name string) bool {
		name = stem(name)
		return name != "" && (name == names[0] || name == names[1] || name == names[2] || name == names[3])
	}
	evidence := []bool{named(given.Name), named(given.Datum), known.Code == epsg.Horizontal(given.Code)}
	if !evidence[0] && !evidence[1] && !evidence[2] {
		return 0
	}
	for _, holds := range append(evidence, standing(known.Entry) == current, known.Unit == given.Unit) {
		likeness *= 2
		if holds {
			likeness++
		}
	}
	return likeness
}

// stem is a name without what ESRI or a newer registry adds to it. CH1903+ is not CH1903.
func stem(name string) string {
	name = strings.ReplaceAll(name, "+", "plus")
	return strings.TrimSuffix(foldName(strings.TrimPrefix(strings.TrimPrefix(name, "D_"), "GCS_")), "ensemble")
}

// displaced reports whether a definition's own shift puts places elsewhere than its code would. Versions of
// one datum's shift differ by less than the limit, and a file that holds one of those keeps its code.
func (d *datum) displaced() bool {
	const limit = 2 // metres, which is about how well WGS 84 itself is defined
	if d.ownShift == nil || d.ToWGS84 == nil {
		return false
	}
	centre := d.Ellipsoid.Geocentric(d.Centre)
	a, b := d.ownShift.Apply(centre), d.ToWGS84.Apply(centre)
	a, b = wgs84.Geocentric(wgs84.Geodetic(a)), wgs84.Geocentric(wgs84.Geodetic(b))
	return !(math.Hypot(math.Hypot(a[0]-b[0], a[1]-b[1]), a[2]-b[2]) <= limit)
}

var wgs84 = geodesy.Ellipsoid{A: 6378137, InverseFlattening: 298.257223563}

// helmertNames are EPSG's names for the parameters of a shift, in the order of geodesy.Helmert.
var helmertNames = [7]string{
	"X-axis translation", "Y-axis translation", "Z-axis translation",
	"X-axis rotation", "Y-axis rotation", "Z-axis rotation", "Scale difference",
}

// boundShift reads the transformation of a bound system, whose parameters are in the units of geodesy.Helmert.
// It returns nil for one that is not a Helmert transformation to WGS 84.
func boundShift(target *datum, methodName string, parameters []epsg.Parameter) *geodesy.Helmert {
	if target == nil || target.ToWGS84 == nil || *target.ToWGS84 != (geodesy.Helmert{}) || len(parameters) == 0 {
		return nil
	}
	values := map[string]float64{}
	for _, p := range parameters {
		values[foldName(p.Key)] = p.Value
	}
	shift := new(geodesy.Helmert)
	for i, name := range helmertNames {
		shift[i] = values[foldName(name)]
		delete(values, foldName(name))
	}
	if len(values) > 0 {
		return nil
	}
	if strings.HasPrefix(foldName(methodName), "coordinateframe") {
		shift[3], shift[4], shift[5] = -shift[3], -shift[4], -shift[5]
	}
	return shift
}
