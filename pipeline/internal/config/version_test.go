package config

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/scrpipe/scrpipe/internal/catalog"
	"github.com/scrpipe/scrpipe/model"
)

func TestVersion1IsRecordedAsTheReleaseRecordedIt(t *testing.T) {
	const released = "../../../internal/acceptance/testdata/released/"
	for _, method := range []string{"scr", "sfcr", "ensemble", "gwr"} {
		var summary struct {
			Provenance struct{ Config json.RawMessage }
		}
		text, err := os.ReadFile(released + method + "/summary.json")
		if err != nil || json.Unmarshal(text, &summary) != nil {
			t.Fatal(err)
		}
		s, warnings, err := Load(released+method+".yaml", nil)
		if err != nil || len(warnings) > 0 {
			t.Fatal(warnings, err)
		}
		got, _ := json.Marshal(s)
		if want, _ := json.Marshal(summary.Provenance.Config); string(got) != string(want) {
			t.Errorf("got\n%s\nwant\n%s", got, want)
		}
	}
}

func TestVersion2TakesTheDefaultsThatItsMethodSupports(t *testing.T) {
	for _, name := range catalog.MethodNames() {
		s, warnings, err := Parse("s.yaml", least+"version: 2\nneighbors: {type: queen}",
			[]string{"model.method=" + name, "model.family=gaussian"})
		if err != nil || len(warnings) > 0 {
			t.Fatal(name, warnings, err)
		}
		has, want := catalog.MethodNamed(name, 2).Has, model.Defaults(model.Gaussian)
		want.Method, want.Version, want.Interval = model.Method(name), 2, 0.9
		shared := has(catalog.Background)
		want.Background = model.Background{Surface: shared, Curves: shared, Areas: shared, Fine: shared}
		want.Downweight, want.Shrink, want.AutoPhi = has(catalog.Outliers), has(catalog.Shrinkage), has(catalog.AutoPhi)
		want.AutoGroups, want.Clamp = has(catalog.Clusters), !has(catalog.Clusters)
		if got := s.Settings(); !reflect.DeepEqual(got, want) || !s.Neighbors.Snap.Auto {
			t.Errorf("got\n%+v\nwant\n%+v", got, want)
		}
		text, _ := json.Marshal(s)
		if back, err := Restore(text); err != nil || !reflect.DeepEqual(back, s) {
			t.Errorf("%s came back as %+v: %v", text, back, err)
		}
	}
}

func TestVersion2CanFitVersion1sModel(t *testing.T) {
	for _, overrides := range [][]string{
		{"model.search=paper"},
		{
			"model.background=none", "model.outliers=keep", "model.shrinkage=none", "model.groups={to: 15}",
			"model.phi=1", "model.interval=none", "model.extrapolation=clamp", "neighbors.snap=0.01",
		},
	} {
		text := least + "neighbors: {type: rook}\n"
		got, want := mustParse(t, text+"version: 2", overrides...), mustParse(t, text, overrides[0])
		settings := got.Settings()
		settings.Version = 0
		if !reflect.DeepEqual(settings, want.Settings()) || got.Neighbors != want.Neighbors {
			t.Errorf("%v: got %+v and %+v", overrides, settings, got.Neighbors)
		}
	}
}

func TestNewKeysWorkInVersion1(t *testing.T) {
	s := mustParse(t, least+"output: {labels: {x: Homes, log(z): {label: Income, unit: yen}}}\nevidence: {}",
		"model.covariates=x", "model.groups=AUTO", "model.interval=0.8", "model.contiguous=true",
		"model.min_total={column: pop, value: 5000}", "input.crs=4326")
	got := s.Settings()
	if !got.AutoGroups || got.Interval != 0.8 || !got.Contiguous || got.MinTotal != 5000 ||
		got.Version != 0 || !got.Clamp {
		t.Errorf("got %+v", got)
	}
	labels := Labels{"x": {Label: "Homes"}, "log(z)": {Label: "Income", Unit: "yen"}}
	if !reflect.DeepEqual(s.Output.Labels, labels) || s.Evidence.Alpha != 0.05 || len(s.Output.Layers) != 1 {
		t.Errorf("got %+v and %+v", s.Output, s.Evidence)
	}
}

func TestEachIdleKeyWarnsOnce(t *testing.T) {
	const idleCriterion = "model.criterion has no effect with only one candidate to choose from"
	const idleTolerance = "model.tolerance has no effect with model.method sfcr in version 2's model, " +
		"which a panel, a background, outliers, shrinkage or phi auto asks for"
	for _, c := range []struct{ overrides, want string }{
		{"model.tolerance=1e-3", "model.tolerance has no effect with model.method scr"},
		{"model.tolerance=1e-3;model.method=gwr", "model.tolerance has no effect with model.method gwr"},
		{"model.tolerance=1e-3;model.method=sfcr", ""},
		{"model.tolerance=1e-3;validate.compare=sfcr", ""},
		{"model.max_iterations=9;model.method=gwr", "model.max_iterations has no effect with model.method gwr"},
		{"model.extrapolation=linear;model.family=gaussian",
			"model.extrapolation has no effect with model.family gaussian"},
		{"model.background=auto;model.method=gwr", "model.background has no effect with model.method gwr"},
		{"model.phi=auto;model.method=gwr", "model.phi has no effect with model.method gwr"},
		{"model.outliers=downweight;model.search=paper", "model.outliers has no effect with model.search paper"},
		{"model.outliers=keep;model.search=paper", ""},
		{"model.gwr.neighbors=50;validate.compare=gwr", ""},
		{"model.start=zone;version=2", ""},
		{"model.tolerance=1e-3;model.method=sfcr;version=2", idleTolerance},
		{"model.tolerance=1e-3;model.method=sfcr;model.outliers=downweight", idleTolerance},
		{"model.tolerance=1e-3;model.method=sfcr;input.time=year", idleTolerance},
		{"model.tolerance=1e-3;model.method=sfcr;version=2;model.search=paper", ""},
		{"model.tolerance=1e-3;model.method=sfcr;version=2;validate.compare=mgwr", ""},
		{"model.phi=2;input.time=year", "model.phi has no effect in a panel"},
		{"model.phi=2;input.time=year;model.groups=1;version=2", "model.phi has no effect in a panel"},
		{"model.phi=auto;input.time=year", ""},
		{"model.phi=2;model.groups=1", "model.phi has no effect with model.groups 1"},
		{"model.delta=2;model.groups=1", "model.delta has no effect with model.groups 1"},
		{"model.min_cluster_size=9;model.groups=1", "model.min_cluster_size has no effect with model.groups 1"},
		{"model.criterion=aic;model.groups=3", idleCriterion},
		{"model.criterion=aic;model.start=zone", idleCriterion},
		{"model.criterion=aic;model.groups=3;model.covariates=x;model.penalty.type=lasso", ""},
		{"model.criterion=cv;model.groups=3", ""},
		{"input.date_order=dmy", "input.date_order has no effect without a time"},
		{"input.date_order=dmy;input.join={path: b.csv, key: id, time: day}", ""},
		{"input.join=[{path: b.csv, key: id, date_order: dmy}]", "input.join.0.date_order has no effect without a time"},
		{"input.join=[{path: b.csv, key: id, layer: c}]", "input.join.0.layer has no effect on a .csv file"},
		{"input.count=[{path: b.shp, as: n, wkt: c}]", "input.count.0.wkt has no effect on a .shp file"},
		{"input.count=[{path: b.zip, as: n, wkt: c}]", ""},
		{"input.path=a.xlsx;input.delimiter=tab;input.header_row=2", "input.delimiter has no effect on a .xlsx file"},
		{"input.path=a.gpkg;input.encoding=cp932", "input.encoding has no effect on a .gpkg file"},
		{"output.rfc7946=true", "output.rfc7946 has no effect without a GeoJSON output"},
	} {
		_, warnings, err := Parse("s.yaml", least, strings.Split(c.overrides, ";"))
		if got := strings.TrimPrefix(strings.Join(warnings, "\n"), "--set: "); err != nil || got != c.want {
			t.Errorf("%s: got %q, %v", c.overrides, got, err)
		}
	}
}

func TestContradictionsAreRefused(t *testing.T) {
	for overrides, want := range map[string]string{
		"version=3":                                "should be at most 2",
		"model.background=[auto, curves]":          "is auto, none, or a list",
		"model.interval=90":                        "should be below 1",
		"model.contiguous=true;model.method=gwr":   "model.contiguous needs model.method",
		"model.contiguous=true;model.search=paper": "needs model.search thorough",
		"model.min_total={column: pop}":            "model.min_total.value is required",
		"validate={scheme: forward, holdout: 9}":   "holds out periods",
		"validate.folds=1":                         "at least 2",
		"evidence={}":                              "there are none",
		"output.labels=[a]":                        "should be a block",
		"version=2;output.layers=[R.csv, ./r.csv]": "differ only in case",
		`input.path="data\new.csv"`:                "single quotes",
	} {
		_, _, err := Parse("s.yaml", least, strings.Split(overrides, ";"))
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v", overrides, err)
		}
	}
}

func TestSyntaxFaultsNameTheirCause(t *testing.T) {
	for text, want := range map[string]string{
		"```yaml\n" + least + "```\n": "fence on line 1",
		least + "# caf\xe9\n":         "line 3 is in another encoding",
		"input:\n\tpath: a.csv\n":     "not tabs",
	} {
		if _, _, err := Parse("s.yaml", text, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v", text, err)
		}
	}
}

func TestAStudyAsPowerShellWritesIt(t *testing.T) {
	const text = "input: {path: data\\町.csv}\r\nmodel: {family: negbin, response: 件数}\r\n" +
		"output:\r\n  layers: ['.\\out\\r.csv']\r\n"
	for _, order := range []unicode.Endianness{unicode.LittleEndian, unicode.BigEndian} {
		encoded, _ := unicode.UTF16(order, unicode.UseBOM).NewEncoder().String(text)
		path := filepath.Join(t.TempDir(), "s.yaml")
		if err := os.WriteFile(path, []byte(encoded), 0o666); err != nil {
			t.Fatal(err)
		}
		s, _, err := Load(path, nil)
		if err != nil {
			t.Fatal(err)
		}
		got := []string{s.Input.Path, s.Model.Response, s.Output.Layers[0]}
		if !slices.Equal(got, []string{"data/町.csv", "件数", "./out/r.csv"}) {
			t.Errorf("got %q", got)
		}
	}
	for _, path := range []string{`C:\data\a.csv`, `C:\Users\a.csv`} {
		_, _, err := Parse("s.yaml", fmt.Sprintf(`input: {path: "%s"}`, path), nil)
		if err == nil || !strings.Contains(err.Error(), "single quotes") {
			t.Errorf("%s between double quotes: %v", path, err)
		}
	}
	_, _, err := Parse("s.yaml", least, []string{`output.report=C:\out\r.html`})
	if (err == nil) != (runtime.GOOS == "windows") {
		t.Errorf("a drive letter on %s: %v", runtime.GOOS, err)
	}
}
