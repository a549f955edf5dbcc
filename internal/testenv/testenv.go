// Package testenv finds what tests need from outside the repository. When
// something is absent the test skips with the reason, or fails if CI=true.
package testenv

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// Missing skips the test, or fails it under CI.
func Missing(tb testing.TB, format string, args ...any) {
	tb.Helper()
	if os.Getenv("CI") == "true" {
		tb.Fatalf(format, args...)
	}
	tb.Skipf(format, args...)
}

// Root returns the folder that holds go.mod.
func Root(tb testing.TB) string {
	tb.Helper()
	for dir := startDir; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
	}
	tb.Fatalf("no go.mod above %s", startDir)
	return ""
}

// startDir is read once, since tests may change directory.
var startDir, _ = os.Getwd()

// Shared returns the absolute path of a file in the reference data beside the repository.
func Shared(tb testing.TB, name string) string {
	tb.Helper()
	path := filepath.Join(Root(tb), "..", "shared", filepath.FromSlash(name))
	if _, err := os.Stat(path); err != nil {
		Missing(tb, "needs ../shared/%s", name)
	}
	return path
}

// Expected decodes a JSON file of ../shared/expected.
func Expected[T any](tb testing.TB, name string) T {
	tb.Helper()
	var value T
	text, err := os.ReadFile(Shared(tb, "expected/"+name))
	if err == nil {
		err = json.Unmarshal(text, &value)
	}
	if err != nil {
		tb.Fatal(err)
	}
	return value
}

// Program returns the path of an outside program.
func Program(tb testing.TB, name string) string {
	tb.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		Missing(tb, "needs %s on the PATH", name)
	}
	return path
}
