package neighbor_test

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/planar"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/neighbor"
)

// scattered is a layer whose ids are its row numbers shuffled, and its graph of nearest neighbours.
func scattered(t *testing.T) (layout neighbor.Layout, rowNumbers []string, g *neighbor.Graph) {
	const rows = 80
	random := rand.New(rand.NewPCG(5, 6))
	for row, id := range random.Perm(rows) {
		layout.Positions = append(layout.Positions, orb.Point{random.Float64(), random.Float64()})
		layout.IDs, rowNumbers = append(layout.IDs, strconv.Itoa(id+1)), append(rowNumbers, strconv.Itoa(row+1))
	}
	g, _ = build(t, neighbor.Spec{Type: neighbor.KNN, K: 4}, pointSites(gis.CRS{}, layout.Positions...))
	return layout, rowNumbers, g
}

// matched writes a graph as a .gwt file whose first line names no column, and lays it over the layer.
func matched(t *testing.T, l neighbor.Layout, g *neighbor.Graph, ids []string, value func(length float64) float64,
) neighbor.Match {
	t.Helper()
	text := fmt.Sprintln(g.Len())
	for row, targets := range lists(g) {
		for _, j := range targets {
			text += fmt.Sprintln(ids[row], ids[j], value(planar.Distance(l.Positions[row], l.Positions[j])))
		}
	}
	path := filepath.Join(t.TempDir(), "w.gwt")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	weights, err := neighbor.ReadWeights(path)
	if err != nil {
		t.Fatal(err)
	}
	m, err := weights.Match(l)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func TestTheMapTellsIDsFromRowNumbers(t *testing.T) {
	layout, rowNumbers, g := scattered(t)
	one := func(float64) float64 { return 1 }
	for byRow, ids := range map[bool][]string{true: rowNumbers, false: layout.IDs} {
		m := matched(t, layout, g, ids, one)
		wantLists(t, m.Graph, lists(g))
		if m.ByRow != byRow || m.Warnings != nil {
			t.Errorf("by row: %v, want %v; warnings %q", m.ByRow, byRow, m.Warnings)
		}
	}
	ids := layout.IDs
	layout.IDs = nil
	if m := matched(t, layout, g, ids, one); !strings.Contains(fmt.Sprint(m.Warnings), "may mean other rows") {
		t.Errorf("a scrambled graph warns %q", m.Warnings)
	}
	layout.IDs = append([]string{"2", "1"}, rowNumbers[2:]...)
	if m := matched(t, layout, g, layout.IDs, one); m.ByRow {
		t.Errorf("two swapped ids were taken for row numbers")
	}
}

func TestDistancesInAnyUnitAreNotWeights(t *testing.T) {
	layout, _, g := scattered(t)
	for name, c := range map[string]struct {
		value     func(float64) float64
		distances bool
	}{
		"as drawn": {func(d float64) float64 { return d }, true},
		"small":    {func(d float64) float64 { return d / 1609 }, true},
		"large":    {func(d float64) float64 { return d * 5280 }, true},
		"a kernel": {func(d float64) float64 { return 1 / (1 + d) }, false},
		"shares":   {func(float64) float64 { return 0.25 }, false},
	} {
		m := matched(t, layout, g, layout.IDs, c.value)
		_, weights := m.Graph.Row(0)
		if (weights[0] == 1) != c.distances || (m.Warnings != nil) != c.distances {
			t.Errorf("%s: weights %v, warnings %q", name, weights, m.Warnings)
		}
	}
}
