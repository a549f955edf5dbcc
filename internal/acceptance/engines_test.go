//go:build linux

package acceptance

import (
	"fmt"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/scrpipe/scrpipe/internal/testenv"
)

const replicates = "kept/*/replicates-*/*.task"

// newTokyo returns a bootstrap of the Tokyo data, and the layer and model of its plain local run.
func newTokyo(t *testing.T, name string) (folder, map[string]string) {
	f := newFolder(t, name)
	towns, err := os.ReadFile(testenv.Shared(t, "data/tokyo/towns2015.csv"))
	must(t, err)
	f.write("towns.csv", string(towns))
	f.write("study.yaml", `
input: {path: towns.csv, coordinates: [lon, lat]}
model: {family: negbin, response: crimes, covariates: [PD, DPD, FD, SH, AYL], exposure: area_km2, groups: 5}
bootstrap: {replicates: 200}
output: {layers: [out/r.csv, out/r.gpkg], model: out/model.json}
`)
	f.ok(run()...)
	want := f.outputs()
	must(t, os.RemoveAll(f.path("out")))
	return f, want
}

func TestKilledBootstrapResumes(t *testing.T) {
	testenv.Slow(t)
	f, want := newTokyo(t, "study")
	resumable := run("execution.checkpoint=kept")
	p := f.start(append(resumable, "--workers", "1")...)
	p.await(time.Millisecond, func() bool { return len(f.glob(replicates)) >= 100 })
	p.stop(t, syscall.SIGKILL)
	done := f.glob(replicates)
	if len(done) < 100 || len(done) == 200 {
		t.Fatalf("killed after %d replicates", len(done))
	}
	f.write(done[0], "damaged")
	finished := map[string]os.FileInfo{}
	for _, name := range f.glob("kept/*/*/*.task") {
		finished[name], _ = os.Stat(f.path(name))
	}

	f.start(resumable...).expect(t, 0, fmt.Sprintf("continuing from %d finished tasks", len(finished)))
	f.expectOutputs(want)
	for name, before := range finished {
		// A task that runs again replaces its file.
		if now, err := os.Stat(f.path(name)); err != nil || os.SameFile(before, now) == (name == done[0]) {
			t.Errorf("%s: only the damaged task should run again (%v)", name, err)
		}
	}
}

func TestCheckpointServesEveryKindOfStudyExactly(t *testing.T) {
	testenv.Slow(t)
	f := newCity(t)
	for _, study := range [][]string{
		{"model.groups=[1,2,3]", "model.search=paper", "model.method=sfcr", "bootstrap.replicates=4"},
		{"model.method=sfcr", "model.smooth=[bars]", "validate={folds: 2, compare: [global, gwr]}"},
		{"model.groups=[2,3]", "model.criterion=cv", "model.shared=[bars]"},
		{"model.penalty={type: lasso, lambda: [0, 0.1]}"},
		{"model.method=ensemble"},
		{"model.method=gwr", "model.family=poisson"},
	} {
		f.ok(run(study...)...)
		want := f.outputs()
		delete(want, "out/summary.json") // it records the execution block
		for _, resumed := range []bool{false, true} {
			log := f.ok(run(append(study, "execution.checkpoint=kept")...)...)
			if f.expectOutputs(want); strings.Contains(log, "continuing from") != resumed {
				t.Errorf("%v, resumed %v:\n%s", study, resumed, log)
			}
		}
	}
}

func TestChangedInputIsNeverServedFromTheCheckpoint(t *testing.T) {
	f := newCity(t)
	resumable := run("execution.checkpoint=kept")
	f.ok(resumable...)
	f.ok("simulate", "city", "--rows", "400", "--seed", "2", "-o", "city.shp")
	f.ok(run()...)
	want := f.read("out/r.csv")
	if log := f.ok(resumable...); strings.Contains(log, "continuing from") || f.read("out/r.csv") != want {
		t.Errorf("served stale results:\n%s", log)
	}
}

func TestSlurmMustBeInstalled(t *testing.T) {
	f := newCity(t)
	t.Setenv("PATH", f.dir)
	f.fails(2, "sbatch is not on the PATH", "check", "study.yaml", "--set", "execution.engine=slurm")
}

const insideCluster = "SCRPIPE_TEST_CLUSTER"

// TestSlurm starts a private cluster, and itself again beside it.
func TestSlurm(t *testing.T) {
	if os.Getenv(insideCluster) != "" {
		t.Run("Tokyo", slurmGivesTheLocalBytes)
		t.Run("version2", slurmGivesVersion2sLocalBytes)
		t.Run("interrupt", interruptCancelsTheJobs)
		return
	}
	testenv.Slow(t)
	testenv.Program(t, "slurmctld")
	if os.Geteuid() != 0 {
		testenv.Missing(t, "starting Slurm needs root")
	}
	self, err := os.Executable()
	must(t, err)
	t.Setenv(programVariable, program)
	t.Setenv(insideCluster, "yes")
	t.Log(folder{t, "."}.tool(testenv.Shared(t, "tools/with-slurm"), self, "-test.run=^TestSlurm$", "-test.v"))
}

func (f folder) queue(args ...string) []string {
	return strings.Fields(f.tool("squeue", append(args, "--noheader", "--array")...))
}

func slurmGivesTheLocalBytes(t *testing.T) {
	f, want := newTokyo(t, `Bob's "100%a" $study`)
	p := f.start(run("execution={engine: slurm, checkpoint: kept}",
		"execution.slurm={partition: main, time: 5, jobs: 4, concurrency: 2}")...)
	var victim []string
	if !p.await(20*time.Millisecond, func() bool {
		if len(f.glob(replicates)) > 0 {
			victim = f.queue("--states=pending", "--format=%i")
		}
		return len(victim) > 0
	}) {
		t.Fatalf("found no job to cancel:\n%s", &p.output)
	}
	f.tool("scancel", victim[len(victim)-1])

	if log := p.expect(t, 0, ""); strings.Count(log, "replicates: submitted") != 2 {
		t.Errorf("the cancelled job should be submitted again, once:\n%s", log)
	}
	f.expectOutputs(want)
	if nodes := strings.Join(f.queue("--states=completed", "--format=%N"), " "); !strings.Contains(nodes, "n1") ||
		!strings.Contains(nodes, "n2") {
		t.Errorf("the jobs ran on %s", nodes)
	}
}

func interruptCancelsTheJobs(t *testing.T) {
	f := newCity(t)
	p := f.start(run("execution={engine: slurm, slurm: {options: [--hold]}}")...)
	p.await(50*time.Millisecond, func() bool { return len(f.queue("--format=%i")) > 0 })
	p.stop(t, syscall.SIGINT)
	p.expect(t, 130, "signal")
	if left := f.queue("--format=%i"); len(left) > 0 {
		t.Errorf("still queued: %v", left)
	}
	f.fails(1, "invalid partition", run("execution={engine: slurm, slurm: {partition: none}}")...)
	f.ok(run("execution={engine: slurm, slurm: {jobs: 1}}", "model.search=paper")...)
	if left := f.glob(".scrpipe"); len(left) > 0 {
		t.Errorf("a study with no checkpoint left %v", left)
	}
}
