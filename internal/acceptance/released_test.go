//go:build linux

package acceptance

import (
	"os"
	"slices"
	"strings"
	"testing"
)

// newStored holds a copy of a folder of testdata: studies, with all that a release stored for them.
func newStored(t *testing.T, name string) folder {
	f := newFolder(t, name)
	must(t, os.CopyFS(f.dir, os.DirFS("testdata/"+name)))
	return f
}

// expectStoredResults predicts from a study's stored model, and compares every field with its stored layer.
func (f folder) expectStoredResults(study, input string) {
	f.Helper()
	f.ok("predict", study+"/model.json", input, "-o", "again.csv")
	got, want := f.table("again.csv"), f.table(study+"/results.csv")
	if !slices.Equal(got[0], want[0]) {
		f.Fatalf("%s has the fields\n%v\nand had\n%v", study, got[0], want[0])
	}
	for _, name := range want[0] {
		f.expectClose(study+": "+name, got.column(name), want.column(name), 1e-9)
	}
}

func TestReleasedModelsPredictAsTheyDid(t *testing.T) {
	f := newStored(t, "released")
	for _, method := range []string{"scr", "sfcr", "ensemble", "gwr"} {
		f.expectStoredResults(method, "sites.csv")
	}
}

// Each clustered model here has a surface, a curve and two clusters. The last two are panels, of 3 and 15 periods.
func TestReleasedModelsOfVersion2PredictAsTheyDid(t *testing.T) {
	for input, studies := range map[string][]string{
		"sites.csv": {"scr", "sfcr", "smooth", "ensemble", "gwr", "scalable", "mgwr", "shp"},
		"short.csv": {"short"},
		"long.csv":  {"long"},
	} {
		t.Run(input, func(t *testing.T) {
			f := newStored(t, "released2")
			for _, study := range studies {
				f.expectStoredResults(study, input)
				f.ok("check", study+".yaml")
			}
			// A new fit may be better, so a summary shows that it opens by noticing a changed input.
			f.write(input, f.read(input)+"\n")
			for _, study := range studies {
				f.fails(5, input+" has changed", "verify", study+"/summary.json")
			}
		})
	}
}

// The ensemble is left out: its standard errors have been corrected since, which verify rightly reports.
func TestReleasedSummariesVerify(t *testing.T) {
	f := newStored(t, "released")
	for _, method := range []string{"scr", "sfcr", "gwr"} {
		f.start("verify", method+"/summary.json").expect(t, 0, "Verified")
	}
	f.write("sfcr/summary.json", strings.Replace(f.read("sfcr/summary.json"), `"mae": `, `"mae": 1`, 1))
	f.fails(5, "in validation", "verify", "sfcr/summary.json")
}

// Another build's tasks are never trusted, so they are computed again.
func TestAReleasedCheckpointDoesNoHarm(t *testing.T) {
	f := newStored(t, "released")
	want, stale := f.table("sfcr/results.csv"), f.glob("checkpoint/*/*/*.task")
	if log := f.ok("run", "sfcr.yaml"); len(stale) == 0 || strings.Contains(log, "continuing from") {
		t.Errorf("with %d tasks of the release:\n%s", len(stale), log)
	}
	f.expectClose("fitted", f.table("sfcr/results.csv").column("fitted"), want.column("fitted"), 1e-9)
	f.start("run", "sfcr.yaml").expect(t, 0, "continuing from")
}
