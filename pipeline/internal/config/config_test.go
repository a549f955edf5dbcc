package config

import (
	"encoding/json"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/model"
)

const least = "input: {path: a.csv}\nmodel: {family: negbin, response: y}\n"

func mustParse(t *testing.T, text string, overrides ...string) *Study {
	t.Helper()
	s, _, err := Parse("dir/s.yaml", text, overrides)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestDefaultsAreTheModels(t *testing.T) {
	s := mustParse(t, least)
	if got := s.Settings(); !reflect.DeepEqual(got, model.Defaults(model.NegBinomial)) {
		t.Errorf("got %+v", got)
	}
	if files := s.Output.Files(); !slices.Equal(files,
		[]string{"s-out/s.gpkg", "s-out/report.html", "s-out/summary.json"}) || s.Bootstrap != nil {
		t.Errorf("got %q", files)
	}
}

func TestEveryFaultIsListedWithItsLine(t *testing.T) {
	_, _, err := Parse("s.yaml", `input:
  path: a.doc
  missing: drop
model:
  famly: negbin
  groups: 2.7
  phi: -1
  phi: 2
  method: gwr
bootstrap: {}
layers: [a.csv]
`, []string{"neighbors.k=many", "seed"})
	const want = `--set: "seed" should be key=value, such as model.groups=7
--set: neighbors.k: "many" is not a number
s.yaml:2: input.path: a.doc is not in a format that can be read
s.yaml:3: input.missing: "drop" is not one of skip, error
s.yaml:4: model.response is required
s.yaml:5: unknown key "model.famly"; did you mean "family"?
s.yaml:6: model.groups: 2.7 is not a whole number
s.yaml:7: model.phi: -1 should be at least 0
s.yaml:8: model.phi is given twice
s.yaml:10: bootstrap needs model.method scr or sfcr
s.yaml:11: unknown key "layers"; did you mean "output.layers"?`
	if err == nil || fault.KindOf(err) != fault.Config ||
		!slices.EqualFunc(strings.Split(err.Error(), "\n"), strings.Split(want, "\n"), strings.HasPrefix) {
		t.Errorf("got\n%v", err)
	}
}

func TestValuesAreReadAsMeant(t *testing.T) {
	t.Setenv("DATA", "/my data: #1")
	t.Setenv("GROUPS", "[3, 4]")
	s := mustParse(t, `seed: 010 # not octal, and ${UNSET} in a comment is no fault
input: {path: ${DATA}/a.csv, id: no, join: [&j {path: "${UNSET:-b}.csv", key: 007}, {<<: *j, key: $${k}}]}
model: {Family: NegBin, response: 1e3, covariates: x, groups: ${GROUPS}, penalty: {type: lasso, lambda: auto}}
`, "input.join.0.layer_key=$id", "model.tolerance=1e-9")
	got := []any{s.Seed, s.Input.Path, s.Input.ID, s.Input.Join[0], s.Input.Join[1].Key, s.Input.Join[1].Path,
		s.Model.Family, s.Model.Response, s.Model.Covariates, s.Model.Groups, s.Model.Tolerance}
	want := []any{int64(10), "/my data: #1/a.csv", "no", Join{Path: Paths{"b.csv"}, Key: "007",
		LayerKey: "$id"}, "${k}", Paths{"b.csv"}, "negbin", "1e3", []string{"x"}, Groups{3, 4}, 1e-9}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %v", got)
	}
	var back Study
	if text, err := json.Marshal(s); err != nil || json.Unmarshal(text, &back) != nil || !reflect.DeepEqual(&back, s) {
		t.Errorf("the resolved study came back as %+v", back)
	}
	if got := mustParse(t, least, "model.groups={from: 5, to: 30, step: 10}").Model.Groups; !slices.Equal(got,
		Groups{5, 15, 25}) {
		t.Errorf("got %v", got)
	}
}

func TestKeysWithoutEffectAreNamed(t *testing.T) {
	_, warnings, err := Parse("s.yaml", least+"neighbors: {k: 8}\n", []string{"neighbors.type=queen"})
	if err != nil || !slices.Equal(warnings,
		[]string{"s.yaml:3: neighbors.k has no effect with neighbors.type queen"}) {
		t.Errorf("got %q, %v", warnings, err)
	}
}

func TestEveryKeyIsInTheSchemaAndTheManual(t *testing.T) {
	var manual []byte
	for _, page := range []string{"config.md", "inputs.md"} {
		text, err := os.ReadFile("../../../docs/" + page)
		if err != nil {
			t.Fatal(err)
		}
		manual = append(manual, text...)
	}
	var root schema
	if text, err := Schema(); err != nil || json.Unmarshal(text, &root) != nil ||
		!slices.Equal(root.Properties["model"].Required, []string{"family", "response"}) {
		t.Fatalf("the schema is %s: %v", text, err)
	}
	var walk func(*schema)
	walk = func(s *schema) {
		for key, child := range s.Properties {
			if child.Description == "" || !strings.Contains(string(manual), key+"`") {
				t.Errorf("%s is not documented", key)
			}
			walk(child)
		}
		for _, option := range s.AnyOf {
			walk(option)
		}
	}
	walk(&root)
}

func FuzzParse(f *testing.F) {
	f.Add(least, "model.groups=7")
	f.Add("input: &a {join: [*a, *a], <<: *a}\nmodel: {groups: {to: ${N:-3}}}", "input.join[1].key=")
	f.Fuzz(func(t *testing.T, text, override string) {
		if s, _, err := Parse("s.yaml", text, []string{override}); err == nil && s.Settings().Validate() != nil {
			t.Fatalf("accepted a study that the model refuses: %v", s.Settings().Validate())
		}
	})
}
