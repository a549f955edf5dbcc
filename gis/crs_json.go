package gis

import (
	"cmp"
	"encoding/json"
	"fmt"
	"strconv"
	"strings"

	"github.com/scrpipe/scrpipe/gis/internal/geodesy"
)

// projJSON is the part of a PROJJSON system that we read and write.
type projJSON struct {
	Type       string          `json:"type"`
	Name       string          `json:"name"`
	Datum      *jsonDatum      `json:"datum,omitempty"`
	Ensemble   *jsonDatum      `json:"datum_ensemble,omitempty"`
	Base       *projJSON       `json:"base_crs,omitempty"`
	Source     *projJSON       `json:"source_crs,omitempty"`
	Conversion *jsonConversion `json:"conversion,omitempty"`
	System     struct {
		Subtype string     `json:"subtype"`
		Axes    []jsonAxis `json:"axis"`
	} `json:"coordinate_system"`
	ID *jsonID `json:"id,omitempty"`
}

type jsonID struct {
	Authority string          `json:"authority"`
	Code      json.RawMessage `json:"code"`
}

type jsonDatum struct {
	Type      string          `json:"type"`
	Name      string          `json:"name"`
	Meridian  json.RawMessage `json:"prime_meridian,omitempty"`
	Ellipsoid struct {
		Name              string  `json:"name"`
		A                 float64 `json:"semi_major_axis"`
		B                 float64 `json:"semi_minor_axis,omitempty"`
		InverseFlattening float64 `json:"inverse_flattening"`
	} `json:"ellipsoid"`
}

type jsonConversion struct {
	Name   string `json:"name"`
	Method struct {
		Name string `json:"name"`
	} `json:"method"`
	Parameters []jsonParameter `json:"parameters"`
}

type jsonParameter struct {
	Name  string          `json:"name"`
	Value float64         `json:"value"`
	Unit  json.RawMessage `json:"unit"`
}

type jsonAxis struct {
	Name         string          `json:"name"`
	Abbreviation string          `json:"abbreviation"`
	Direction    string          `json:"direction"`
	Unit         json.RawMessage `json:"unit"`
}

// jsonFactor converts a unit, given by name or in full, to metres or degrees.
func jsonFactor(unit json.RawMessage) float64 {
	var full struct {
		Type   string
		Factor float64 `json:"conversion_factor"`
	}
	if json.Unmarshal(unit, &full) != nil {
		return 1
	}
	if full.Type == "AngularUnit" {
		return full.Factor / degree
	}
	return full.Factor
}

func parsePROJJSON(text string) (CRS, error) {
	var system projJSON
	if err := json.Unmarshal([]byte(text), &system); err != nil {
		return CRS{}, fmt.Errorf("the coordinate system is not valid PROJJSON: %w", err)
	}
	if system.Source != nil {
		system = *system.Source
	}
	d := &definition{name: cmp.Or(system.Name, "unnamed"), text: text}
	if id := system.ID; id != nil {
		code := strings.Trim(string(id.Code), `"`)
		if known, err := ParseCRS(id.Authority + ":" + code); err == nil && known.locatable() == nil {
			return known, nil
		}
		if id.Authority == "EPSG" {
			d.code, _ = strconv.Atoi(code)
		}
	}
	base := cmp.Or(system.Base, &system)
	if given := cmp.Or(base.Datum, base.Ensemble); given != nil && given.Meridian == nil {
		ellipsoid := geodesy.Ellipsoid{A: given.Ellipsoid.A, InverseFlattening: given.Ellipsoid.InverseFlattening}
		if b := given.Ellipsoid.B; b > 0 && b < ellipsoid.A {
			ellipsoid.InverseFlattening = ellipsoid.A / (ellipsoid.A - b)
		}
		if plausible(ellipsoid) {
			d.datum = findDatum(base.Name, given.Name, ellipsoid, nil)
		}
	}
	if system.Conversion == nil || len(system.System.Axes) == 0 {
		d.geographic = d.datum != nil && system.System.Subtype == "ellipsoidal"
		return d.identify(), nil
	}
	d.unit = max(jsonFactor(system.System.Axes[0].Unit), 0)
	var parameters []parameter
	for _, p := range system.Conversion.Parameters {
		parameters = append(parameters, parameter{p.Name, p.Value * jsonFactor(p.Unit)})
	}
	d.setProjection(system.Conversion.Method.Name, parameters)
	return d.identify(), nil
}

// PROJJSON is the system as GeoParquet wants it, or "" if it is not understood well enough.
func (c CRS) PROJJSON() string {
	d := c.get()
	if strings.HasPrefix(d.text, "{") {
		return d.text
	}
	if c.locatable() != nil {
		return ""
	}
	degrees, metres := json.RawMessage(`"degree"`), json.RawMessage(`"metre"`)
	system := &projJSON{Type: "GeographicCRS", Name: d.datum.Name, Datum: &jsonDatum{Type: "GeodeticReferenceFrame", Name: d.datum.Datum}}
	figure := &system.Datum.Ellipsoid
	figure.Name, figure.A, figure.InverseFlattening = d.datum.EllipsoidName, d.datum.Ellipsoid.A, d.datum.Ellipsoid.InverseFlattening
	system.System.Subtype = "ellipsoidal"
	system.System.Axes = []jsonAxis{{"Geodetic latitude", "Lat", "north", degrees}, {"Geodetic longitude", "Lon", "east", degrees}}
	if !d.geographic {
		system = &projJSON{Type: "ProjectedCRS", Name: d.name, Base: system, Conversion: &jsonConversion{Name: d.name}}
		if system.Conversion.Method.Name = d.method.epsgName; d.method == lambertConformal && d.parameters.Scale != 1 {
			system.Conversion.Method.Name = "Lambert Conic Conformal (1SP)"
		}
		for _, p := range d.listParameters() {
			unit := degrees
			if p.linear {
				unit = metres
			} else if p.ogcName == "scale_factor" {
				unit = json.RawMessage(`"unity"`)
			}
			system.Conversion.Parameters = append(system.Conversion.Parameters, jsonParameter{p.epsgName, p.value, unit})
		}
		unit := metres
		if d.unit != metre {
			unit = fmt.Appendf(nil, `{"type":"LinearUnit","name":%q,"conversion_factor":%v}`, cmp.Or(unitNames[d.unit], "unit"), d.unit)
		}
		system.System.Subtype, system.System.Axes = "Cartesian", []jsonAxis{{"Easting", "E", "east", unit}, {"Northing", "N", "north", unit}}
	}
	if d.code != 0 {
		system.ID = &jsonID{"EPSG", json.RawMessage(strconv.Itoa(d.code))}
	}
	text, err := json.Marshal(system)
	if err != nil {
		return ""
	}
	return string(text)
}
