package sqlitefile

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"modernc.org/sqlite"
	codes "modernc.org/sqlite/lib"
)

// ErrBusy means that another program kept the database locked.
var ErrBusy = errors.New("it is open in another program, which keeps it locked; close it there and run again")

// Overwrite gives a database the content of source in one transaction, so that programs that have it open stay
// connected to it (https://sqlite.org/backup.html). Once no other program can write, it calls proceed, whose error
// leaves the database as it was.
//
// Closing any descriptor of a file ends all of a process's POSIX locks on it, so proceed must close none of path's.
func Overwrite(path, source string, proceed func() error) error {
	err := overwrite(path, source, proceed)
	const primaryCode = 0xff
	failure, ok := errors.AsType[*sqlite.Error](err)
	if ok && failure.Code()&primaryCode == codes.SQLITE_BUSY {
		return ErrBusy
	}
	return err
}

func overwrite(path, source string, proceed func() error) error {
	db, err := Open(path, "mode=rw&"+waitForLocks)
	if err != nil {
		return err
	}
	defer db.Close()
	// A transaction that has begun is finished, whatever becomes of the run.
	ctx := context.Background()
	conn, err := db.Conn(ctx)
	if err != nil {
		return err
	}
	defer conn.Close()
	var pageSize int
	if err := conn.QueryRowContext(ctx, `PRAGMA page_size`).Scan(&pageSize); err != nil {
		return err
	}
	if err := setPageSize(source, pageSize); err != nil {
		return err
	}
	if err := conn.Raw(func(driver any) error { return restore(driver.(restorer), source, proceed) }); err != nil {
		return err
	}
	// The content is safe in the log; this only spares those who copy the main file alone.
	_, _ = conn.ExecContext(ctx, `PRAGMA wal_checkpoint(PASSIVE)`)
	return nil
}

// setPageSize is needed because a database in write-ahead mode takes only pages of its own size.
func setPageSize(path string, size int) error {
	db, err := Open(path, "mode=rw&_pragma=journal_mode(off)&_pragma=synchronous(off)")
	if err != nil {
		return err
	}
	var present int
	if err = db.QueryRow(`PRAGMA page_size`).Scan(&present); err == nil && present != size {
		_, err = db.Exec(fmt.Sprintf(`PRAGMA page_size = %d; VACUUM`, size))
	}
	return errors.Join(err, db.Close())
}

// restorer is the driver's connection.
type restorer interface {
	NewRestore(sourceURI string) (*sqlite.Backup, error)
}

func restore(target restorer, source string, proceed func() error) error {
	const noPages, allPages = 0, -1
	uri, err := address(source, "mode=ro&immutable=1")
	if err != nil {
		return err
	}
	backup, err := target.NewRestore(uri)
	if err != nil {
		return err
	}
	// The first step takes the write lock, and Finish rolls back a copy that is incomplete.
	if _, err = backup.Step(noPages); err == nil {
		err = proceed()
	}
	if err == nil {
		_, err = backup.Step(allPages)
	}
	return cmp.Or(err, backup.Finish())
}
