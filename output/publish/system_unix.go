//go:build unix

package publish

import (
	"errors"
	"io/fs"
	"os"
	"syscall"
)

// replaceable has nothing to find, since Unix replaces files that are open.
func replaceable(string) error { return nil }

func mayPass(error) bool { return false }

// keepOwner gives a file the group of another, and the user too where this process may.
func keepOwner(file *os.File, old fs.FileInfo) {
	const unchanged = -1
	owner, ok := old.Sys().(*syscall.Stat_t)
	if ok {
		_ = file.Chown(unchanged, int(owner.Gid))
		_ = file.Chown(int(owner.Uid), unchanged)
	}
}

// meansNoLocks knows the answers of Lustre without flock, of NFS without its lock service, and of FUSE.
func meansNoLocks(err error) bool {
	return errors.Is(err, errors.ErrUnsupported) || errors.Is(err, syscall.ENOLCK) ||
		errors.Is(err, syscall.EINVAL) || errors.Is(err, syscall.EBADF)
}

func hasEnded(pid int) bool { return errors.Is(syscall.Kill(pid, 0), syscall.ESRCH) }
