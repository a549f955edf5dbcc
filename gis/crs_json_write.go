package gis

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/scrpipe/scrpipe/gis/internal/epsg"
	"github.com/scrpipe/scrpipe/gis/internal/geodesy"
)

// PROJJSON is the system as GeoParquet wants it, or "" if it is not understood well enough.
func (c CRS) PROJJSON() string {
	d := c.get()
	// A system with heights is more than the horizontal one whose code it has here.
	known := d.builtIn()
	if known != nil && !strings.Contains(d.text, `"CompoundCRS"`) {
		d = known
	}
	if strings.HasPrefix(d.text, "{") {
		return d.text
	}
	if !d.locatable() {
		return ""
	}
	text, err := json.Marshal(d.toJSON())
	if err != nil {
		return ""
	}
	return string(text)
}

func (d *definition) toJSON() *projJSON {
	var system *projJSON
	if d.geographic {
		system = d.datum.toJSON(d.unit)
	} else {
		system = &projJSON{Type: "ProjectedCRS", Name: d.Name, Base: d.datum.toJSON(cmp.Or(d.datum.Unit, 1))}
		system.Conversion, system.System = d.jsonConversion(), d.jsonAxes()
	}
	if d.Code != 0 {
		system.ID = &jsonID{d.Authority, json.RawMessage(strconv.Itoa(d.Code))}
	}
	if !d.ownShift() {
		return system
	}
	shift := &jsonConversion{Name: "Transformation to WGS 84"}
	shift.Method.Name = "Position Vector transformation (geog2D domain)"
	arcSecond := jsonUnit("AngularUnit", "arc-second", degree/3600)
	units := [7]json.RawMessage{
		jsonMetre, jsonMetre, jsonMetre, arcSecond, arcSecond, arcSecond,
		jsonUnit("ScaleUnit", "parts per million", 1e-6),
	}
	for i, value := range d.datum.ownShift {
		shift.Parameters = append(shift.Parameters, jsonParameter{helmertNames[i], jsonNumber(value), units[i]})
	}
	hub := fromCode(authorityEPSG, 4326).toJSON()
	hub.Datum.Name = "World Geodetic System 1984" // PROJ applies the shift only to a target of this name
	return &projJSON{Type: "BoundCRS", Source: system, Target: hub, Transformation: shift}
}

var jsonMetre, jsonDegree = json.RawMessage(`"metre"`), json.RawMessage(`"degree"`)

func jsonUnit(kind, name string, factor float64) json.RawMessage {
	return fmt.Appendf(nil, `{"type":%q,"name":%q,"conversion_factor":%v}`, kind, name, factor)
}

func jsonNumber(x float64) json.RawMessage { return json.RawMessage(wktNumber(x)) }

func (d *datum) toJSON(unit float64) *projJSON {
	frame := &jsonDatum{Type: "GeodeticReferenceFrame", Name: d.Datum}
	frame.Ellipsoid.Name, frame.Ellipsoid.A = d.EllipsoidName, jsonMeasure(d.Ellipsoid.A)
	frame.Ellipsoid.InverseFlattening = d.Ellipsoid.InverseFlattening
	if d.Meridian != 0 {
		frame.Meridian = &jsonMeridian{d.MeridianName, jsonMeasure(d.Meridian)}
	}
	angle := jsonDegree
	if unit != 1 {
		angle = jsonUnit("AngularUnit", angleUnitName(unit), unit*degree)
	}
	axes := []jsonAxis{
		{"Geodetic latitude", "Lat", "north", nil, angle}, {"Geodetic longitude", "Lon", "east", nil, angle},
	}
	return &projJSON{Type: "GeographicCRS", Name: d.Name, Datum: frame, System: jsonAxes{"ellipsoidal", axes}}
}

func (d *definition) jsonConversion() *jsonConversion {
	conversion, values := &jsonConversion{Name: d.Name}, d.parameters
	conversion.Method.Name = d.method.epsgName
	for _, p := range d.method.parameters {
		unit := jsonDegree
		if p.field.linear() {
			unit = jsonMetre
		} else if p.field == scale {
			unit = json.RawMessage(`"unity"`)
		}
		value := jsonNumber(*p.field.of(&values))
		conversion.Parameters = append(conversion.Parameters, jsonParameter{p.epsgName, value, unit})
	}
	return conversion
}

// jsonAxes are in the order and directions of the code, or PROJ would take the system for another.
// GeoParquet's coordinates are x and then y regardless.
func (d *definition) jsonAxes() jsonAxes {
	unit, directions := jsonMetre, d.method.axes
	if d.unit != metre {
		unit = jsonUnit("LinearUnit", cmp.Or(unitNames[d.unit], "unit"), d.unit)
	}
	if known, found := epsg.FindProjected(d.Code); found {
		directions = known.Axes
	} else if directions == nil {
		directions = []string{"east", "north"}
	}
	axes := []jsonAxis{newJSONAxis(axisName(directions[0]), directions[0], unit),
		newJSONAxis(axisName(directions[1]), directions[1], unit)}
	if directions[0] != directions[1] {
		return jsonAxes{"Cartesian", axes}
	}
	// Both lead away from a pole. The northing follows the central meridian, beyond the pole in the north.
	axes = []jsonAxis{newJSONAxis("Easting", directions[0], unit), newJSONAxis("Northing", directions[0], unit)}
	meridians := [2]float64{d.parameters.Longitude + 90, d.parameters.Longitude}
	if directions[0] == "south" {
		meridians[1] += 180
	}
	for i, meridian := range meridians {
		axes[i].Meridian = &jsonMeridian{Longitude: jsonMeasure(geodesy.Wrap(meridian))}
	}
	if slices.Contains(directions, "northing") {
		slices.Reverse(axes)
	}
	return jsonAxes{"Cartesian", axes}
}

func newJSONAxis(name, direction string, unit json.RawMessage) jsonAxis {
	return jsonAxis{Name: name, Abbreviation: name[:1], Direction: direction, Unit: unit}
}
