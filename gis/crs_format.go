package gis

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
)

// WKT is the system as OGC well-known text, or "" if only its code is known.
func (c CRS) WKT() string {
	d := c.get()
	if known := fromCode(d.code).definition; known.datum != nil && (d.datum == nil || d.sameAs(known)) {
		return known.format(false)
	}
	if d.text != "" && d.text[0] != '{' {
		return d.text
	}
	if c.locatable() != nil {
		return ""
	}
	return d.format(false)
}

// ESRIWKT is the text of a shapefile's .prj, or "" if there is none to give.
func (c CRS) ESRIWKT() string {
	d := c.get()
	switch {
	case strings.HasPrefix(d.text, "PROJCS") || strings.HasPrefix(d.text, "GEOGCS"):
		return d.text
	case c.locatable() != nil:
		return c.WKT()
	}
	return d.format(true)
}

// format writes a locatable system as WKT 1, in ESRI's dialect or OGC's.
func (d *definition) format(esri bool) string {
	pick := func(ogc, esriForm string) string {
		if esri {
			return esriForm
		}
		return ogc
	}
	quote := func(name string) string { return `"` + strings.ReplaceAll(name, `"`, "") + `"` }
	number := func(x float64) string { return strconv.FormatFloat(x, 'f', -1, 64) }
	authority := func(code int) string {
		if esri || code == 0 {
			return ""
		}
		return fmt.Sprintf(`,AUTHORITY["EPSG","%d"]`, code)
	}
	g := d.datum
	base := fmt.Sprintf(`GEOGCS[%s,DATUM[%s,SPHEROID[%s,%s,%s]],PRIMEM["Greenwich",0],UNIT["Degree",0.0174532925199433]%s]`,
		quote(pick(g.Name, g.ESRIName)), quote(pick(g.Datum, g.ESRIDatum)), quote(g.EllipsoidName),
		number(g.Ellipsoid.A), number(g.Ellipsoid.InverseFlattening), authority(g.Code))
	if d.geographic {
		return base
	}
	methodName := pick(d.method.ogcName, d.method.esriName)
	if d.method == lambertConformal && d.parameters.Scale != 1 {
		methodName = pick("Lambert_Conformal_Conic_1SP", methodName)
	}
	text := fmt.Sprintf("PROJCS[%s,%s,PROJECTION[%s]", quote(pick(d.name, cmp.Or(d.esriName, d.name))), base, quote(methodName))
	for _, p := range d.listParameters() {
		if p.linear {
			p.value /= d.unit
		}
		text += fmt.Sprintf(",PARAMETER[%s,%s]", quote(pick(p.ogcName, p.esriName)), number(p.value))
	}
	text += fmt.Sprintf(",UNIT[%s,%s]", quote(cmp.Or(unitNames[d.unit], "unit")), number(d.unit))
	if d.method == webMercator && !esri {
		text += `,EXTENSION["PROJ4","+proj=merc +a=6378137 +b=6378137 +lat_ts=0 +lon_0=0 +x_0=0 +y_0=0 +k=1 +units=m +nadgrids=@null +wktext +no_defs"]`
	}
	return text + authority(d.code) + "]"
}

var unitNames = map[float64]string{metre: "Meter", foot: "Foot", surveyFoot: "Foot_US"}

type namedParameter struct {
	ogcName, esriName, epsgName string
	value                       float64
	linear                      bool
}

func (d *definition) listParameters() []namedParameter {
	p := d.parameters
	all := []namedParameter{
		{"latitude_of_origin", "Latitude_Of_Origin", "Latitude of natural origin", p.Latitude, false},
		{"central_meridian", "Central_Meridian", "Longitude of natural origin", p.Longitude, false},
		{"false_easting", "False_Easting", "False easting", p.Easting, true},
		{"false_northing", "False_Northing", "False northing", p.Northing, true},
	}
	if d.method == webMercator {
		return all[1:]
	}
	if !d.method.conic || p.Scale != 1 {
		return append(all, namedParameter{"scale_factor", "Scale_Factor", "Scale factor at natural origin", p.Scale, false})
	}
	for i, name := range []string{"Latitude of false origin", "Longitude of false origin", "Easting at false origin", "Northing at false origin"} {
		all[i].epsgName = name
	}
	if d.method == albers {
		all[0].ogcName, all[1].ogcName = "latitude_of_center", "longitude_of_center"
	}
	return append(all,
		namedParameter{"standard_parallel_1", "Standard_Parallel_1", "Latitude of 1st standard parallel", p.Parallel1, false},
		namedParameter{"standard_parallel_2", "Standard_Parallel_2", "Latitude of 2nd standard parallel", p.Parallel2, false})
}
