package neighbor_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/scrpipe/scrpipe/neighbor"
)

func readGraph(path string, rows int, ids []string) (*neighbor.Graph, []string, error) {
	file, err := neighbor.ReadWeights(path)
	if err != nil {
		return nil, nil, err
	}
	return file.Graph(rows, ids)
}

func graphOfText(t *testing.T, name, text string, ids []string) (*neighbor.Graph, []string, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return readGraph(path, 3, ids)
}

func TestWeightsFilesReadBack(t *testing.T) {
	g := neighbor.NewGraph([]int{0, 1, 1, 3}, []int32{2, 1, 0}, []float64{0.1, 1, 1e-9})
	ids := []string{"New York", "007", "港区"}
	for name, want := range map[string][]float64{"w.gal": {1, 1}, "w.GWT": {1e-9, 1}} {
		path := filepath.Join(t.TempDir(), name)
		if err := neighbor.WriteWeights(path, g, "my layer", "name", ids); err != nil {
			t.Fatal(err)
		}
		back, _, err := readGraph(path, 3, ids)
		if err != nil {
			t.Fatal(err)
		}
		wantLists(t, back, lists(g))
		if _, weights := back.Row(2); !slices.Equal(weights, want) {
			t.Errorf("%s: weights %v, want %v", name, weights, want)
		}
	}
}

func TestOrdinaryWeightsFiles(t *testing.T) {
	for name, c := range map[string]struct {
		text string
		ids  []string
	}{
		"from0.gal":    {"3\n0 1\n1\n1 1\n0\n2 0\n\n", nil},
		"crlf.gal":     {"\ufeff3\r\n1 1\r\n2\r\n2 1\r\n1\r\n3 0\r\n", nil},
		"cr.gal":       {"3\r1 1\r2\r2 1\r1\r3 0\r", nil},
		"shuffled.gal": {"0 3 towns key\nc 0\nb 1\na\na 1\nb\n", []string{"a", "b", "c"}},
		"zeros.gal":    {"0 3 towns key\n1101 1\n1102\n1102 1\n1101\n1103 0\n", []string{"01101", "01102", "01103"}},
		"decimals.gwt": {"0 3 towns key\n7.0 8.0 1\n8.0 7.0 1\n", []string{"7", "8", "9"}},
		"distinct.gwt": {"0 3 towns key\n1 01 1\n01 1 1\n", []string{"1", "01", "001"}},
		"quoted.gal":   {"0 3 \"my towns\" key\n1 1\n2\n2 1\n1\n3 0\n", nil},
		"self.gwt":     {"3\n1 1 1\n1 2 1\n1 2 1\n2 1 1\n2 3 0\n", nil},
	} {
		t.Run(name, func(t *testing.T) {
			g, _, err := graphOfText(t, name, c.text, c.ids)
			if err != nil {
				t.Fatal(err)
			}
			wantLists(t, g, [][]int32{{1}, {0}, {}})
		})
	}
}

func TestLargeWeightsAreScaledWithAWarning(t *testing.T) {
	g, warnings, err := graphOfText(t, "w.gwt", "3\n1 2 50\n1 3 200\n", nil)
	if err != nil {
		t.Fatal(err)
	}
	if _, weights := g.Row(0); !slices.Equal(weights, []float64{0.25, 1}) || len(warnings) != 1 {
		t.Errorf("weights %v, warnings %q", weights, warnings)
	}
}

func TestBrokenWeightsFiles(t *testing.T) {
	for _, c := range []struct{ name, text, want string }{
		{"w.gal", "", "header"},
		{"w.gal", "3\n1 2\n2\n", "line 3: id 1 should have 2"},
		{"w.gal", "3\n1 1\n2\n", "promises 3 rows"},
		{"w.gwt", "3\n1 2 -1\n", "line 2"},
		{"w.gwt", "3\n1 9 1\n", `no row with the id "9"`},
		{"w.gwt", "99999999999\n", "the layer has 3"},
	} {
		if _, _, err := graphOfText(t, c.name, c.text, nil); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%q: got %v, want %q", c.text, err, c.want)
		}
	}
	if _, _, err := graphOfText(t, "w.gwt", "3\n1 2 1\n", []string{"01", "001", "2"}); err == nil {
		t.Error("an ambiguous id was matched")
	}
}

func FuzzWeights(f *testing.F) {
	f.Add("3\n1 1\n2\n2 1\n1\n3 0\n", false)
	f.Add("0 3 towns key\n1 2 0.5\n3 1 7\n", true)
	f.Fuzz(func(t *testing.T, text string, gwt bool) {
		g, _, err := graphOfText(t, map[bool]string{false: "w.gal", true: "w.gwt"}[gwt], text, nil)
		for row := 0; err == nil && row < 3; row++ {
			targets, weights := g.Row(row)
			for e, j := range targets {
				if int(j) == row || j > 2 || e > 0 && j <= targets[e-1] || !(weights[e] >= 0 && weights[e] <= 1) {
					t.Fatalf("row %d has %v %v", row, targets, weights)
				}
			}
		}
	})
}
