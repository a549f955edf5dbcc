package publish

import (
	"errors"
	"io/fs"
	"os"
	"runtime"

	"github.com/gofrs/flock"
)

// ErrLocked means that a living process is writing the same output.
var ErrLocked = errors.New("another run is writing it; try again when that run has ended")

// acquire takes the lock at path without waiting.
func acquire(path string) (*flock.Flock, error) {
	for {
		lock := flock.New(path, flock.SetPermissions(0o666))
		held, err := lock.TryLock()
		if err != nil {
			return nil, err
		}
		if !held {
			return nil, ErrLocked
		}
		current, err := isCurrent(lock)
		if current {
			return lock, nil
		}
		if err = errors.Join(err, lock.Close()); err != nil {
			return nil, err
		}
	}
}

// isCurrent detects that the last holder removed the file between our opening and locking it.
func isCurrent(lock *flock.Flock) (bool, error) {
	held, err := lock.Stat()
	if err != nil {
		return false, err
	}
	named, err := os.Stat(lock.Path())
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	}
	return err == nil && os.SameFile(held, named), err
}

// release ends the lock and tidies its file away; a file that stays is harmless.
func release(lock *flock.Flock) {
	if runtime.GOOS == "windows" {
		// Windows removes no open file, which also protects the next holder's.
		_ = lock.Close()
		_ = os.Remove(lock.Path())
		return
	}
	_ = os.Remove(lock.Path())
	_ = lock.Close()
}
