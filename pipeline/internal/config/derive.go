package config

import (
	"reflect"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"
)

// Derived lists new columns in order, since each may read those before it.
type Derived []Derivation

// Derivation is a new column.
type Derivation struct {
	Name       string `json:"name" required:"true" doc:"The new column's name."`
	Expression string `json:"expression" required:"true" numeric:"true" doc:"Its value."`
}

// decode takes a block of names and expressions, or the list that a summary records.
func (list *Derived) decode(d *decoder, node *yaml.Node, path string, tag reflect.StructTag) {
	switch node.Kind {
	case yaml.SequenceNode:
		d.list(node, reflect.ValueOf(list).Elem(), path, tag)
	case yaml.MappingNode:
		own, merged := d.pairs(node, 0)
		for pair := range slices.Chunk(slices.Concat(merged, own), 2) {
			derivation := Derivation{Name: pair[0].Value}
			d.value(pair[1], reflect.ValueOf(&derivation.Expression).Elem(), join(path, derivation.Name), "")
			if isNull(pair[1]) {
				d.fail(pair[0].Line, "%s has no expression; within { }, one that has a comma goes in quotes",
					join(path, derivation.Name))
			}
			*list = append(*list, derivation)
		}
	default:
		d.fail(node.Line, "%s should be a block, such as {density: pop / $area_km2}", path)
	}
	for i, derivation := range *list {
		same := func(earlier Derivation) bool { return strings.EqualFold(earlier.Name, derivation.Name) }
		if slices.ContainsFunc((*list)[:i], same) {
			d.fail(node.Line, "%s is given twice", join(path, derivation.Name))
		} else if strings.TrimSpace(derivation.Name) == "" || strings.HasPrefix(derivation.Name, "$") {
			d.fail(node.Line, "%s: %q cannot be a column's name", path, derivation.Name)
		}
	}
}

func (*Derived) schema(reflect.StructTag) *schema {
	expression := schemaOf(reflect.TypeFor[string](), `numeric:"true"`)
	return &schema{AnyOf: []*schema{
		{Type: "object", Patterns: map[string]*schema{".": expression}},
		{Type: "array", Items: schemaOf(reflect.TypeFor[Derivation](), "")},
	}}
}
