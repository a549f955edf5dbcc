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
	Patterns    map[string]*schema `json:"patternProperties,omitempty"`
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
	reflect.String: "string", reflect.Bool: "boolean",
	reflect.Int: "integer", reflect.Int64: "integer", reflect.Float64: "number",
}

func oneOrMany(item *schema, others ...*schema) *schema {
	return &schema{AnyOf: append([]*schema{{Type: "array", Items: item}, item}, others...)}
}

func schemaOfWord(word string) *schema { return &schema{Enum: []string{word}} }

func schemaOf(t reflect.Type, tag reflect.StructTag) *schema {
	if custom, ok := reflect.New(t).Interface().(customValue); ok {
		return custom.schema(tag)
	}
	switch {
	case t.Kind() == reflect.Slice:
		return oneOrMany(schemaOf(t.Elem(), tag))
	case t.Kind() == reflect.Pointer:
		return schemaOf(t.Elem(), tag)
	case t.Kind() == reflect.Struct:
		return blockSchema(t)
	}
	s := &schema{
		Type: schemaTypes[t.Kind()], Default: json.RawMessage(tag.Get("default")),
		Minimum: json.Number(tag.Get("min")), Maximum: json.Number(tag.Get("max")),
		Above: json.Number(tag.Get("above")), Below: json.Number(tag.Get("below")),
	}
	if options := tag.Get("enum"); options != "" {
		s.Enum = strings.Split(options, "|")
	}
	if s.Type == "string" && len(s.Default) > 0 {
		s.Default = json.RawMessage(`"` + tag.Get("default") + `"`)
	}
	switch {
	case tag.Get("zero") != "":
		return &schema{AnyOf: []*schema{s, schemaOfWord(tag.Get("zero"))}}
	case tag.Get("numeric") != "": // text that is often a number, such as an EPSG code
		return &schema{AnyOf: []*schema{s, {Type: "number"}}}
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
