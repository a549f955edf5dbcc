package publish

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

// heldOpen reports whether another program has the file open in a way that a rename over it would not survive.
// On Linux that is for writing, when the kernel refuses a read lease. Only the file's owner may ask.
func heldOpen(path string) bool {
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer file.Close() // and the lease with it
	_, err = unix.FcntlInt(file.Fd(), unix.F_SETLEASE, unix.F_RDLCK)
	return errors.Is(err, unix.EAGAIN) && !onShare(file)
}

// onShare knows the file systems that refuse a lease whenever their server has not delegated the file.
func onShare(file *os.File) bool {
	var system unix.Statfs_t
	if unix.Fstatfs(int(file.Fd()), &system) != nil {
		return false
	}
	kind := uint32(system.Type)
	return kind == unix.NFS_SUPER_MAGIC || kind == unix.CIFS_SUPER_MAGIC || kind == unix.SMB2_SUPER_MAGIC
}
