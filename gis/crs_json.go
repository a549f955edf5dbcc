package gis

import (
	"cmp"
	"encoding/json"
	"fmt"
	"strconv"
	"strings"

	"github.com/scrpipe/scrpipe/gis/internal/epsg"
	"github.com/scrpipe/scrpipe/gis/internal/geodesy"
)

// projJSON is the part of a PROJJSON system that we read and write.
type projJSON struct {
	Type       string          `json:"type"`
	Name       string          `json:"name,omitempty"`
	Datum      *jsonDatum      `json:"datum,omitempty"`
	Ensemble   *jsonDatum      `json:"datum_ensemble,omitempty"`
	Base       *projJSON       `json:"base_crs,omitempty"`
	Conversion *jsonConversion `json:"conversion,omitempty"`
	System     jsonAxes        `json:"coordinate_system,omitzero"`
	ID         *jsonID         `json:"id,omitempty"`

	Components     []*projJSON     `json:"components,omitempty"` // of a compound system
	Source         *projJSON       `json:"source_crs,omitempty"` // of a bound system, as are the next two
	Target         *projJSON       `json:"target_crs,omitempty"`
	Transformation *jsonConversion `json:"transformation,omitempty"`
}

type jsonID struct {
	Authority string          `json:"authority"`
	Code      json.RawMessage `json:"code"`
}

type jsonDatum struct {
	Type      string        `json:"type"`
	Name      string        `json:"name"`
	Meridian  *jsonMeridian `json:"prime_meridian,omitempty"`
	Ellipsoid struct {
		Name              string      `json:"name"`
		A                 jsonMeasure `json:"semi_major_axis"`
		B                 jsonMeasure `json:"semi_minor_axis,omitempty"`
		Radius            jsonMeasure `json:"radius,omitempty"`
		InverseFlattening float64     `json:"inverse_flattening"`
	} `json:"ellipsoid"`
}

type jsonMeridian struct {
	Name      string      `json:"name,omitempty"`
	Longitude jsonMeasure `json:"longitude"`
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
	Value json.RawMessage `json:"value"` // a number, or the name of a grid's file
	Unit  json.RawMessage `json:"unit"`
}

type jsonAxes struct {
	Subtype string     `json:"subtype"`
	Axes    []jsonAxis `json:"axis"`
}

type jsonAxis struct {
	Name         string          `json:"name"`
	Abbreviation string          `json:"abbreviation"`
	Direction    string          `json:"direction"`
	Meridian     *jsonMeridian   `json:"meridian,omitempty"` // that it runs along, at a pole
	Unit         json.RawMessage `json:"unit"`
}

// jsonMeasure is in metres or degrees. It is read from a number, or from a value with its unit.
type jsonMeasure float64

func (m *jsonMeasure) UnmarshalJSON(text []byte) error {
	var full struct {
		Value float64
		Unit  json.RawMessage
	}
	if json.Unmarshal(text, &full) != nil {
		return json.Unmarshal(text, (*float64)(m))
	}
	*m = jsonMeasure(full.Value * jsonFactor(full.Unit))
	return nil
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
		return inDegrees(full.Factor)
	}
	return full.Factor
}

func (id *jsonID) claim() epsg.Entry {
	if id == nil {
		return epsg.Entry{}
	}
	code := strings.Trim(string(id.Code), `"`)
	if known := ogcSystems[strings.ToUpper(code)]; known != 0 {
		return epsg.Entry{Authority: authorityEPSG, Code: known}
	}
	return newClaim(id.Authority, code)
}

// parameters are in degrees and metres. One that is not a number is left out.
func (c *jsonConversion) parameters() (all []epsg.Parameter) {
	for _, p := range c.Parameters {
		if value, err := strconv.ParseFloat(string(p.Value), 64); err == nil {
			all = append(all, epsg.Parameter{Key: p.Name, Value: value * jsonFactor(p.Unit)})
		}
	}
	return all
}

func parsePROJJSON(text string) (CRS, error) {
	system := new(projJSON)
	if err := json.Unmarshal([]byte(text), system); err != nil {
		return CRS{}, fmt.Errorf("the coordinate system is not valid PROJJSON: %w", err)
	}
	var shift *geodesy.Helmert
	for system.Source != nil || len(system.Components) > 0 && system.Components[0] != nil {
		if system.Source == nil {
			system = system.Components[0]
		} else {
			system, shift = system.Source, system.shift()
		}
	}
	d := &definition{Entry: system.ID.claim(), text: text, datum: cmp.Or(system.Base, system).datum(shift)}
	d.Name = cmp.Or(system.Name, "unnamed")
	var axes []string
	for _, axis := range system.System.Axes {
		axes = append(axes, axis.Direction)
	}
	switch {
	case system.System.Subtype == "ellipsoidal":
		// With a conversion it is derived from another, as by a rotated pole.
		if system.Conversion == nil && d.datum != nil && system.unit() > 0 {
			d.geographic, d.unit = true, system.unit()
		}
	case system.Conversion != nil:
		d.unit = system.unit()
		d.setProjection(system.Conversion.Method.Name, system.Conversion.parameters(), axes)
	case system.Type == "EngineeringCRS":
		d.unit = system.unit()
	case len(axes) == 0:
		d.datum = nil
	}
	return d.identify(), nil
}

// unit is that of the first axis, or 0.
func (s *projJSON) unit() float64 {
	if len(s.System.Axes) == 0 {
		return 0
	}
	return max(jsonFactor(s.System.Axes[0].Unit), 0)
}

// datum reads a geographic system, or returns nil.
func (s *projJSON) datum(shift *geodesy.Helmert) *datum {
	given := cmp.Or(s.Datum, s.Ensemble)
	if given == nil {
		return nil
	}
	figure := given.Ellipsoid
	g := epsg.Geographic{Entry: s.ID.claim(), Datum: given.Name, Unit: cmp.Or(s.unit(), 1)}
	g.Name = s.Name
	g.Ellipsoid.A, g.Ellipsoid.InverseFlattening = float64(cmp.Or(figure.A, figure.Radius)), figure.InverseFlattening
	if figure.B > 0 && figure.B < figure.A {
		g.Ellipsoid.InverseFlattening = float64(figure.A / (figure.A - figure.B))
	}
	if given.Meridian != nil {
		g.MeridianName, g.Meridian = given.Meridian.Name, float64(given.Meridian.Longitude)
	}
	return findDatum(g, shift)
}

// shift reads a bound system's transformation, or returns nil.
func (s *projJSON) shift() *geodesy.Helmert {
	const arcSecondsInDegree, million = 3600, 1e6
	if s.Target == nil || s.Transformation == nil {
		return nil
	}
	shift := boundShift(s.Target.datum(nil), s.Transformation.Method.Name, s.Transformation.parameters())
	if shift != nil {
		for i := 3; i < 6; i++ {
			shift[i] *= arcSecondsInDegree
		}
		shift[6] *= million
	}
	return shift
}

// withoutJSONCode removes a system's own id.
func withoutJSONCode(text string) string {
	var members map[string]json.RawMessage
	if json.Unmarshal([]byte(text), &members) != nil {
		return text
	}
	delete(members, "id")
	if rest, err := json.Marshal(members); err == nil {
		return string(rest)
	}
	return text
}
