package config

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"gopkg.in/yaml.v3"

	"github.com/scrpipe/scrpipe/internal/charset"
	"github.com/scrpipe/scrpipe/internal/fault"
)

const maxFileBytes = 1 << 20

// Load reads a study file, with overrides of the form key.path=value. It returns
// warnings of keys that have no effect, or one error that lists every fault.
func Load(path string, overrides []string) (study *Study, warnings []string, err error) {
	text, err := readText(path)
	if err != nil {
		return nil, nil, fault.Config.Errorf("cannot read the study file: %w", err)
	}
	return Parse(path, text, overrides)
}

func readText(path string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	raw, err := io.ReadAll(io.LimitReader(file, maxFileBytes+1))
	if err != nil {
		return "", err
	}
	if len(raw) > maxFileBytes {
		return "", fmt.Errorf("%s is larger than 1 MB; is it a layer? scrpipe init writes a study for one", path)
	}
	decoded, _, err := charset.NewReader(bytes.NewReader(raw), "")
	if err != nil {
		return "", err
	}
	raw, err = io.ReadAll(decoded)
	// Word processors and web pages put no-break spaces into pasted text.
	return strings.NewReplacer("\u00a0", " ", "\x1a", "").Replace(string(raw)), err
}

// Parse is Load for text that is at hand.
func Parse(path, text string, overrides []string) (study *Study, warnings []string, err error) {
	d := &decoder{variables: &variables{}, lines: map[string]int{}}
	root, err := parseDocument(d.variables.hide(text))
	if err != nil {
		why := strings.TrimPrefix(err.Error(), "yaml: ")
		return nil, nil, fault.Config.Errorf("%s: %s%s", path, why, adviseSyntax(text, why))
	}
	for _, override := range overrides {
		key, value, found := strings.Cut(override, "=")
		keys := strings.Split(strings.NewReplacer("[", ".", "]", "").Replace(strings.TrimSpace(key)), ".")
		if !found || slices.Contains(keys, "") {
			d.fail(overrideLine, "%q should be key=value, such as model.groups=7", override)
			continue
		}
		root = withValue(root, keys, parseValue(d.variables.hide(value), overrideLine))
	}
	study = &Study{}
	d.mapping(root, reflect.ValueOf(study).Elem(), "")
	study.Output.setDefault(path)
	d.applyContext(study)
	d.applyVersion(study)
	d.settlePaths(study, filepath.Dir(path))
	d.checkRules(study)
	if len(d.problems) > 0 {
		return nil, nil, fault.Config.Errorf("%s", strings.Join(describe(path, d.problems), "\n"))
	}
	return study, describe(path, d.warnings), nil
}

// adviseSyntax names the usual causes of YAML's own complaints.
func adviseSyntax(text, complaint string) string {
	for at, line := range strings.Split(text, "\n") {
		switch {
		case !utf8.ValidString(line):
			return fmt.Sprintf("; line %d is in another encoding than the rest, so save the file as UTF-8", at+1)
		case strings.HasPrefix(line, "```"):
			return fmt.Sprintf("; remove the Markdown fence on line %d", at+1)
		case strings.HasPrefix(line, "\t"):
			return "; YAML is indented with spaces, not tabs"
		}
	}
	if strings.Contains(complaint, "escape") || strings.Contains(complaint, "hexdecimal") {
		return "; " + backslashAdvice
	}
	return ""
}

func parseDocument(text string) (*yaml.Node, error) {
	var document, another yaml.Node
	decoder := yaml.NewDecoder(strings.NewReader(text))
	if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	if err := decoder.Decode(&another); !errors.Is(err, io.EOF) && (err != nil || !isNull(another.Content[0])) {
		return nil, errors.Join(errors.New("a study is one YAML document, and more follows it"), err)
	}
	return document.Content[0], nil
}

// withValue returns a copy of a tree with one value replaced or added.
func withValue(node *yaml.Node, keys []string, value *yaml.Node) *yaml.Node {
	if len(keys) == 0 {
		return value
	}
	changed := yaml.Node{Kind: yaml.MappingNode, Line: overrideLine}
	if node != nil && node.Kind == yaml.AliasNode {
		node = node.Alias
	}
	if node != nil && node.Kind != yaml.ScalarNode {
		changed = *node
		changed.Content = slices.Clone(node.Content)
	}
	if changed.Kind == yaml.SequenceNode {
		at, err := strconv.Atoi(keys[0])
		if err == nil && at >= 0 && at < len(changed.Content) {
			changed.Content[at] = withValue(changed.Content[at], keys[1:], value)
			return &changed
		}
		changed = yaml.Node{Kind: yaml.MappingNode, Line: overrideLine}
	}
	key := &yaml.Node{Kind: yaml.ScalarNode, Value: keys[0], Line: overrideLine}
	for i := 0; i < len(changed.Content); i += 2 {
		if strings.EqualFold(changed.Content[i].Value, keys[0]) {
			changed.Content[i+1] = withValue(changed.Content[i+1], keys[1:], value)
			if len(keys) == 1 {
				changed.Content[i] = key
			}
			return &changed
		}
	}
	changed.Content = append(changed.Content, key, withValue(nil, keys[1:], value))
	return &changed
}

func describe(path string, problems []problem) (lines []string) {
	slices.SortStableFunc(problems, func(a, b problem) int { return a.line - b.line })
	for _, p := range problems {
		place := path
		if p.line == overrideLine {
			place = "--set"
		} else if p.line > 0 {
			place = fmt.Sprintf("%s:%d", path, p.line)
		}
		lines = append(lines, place+": "+p.text)
	}
	return lines
}
