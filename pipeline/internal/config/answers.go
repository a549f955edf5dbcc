package config

import (
	"path"
	"reflect"
	"regexp"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"

	"github.com/scrpipe/scrpipe/internal/catalog"
)

// Risk asks for each place's own smoothed rate.
type Risk struct {
	Level float64 `json:"level" default:"0.95" above:"0" below:"1" doc:"The coverage of the intervals of risks, totals and scenarios."`
	Above float64 `json:"above,omitempty" above:"0" doc:"The rate that risk_p is the probability of exceeding. Else the whole map's."`
}

// Totals is a table of sums.
type Totals struct {
	Path string `json:"path" required:"true" doc:"The table, as .csv."`
	By   string `json:"by,omitempty" doc:"The column that names each row's district. Else the whole map is one."`
}

// Scenarios lists what to suppose, in the study's order.
type Scenarios []Scenario

// Scenario gives some columns new values.
type Scenario struct {
	Name    string  `json:"name" required:"true" doc:"Its name, which ends that of the field change_<name>."`
	Columns Derived `json:"columns" required:"true" doc:"The columns to change, and their new values."`
}

var scenarioName = regexp.MustCompile(`^[\pL\pN_]+$`)

// decode takes a block of names, or the list that a summary records.
func (list *Scenarios) decode(d *decoder, node *yaml.Node, path string, tag reflect.StructTag) {
	switch node.Kind {
	case yaml.SequenceNode:
		d.list(node, reflect.ValueOf(list).Elem(), path, tag)
	case yaml.MappingNode:
		own, merged := d.pairs(node, 0)
		for pair := range slices.Chunk(slices.Concat(merged, own), 2) {
			s, faults := Scenario{Name: pair[0].Value}, len(d.problems)
			d.value(pair[1], reflect.ValueOf(&s.Columns).Elem(), join(path, s.Name), "")
			if len(s.Columns) == 0 && len(d.problems) == faults {
				d.fail(pair[0].Line, "%s changes no column; write it as {bars: bars * 0.8}", join(path, s.Name))
			}
			*list = append(*list, s)
		}
	default:
		d.fail(node.Line, "%s should be a block, such as {fewer_bars: {bars: bars * 0.8}}", path)
	}
	for i, s := range *list {
		// The table of totals gives each scenario's name these endings.
		clashes := func(ending string) bool {
			return slices.ContainsFunc(*list, func(o Scenario) bool { return strings.EqualFold(o.Name+ending, s.Name) })
		}
		switch {
		case !scenarioName.MatchString(s.Name):
			d.fail(node.Line, "%s: %q ends a field's name, so it takes only letters, digits and _", path, s.Name)
		case slices.ContainsFunc((*list)[:i], func(o Scenario) bool { return strings.EqualFold(o.Name, s.Name) }):
			d.fail(node.Line, "%s is given twice", join(path, s.Name))
		case clashes("_lo") || clashes("_hi"):
			d.fail(node.Line, "%s would pass for the bound of another scenario; rename it", join(path, s.Name))
		}
	}
}

func (*Scenarios) schema(reflect.StructTag) *schema {
	return &schema{AnyOf: []*schema{
		{Type: "object", Patterns: map[string]*schema{".": new(Derived).schema("")}},
		{Type: "array", Items: schemaOf(reflect.TypeFor[Scenario](), "")},
	}}
}

// FirstFigure is the one file that the folder of output.figures always gets.
func (o Output) FirstFigure() string {
	if o.Figures == "" {
		return ""
	}
	return path.Join(o.Figures, "fitted.svg")
}

func (d *decoder) checkAnswers(s *Study) {
	method, family := s.Method(s.Model.Method), catalog.FamilyNamed(s.Model.Family)
	need := func(asked bool, key string) {
		d.refuse(asked && method.Name != "" && (s.Version < 2 || s.published() || !method.Has(catalog.Background)), key,
			"needs version: 2, model.search thorough, and model.method "+
				catalog.MethodsWith(catalog.Background, Latest)+"; --set "+key+"=null leaves it out")
	}
	need(s.Risk != nil, "risk")
	need(len(s.Scenarios) > 0, "scenarios")
	need(s.Output.Totals != nil, "output.totals")
	if s.Risk != nil {
		d.refuse(family.Name != "" && !family.Counts, "risk",
			"is for counts; with family "+family.Name+", leave it out")
		d.refuse(family.Trials && s.Risk.Above >= 1, "risk.above", "is a probability with family "+family.Name+
			", so it must be below 1")
	}
	if t := s.Output.Totals; t != nil && t.Path != "" {
		d.refuse(extensionOf(t.Path) != ".csv", "output.totals.path", "should end in .csv")
	}
}
