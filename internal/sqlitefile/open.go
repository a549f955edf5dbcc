// Package sqlitefile treats an SQLite database as a file that another program, such as QGIS, may have open.
//
// In write-ahead mode a database is its main file together with a log, which lies beside the real file and not
// beside a link to it (https://sqlite.org/wal.html).
package sqlitefile

import (
	"database/sql"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	_ "modernc.org/sqlite" // the database/sql driver
)

// The suffixes of the files that SQLite keeps beside a database.
const (
	Log     = "-wal"
	Index   = "-shm"
	Journal = "-journal"
)

// waitForLocks outlasts another program's save.
const waitForLocks = "_pragma=busy_timeout(10000)"

// Beside returns the path of a database's [Log], [Index] or [Journal].
func Beside(path, suffix string) string {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	return path + suffix
}

// HasLog reports whether the main file alone may not be the whole database.
func HasLog(path string) bool {
	for _, suffix := range []string{Log, Journal} {
		if _, err := os.Stat(Beside(path, suffix)); err == nil {
			return true
		}
	}
	return false
}

func address(path, options string) (string, error) {
	absolute, err := filepath.Abs(Beside(path, ""))
	if err != nil {
		return "", err
	}
	// A Windows share keeps both slashes before its server.
	slashed := filepath.ToSlash(absolute)
	if !strings.HasPrefix(slashed, "/") {
		slashed = "/" + slashed
	}
	return (&url.URL{Scheme: "file", Path: slashed, RawQuery: options}).String(), nil
}

func connect(path, options string) (*sql.DB, error) {
	uri, err := address(path, options)
	if err != nil {
		return nil, err
	}
	return sql.Open("sqlite", uri)
}

// Open opens a database with the options of an SQLite URI. On a file system that has no locks it does without.
func Open(path, options string) (*sql.DB, error) {
	db, err := connect(path, options)
	if err != nil {
		return nil, err
	}
	// Any other fault is left to the caller's first query.
	if _, err := db.Exec(`PRAGMA schema_version`); err == nil || hasLocks(path) {
		return db, nil
	}
	_ = db.Close()
	return connect(path, options+"&nolock=1")
}

// OpenToRead sees every saved edit, and leaves the folder as it is: SQLite would make its own files beside a
// database in write-ahead mode, and fail where it cannot.
func OpenToRead(path string) (*sql.DB, error) {
	if HasLog(path) {
		return Open(path, "mode=ro&"+waitForLocks)
	}
	return connect(path, "mode=ro&immutable=1")
}
