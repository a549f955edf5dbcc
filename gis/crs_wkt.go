package gis

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/scrpipe/scrpipe/gis/internal/epsg"
	"github.com/scrpipe/scrpipe/gis/internal/geodesy"
)

var (
	projectedKeywords  = []string{"PROJCS", "PROJCRS", "PROJECTEDCRS"}
	geographicKeywords = []string{
		"GEOGCS", "GEOGCRS", "GEOGRAPHICCRS", "GEODCRS", "GEODETICCRS", "BASEGEOGCRS", "BASEGEODCRS",
	}
	wktCode = regexp.MustCompile(`(?i),\s*(AUTHORITY|ID)\[\s*"(EPSG|ESRI)"\s*,\s*("\d+"|\d+)\s*\]`)
)

const degree = math.Pi / 180

// inDegrees converts an angular unit from radians. The usual ones are written to few digits, and are made exact.
func inDegrees(radians float64) float64 {
	for _, exact := range []float64{1, grad} {
		if near(radians/degree, exact, 1e-6) {
			return exact
		}
	}
	return radians / degree
}

func parseWKT(text string) (CRS, error) {
	root, _, err := parseWKTNode(text, 0)
	if err != nil {
		return CRS{}, fmt.Errorf("the coordinate system is not valid WKT: %w", err)
	}
	local := root.keyword == "LOCAL_CS" || root.keyword == "ENGCRS"
	if local && strings.HasPrefix(foldName(root.text(0)), "undefined") {
		return ParseCRS("planar")
	}
	// The horizontal system may be wrapped in a compound or a bound one.
	source := cmp.Or(root.find("SOURCECRS"), root)
	system := cmp.Or(source.find(slices.Concat(projectedKeywords, geographicKeywords)...), root)
	base := system.find(geographicKeywords...)
	d := &definition{Entry: system.claim(), text: text, datum: base.datum(root.find("BOUNDCRS").shift())}
	d.Name = cmp.Or(system.text(0), "unnamed")
	if system != base {
		d.unit = max(system.unit(), 0)
		d.readWKTProjection(system, base)
	} else if d.datum != nil && !strings.EqualFold(system.child("CS").text(0), "Cartesian") && base.angleUnit() > 0 {
		d.geographic, d.unit = true, base.angleUnit()
	}
	return d.identify(), nil
}

// claim is the code that a system gives itself.
func (n *wktNode) claim() epsg.Entry {
	id := n.child("AUTHORITY", "ID")
	return newClaim(id.text(0), cmp.Or(id.text(1), wktNumber(id.number(0))))
}

// angleUnit is a geographic system's unit in degrees.
func (n *wktNode) angleUnit() float64 { return inDegrees(cmp.Or(n.unit(), degree)) }

func (d *definition) readWKTProjection(system, base *wktNode) {
	conversion := cmp.Or(system.child("CONVERSION"), system)
	var parameters []epsg.Parameter
	for _, node := range conversion.all("PARAMETER") {
		p := epsg.Parameter{Key: node.text(0), Value: node.number(0)}
		switch f, known := fieldsByName()[foldName(p.Key)]; {
		case !known || f == scale:
			p.Value *= cmp.Or(node.unit(), 1)
		case f.linear():
			p.Value *= cmp.Or(node.unit(), d.unit)
		case node.unit() != 0:
			p.Value *= inDegrees(node.unit())
		default:
			p.Value *= base.angleUnit()
		}
		parameters = append(parameters, p)
	}
	var axes []string
	for _, axis := range system.all("AXIS") {
		axes = append(axes, strings.ToLower(axis.text(1)))
	}
	if known, found := epsg.FindProjected(d.Code); found && axes == nil {
		axes = known.Axes // WKT 1 often leaves them to the code
	}
	methodName := conversion.child("PROJECTION", "METHOD").text(0)
	if strings.HasPrefix(foldName(methodName), "mercator") && d.meansWebMercator(system) {
		methodName, d.datum = webMercator.epsgName, fromCode(authorityEPSG, 4326).datum
		parameters = slices.DeleteFunc(parameters, func(p epsg.Parameter) bool {
			return foldName(p.Key) == "semiminor" // how GeoTools says that the earth is a sphere
		})
	}
	d.setProjection(methodName, parameters, axes)
}

// meansWebMercator sees through WKT 1, which has no method for Web Mercator and spells it as a plain Mercator.
func (d *definition) meansWebMercator(system *wktNode) bool {
	named := func(part string) bool { return strings.Contains(foldName(d.Name), part) }
	return epsg.Horizontal(d.Code) == 3857 || strings.Contains(system.child("EXTENSION").text(1), "+b=6378137") ||
		slices.ContainsFunc([]string{"pseudomercator", "webmercator", "google", "popularvisuali"}, named)
}

// datum reads a geographic system, or returns nil. shift is that of the bound system around it, if any.
func (n *wktNode) datum(shift *geodesy.Helmert) *datum {
	const parisInGrads = 2.5969213
	node, meridian := n.child("DATUM", "ENSEMBLE", "GEODETICDATUM", "TRF"), n.child("PRIMEM", "PRIMEMERIDIAN")
	figure := node.child("SPHEROID", "ELLIPSOID")
	g := epsg.Geographic{
		Entry: n.claim(), Datum: node.text(0), Unit: n.angleUnit(),
		MeridianName: meridian.text(0), Meridian: meridian.number(0),
	}
	g.Name = n.text(0)
	g.Ellipsoid.A, g.Ellipsoid.InverseFlattening = figure.number(0)*cmp.Or(figure.unit(), 1), figure.number(1)
	// GDAL and ESRI write WKT 1's meridian in degrees, though the standard has it in the system's unit.
	if meridian.unit() != 0 {
		g.Meridian *= inDegrees(meridian.unit())
	} else if near(g.Meridian, parisInGrads, angleTolerance) {
		g.Meridian *= grad
	}
	if given := node.child("TOWGS84"); given != nil {
		shift = new(geodesy.Helmert)
		copy(shift[:], given.numbers)
	}
	if !(g.Unit > 0) {
		return nil
	}
	return findDatum(g, shift)
}

// shift reads a bound system's transformation, or returns nil.
func (n *wktNode) shift() *geodesy.Helmert {
	transformation := n.child("ABRIDGEDTRANSFORMATION")
	var parameters []epsg.Parameter
	for _, node := range transformation.all("PARAMETER") {
		p := epsg.Parameter{Key: node.text(0), Value: node.number(0)}
		if foldName(p.Key) == "scaledifference" {
			p.Value = (p.Value - 1) * 1e6 // an abridged transformation gives the ratio
		}
		parameters = append(parameters, p)
	}
	target := n.child("TARGETCRS").find(geographicKeywords...).datum(nil)
	return boundShift(target, transformation.child("METHOD").text(0), parameters)
}
