package publish

import (
	"errors"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/scrpipe/scrpipe/internal/fault"
)

type tree = map[string]string

var shapefile = Output{Path: "out/a.shp", Parts: []string{"out/a.dbf", "out/a.prj", "out/a.qix", "out/a.qml"}}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// enter makes a working folder that holds files.
func enter(t *testing.T, files tree) {
	t.Chdir(t.TempDir())
	for name, content := range files {
		must(t, os.MkdirAll(filepath.Dir(name), 0o777))
		must(t, os.WriteFile(name, []byte(content), 0o666))
	}
}

// expect compares every file and empty folder under the working folder.
func expect(t *testing.T, want tree) {
	t.Helper()
	got := tree{}
	must(t, filepath.WalkDir(".", func(path string, entry fs.DirEntry, err error) error {
		if inside, _ := os.ReadDir(path); err == nil && path != "." && len(inside) == 0 {
			content, _ := os.ReadFile(path)
			got[filepath.ToSlash(path)] = string(content)
		}
		return err
	}))
	if !maps.Equal(got, want) {
		t.Errorf("got %v\nwant %v", got, want)
	}
}

func begin(t *testing.T, outputs ...Output) *Transaction {
	t.Helper()
	tx, err := Begin(t.Context(), outputs, nil)
	must(t, err)
	t.Cleanup(tx.Abort)
	return tx
}

func stage(t *testing.T, tx *Transaction, path string, names ...string) {
	t.Helper()
	staged, err := tx.Stage(path)
	must(t, err)
	for _, name := range names {
		must(t, os.WriteFile(filepath.Join(filepath.Dir(staged), name), []byte("new"), 0o666))
	}
}

func TestCommitReplacesPartsAndRemovesStaleOnes(t *testing.T) {
	enter(t, tree{
		"out/a.shp": "old", "out/a.PRJ": "old", "out/a.qix": "old", "out/a.txt": "mine", "out/ab.qix": "mine",
	})
	tx := begin(t, shapefile, Output{Path: "out/a.csv", Parts: []string{"out/a.qml"}})
	stage(t, tx, "out/a.shp", "a.shp", "a.dbf", "a.qml")
	stage(t, tx, "out/a.csv", "a.csv")
	must(t, tx.Commit())
	expect(t, tree{
		"out/a.shp": "new", "out/a.dbf": "new", "out/a.qml": "new", "out/a.csv": "new",
		"out/a.txt": "mine", "out/ab.qix": "mine",
	})
}

func TestCheckAbortAndFailedCommitLeaveNothing(t *testing.T) {
	before := tree{"out/a.shp": "old"}
	enter(t, before)
	outputs := []Output{shapefile, {Path: "deep/er/s.json"}}
	must(t, Check(outputs, nil))
	expect(t, before)

	tx := begin(t, outputs...)
	stage(t, tx, "out/a.shp", "a.shp")
	tx.Abort()
	expect(t, before)

	tx = begin(t, outputs...)
	stage(t, tx, "out/a.shp", "a.shp")
	stage(t, tx, "deep/er/s.json")
	if tx.Commit() == nil {
		t.Error("committed an output that was never written")
	}
	expect(t, before)
}

func TestNextRunPutsAnInterruptedShapefileRight(t *testing.T) {
	old := tree{"out/a.shp": "old", "out/a.dbf": "old", "out/a.qix": "old"}
	for taken := -1; taken <= 3; taken++ {
		enter(t, old)
		tx := begin(t, shapefile)
		stage(t, tx, "out/a.shp", "a.shp", "a.dbf")
		s := tx.staged[0]
		must(t, s.prepare(tx.staged))
		want := old
		if taken >= 0 {
			want = tree{"out/a.shp": "new", "out/a.dbf": "new"}
			must(t, os.Rename(s.dir, s.hidden(moving)))
			steps, err := staging{Output: s.Output, dir: s.hidden(moving)}.steps()
			must(t, err)
			for _, step := range steps[:taken] {
				must(t, step())
			}
		}
		// Death ends the lock and tidies nothing.
		must(t, tx.guards[shapefile.Path].(systemLock).Close())
		*tx = Transaction{}

		begin(t, shapefile).Abort()
		expect(t, want)
	}
}

func TestOneRunAtATimeForEachOutput(t *testing.T) {
	enter(t, nil)
	first := begin(t, shapefile)
	if _, err := Begin(t.Context(), []Output{{Path: "out/0.csv"}, shapefile}, nil); !errors.Is(err, ErrLocked) {
		t.Fatalf("got %v", err)
	}
	begin(t, Output{Path: "out/0.csv"}).Abort()
	first.Abort()
	begin(t, shapefile).Abort()
}

func TestRefusals(t *testing.T) {
	enter(t, tree{"data/in.csv": "x", "out/a.dbf": "x", "file": "x"})
	must(t, os.Link("data/in.csv", "hard.csv"))
	for name, c := range map[string]struct {
		outputs []Output
		want    fault.Kind
	}{
		"the input":          {[]Output{{Path: "data/../data/in.csv"}}, fault.Config},
		"another case":       {[]Output{{Path: "data/IN.csv"}}, fault.Config},
		"a hard link":        {[]Output{{Path: "hard.csv"}}, fault.Config},
		"a part":             {[]Output{shapefile}, fault.Config},
		"one file twice":     {[]Output{{Path: "data/new/b.csv"}, {Path: "data/new/B.csv"}}, fault.Config},
		"another's part":     {[]Output{{Path: "b.shp", Parts: []string{"b.dbf"}}, {Path: "b.dbf"}}, fault.Config},
		"too long a name":    {[]Output{{Path: strings.Repeat("n", 300)}}, fault.IO},
		"a folder":           {[]Output{{Path: "data"}}, fault.IO},
		"a file as a folder": {[]Output{{Path: "file/new/b.csv"}}, fault.IO},
	} {
		err := Check(c.outputs, []string{"data/in.csv", "out/a.dbf"})
		if err == nil || fault.KindOf(err) != c.want {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestAKilledRunsProbeIsRemoved(t *testing.T) {
	enter(t, tree{"out/a.shp": "old"})
	must(t, os.Mkdir(shapefile.hidden("probe"), 0o777))
	must(t, Check([]Output{shapefile}, nil))
	expect(t, tree{"out/a.shp": "old"})
}
