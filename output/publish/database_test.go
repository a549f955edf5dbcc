package publish

import (
	"bufio"
	"database/sql"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"testing"

	"github.com/scrpipe/scrpipe/internal/sqlitefile"
)

var database = Output{Path: "a.gpkg", Update: true}

// TestMain doubles as an editor that runs each line of its input on a database. It must be a process of its own,
// since POSIX locks never bind the process that holds them.
func TestMain(m *testing.M) {
	if len(os.Args) != 3 || os.Args[1] != "edit" {
		os.Exit(m.Run())
	}
	db, err := sqlitefile.Open(os.Args[2], "")
	if err != nil {
		panic(err)
	}
	for lines := bufio.NewScanner(os.Stdin); lines.Scan(); {
		_, err := db.Exec(lines.Text())
		fmt.Println(err)
	}
	_ = db.Close()
}

type editor struct {
	*bufio.ReadWriter
	Close func() error
}

// self is read before any test changes folder.
var self, _ = os.Executable()

func openDatabase(t *testing.T, path, journalMode string) editor {
	process := exec.Command(self, "edit", path)
	in, err := process.StdinPipe()
	must(t, err)
	out, err := process.StdoutPipe()
	must(t, err)
	must(t, process.Start())
	e := editor{
		bufio.NewReadWriter(bufio.NewReader(out), bufio.NewWriter(in)),
		func() error { return errors.Join(in.Close(), process.Wait()) },
	}
	t.Cleanup(func() { _ = e.Close() })
	execute(t, e, "PRAGMA journal_mode = "+journalMode)
	return e
}

func execute(t *testing.T, e editor, statement string) {
	t.Helper()
	fmt.Fprintln(e, statement)
	must(t, e.Flush())
	if answer, err := e.ReadString('\n'); answer != "<nil>\n" {
		t.Fatalf("%s: %s (%v)", statement, answer, err)
	}
}

// writeResults stages the database with a table of results. A new file gets larger pages than the editor's.
func writeResults(t *testing.T, tx *Transaction) error {
	staged, err := tx.Stage(database.Path)
	must(t, err)
	db, err := sqlitefile.Open(staged, "_pragma=page_size(16384)&_pragma=journal_mode(off)")
	must(t, err)
	_, err = db.Exec(`DROP TABLE IF EXISTS results; CREATE TABLE results AS SELECT 'result' AS text;
		CREATE TABLE IF NOT EXISTS notes (text)`)
	return errors.Join(err, db.Close())
}

func expectRows(t *testing.T, path, want string) {
	t.Helper()
	db, err := sqlitefile.OpenToRead(path)
	must(t, err)
	defer db.Close()
	var rows, integrity sql.NullString
	const all = `SELECT group_concat(text) FROM (SELECT text FROM results UNION ALL SELECT text FROM notes)`
	must(t, db.QueryRow(all).Scan(&rows))
	must(t, db.QueryRow(`PRAGMA integrity_check`).Scan(&integrity))
	if rows.String != want || integrity.String != "ok" {
		t.Errorf("the database holds %q, want %q; its integrity is %s", rows.String, want, integrity.String)
	}
}

func TestNoEditOfADatabaseIsLost(t *testing.T) {
	for _, mode := range []string{"wal", "delete"} {
		for _, staysOpen := range []bool{true, false} {
			t.Run(fmt.Sprint(mode, " ", staysOpen), func(t *testing.T) {
				if mode == "delete" && staysOpen && runtime.GOOS != "linux" && runtime.GOOS != "windows" {
					t.Skip("this system does not tell who has a file open")
				}
				enter(t, nil)
				e := openDatabase(t, database.Path, mode)
				execute(t, e, `CREATE TABLE notes AS SELECT 'before' AS text`)
				tx := begin(t, database, database)
				execute(t, e, `INSERT INTO notes VALUES ('fitting')`)
				writes := 0
				inPlace, err := tx.Publish(func() error {
					err := writeResults(t, tx)
					if writes++; writes == 1 {
						execute(t, e, `INSERT INTO notes VALUES ('writing')`)
					} else if !staysOpen && writes == 2 {
						must(t, e.Close())
					}
					return err
				})
				if must(t, err); (len(inPlace) == 1) != staysOpen {
					t.Errorf("updated in place: %q", inPlace)
				}
				if !staysOpen {
					e = openDatabase(t, database.Path, mode)
				}
				execute(t, e, `INSERT INTO notes SELECT 'after' FROM results`)
				must(t, e.Close())
				expectRows(t, database.Path, "result,before,fitting,writing,after")
				if names, _ := list("."); len(names) != 1 {
					t.Errorf("the folder holds %q", names)
				}
			})
		}
	}
}

func TestCommitRefusesToUndoAnEdit(t *testing.T) {
	enter(t, tree{"first.csv": "old"})
	tx := begin(t, Output{Path: "first.csv"}, database)
	stage(t, tx, "first.csv", "first.csv")
	must(t, writeResults(t, tx))
	e := openDatabase(t, database.Path, "delete")
	execute(t, e, `CREATE TABLE notes AS SELECT 'made meanwhile' AS text; CREATE TABLE results (text)`)
	must(t, e.Close())
	if err := tx.Commit(); err == nil || !strings.Contains(err.Error(), "a.gpkg: another program edited it") {
		t.Errorf("got %v", err)
	}
	expectRows(t, database.Path, "made meanwhile")
	if first, _ := os.ReadFile("first.csv"); string(first) != "old" {
		t.Error("another output was replaced")
	}
}

func TestAnOpenDatabaseTakesACopyThatStartedAfresh(t *testing.T) {
	enter(t, nil)
	e := openDatabase(t, database.Path, "wal")
	execute(t, e, `CREATE TABLE results AS SELECT 'earlier' AS text`)
	tx := begin(t, database)
	staged, err := tx.Stage(database.Path)
	must(t, err)
	must(t, os.Remove(staged))
	must(t, writeResults(t, tx))
	must(t, tx.Commit())
	execute(t, e, `INSERT INTO notes VALUES ('after')`)
	expectRows(t, database.Path, "result,after")
}
