package testenv

import (
	"flag"
	"sync"
	"testing"

	"pgregory.net/rapid"
)

// Property checks a property on the same random cases in every run. RAPID_SEED=n tries others.
func Property(t *testing.T, property func(*rapid.T)) {
	t.Helper()
	if err := fixSeed(); err != nil {
		t.Fatal(err)
	}
	rapid.Check(t, property)
}

// CostlyProperty is [Property] on the first few cases only. A failing one is still shrunk.
func CostlyProperty(t *testing.T, cases int, property func(*rapid.T)) {
	t.Helper()
	failed := false
	Property(t, func(r *rapid.T) {
		if cases--; cases < 0 && !failed {
			return
		}
		before := failed
		failed = true // a fatal failure does not return
		property(r)
		failed = before || r.Failed()
	})
}

var fixSeed = sync.OnceValue(func() error {
	if seed := flag.Lookup("rapid.seed").Value; seed.String() == "0" {
		return seed.Set("1")
	}
	return nil
})
