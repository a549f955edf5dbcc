//go:build unix

package main

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/scrpipe/scrpipe/internal/sqlitefile"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// enterStudy makes a working folder with study.yaml, whose layer also has a view that is never done.
func enterStudy(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, exec.Command("scrpipe", "simulate", "scenario1", "--rows", "100", "-o", "in.gpkg").Run())
	db, err := sqlitefile.Open("in.gpkg", "")
	must(t, err)
	_, err = db.Exec(`CREATE VIEW endless AS
		WITH RECURSIVE n(y) AS (SELECT 1 UNION ALL SELECT y + 1 FROM n) SELECT max(y) AS y FROM n;
		INSERT INTO gpkg_contents (table_name, data_type) VALUES ('endless', 'attributes')`)
	must(t, err)
	must(t, db.Close())
	const study = "input: {path: in.gpkg, layer: in, coordinates: [sx, sy], crs: planar}\n" +
		"model: {family: gaussian, response: y, groups: 1}\n" +
		"output: {layers: [out/r.csv], summary: out/s.json}\n"
	must(t, os.WriteFile("study.yaml", []byte(study), 0o666))
}

func TestARunThatIsStuckReadingStops(t *testing.T) {
	enterStudy(t)
	stuck := []string{"run", "study.yaml", "--set", "input.layer=endless"}
	must(t, syscall.Mkfifo("pipe.yaml", 0o666))
	for _, c := range []struct {
		args   []string
		signal syscall.Signal
		code   int
		want   string
	}{
		{append(stuck, "--timeout", "200ms"), 0, 1, "timed out after 200ms"},
		{[]string{"inspect", "in.gpkg", "--layer", "endless", "--timeout", "200ms"}, 0, 1, "timed out"},
		{[]string{"run", "pipe.yaml", "--timeout", "200ms"}, 0, 1, "timed out"},
		{stuck, syscall.SIGTERM, 143, "signal"},
	} {
		var log bytes.Buffer
		cmd := exec.CommandContext(t.Context(), "scrpipe", c.args...)
		cmd.Stderr = &log
		must(t, cmd.Start())
		for locks := []string{}; c.signal != 0 && len(locks) == 0; time.Sleep(time.Millisecond) {
			locks, _ = filepath.Glob("out/.*.lock")
		}
		must(t, cmd.Process.Signal(c.signal))
		_ = cmd.Wait() // the exit code tells
		left, _ := filepath.Glob("out")
		if cmd.ProcessState.ExitCode() != c.code || !strings.Contains(log.String(), c.want) || left != nil {
			t.Errorf("%q: %v, leaving %q:\n%s", c.args, cmd.ProcessState, left, &log)
		}
	}
}

func TestARunOutlivesTheReaderOfItsLog(t *testing.T) {
	enterStudy(t)
	reader, writer, err := os.Pipe()
	must(t, err)
	defer writer.Close()
	must(t, reader.Close())
	cmd := exec.Command("scrpipe", "run", "study.yaml")
	cmd.Stdout, cmd.Stderr = writer, writer
	must(t, cmd.Run())
	_, err = os.Stat("out/s.json")
	must(t, err)
}
