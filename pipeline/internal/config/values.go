package config

import (
	"encoding/json"
	"reflect"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"
)

// customValue is a type whose YAML has several forms. Its node is never null.
type customValue interface {
	decode(d *decoder, node *yaml.Node, path string, tag reflect.StructTag)
	schema(tag reflect.StructTag) *schema
}

// auto leaves a value to the data.
const (
	auto       = "auto"
	quotedAuto = `"` + auto + `"`
)

func isAuto(node *yaml.Node) bool { return strings.EqualFold(strings.TrimSpace(node.Value), auto) }

// Tunable is a number, or auto.
type Tunable struct {
	Auto  bool
	Value float64
}

// or returns the number, or the one given for auto.
func (t Tunable) or(number float64) float64 {
	if t.Auto {
		return number
	}
	return t.Value
}

func (t *Tunable) decode(d *decoder, node *yaml.Node, path string, tag reflect.StructTag) {
	t.Auto = isAuto(node)
	if !t.Auto {
		d.value(node, reflect.ValueOf(&t.Value).Elem(), path, tag)
	}
}

func (*Tunable) schema(tag reflect.StructTag) *schema {
	return &schema{AnyOf: []*schema{schemaOf(reflect.TypeFor[float64](), tag), schemaOfWord(auto)}}
}

// MarshalJSON records the value as a study file has it.
func (t Tunable) MarshalJSON() ([]byte, error) {
	if t.Auto {
		return []byte(quotedAuto), nil
	}
	return json.Marshal(t.Value)
}

// UnmarshalJSON implements [json.Unmarshaler].
func (t *Tunable) UnmarshalJSON(text []byte) error {
	t.Auto = string(text) == quotedAuto
	if t.Auto {
		return nil
	}
	return json.Unmarshal(text, &t.Value)
}

// Groups is a list of candidate numbers of clusters; it is empty for auto.
type Groups []int

const groupBounds = `min:"1" max:"1000"`

// groupRange is the long form of Groups.
type groupRange struct {
	From int `json:"from" default:"1" min:"1" max:"1000" doc:"The fewest clusters."`
	To   int `json:"to" required:"true" min:"1" max:"1000" doc:"The most."`
	Step int `json:"step" default:"1" min:"1" max:"1000" doc:"The step between candidates."`
}

func (g *Groups) decode(d *decoder, node *yaml.Node, path string, _ reflect.StructTag) {
	*g = nil
	faults := len(d.problems)
	switch {
	case isAuto(node):
		return
	case node.Kind == yaml.MappingNode:
		var r groupRange
		d.mapping(node, reflect.ValueOf(&r).Elem(), path)
		for count := r.From; count <= r.To && len(d.problems) == faults; count += r.Step {
			*g = append(*g, count)
		}
	default:
		d.list(node, reflect.ValueOf(g).Elem(), path, groupBounds)
	}
	if len(*g) == 0 && len(d.problems) == faults {
		d.fail(node.Line, "%s holds no number of clusters", path)
	}
}

func (*Groups) schema(reflect.StructTag) *schema {
	count, span := schemaOf(reflect.TypeFor[int](), groupBounds), schemaOf(reflect.TypeFor[groupRange](), "")
	return oneOrMany(count, span, schemaOfWord(auto))
}

// MarshalJSON records the value as a study file has it.
func (g Groups) MarshalJSON() ([]byte, error) {
	if len(g) == 0 {
		return []byte(quotedAuto), nil
	}
	return json.Marshal([]int(g))
}

// UnmarshalJSON implements [json.Unmarshaler].
func (g *Groups) UnmarshalJSON(text []byte) error {
	*g = nil
	if string(text) == quotedAuto {
		return nil
	}
	return json.Unmarshal(text, (*[]int)(g))
}

// Lambda is a list of penalties; it is empty for auto.
type Lambda []float64

const lambdaBounds = `min:"0"`

func (l *Lambda) decode(d *decoder, node *yaml.Node, path string, _ reflect.StructTag) {
	if !isAuto(node) {
		d.list(node, reflect.ValueOf(l).Elem(), path, lambdaBounds)
	}
}

func (*Lambda) schema(reflect.StructTag) *schema {
	return oneOrMany(schemaOf(reflect.TypeFor[float64](), lambdaBounds), schemaOfWord(auto))
}

// Labels holds a label by the name that the study gives a term. A bare text is a label without a unit.
type Labels map[string]Label

func (l *Labels) decode(d *decoder, node *yaml.Node, path string, _ reflect.StructTag) {
	if node.Kind != yaml.MappingNode {
		d.fail(node.Line, "%s should be a block, such as {density: {label: Residents, unit: per km2}}", path)
		return
	}
	*l = Labels{}
	own, merged := d.pairs(node, 0)
	for i, all := 0, slices.Concat(own, merged); i < len(all); i += 2 {
		name, value := all[i].Value, d.follow(all[i+1])
		if _, repeated := (*l)[name]; repeated {
			if i < len(own) {
				d.fail(all[i].Line, "%s is given twice", join(path, name))
			}
			continue
		}
		var label Label
		target := reflect.ValueOf(&label)
		if value != nil && value.Kind == yaml.ScalarNode {
			target = reflect.ValueOf(&label.Label)
		}
		d.value(value, target.Elem(), join(path, name), "")
		(*l)[name] = label
	}
}

func (*Labels) schema(reflect.StructTag) *schema {
	label := &schema{AnyOf: []*schema{{Type: "string"}, schemaOf(reflect.TypeFor[Label](), "")}}
	return &schema{Type: "object", Patterns: map[string]*schema{".": label}}
}
