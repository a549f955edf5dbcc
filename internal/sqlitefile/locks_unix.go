//go:build unix

package sqlitefile

import (
	"errors"
	"os"
	"syscall"
)

// hasLocks is false on a file system that refuses SQLite's kind of lock, such as Lustre mounted with noflock.
func hasLocks(path string) bool {
	file, err := os.Open(path)
	if err != nil {
		return true
	}
	defer file.Close()
	err = syscall.FcntlFlock(file.Fd(), syscall.F_GETLK, &syscall.Flock_t{Type: syscall.F_RDLCK})
	return !errors.Is(err, errors.ErrUnsupported) && !errors.Is(err, syscall.ENOLCK)
}
