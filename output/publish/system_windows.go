package publish

import (
	"errors"
	"io/fs"
	"os"

	"golang.org/x/sys/windows"
)

var errInUse = errors.New("is open in another program, such as QGIS or Excel; close it there and run again")

// replaceable reports why a rename over path would fail.
func replaceable(path string) error {
	info, err := os.Stat(path)
	if err == nil && info.Mode().Perm()&0o200 == 0 {
		return errors.New("is read-only")
	}
	if heldOpen(path) {
		return errInUse
	}
	return nil
}

// heldOpen reports whether another program has the file open in a way that a rename over it would not survive.
// On Windows that is any way, which opening it without sharing detects.
func heldOpen(path string) bool {
	const noSharing = 0
	name, err := windows.UTF16PtrFromString(path)
	if err != nil {
		return false
	}
	handle, err := windows.CreateFile(name, windows.GENERIC_READ, noSharing, nil, windows.OPEN_EXISTING, 0, 0)
	if err == nil {
		_ = windows.CloseHandle(handle)
	}
	return errors.Is(err, windows.ERROR_SHARING_VIOLATION)
}

// mayPass includes "access denied", which is how a rename over an open file fails.
func mayPass(err error) bool {
	return errors.Is(err, errInUse) || errors.Is(err, windows.ERROR_SHARING_VIOLATION) ||
		errors.Is(err, windows.ERROR_ACCESS_DENIED)
}

// keepOwner leaves access to what the file inherits from its folder.
func keepOwner(*os.File, fs.FileInfo) {}

func meansNoLocks(err error) bool {
	return errors.Is(err, errors.ErrUnsupported) || errors.Is(err, windows.ERROR_INVALID_FUNCTION)
}

// hasEnded asks the process itself, since one that has ended can be opened for as long as anyone holds a handle to it.
func hasEnded(pid int) bool {
	process, err := windows.OpenProcess(windows.SYNCHRONIZE, false, uint32(pid))
	if err != nil {
		return errors.Is(err, windows.ERROR_INVALID_PARAMETER)
	}
	defer func() { _ = windows.CloseHandle(process) }()
	state, err := windows.WaitForSingleObject(process, 0)
	return err == nil && state == windows.WAIT_OBJECT_0
}
