package config

import (
	"encoding/json"
	"reflect"
	"strings"
)

// schema is the part of JSON Schema that a study needs.
type schema struct {
	Dialect     string             `json:"$schema,omitempty"`
	Title       string             `json:"title,omitempty"`
	Description string             `json:"description,omitempty"`
	Type        string             `json:"type,omitempty"`
	Enum        []string           `json:"enum,omitempty"`
	Default     json.RawMessage    `json:"default,omitempty"`
	Minimum     json.Number        `json:"minimum,omitempty"`
	Maximum     json.Number        `json:"maximum,omitempty"`
	Above       json.Number        `json:"exclusiveMinimum,omitempty"`
	Below       json.Number        `json:"exclusiveMaximum,omitempty"`
	Items       *schema            `json:"items,omitempty"`
	AnyOf       []*schema          `json:"anyOf,omitempty"`
	Properties  map[string]*schema `json:"properties,omitempty"`
	Required    []string           `json:"required,omitempty"`
	Additional  *bool              `json:"additionalProperties,omitempty"`
}

// Schema returns the JSON Schema of study files.
func Schema() ([]byte, error) {
	root := schemaOf(reflect.TypeFor[Study](), "")
	root.Dialect, root.Title = "http://json-schema.org/draft-07/schema#", "scrpipe study"
	return json.MarshalIndent(root, "", "  ")
}

var schemaTypes = map[reflect.Kind]string{
	reflect.String: "string", reflect.Bool: "boolean", reflect.Int: "integer", reflect.Int64: "integer", reflect.Float64: "number",
}

func schemaOf(t reflect.Type, tag reflect.StructTag) *schema {
	oneOrMany := func(item *schema, others ...*schema) *schema {
		return &schema{AnyOf: append([]*schema{{Type: "array", Items: item}, item}, others...)}
	}
	switch {
	case t == reflect.TypeFor[Groups]():
		return oneOrMany(schemaOf(t.Elem(), `min:"1" max:"1000"`), schemaOf(reflect.TypeFor[groupRange](), ""))
	case t == reflect.TypeFor[Lambda]():
		return oneOrMany(schemaOf(t.Elem(), `min:"0"`), &schema{Enum: []string{"auto"}})
	case t.Kind() == reflect.Slice:
		return oneOrMany(schemaOf(t.Elem(), tag))
	case t.Kind() == reflect.Pointer:
		return schemaOf(t.Elem(), tag)
	case t.Kind() == reflect.Struct:
		return blockSchema(t)
	}
	s := &schema{
		Type: schemaTypes[t.Kind()], Minimum: json.Number(tag.Get("min")), Maximum: json.Number(tag.Get("max")),
		Above: json.Number(tag.Get("above")), Below: json.Number(tag.Get("below")), Default: json.RawMessage(tag.Get("default")),
	}
	if options := tag.Get("enum"); options != "" {
		s.Enum = strings.Split(options, "|")
	}
	if s.Type == "string" && len(s.Default) > 0 {
		s.Default = json.RawMessage(`"` + tag.Get("default") + `"`)
	}
	return s
}

func blockSchema(t reflect.Type) *schema {
	s := &schema{Type: "object", Properties: map[string]*schema{}, Additional: new(false)}
	for _, field := range fieldsOf(t) {
		s.Properties[field.key] = schemaOf(field.Type, field.Tag)
		s.Properties[field.key].Description = field.Tag.Get("doc")
		if field.Tag.Get("required") != "" {
			s.Required = append(s.Required, field.key)
		}
	}
	return s
}
