//go:build linux

package acceptance

import (
	"encoding/csv"
	"fmt"
	"math"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/scrpipe/scrpipe/internal/testenv"
)

// table is a CSV file, with its header first.
type table [][]string

func (f folder) table(name string) table {
	f.Helper()
	rows, err := csv.NewReader(strings.NewReader(strings.TrimPrefix(f.read(name), "\ufeff"))).ReadAll()
	must(f.T, err)
	return rows
}

func (f folder) writeTable(name string, rows table) {
	var text strings.Builder
	must(f.T, csv.NewWriter(&text).WriteAll(rows))
	f.write(name, text.String())
}

func (rows table) column(name string) (values []string) {
	at := slices.Index(rows[0], name)
	for _, row := range rows[1:] {
		values = append(values, row[at])
	}
	return values
}

// withGaps writes counts.csv, to join to the city: every seventh response is missing, and one covariate.
func withGaps(f folder) string {
	city, rows := f.table("city.csv"), table{{"id", "y", "kind", "tries"}}
	ids, crimes := city.column("id"), city.column("crimes")
	for i, id := range ids {
		rows = append(rows, []string{id, crimes[i], []string{"shop", "home", "park"}[i%3], "5000"})
		if i%7 == 0 {
			rows[i+1][1] = ""
		}
	}
	rows[2][2] = ""
	f.writeTable("counts.csv", rows)
	return `
input: {path: city.shp, id: id, join: [{path: counts.csv, key: id}]}
model: {family: negbin, response: y, covariates: [density, log1p(bars), kind], exposure: $area_km2, groups: 3}
output: {layers: [out/r.csv], model: out/model.json}
`
}

func TestPredictEqualsTheSavingRun(t *testing.T) {
	testenv.Slow(t)
	f := newCity(t)
	f.ok(run("neighbors.type=rook", "output={weights: w.gwt}")...)
	f.write("study.yaml", withGaps(f))
	for _, study := range [][]string{
		{"model.standardize=true"},
		{"neighbors.type=queen", "model.method=sfcr", "bootstrap.replicates=5"},
		{"neighbors={type: rook, covariate: {k: 3}}", "model.method=ensemble"},
		{"neighbors={type: distance, radius: 600, covariate: {columns: [poverty]}}", "model.smooth=[poverty]"},
		{"neighbors={type: kernel, bandwidth: 400}", "model.shared=[poverty]",
			"model.penalty={type: ridge, lambda: 0.1}"},
		{"neighbors={type: file, path: w.gwt}", "model.method=sfcr"},
		{"model.method=gwr", "model.gwr.neighbors=90"},
		{"model={family: binomial, response: y, trials: tries, covariates: [poverty], groups: 2}"},
		{"input.path=city.csv", "model={family: gaussian, response: y, covariates: [poverty], groups: 2}"},
	} {
		f.ok(run(study...)...)
		layer := "city.shp"
		if study[0] == "input.path=city.csv" {
			layer = "city.csv"
		}
		f.start("predict", "out/model.json", layer, "-o", "again.csv").expect(t, 0, "58 rows predicted")
		if f.read("again.csv") != f.read("out/r.csv") {
			t.Errorf("%v: predict differs from the run", study)
		}
	}
}

func (f folder) expectClose(name string, got, want []string, tolerance float64) {
	f.Helper()
	if len(got) != len(want) {
		f.Fatalf("%s has %d rows and should have %d", name, len(got), len(want))
	}
	for row := range want {
		x, _ := strconv.ParseFloat(got[row], 64)
		y, _ := strconv.ParseFloat(want[row], 64)
		if got[row] != want[row] && !(math.Abs(x-y) < tolerance*math.Abs(y)) {
			f.Errorf("%s is %s in row %d, and should be %s", name, got[row], row+1, want[row])
			return
		}
	}
}

func TestPredictOnOtherLayers(t *testing.T) {
	f := newCity(t)
	f.write("study.yaml", withGaps(f))
	f.ok(run("neighbors.type=queen", "output.layers=[out/r.csv, out/r.gpkg]")...)
	ogr2ogr, saved := testenv.Program(t, "ogr2ogr"), f.table("out/r.csv")

	f.tool(ogr2ogr, "-t_srs", "EPSG:3857", "-select", "y,density,bars,kind", "mercator.gpkg", "out/r.gpkg", "r")
	f.ok("predict", "out/model.json", "mercator.gpkg", "-o", "mercator.csv")
	for _, name := range []string{"status", "cluster", "fitted", "pi_max"} {
		f.expectClose(name, f.table("mercator.csv").column(name), saved.column(name), 1e-4)
	}

	f.tool(ogr2ogr, "-where", "y IS NULL", "-select", "density,bars,kind", "new.gpkg", "out/r.gpkg", "r")
	f.ok("predict", "out/model.json", "new.gpkg", "-o", "new.csv")
	status := slices.Index(saved[0], "status")
	saved = slices.DeleteFunc(saved,
		func(row []string) bool { return row[status] == "fitted" || row[status] == "skipped" })
	f.expectClose("fitted", f.table("new.csv").column("fitted"), saved.column("fitted"), 1e-12)

	f.tool(ogr2ogr, "-select", "density,kind", "short.gpkg", "new.gpkg")
	f.fails(3, `no column "bars"`, "predict", "out/model.json", "short.gpkg", "-o", "new.csv")
	f.fails(2, "would overwrite the input", "predict", "out/model.json", "new.gpkg", "-o", "new.gpkg")
}

func TestUnsoundModelsAreRefused(t *testing.T) {
	f := newCity(t)
	f.ok(run()...)
	sound := f.read("out/model.json")
	for _, c := range []struct{ text, words string }{
		{sound[:len(sound)/2], "bad.json is damaged"},
		{"", "bad.json is damaged"},
		{strings.Replace(sound, `"phi":1`, `"phi":2`, 1), "does not match its checksum"},
		{strings.Replace(sound, `"format": 1`, `"format": 99`, 1), "use a newer scrpipe"},
		{f.read("out/summary.json"), "is not a scrpipe model"},
	} {
		f.write("bad.json", c.text)
		f.fails(3, c.words, "predict", "bad.json", "city.shp", "-o", "p.csv")
		f.fails(3, c.words, "check", "study.yaml", "--set", "model.align_with=bad.json")
	}
}

// The fixture is never regenerated: it stands for the files that users keep.
func TestFormat1StillOpens(t *testing.T) {
	f := newStored(t, "format1")
	f.ok("predict", "model.json", "sites.geojson", "-o", "again.csv")
	for _, name := range []string{"status", "cluster", "b_density", "se_density", "s_poverty", "pi_1", "fitted"} {
		f.expectClose(name, f.table("again.csv").column(name), f.table("results.csv").column(name), 1e-9)
	}
	f.ok("check", "study.yaml")
	// A later search may find a better fit, so the summary shows that it opens by noticing a changed input.
	f.write("sites.geojson", f.read("sites.geojson")+"\n")
	f.fails(5, "sites.geojson has changed", "verify", "summary.json")
}

func TestAlignWithKeepsNumbers(t *testing.T) {
	testenv.Slow(t)
	f := newCity(t)
	// Starting labels give the first month numbers that no size order would.
	f.ok(run("input.path=city.csv", "model.exposure=", "output.model=")...)
	city, clusters := f.table("city.csv"), f.table("out/r.csv").column("cluster")
	city[0] = append(city[0], "zone")
	for i, cluster := range clusters {
		city[i+1] = append(city[i+1], map[string]string{"1": "9", "2": "4", "3": "7"}[cluster])
	}
	f.writeTable("first.csv", city)
	f.ok(run("input.path=first.csv", "model.exposure=", "model.start=zone", "output.model=first.json")...)
	want := f.table("out/r.csv").column("cluster")
	slices.Reverse(want)
	slices.Reverse(city[1:])
	f.writeTable("next.csv", city)

	for by, id := range map[string]string{"id": "id", "position": ""} {
		f.start(run("input.path=next.csv", "input.id="+id, "model.exposure=",
			"model.align_with=first.json")...).expect(t, 0, "matching rows by "+by)
		same := 0
		for i, cluster := range f.table("out/r.csv").column("cluster") {
			if cluster == want[i] {
				same++
			}
		}
		if same < len(want)*8/10 {
			t.Errorf("by %s, %d of %d rows kept their number", by, same, len(want))
		}
		f.ok("verify", "out/summary.json")
	}
	monthly := run("model.align_with=out/own.json", "output.model=out/own.json")
	for _, words := range []string{"does not exist yet", "numbered after"} {
		f.start(monthly...).expect(t, 0, words)
		f.ok("verify", "out/summary.json")
	}
}

func TestVerify(t *testing.T) {
	f := newCity(t)
	for i, input := range []string{"city.csv", f.path("city.csv")} {
		f.ok(run(everyOutput, "input.path="+strconv.Quote(input), "model.exposure=", "execution.checkpoint=kept")...)
		moved := newFolder(t, fmt.Sprint("moved", i))
		must(t, os.CopyFS(moved.dir, os.DirFS(f.dir)))
		must(t, os.Remove(moved.path("study.yaml")))
		before := moved.outputs()
		f.start("verify", moved.path("out/summary.json")).expect(t, 0, "Verified")
		moved.expectOutputs(before)

		for name, change := range map[string][2]string{
			"city.csv":         {"1", "2"},
			"out/r.csv":        {"fitted,", "skipped,"},
			"out/summary.json": {`"seed": 1`, `"seed": 5`},
		} {
			sound := moved.read(name)
			moved.write(name, sound[:100]+strings.Replace(sound[100:], change[0], change[1], 1))
			moved.fails(5, name, "verify", "out/summary.json")
			moved.write(name, sound)
		}
		moved.write("out/summary.json", strings.ReplaceAll(moved.read("out/summary.json"), `"phi": 1`, `"phi": 3`))
		moved.fails(5, "the rerun gives another "+moved.path("out/r.gpkg"), "verify", "out/summary.json")
	}
	f.fails(3, "not a scrpipe summary", "verify", "out/model.json")
}

func TestVerifyNamesAnotherBuildOrProcessor(t *testing.T) {
	f := newCity(t)
	f.ok(run()...)
	sound := f.read("out/summary.json")
	older := regexp.MustCompile(`"version": "[^"]*"`).ReplaceAllString(sound, `"version": "v0.0.1"`)
	f.write("out/summary.json", strings.Replace(older, `"seed": 1`, `"seed": 5`, 1))
	f.fails(5, "another build may give other bytes", "verify", "out/summary.json")

	if !strings.Contains(sound, `"processor": "with FMA"`) {
		t.Skip("this processor has no FMA to turn off")
	}
	f.write("out/summary.json", sound)
	t.Setenv("GODEBUG", "cpu.fma=off")
	f.fails(5, "ran on a processor with FMA and this is one without FMA", "verify", "out/summary.json")
}
