//go:build !linux && !windows

package publish

// heldOpen cannot be told here. A database that QGIS is editing still shows by its log.
func heldOpen(string) bool { return false }
