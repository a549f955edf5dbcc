// Package publish replaces a run's output files so that a kill, a signal or a
// full disk leaves each one whole: either the previous file or the new one.
//
// Files are written in a hidden folder beside their destination, flushed to
// disk, and renamed into place in the order given. An output of several files,
// such as a shapefile, cannot be renamed at once, so its renames are recorded
// first and the next [Begin] finishes them. Each output is guarded by a lock of
// the operating system, which ends with the process that holds it.
//
// An output that is a symbolic link stays one, and its target is replaced. A
// database that another program has open is updated in place, through SQLite.
package publish
