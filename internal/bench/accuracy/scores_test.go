package main

import (
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/scrpipe/scrpipe/internal/bench/markdown"
	"github.com/scrpipe/scrpipe/internal/testenv"
)

func TestRandIndex(t *testing.T) {
	// Of the six pairs, one is together in both partitions, one only in the first, and four in neither.
	raw, adjusted := randIndex([]float64{1, 1, 2, 2}, []float64{5, 5, 6, 7})
	if math.Abs(raw-5.0/6) > 1e-12 || math.Abs(adjusted-4.0/7) > 1e-12 {
		t.Errorf("got %g and %g, want 5/6 and 4/7", raw, adjusted)
	}
}

func TestThePageHasAPlaceForEachSection(t *testing.T) {
	page, err := os.ReadFile(filepath.Join(testenv.Root(t), "docs", "accuracy.md"))
	if err != nil {
		t.Fatal(err)
	}
	for _, name := range sectionNames() {
		if _, err := markdown.Replace(string(page), name, ""); err != nil {
			t.Error(err)
		}
	}
}
