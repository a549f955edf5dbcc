package summary_test

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/internal/testenv"
	"github.com/scrpipe/scrpipe/output/summary"
)

func ExampleByTerm() {
	text, _ := json.Marshal(summary.ByTerm{
		{Term: "intercept", Value: 1.5}, {Term: "age", Value: summary.Number(math.NaN())},
	})
	fmt.Println(string(text))
	// Output: {"intercept":1.5,"age":null}
}

func TestTermsSurviveJSONInOrder(t *testing.T) {
	value := rapid.OneOf(rapid.Float64(), rapid.SampledFrom([]float64{math.NaN(), math.Inf(-1)}))
	entry := rapid.Custom(func(t *rapid.T) summary.TermValue {
		return summary.TermValue{Term: rapid.String().Draw(t, "term"), Value: summary.Number(value.Draw(t, "value"))}
	})
	testenv.Property(t, func(t *rapid.T) {
		terms := summary.ByTerm(rapid.SliceOf(entry).Draw(t, "terms"))
		text, err := json.Marshal(terms)
		var decoded summary.ByTerm
		if err == nil {
			err = json.Unmarshal(text, &decoded)
		}
		same := func(a, b summary.TermValue) bool {
			return a.Term == b.Term && (a.Value == b.Value || !a.Value.Exists() && math.IsNaN(float64(b.Value)))
		}
		if err != nil || !slices.EqualFunc(terms, decoded, same) {
			t.Fatalf("%s decoded as %v, %v", text, decoded, err)
		}
	})
}

func TestReadRefusesOtherFiles(t *testing.T) {
	path := filepath.Join(t.TempDir(), "summary.json")
	for content, want := range map[string]string{
		`{"format": 1, "n": 3`:                             "not a scrpipe summary",
		`{"type": "FeatureCollection"}`:                    "not a scrpipe summary",
		`{"format": 1, "model": {}}`:                       "not a scrpipe summary",
		`{"format": 2, "n": 3}`:                            "newer scrpipe",
		`{"format": 1, "n": 3, "bic": "low"}`:              "damaged",
		`{"format": 1, "n": 3, "clusters": [{"se": [1]}]}`: "damaged",
	} {
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		if _, err := summary.Read(path); fault.KindOf(err) != fault.Data || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", content, err, want)
		}
	}
}
