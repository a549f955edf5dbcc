package publish

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"runtime"

	"github.com/gofrs/flock"
)

// ErrLocked means that a living process is writing the same output.
var ErrLocked = errors.New("another run is writing it; try again when that run has ended")

// guard keeps other runs away from an output.
type guard interface {
	// confirm fails if another run may have taken the output meanwhile.
	confirm() error
	release()
}

// tryLock is replaced by tests that play other file systems.
var tryLock = (*flock.Flock).TryLock

// acquire guards an output, by the file at path, without waiting.
func acquire(path string) (guard, error) {
	// NFS gives an exclusive lock only on a file that is open for writing.
	lock, err := lockFile(path, os.O_RDWR)
	if meansNoLocks(err) {
		lock, err = lockFile(path, os.O_RDWR) // a server's passing trouble gives the same answers
	}
	if errors.Is(err, fs.ErrPermission) {
		return lockOthersFile(path)
	}
	if meansNoLocks(err) {
		_ = os.Remove(path)
		return newHeartbeat(path)
	}
	return lock, err
}

// lockOthersFile takes a lock file that another user made.
func lockOthersFile(path string) (guard, error) {
	lock, err := lockFile(path, os.O_RDONLY)
	if meansNoLocks(err) {
		return nil, fmt.Errorf("another user's lock %s cannot be tried; remove it if that run has ended", path)
	}
	return lock, err
}

// systemLock is a lock of the operating system, which ends with its process.
type systemLock struct{ *flock.Flock }

func lockFile(path string, access int) (guard, error) {
	for {
		lock := systemLock{flock.New(path, flock.SetPermissions(0o666), flock.SetFlag(os.O_CREATE|access))}
		held, err := tryLock(lock.Flock)
		if err != nil {
			return nil, err
		}
		if !held {
			return nil, ErrLocked
		}
		current, err := lock.isCurrent()
		if current {
			_ = os.Chmod(path, 0o666) // whatever the umask, the next run may be another user's
			return lock, nil
		}
		if err = errors.Join(err, lock.Close()); err != nil {
			return nil, err
		}
	}
}

// isCurrent detects that the last holder removed the file between our opening and locking it.
func (lock systemLock) isCurrent() (bool, error) {
	held, err := lock.Stat()
	if err != nil {
		return false, err
	}
	named, err := os.Stat(lock.Path())
	return err == nil && os.SameFile(held, named), unlessMissing(err)
}

func (systemLock) confirm() error { return nil }

// release ends the lock and tidies its file away; a file that stays is harmless.
func (lock systemLock) release() {
	if runtime.GOOS == "windows" {
		// Windows removes no open file, which also protects the next holder's.
		_ = lock.Close()
		_ = os.Remove(lock.Path())
		return
	}
	_ = os.Remove(lock.Path())
	_ = lock.Close()
}
