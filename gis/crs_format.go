package gis

import (
	"cmp"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/scrpipe/scrpipe/gis/internal/epsg"
	"github.com/scrpipe/scrpipe/gis/internal/geodesy"
)

// Metres in a unit.
const (
	metre      = 1
	foot       = 0.3048
	surveyFoot = 1200.0 / 3937
)

var unitNames = map[float64]string{metre: "Meter", foot: "Foot", surveyFoot: "Foot_US"}

// grad is that unit in degrees.
const grad = 0.9

// WKT is the system as OGC well-known text, or "" if it is not understood well enough to be written so.
func (c CRS) WKT() string {
	d := c.get()
	switch known := d.builtIn(); {
	case known != nil:
		return known.format(false)
	case d.text != "" && d.text[0] != '{':
		return d.text
	case d.locatable():
		return d.format(false)
	}
	return ""
}

// ESRIWKT is the text of a shapefile's .prj, which is always WKT 1, or "" if there is none to give.
func (c CRS) ESRIWKT() string {
	d := c.get()
	keyword, _, _ := strings.Cut(strings.ToUpper(d.text), "[")
	switch {
	case keyword == "PROJCS" || keyword == "GEOGCS":
		return d.text
	case d.locatable():
		return d.format(!d.ownShift()) // ESRI's dialect has no place for a shift
	case keyword == "LOCAL_CS" || keyword == "COMPD_CS" || keyword == "GEOCCS":
		return d.text
	}
	return ""
}

// wktDialect writes WKT 1 as ESRI does, or as the OGC and GDAL do.
type wktDialect struct {
	esri     bool // its names
	withCode bool
}

func (w wktDialect) name(ogc, esri string) string {
	if w.esri {
		ogc = cmp.Or(esri, ogc)
	}
	return `"` + strings.ReplaceAll(ogc, `"`, "") + `"`
}

func (w wktDialect) code(e epsg.Entry) string {
	if !w.withCode || e.Code == 0 {
		return ""
	}
	return fmt.Sprintf(`,AUTHORITY["%s","%d"]`, e.Authority, e.Code)
}

func wktNumber(x float64) string { return strconv.FormatFloat(x, 'f', -1, 64) }

// format writes a locatable system as WKT 1, in ESRI's dialect or OGC's.
func (d *definition) format(esri bool) string {
	w := wktDialect{esri: esri || d.method != nil && d.method.ogcName == "", withCode: !esri}
	if d.geographic {
		return w.geographic(d.datum, d.unit, d.Entry)
	}
	base, angleUnit := d.datum.Entry, cmp.Or(d.datum.Unit, 1)
	if d.datum.displaced() {
		base.Code = 0
	}
	text := fmt.Sprintf("PROJCS[%s,%s,%s,UNIT[%q,%s]",
		w.name(d.Name, d.ESRIName), w.geographic(d.datum, angleUnit, base),
		w.projection(d, angleUnit), cmp.Or(unitNames[d.unit], "unit"), wktNumber(d.unit))
	if d.method.axes != nil && !w.esri {
		for _, direction := range d.method.axes {
			text += fmt.Sprintf(",AXIS[%q,%s]", axisName(direction), strings.ToUpper(direction))
		}
	}
	if d.method == webMercator && !w.esri {
		unit := "+units=m"
		if d.unit != metre {
			unit = "+to_meter=" + wktNumber(d.unit)
		}
		p := d.parameters
		text += fmt.Sprintf(`,EXTENSION["PROJ4","+proj=merc +a=%[1]s +b=%[1]s +lat_ts=0 +lon_0=%s +x_0=%s +y_0=%s `+
			`+k=1 %s +nadgrids=@null +wktext +no_defs"]`,
			wktNumber(d.datum.Ellipsoid.A), wktNumber(p.Longitude), wktNumber(p.Easting), wktNumber(p.Northing), unit)
	}
	return text + w.code(d.Entry) + "]"
}

// axisName turns "east" into "Easting".
func axisName(direction string) string { return strings.ToUpper(direction[:1]) + direction[1:] + "ing" }

func (w wktDialect) geographic(g *datum, unit float64, entry epsg.Entry) string {
	var shift string
	if g.ownShift != nil {
		values := make([]string, len(g.ownShift))
		for i, value := range g.ownShift {
			values[i] = wktNumber(value)
		}
		shift = ",TOWGS84[" + strings.Join(values, ",") + "]"
	}
	unitText := `"Degree",0.0174532925199433`
	if unit != 1 {
		unitText = fmt.Sprintf("%q,%s", angleUnitName(unit), wktNumber(unit*degree))
	}
	meridian := cmp.Or(g.MeridianName, "Greenwich")
	return fmt.Sprintf(`GEOGCS[%s,DATUM[%s,SPHEROID[%s,%s,%s]%s],PRIMEM[%s,%s],UNIT[%s]%s]`,
		w.name(g.Name, g.ESRIName), w.name(g.Datum, g.ESRIDatum),
		w.name(g.EllipsoidName, ""), wktNumber(g.Ellipsoid.A), wktNumber(g.Ellipsoid.InverseFlattening), shift,
		w.name(meridian, ""), wktNumber(g.Meridian), unitText, w.code(entry))
}

func angleUnitName(unit float64) string {
	if unit == grad {
		return "Grad"
	}
	return "unit"
}

// projection writes the method and its parameters, whose angles are in the unit of the geographic system.
func (w wktDialect) projection(d *definition, angleUnit float64) string {
	name, parameters, values, extra := d.method.ogcName, d.method.parameters, d.parameters, ""
	if w.esri {
		name, parameters, values, extra = d.esriProjection()
	}
	text := fmt.Sprintf("PROJECTION[%q]", name)
	for _, p := range parameters {
		value := *p.field.of(&values)
		if p.field.linear() {
			value /= d.unit
		} else if p.field != scale {
			value /= angleUnit
		}
		text += fmt.Sprintf(",PARAMETER[%s,%s]", w.name(p.ogcName, p.esriName), wktNumber(value))
	}
	return text + extra
}

// esriProjection restates a projection in the methods that ArcGIS has. extra holds parameters that are no field.
func (d *definition) esriProjection() (name string, parameters []parameter, values geodesy.Parameters, extra string) {
	name, parameters, values = d.method.esriName, d.method.parameters, d.parameters
	switch d.method {
	case lambertTangent:
		parameters, values.Parallel1 = with(parameters, firstParallel), values.Latitude
	case mercatorScaled:
		// The parallel φ whose radius is k times the equator's has sin²φ = (1 − k²) / (1 − k²e²).
		if k := values.Scale; k <= 1 {
			e := d.datum.Ellipsoid.Eccentricity()
			name, parameters = mercatorSecant.esriName, mercatorSecant.parameters
			values.Parallel1 = math.Asin(math.Sqrt((1-k*k)/(1-k*k*e*e))) / degree
		}
	case polarSecant:
		if values.Parallel1 < 0 {
			name = polarSecant.aliases[0]
		}
	case hotineFromEquator, hotineFromCentre:
		values.Azimuth, values.GridAngle = geodesy.Wrap(values.Azimuth), geodesy.Wrap(values.GridAngle)
		if values.GridAngle != values.Azimuth {
			return d.method.aliases[0], parameters, values, ""
		}
		parameters = nil
		for _, p := range d.method.parameters {
			if p != skewAngle {
				parameters = append(parameters, p)
			}
		}
	case krovak:
		extra = `,PARAMETER["X_Scale",-1],PARAMETER["Y_Scale",1],PARAMETER["XY_Plane_Rotation",90]`
	case krovakSouthWest:
		extra = `,PARAMETER["X_Scale",1],PARAMETER["Y_Scale",1],PARAMETER["XY_Plane_Rotation",0]`
	}
	return name, parameters, values, extra
}
