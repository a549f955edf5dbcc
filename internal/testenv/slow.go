package testenv

import (
	"os"
	"testing"
)

// Thorough reports whether the slow checks run: under CI=true, or with SLOW=true, which still lets a test skip
// for want of an outside program.
func Thorough() bool { return os.Getenv("CI") == "true" || os.Getenv("SLOW") == "true" }

// Slow skips a test that takes more than a few seconds, unless the run is [Thorough].
func Slow(tb testing.TB) {
	tb.Helper()
	if !Thorough() {
		tb.Skip("slow; SLOW=true or CI=true runs it")
	}
}

// Size chooses a number of seeds or rows, or a list of cases: full in a [Thorough] run, and else quick.
func Size[T any](quick, full T) T {
	if Thorough() {
		return full
	}
	return quick
}
