//go:build linux

package acceptance

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

// program is the scrpipe under test.
var program string

// programVariable hands the program to a test binary that another one started.
const programVariable = "SCRPIPE_UNDER_TEST"

func TestMain(m *testing.M) { os.Exit(buildAndRun(m)) }

func buildAndRun(m *testing.M) int {
	if program = os.Getenv(programVariable); program != "" {
		return m.Run()
	}
	dir, err := os.MkdirTemp("", "scrpipe's test")
	if err != nil {
		fmt.Println(err)
		return 1
	}
	defer func() { _ = os.RemoveAll(dir) }()
	program = filepath.Join(dir, "scrpipe")
	if out, err := exec.Command("go", "build", "-o", program, "../../cmd/scrpipe").CombinedOutput(); err != nil {
		fmt.Printf("%v\n%s", err, out)
		return 1
	}
	return m.Run()
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// folder is a place to work in.
type folder struct {
	*testing.T
	dir string
}

func newFolder(t *testing.T, name string) folder {
	f := folder{t, filepath.Join(t.TempDir(), name)}
	must(t, os.Mkdir(f.dir, 0o777))
	return f
}

const cityStudy = `
input: {path: city.shp, id: id}
model: {family: negbin, response: crimes, covariates: [density, poverty], exposure: $area_km2, groups: 3}
output: {layers: [out/r.csv], model: out/model.json, summary: out/summary.json}
`

// newCity holds study.yaml, and a small simulated city as city.shp and city.csv.
func newCity(t *testing.T) folder {
	f := newFolder(t, "study")
	for _, name := range []string{"city.shp", "city.csv"} {
		f.ok("simulate", "city", "--rows", "400", "-o", name)
	}
	f.write("study.yaml", cityStudy)
	return f
}

func (f folder) path(name string) string { return filepath.Join(f.dir, name) }

func (f folder) write(name, text string) {
	f.Helper()
	must(f.T, os.WriteFile(f.path(name), []byte(text), 0o666))
}

func (f folder) read(name string) string {
	f.Helper()
	text, err := os.ReadFile(f.path(name))
	must(f.T, err)
	return string(text)
}

func (f folder) glob(pattern string) []string {
	found, err := fs.Glob(os.DirFS(f.dir), pattern)
	must(f.T, err)
	return found
}

// outputs returns the content of each visible file in out/.
func (f folder) outputs() map[string]string {
	files := map[string]string{}
	for _, name := range f.glob("out/[^.]*") {
		files[name] = f.read(name)
	}
	return files
}

// expectOutputs compares the files of want, and looks for leftovers.
func (f folder) expectOutputs(want map[string]string) {
	f.Helper()
	got := f.outputs()
	for _, name := range slices.Sorted(maps.Keys(want)) {
		if got[name] != want[name] {
			f.Errorf("%s differs", name)
		}
	}
	if hidden := f.glob("out/.*"); len(hidden) > 0 {
		f.Errorf("left behind: %v", hidden)
	}
}

// process is a started program.
type process struct {
	*exec.Cmd
	output bytes.Buffer
	ended  chan struct{}
}

func (f folder) launch(name string, args ...string) *process {
	f.Helper()
	p := &process{Cmd: exec.CommandContext(f.Context(), name, args...), ended: make(chan struct{})}
	p.Dir, p.Stdout, p.Stderr = f.dir, &p.output, &p.output
	must(f.T, p.Start())
	go func() {
		defer close(p.ended)
		_ = p.Wait() // the exit code tells
	}()
	return p
}

func (f folder) start(args ...string) *process { return f.launch(program, args...) }

// await returns once the condition holds, or false if the process ends first.
func (p *process) await(interval time.Duration, condition func() bool) bool {
	for !condition() {
		select {
		case <-p.ended:
			return false
		case <-time.After(interval):
		}
	}
	return true
}

func (p *process) stop(t *testing.T, signal os.Signal) {
	if err := p.Process.Signal(signal); !errors.Is(err, os.ErrProcessDone) {
		must(t, err)
	}
	<-p.ended
}

// expect waits for an exit code and for words in the output, which it returns.
func (p *process) expect(t *testing.T, code int, words string) string {
	t.Helper()
	<-p.ended
	if p.ProcessState.ExitCode() != code || !strings.Contains(p.output.String(), words) {
		t.Fatalf("%q: want exit code %d and %q, got %v:\n%s", p.Args[1:], code, words, p.ProcessState, &p.output)
	}
	return p.output.String()
}

func (f folder) ok(args ...string) string {
	f.Helper()
	return f.start(args...).expect(f.T, 0, "")
}

func (f folder) fails(code int, words string, args ...string) {
	f.Helper()
	f.start(args...).expect(f.T, code, words)
}

func (f folder) tool(name string, args ...string) string {
	f.Helper()
	return f.launch(name, args...).expect(f.T, 0, "")
}

// run is the command line of study.yaml with overrides.
func run(overrides ...string) []string {
	args := []string{"run", "study.yaml"}
	for _, override := range overrides {
		args = append(args, "--set", override)
	}
	return args
}
