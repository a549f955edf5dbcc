package config

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"

	"github.com/scrpipe/scrpipe/internal/suggest"
)

// problem is a fault in a study; line 0 is none, and overrideLine is --set.
type problem struct {
	line int
	text string
}

const overrideLine = -1

// decoder fills structs from YAML nodes. yaml.v3's own decoding would truncate
// 2.7, read 010 as octal, and stop at the first unknown key.
type decoder struct {
	variables *variables
	lines     map[string]int // of each key that was given
	problems  []problem
	warnings  []problem
	visited   int
}

func (d *decoder) fail(line int, format string, args ...any) {
	d.problems = append(d.problems, problem{line, fmt.Sprintf(format, args...)})
}

// keyed is a field with its key. Embedded structs lend theirs.
type keyed struct {
	key string
	reflect.StructField
}

func fieldsOf(t reflect.Type) (fields []keyed) {
	for _, field := range reflect.VisibleFields(t) {
		if key, _, _ := strings.Cut(field.Tag.Get("json"), ","); key != "" {
			field.Tag += borrowedTag(field.Tag.Get("from"))
			fields = append(fields, keyed{key, field})
		}
	}
	return fields
}

func isNull(node *yaml.Node) bool {
	return node == nil || node.Kind == yaml.ScalarNode && node.Tag == "!!null"
}

func join(path, key string) string { return strings.TrimPrefix(path+"."+key, ".") }

// follow resolves an alias, and ends a file whose aliases multiply.
func (d *decoder) follow(node *yaml.Node) *yaml.Node {
	const mostNodes = 100_000
	d.visited++
	if d.visited == mostNodes {
		d.fail(0, "aliases expand to more than %d values", mostNodes)
	}
	if d.visited >= mostNodes {
		return nil
	}
	if node != nil && node.Kind == yaml.AliasNode {
		return node.Alias
	}
	return node
}

func (d *decoder) value(node *yaml.Node, target reflect.Value, path string, tag reflect.StructTag) {
	node = d.expand(d.follow(node), target.Type(), path)
	if isNull(node) && tag.Get("default") != "" {
		node = parseValue(tag.Get("default"), 0)
	}
	custom, isCustom := target.Addr().Interface().(customValue)
	switch kind := target.Kind(); {
	case isNull(node) && (isCustom || kind != reflect.Struct):
	case isCustom:
		custom.decode(d, node, path, tag)
	case kind == reflect.Pointer:
		target.Set(reflect.New(target.Type().Elem()))
		d.mapping(node, target.Elem(), path)
	case kind == reflect.Struct:
		d.mapping(node, target, path)
	case kind == reflect.Slice:
		d.list(node, target, path, tag)
	case node.Kind != yaml.ScalarNode:
		d.fail(node.Line, "%s takes a single value, not a list or a block", path)
	default:
		if err := setScalar(target, node.Value, tag); err != nil {
			d.fail(node.Line, "%s: %v", path, err)
		}
	}
}

// list takes a single value as a list of one.
func (d *decoder) list(node *yaml.Node, target reflect.Value, path string, tag reflect.StructTag) {
	items := node.Content
	if node.Kind != yaml.SequenceNode {
		items = []*yaml.Node{node}
	}
	target.Set(reflect.MakeSlice(target.Type(), len(items), len(items)))
	for i, item := range items {
		itemPath := path
		if target.Type().Elem().Kind() == reflect.Struct {
			itemPath = fmt.Sprintf("%s.%d", path, i)
		}
		if isNull(item) {
			d.fail(item.Line, "%s has an empty item", path)
		} else {
			d.value(item, target.Index(i), itemPath, tag)
		}
	}
}

// pairs lists a block's keys and values, followed by those merged into it with <<.
func (d *decoder) pairs(node *yaml.Node, depth int) (own, merged []*yaml.Node) {
	const deepest = 8
	for i := 0; node != nil && depth < deepest && i+1 < len(node.Content); i += 2 {
		if node.Content[i].Tag != "!!merge" {
			own = append(own, node.Content[i:i+2]...)
		} else if source := d.follow(node.Content[i+1]); source != nil && source.Kind == yaml.MappingNode {
			a, b := d.pairs(source, depth+1)
			merged = slices.Concat(merged, a, b)
		} else {
			d.fail(node.Content[i].Line, "<< takes one block")
		}
	}
	return own, merged
}

func (d *decoder) mapping(node *yaml.Node, target reflect.Value, path string) {
	fields, line := fieldsOf(target.Type()), d.lines[path]
	keys := make([]string, len(fields))
	for i, field := range fields {
		keys[i] = field.key
	}
	if !isNull(node) && node.Kind != yaml.MappingNode {
		examples := strings.Join(keys[:min(len(keys), 4)], ", ")
		d.fail(node.Line, "%s should be a block of keys, such as %s", cmp.Or(path, "the study"), examples)
		return
	} else if line == 0 && node != nil && path != "" {
		line = node.Line
	}
	given, misspelt := map[string]*yaml.Node{}, map[string]bool{}
	own, merged := d.pairs(node, 0)
	for i, all := 0, slices.Concat(own, merged); i < len(all); i += 2 {
		switch key := strings.ToLower(all[i].Value); {
		case !slices.Contains(keys, key):
			nearest := suggest.Nearest(key, keys)
			misspelt[nearest] = true
			d.fail(all[i].Line, "unknown key %q; %s", join(path, all[i].Value), adviseKey(key, nearest, keys))
		case given[key] == nil:
			given[key] = all[i+1]
			if !isNull(given[key]) {
				d.lines[join(path, key)] = all[i].Line
			}
		case i < len(own):
			d.fail(all[i].Line, "%s is given twice", join(path, key))
		}
	}
	for _, field := range fields {
		value, faults := target.FieldByIndex(field.Index), len(d.problems)
		if misspelt[field.key] && given[field.key] == nil && field.Tag.Get("required") != "" {
			continue
		}
		d.value(given[field.key], value, join(path, field.key), field.Tag)
		if field.Tag.Get("required") != "" && value.Kind() != reflect.Struct && value.IsZero() &&
			len(d.problems) == faults {
			place := cmp.Or(given[field.key], &yaml.Node{Line: line})
			d.fail(place.Line, "%s is required: %s", join(path, field.key), field.Tag.Get("doc"))
		}
	}
}

func adviseKey(key, nearest string, keys []string) string {
	if nearest != "" {
		return fmt.Sprintf("did you mean %q?", nearest)
	}
	for _, section := range fieldsOf(reflect.TypeFor[Study]()) {
		named := func(f keyed) bool { return f.key == key }
		if section.Type.Kind() == reflect.Struct && slices.ContainsFunc(fieldsOf(section.Type), named) {
			return fmt.Sprintf("did you mean %q?", join(section.key, key))
		}
	}
	return "the keys here are " + strings.Join(keys, ", ")
}
