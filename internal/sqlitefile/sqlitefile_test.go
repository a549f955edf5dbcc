package sqlitefile

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"testing"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestHashIsThatOfTheFileOnceClosed(t *testing.T) {
	path := filepath.Join(t.TempDir(), "100% #1.gpkg")
	editor, err := Open(path, "_pragma=journal_mode(wal)")
	must(t, err)
	var hashes []string
	for _, edit := range []string{`CREATE TABLE t AS SELECT 1 AS v, zeroblob(50000)`, `UPDATE t SET v = -v`} {
		_, err := editor.Exec(edit)
		must(t, err)
		hash, err := Hash(path)
		must(t, err)
		hashes = append(hashes, hash)
	}
	must(t, editor.Close())
	content, err := os.ReadFile(path)
	must(t, err)
	if want := fmt.Sprintf("%x", sha256.Sum256(content)); hashes[0] == want || hashes[1] != want {
		t.Errorf("the hashes were %q, and the file's is %s", hashes, want)
	}
}

func TestOverwriteHoldsTheLockWhileItAsks(t *testing.T) {
	t.Chdir(t.TempDir())
	live, err := Open("live", "_pragma=journal_mode(wal)")
	must(t, err)
	defer live.Close()
	source, err := Open("source", "")
	must(t, err)
	_, errLive := live.Exec(`CREATE TABLE t AS SELECT 'old' AS v`)
	_, errSource := source.Exec(`CREATE TABLE t AS SELECT 'new' AS v`)
	must(t, errors.Join(errLive, errSource, source.Close()))

	for _, c := range []struct {
		answer error
		want   string
	}{{errors.New("no"), "old"}, {nil, "new"}} {
		err := Overwrite("live", "source", func() error {
			if _, err := live.Exec(`UPDATE t SET v = 'edited'`); err == nil {
				t.Error("another connection could write")
			}
			return c.answer
		})
		var got string
		must(t, live.QueryRow(`SELECT v FROM t`).Scan(&got))
		if !errors.Is(err, c.answer) || got != c.want {
			t.Errorf("%+v: the table holds %s after %v", c, got, err)
		}
	}
}
