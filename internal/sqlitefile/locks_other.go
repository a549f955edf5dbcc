//go:build !unix

package sqlitefile

func hasLocks(string) bool { return true }
