package config

import (
	"os"
	"reflect"
	"regexp"
	"strconv"
	"strings"

	"gopkg.in/yaml.v3"
)

// variables stands in for each ${NAME} while the YAML is parsed. Its braces would
// end a flow block, and its value must never be read as part of the file.
type variables struct{ references [][]string }

var (
	reference = regexp.MustCompile(`\$(\$?)\{([A-Za-z_]\w*)(:-[^}\n]*)?\}`)
	standIn   = regexp.MustCompile("\ue000(\\d+)\ue001")
)

func (v *variables) hide(text string) string {
	return reference.ReplaceAllStringFunc(text, func(match string) string {
		v.references = append(v.references, reference.FindStringSubmatch(match))
		return "\ue000" + strconv.Itoa(len(v.references)-1) + "\ue001"
	})
}

// expand fills in a scalar's variables. Where a key takes more than text, a
// value that is just one variable is read as YAML.
func (d *decoder) expand(node *yaml.Node, target reflect.Type, path string) *yaml.Node {
	if node == nil || !standIn.MatchString(node.Value) {
		return node
	}
	expanded, faults := *node, len(d.problems)
	expanded.Value = standIn.ReplaceAllStringFunc(node.Value, func(match string) string {
		at, err := strconv.Atoi(strings.Trim(match, "\ue000\ue001"))
		if err != nil || at >= len(d.variables.references) {
			return match
		}
		parts := d.variables.references[at]
		whole, escaped, name, fallback := parts[0], parts[1] != "", parts[2], parts[3]
		value, set := os.LookupEnv(name)
		switch {
		case escaped:
			return whole[1:]
		case value == "" && fallback != "":
			return fallback[len(":-"):]
		case !set:
			d.fail(node.Line, "%s: the environment variable %s is not set", path, name)
		}
		return value
	})
	if len(d.problems) > faults {
		return nil
	}
	if target.Kind() != reflect.String && node.Style == 0 && standIn.FindString(node.Value) == node.Value {
		return parseValue(expanded.Value, node.Line)
	}
	return &expanded
}

// parseValue reads text as YAML that stands at a line. What is not YAML is plain text.
func parseValue(text string, line int) *yaml.Node {
	var document yaml.Node
	if err := yaml.Unmarshal([]byte(text), &document); err != nil {
		return &yaml.Node{Kind: yaml.ScalarNode, Value: text, Line: line}
	}
	if len(document.Content) == 0 {
		return &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!null", Line: line}
	}
	var place func(*yaml.Node)
	place = func(node *yaml.Node) {
		node.Line = line
		for _, child := range node.Content {
			place(child)
		}
	}
	place(&document)
	return document.Content[0]
}
