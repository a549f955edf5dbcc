//go:build unix

package publish

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/scrpipe/scrpipe/internal/fault"
)

// link makes symbolic links, given as name: target.
func link(t *testing.T, links tree) {
	for name, target := range links {
		must(t, os.MkdirAll(filepath.Dir(name), 0o777))
		must(t, os.Symlink(target, name))
	}
}

func TestLinksStayAndTheirTargetsAreReplaced(t *testing.T) {
	enter(t, tree{"www/map.shp": "old", "www/map.qix": "old", "house.qml": "mine"})
	link(t, tree{
		"out/a.shp": "../www/map.shp", "out/a.dbf": "../www/map.dbf", "out/a.qix": "../www/map.qix",
		"out/a.qml": "../house.qml",
	})
	tx := begin(t, shapefile)
	if _, err := Begin(t.Context(), []Output{{Path: "www/map.shp"}}, nil); !errors.Is(err, ErrLocked) {
		t.Errorf("writing the target directly: %v", err)
	}
	stage(t, tx, "out/a.shp", "a.shp", "a.dbf", "a.qml")
	must(t, tx.Commit())
	expect(t, tree{
		"www/map.shp": "new", "www/map.dbf": "new", "house.qml": "mine",
		"out/a.shp": "new", "out/a.dbf": "new", "out/a.qml": "new", "out/a.qix": "",
	})
	if target, _ := os.Readlink("out/a.shp"); target != "../www/map.shp" {
		t.Errorf("the link leads to %q", target)
	}
}

func TestNextRunPutsInterruptedLinksRight(t *testing.T) {
	for taken := -1; taken <= 2; taken++ {
		enter(t, tree{"www/a.shp": "old", "www/a.dbf": "old"})
		link(t, tree{"out/a.shp": "../www/a.shp", "out/a.dbf": "../www/a.dbf"})
		s := staging{Output: shapefile, dir: shapefile.hidden(writing)}
		must(t, s.open())
		for _, name := range []string{"a.shp", "a.dbf"} {
			must(t, os.WriteFile(s.fresh(name), []byte("new"), 0o666))
		}
		must(t, s.prepare([]staging{s}))
		want := "old"
		if taken >= 0 {
			want, s.dir = "new", s.hidden(moving)
			must(t, os.Rename(s.hidden(writing), s.dir))
			steps, err := s.steps()
			must(t, err)
			for _, step := range steps[:taken] {
				must(t, step())
			}
		}
		begin(t, shapefile).Abort()
		expect(t, tree{"www/a.shp": want, "www/a.dbf": want, "out/a.shp": want, "out/a.dbf": want})
	}
}

func TestLinksThatAreRefused(t *testing.T) {
	enter(t, tree{"data/in.csv": "x", "www/a.shp": "old", "www/a.dbf": "old"})
	link(t, tree{
		"linked": "data", "soft.csv": "data/in.csv", "ahead.csv": "data/b.csv", "loop.csv": "loop.csv",
		"unmounted.csv": "share/b.csv", "out/a.shp": "../www/a.shp",
	})
	for _, c := range []struct {
		outputs []Output
		want    string
	}{
		{[]Output{{Path: "linked/in.csv"}}, "overwrite the input"},
		{[]Output{{Path: "soft.csv"}}, "overwrite the input"},
		{[]Output{{Path: "data/new/b.csv"}, {Path: "linked/new/b.csv"}}, "each other"},
		{[]Output{{Path: "data/b.csv"}, {Path: "ahead.csv"}}, "each other"},
		{[]Output{{Path: "loop.csv"}}, "symbolic links"},
		{[]Output{{Path: "unmounted.csv"}}, "a link into"},
		{[]Output{shapefile}, "a.dbf is no link"},
	} {
		err := Check(c.outputs, []string{"data/in.csv"})
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%v: got %v, of kind %d", c.outputs, err, fault.KindOf(err))
		}
	}
}

func TestAnOpenDatabaseIsFoundThroughItsLink(t *testing.T) {
	enter(t, tree{"www/index.html": ""})
	editor := openDatabase(t, "www/map.gpkg", "wal")
	execute(t, editor, `CREATE TABLE notes AS SELECT 'before' AS text`)
	link(t, tree{database.Path: "www/map.gpkg"})
	tx := begin(t, database)
	must(t, writeResults(t, tx))
	must(t, tx.Commit())
	execute(t, editor, `INSERT INTO notes VALUES ('after')`)
	must(t, editor.Close())
	expectRows(t, "www/map.gpkg", "result,before,after")
}

func TestPermissionsAndGroup(t *testing.T) {
	defer syscall.Umask(syscall.Umask(0o002))
	enter(t, tree{"private.csv": "old"})
	must(t, os.Chmod("private.csv", 0o640))
	group := os.Getgid()
	if os.Geteuid() == 0 {
		group = 4321
		must(t, os.Chown("private.csv", -1, group))
	}
	tx := begin(t, database, Output{Path: "private.csv"})
	must(t, writeResults(t, tx))
	stage(t, tx, "private.csv", "private.csv")
	must(t, tx.Commit())

	fresh, err := os.Stat(database.Path)
	must(t, err)
	replaced, err := os.Stat("private.csv")
	must(t, err)
	kept := int(replaced.Sys().(*syscall.Stat_t).Gid)
	if fresh.Mode().Perm() != 0o664 || replaced.Mode().Perm() != 0o640 || kept != group {
		t.Errorf("the new database is %v, and the replaced file %v of group %d", fresh.Mode(), replaced.Mode(), kept)
	}
}
