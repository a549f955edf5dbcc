package publish

import "testing"

// NFS gives an exclusive lock only on a file that is open for writing.
func TestLockFileIsOpenForWriting(t *testing.T) {
	enter(t, nil)
	begin(t, shapefile)
	if !heldOpen(shapefile.hidden("lock")) {
		t.Error("the lock file is open for reading only")
	}
}
