package gis

import (
	"fmt"
	"math"
	"strings"

	"github.com/scrpipe/scrpipe/gis/internal/epsg"
	"github.com/scrpipe/scrpipe/gis/internal/geodesy"
)

// fromCode returns the built-in system of a code, or one that has only the code. Programs mix up the two
// registries, whose numbers do not clash, so the authority matters only for a code that is in neither.
func fromCode(authority string, code int) *definition {
	code = epsg.Horizontal(code)
	if g, found := epsg.FindGeographic(code); found {
		return &definition{Entry: g.Entry, geographic: true, unit: g.Unit, datum: &datum{Geographic: g}}
	}
	if p, found := epsg.FindProjected(code); found {
		return projectedDefinition(p)
	}
	return &definition{Entry: epsg.Entry{Authority: authority, Code: code, Name: fmt.Sprint(authority, ":", code)}}
}

func projectedDefinition(p epsg.Projected) *definition {
	base, _ := epsg.FindGeographic(p.Base)
	d := &definition{Entry: p.Entry, unit: p.Unit, datum: &datum{Geographic: base}}
	d.setProjection(p.Method, p.Parameters, p.Axes)
	return d
}

// builtIn returns the table's system of the same code, if that says all that the definition does.
func (d *definition) builtIn() *definition {
	if d.Code == 0 || d.ownShift() {
		return nil
	}
	if known := fromCode(d.Authority, d.Code); known.locatable() {
		return known
	}
	return nil
}

// identify settles which code a parsed definition has: the one that it claims, unless it contradicts that,
// and otherwise that of a built-in system which it equals.
func (d *definition) identify() CRS {
	if d.Code != 0 {
		known := fromCode(d.Authority, d.Code)
		switch {
		case !known.locatable() && (known.unit == 0 || d.unit == 0 || near(d.unit, known.unit, unitTolerance)):
			return CRS{d} // there is nothing more to hold it against
		case d.datum == nil && (d.unit == 0 || near(d.unit, known.unit, unitTolerance)):
			return CRS{known} // it says no more than its code
		}
		d.borrowDatum(known)
		if d.sameAs(known) {
			d.Entry = known.Entry
			return CRS{d}
		}
		d.disown()
	}
	if match := d.findEqual(); match != nil {
		d.Entry = match.Entry
	}
	return CRS{d}
}

// OrCode combines a definition with a code that a file stores beside it. The code counts where the definition
// agrees with it or says nothing. Otherwise the definition wins.
func (c CRS) OrCode(coded CRS) CRS {
	claim := coded.get()
	if !c.Known() && coded.Known() {
		return coded
	}
	if claim.Code == 0 || claim.Code == c.get().Code || c.get().Code != 0 && !claim.locatable() {
		return c
	}
	trial := *c.get()
	trial.Authority, trial.Code, trial.reference = claim.Authority, claim.Code, ""
	if both := trial.identify(); both.get().Code == claim.Code {
		return both
	}
	return c
}

// borrowDatum takes the code's word for a datum that the definition spells in a way that we do not know.
func (d *definition) borrowDatum(known *definition) {
	if d.datum == nil || !sameFigure(d.datum.Geographic, known.datum.Geographic) {
		return
	}
	if d.datum.Code == 0 || d.datum.Datum == known.datum.Datum {
		d.datum = &datum{known.datum.Geographic, d.datum.ownShift}
		if d.ownShift() && d.datum.ToWGS84 != nil && sameShift(*d.datum.ownShift, *d.datum.ToWGS84) {
			d.datum.ownShift = nil
		}
	}
}

// disown drops a code that the definition contradicts, from its text too, since other programs would believe it.
func (d *definition) disown() {
	d.Authority, d.Code = "", 0
	switch {
	case d.locatable():
		d.text = ""
	case strings.HasPrefix(d.text, "{"):
		d.text = withoutJSONCode(d.text)
	default:
		d.text = wktCode.ReplaceAllString(d.text, "")
	}
}

// The standings of a code, rising.
const (
	deprecated = iota
	currentInESRI
	current
)

func standing(e epsg.Entry) int {
	switch {
	case e.Deprecated:
		return deprecated
	case e.Authority == authorityESRI:
		return currentInESRI
	}
	return current
}

// findEqual returns the built-in system that a definition equals, or nil. Among equals, which differ in axis
// order or are one system in two registries, their standing decides, then the name, and then the highest code.
func (d *definition) findEqual() (match *definition) {
	if !d.locatable() || d.datum.Code == 0 {
		return nil
	}
	if d.geographic {
		if known := fromCode(d.datum.Authority, d.datum.Code); d.sameAs(known) {
			return known
		}
		return nil
	}
	best := 0
	for p := range epsg.ProjectedFrom(d.datum.Code) {
		rank := 2 * standing(p.Entry)
		if d.Name == p.Name || d.Name == p.ESRIName {
			rank++
		}
		if rank < best || !near(p.Unit, d.unit, unitTolerance) {
			continue
		}
		if known := projectedDefinition(p); d.sameAs(known) {
			match, best = known, rank
		}
	}
	return match
}

// Definitions are equal if they differ by no more than programs round them: about a millimetre on the ground.
const (
	unitTolerance   = 1e-9
	angleTolerance  = 1e-8
	scaleTolerance  = 1e-9
	lengthTolerance = 2e-3
)

// sameAs reports whether a definition gives places the coordinates that a built-in one does.
func (d *definition) sameAs(known *definition) bool {
	return d.locatable() && known.locatable() && d.datum.Code == known.datum.Code && d.sameGrid(known) &&
		!d.datum.displaced()
}

// sameGrid compares all but the datums.
func (d *definition) sameGrid(known *definition) bool {
	if d.geographic != known.geographic || d.method != known.method || !near(d.unit, known.unit, unitTolerance) {
		return false
	}
	a, b := d.parameters, known.parameters
	angle := func(x, y float64) bool { return math.Abs(geodesy.Wrap(x-y)) <= angleTolerance }
	return angle(a.Latitude, b.Latitude) && angle(a.Longitude, b.Longitude) &&
		angle(min(a.Parallel1, a.Parallel2), min(b.Parallel1, b.Parallel2)) &&
		angle(max(a.Parallel1, a.Parallel2), max(b.Parallel1, b.Parallel2)) &&
		near(geodesy.Wrap(a.Azimuth-b.Azimuth), 0, 10*angleTolerance) && // an azimuth acts over a shorter arm
		near(geodesy.Wrap(a.GridAngle-b.GridAngle), 0, 10*angleTolerance) &&
		near(a.Scale, b.Scale, scaleTolerance) && near(a.Height, b.Height, lengthTolerance) &&
		near(a.Easting, b.Easting, lengthTolerance) && near(a.Northing, b.Northing, lengthTolerance)
}
