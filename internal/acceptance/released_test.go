//go:build linux

package acceptance

import (
	"os"
	"strings"
	"testing"
)

// newReleased holds a study of each method, with all that release 724dd61 stored for it.
func newReleased(t *testing.T) folder {
	f := newFolder(t, "released")
	must(t, os.CopyFS(f.dir, os.DirFS("testdata/released")))
	return f
}

func TestReleasedModelsPredictAsTheyDid(t *testing.T) {
	f := newReleased(t)
	for _, method := range []string{"scr", "sfcr", "ensemble", "gwr"} {
		f.start("predict", method+"/model.json", "sites.csv", "-o", "again.csv").expect(t, 0, "5 rows predicted")
		got, want := f.table("again.csv"), f.table(method+"/results.csv")
		if strings.Join(got[0], ",") != strings.Join(want[0], ",") {
			t.Fatalf("%s has the fields\n%v\nand had\n%v", method, got[0], want[0])
		}
		for _, name := range want[0] {
			f.expectClose(method+": "+name, got.column(name), want.column(name), 1e-9)
		}
	}
}

// The ensemble is left out: its standard errors have been corrected since, which verify rightly reports.
func TestReleasedSummariesVerify(t *testing.T) {
	f := newReleased(t)
	for _, method := range []string{"scr", "sfcr", "gwr"} {
		f.start("verify", method+"/summary.json").expect(t, 0, "Verified")
	}
	f.write("sfcr/summary.json", strings.Replace(f.read("sfcr/summary.json"), `"mae": `, `"mae": 1`, 1))
	f.fails(5, "in validation", "verify", "sfcr/summary.json")
}

// Another build's tasks are never trusted, so they are computed again.
func TestAReleasedCheckpointDoesNoHarm(t *testing.T) {
	f := newReleased(t)
	want, stale := f.table("sfcr/results.csv"), f.glob("checkpoint/*/*/*.task")
	if log := f.ok("run", "sfcr.yaml"); len(stale) == 0 || strings.Contains(log, "continuing from") {
		t.Errorf("with %d tasks of the release:\n%s", len(stale), log)
	}
	f.expectClose("fitted", f.table("sfcr/results.csv").column("fitted"), want.column("fitted"), 1e-9)
	f.start("run", "sfcr.yaml").expect(t, 0, "continuing from")
}
