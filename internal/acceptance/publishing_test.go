//go:build linux

package acceptance

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/scrpipe/scrpipe/internal/testenv"
)

const everyOutput = `output={layers: [out/r.shp, out/r.gpkg, out/r.geojson, out/r.csv], regions: out/regions.shp,
  weights: out/w.gal, model: out/model.json, report: out/report.html, summary: out/summary.json}`

// twoVersions runs two studies that share their outputs, and leaves the second's in place.
func twoVersions(f folder) (commands [2][]string, outputs [2]map[string]string) {
	for i := range commands {
		commands[i] = run(everyOutput, "model.search=paper", fmt.Sprint("model.groups=", i+2))
		f.ok(commands[i]...)
		outputs[i] = f.outputs()
	}
	return commands, outputs
}

func TestKillsLeaveEveryFileWhole(t *testing.T) {
	f := newCity(t)
	commands, outputs := twoVersions(f)
	began := time.Now()
	f.ok(commands[1]...)
	duration, rng := time.Since(began), rand.New(rand.NewPCG(1, 2))

	old, mixed := 1, 0
	for kill := range testenv.Size(6, 100) {
		next := 1 - old
		first, err := os.Stat(f.path("out/r.dbf"))
		must(t, err)
		p := f.start(commands[next]...)
		if kill%2 == 0 {
			time.Sleep(time.Duration(rng.Int64N(int64(duration))))
		} else {
			// Chance alone would seldom hit the renames.
			p.await(50*time.Microsecond, func() bool {
				now, err := os.Stat(f.path("out/r.dbf"))
				return err != nil ||
					!os.SameFile(first, now)
			})
			time.Sleep(time.Duration(rng.IntN(3)) * time.Millisecond)
		}
		p.stop(t, syscall.SIGKILL)

		got := f.outputs()
		for name := range outputs[old] {
			if got[name] != outputs[old][name] && got[name] != outputs[next][name] {
				t.Fatalf("after kill %d, %s is neither old nor new", kill, name)
			}
		}
		if maps.Equal(got, outputs[old]) {
			continue
		}
		if !maps.Equal(got, outputs[next]) {
			if mixed++; got["out/summary.json"] == outputs[next]["out/summary.json"] {
				t.Fatalf("after kill %d the summary is ahead of another output", kill)
			}
		}
		f.ok(commands[next]...)
		f.expectOutputs(outputs[next])
		old = next
	}
	f.ok(commands[0]...)
	f.expectOutputs(outputs[0])
	t.Logf("%d kills fell among the renames", mixed)
}

func TestFailingWritesChangeNothing(t *testing.T) {
	f := newCity(t)
	commands, outputs := twoVersions(f)
	// A limit on file size fails each output in turn, partway through.
	for _, name := range []string{"r.prj", "r.shp", "r.dbf", "r.gpkg", "r.geojson", "r.csv", "report.html"} {
		limit := fmt.Sprint("--fsize=", len(outputs[0]["out/"+name])-9)
		f.launch(testenv.Program(t, "prlimit"), append([]string{limit, program}, commands[0]...)...).expect(t, 1,
			"cannot write out/")
		f.expectOutputs(outputs[1])
	}
	f.ok(commands[0]...)
	f.expectOutputs(outputs[0])
}

func TestALongRunHoldsItsOutputsUntilItIsStopped(t *testing.T) {
	f := newCity(t)
	f.ok(run()...)
	before, endless := f.outputs(), run("bootstrap.replicates=100000")
	for signal, code := range map[syscall.Signal]int{syscall.SIGINT: 130, syscall.SIGTERM: 143} {
		p := f.start(endless...)
		p.await(time.Millisecond,
			func() bool { return len(f.glob("out/.*.lock")) == 3 }) // the layer, the model and the summary
		f.fails(1, "another run is writing", run()...)
		f.ok("check", "study.yaml")
		p.stop(t, signal)
		p.expect(t, code, "signal")
		f.expectOutputs(before)
	}
	f.fails(1, "timed out", append(endless, "--timeout", "300ms")...)
	f.expectOutputs(before)
}

func TestOtherFilesAreSafe(t *testing.T) {
	f := newCity(t)
	f.ok("check", "study.yaml", "--set", "execution.checkpoint=kept")
	if left := append(f.glob("out"), f.glob("kept")...); len(left) > 0 {
		t.Errorf("check left %v", left)
	}
	f.fails(2, "would overwrite the input", run("output.layers=[CITY.shp]")...)
	f.fails(2, "would overwrite the input", run("output.summary=study.yaml")...)

	f.tool(testenv.Program(t, "ogr2ogr"), "-nln", "mine", "both.gpkg", "city.shp")
	f.write("old.qix", "a stale index")
	for range 2 {
		f.ok(run("output.layers=[both.gpkg, old.shp]")...)
	}
	if layers := f.tool("ogrinfo", "-ro", "-q", "both.gpkg"); !strings.Contains(layers, ": mine") ||
		!strings.Contains(layers, ": both") {
		t.Errorf("the GeoPackage holds\n%s", layers)
	}
	if len(f.glob("old.qix")) > 0 {
		t.Error("the stale index stayed")
	}
	f.ok("verify", "out/summary.json")
}
