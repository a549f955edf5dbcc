//go:build linux

package acceptance

import (
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/scrpipe/scrpipe/internal/testenv"
)

// Each study is run afresh on one worker and on five, from a checkpoint, and through its saved model.
func TestVersion2GivesTheSameBytesEveryWay(t *testing.T) {
	for name, study := range map[string]struct{ overrides, fields []string }{
		"scr": {
			[]string{"model.groups=auto", "neighbors.type=queen", "validate={folds: 2, compare: [global]}"},
			[]string{"background", "outlier", "held_out"},
		},
		"sfcr": {
			[]string{"model.method=sfcr", "model.shared=[poverty]", "model.weights=homes", "bootstrap.replicates=3"},
			[]string{"background", "stability"},
		},
		"regions": {
			[]string{"model.contiguous=true", "model.min_total={column: homes, value: 5000}", "bootstrap.replicates=3"},
			[]string{"background"},
		},
		"ensemble": {[]string{"model.method=ensemble", "model.groups=auto"}, []string{"outlier"}},
		"scalable": {[]string{"model.method=gwr", "model.gwr={kernel: scalable, neighbors: 60}"}, nil},
		"mgwr": {[]string{"model.method=mgwr", "model.mgwr.neighbors=[60, auto]", "model.covariates=[density]"},
			nil},
		"shp": {
			[]string{"model={family: gaussian, response: y, covariates: [poverty], method: shp}"},
			[]string{"zone_poverty"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			if name != "scr" {
				testenv.Slow(t)
			}
			t.Parallel()
			f := newCity(t)
			f.write("study.yaml", withGaps(f)+"version: 2\n")
			resumable := run(append(study.overrides, "execution.checkpoint=kept")...)
			f.ok(append(run(study.overrides...), "--workers", "1")...)
			want, layer := f.outputs(), f.table("out/r.csv")
			f.ok(append(resumable, "--workers", "5")...)
			f.expectOutputs(want)
			f.ok(resumable...)
			f.expectOutputs(want)
			for _, field := range append(study.fields, "pred_lo", "pred_hi") {
				if !slices.Contains(layer[0], field) {
					t.Errorf("%s is not among %v", field, layer[0])
				}
			}
			if !strings.Contains(want["out/model.json"], `"format": 3`) {
				t.Error("the release would open this model, and predict wrongly")
			}

			f.start("predict", "out/model.json", "city.shp", "-o", "again.csv").expect(t, 0, "58 rows predicted")
			again := f.table("again.csv")
			for _, field := range layer[0] {
				if field == "held_out" {
					continue // it comes from further fits, which predict does not repeat
				}
				if !slices.Contains(again[0], field) || !slices.Equal(again.column(field), layer.column(field)) {
					t.Errorf("predict differs from the run in %s", field)
				}
			}
		})
	}
}

func TestOnlyVersion1MentionsVersion2(t *testing.T) {
	f := newCity(t)
	if log := f.ok(run()...); strings.Count(log, "version: 2") != 1 ||
		strings.Contains(f.read("out/summary.json"), "version: 2") {
		t.Errorf("want one line that is not a warning:\n%s", log)
	}
	if log := f.ok(run("version=2", "model.groups=1")...); strings.Contains(log, "version: 2") {
		t.Errorf("got\n%s", log)
	}
	f.start("verify", "out/summary.json").expect(t, 0, "Verified")
}

func TestAPanelsModelForecastsAsItsRunDid(t *testing.T) {
	testenv.Slow(t)
	f := newCity(t)
	city, rows := f.table("city.csv"), table{{"id", "year", "y"}}
	crimes := city.column("crimes")
	for i, id := range city.column("id") {
		count, err := strconv.Atoi(crimes[i])
		must(t, err)
		for year := range 3 {
			// One place has no response yet.
			if i > 0 {
				rows = append(rows, []string{id, strconv.Itoa(2021 + year), strconv.Itoa(count + (i+year)%4)})
			}
		}
	}
	f.writeTable("years.csv", rows)
	f.write("study.yaml", `
version: 2
input: {path: city.shp, id: id, join: [{path: years.csv, key: id, time: year}], forecast: 1}
model: {family: negbin, response: y, covariates: [density], exposure: $area_km2, groups: 2, align_with: out/model.json}
output: {layers: [out/r.csv], model: out/model.json}
`)
	f.ok(run("neighbors.type=rook", "model.groups=1", "model.align_with=", "output={weights: w.gal}")...)
	for _, graph := range []string{"neighbors.type=queen", "neighbors={type: file, path: w.gal}"} {
		f.ok(run(graph, "execution.checkpoint=kept")...)
		f.ok("predict", "out/model.json", "city.shp", "-o", "again.csv")
		if f.read("again.csv") != f.read("out/r.csv") {
			t.Errorf("%s: predict differs from the run", graph)
		}
	}
}

// newEvidence returns a small study with every stage of version 2, and the outputs of its plain local run.
func newEvidence(t *testing.T) (folder, map[string]string) {
	f := newFolder(t, "study")
	f.ok("simulate", "scenario1", "--rows", "100", "-o", "blocks.csv")
	f.write("study.yaml", `
version: 2
input: {path: blocks.csv, coordinates: [sx, sy], crs: planar}
model: {family: gaussian, response: y, covariates: [x1]}
evidence: {}
validate: {folds: 2}
output: {layers: [out/r.csv], model: out/model.json}
`)
	f.ok(append(run(), "--workers", "1")...)
	return f, f.outputs()
}

func TestEvidenceResumesFromACheckpoint(t *testing.T) {
	testenv.Slow(t)
	f, want := newEvidence(t)
	if fields := f.table("out/r.csv")[0]; !slices.Contains(fields, "agreement") || !slices.Contains(fields, "sig_x1") {
		t.Errorf("the fields are %v", fields)
	}
	for _, words := range []string{"", "continuing from"} {
		f.start(append(run("execution.checkpoint=kept"), "--workers", "5")...).expect(t, 0, words)
		f.expectOutputs(want)
	}
}

func slurmGivesVersion2sLocalBytes(t *testing.T) {
	f, want := newEvidence(t)
	f.start(run("execution={engine: slurm, slurm: {jobs: 1}}")...).expect(t, 0, "folds: submitted")
	f.expectOutputs(want)
}
