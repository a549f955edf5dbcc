package output

import (
	"encoding/json"
	"errors"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"

	"github.com/scrpipe/scrpipe/internal/testenv"
	"github.com/scrpipe/scrpipe/model"
	"github.com/scrpipe/scrpipe/output/internal/theme"
	"github.com/scrpipe/scrpipe/output/summary"
)

type drawing struct {
	Renderer, Field string
	Colors          []string  // by feature; empty where QGIS draws nothing
	Opacities       []float64 // by feature, in percent
}

type seenByQGIS struct {
	CRS     string
	Aliases map[string]string
	Default drawing
	Stored  map[string]drawing
	// February lists the rows, from 0, that the temporal controller shows for February 2020. It is nil without one.
	February []int
}

// openInQGIS opens layers with the system's Python, for which distributions build QGIS's bindings.
func openInQGIS(t *testing.T, dir string, names ...string) []seenByQGIS {
	t.Helper()
	python := testenv.Program(t, "/usr/bin/python3")
	if exec.Command(python, "-c", "import importlib.util as u; exit(not u.find_spec('qgis'))").Run() != nil {
		testenv.Missing(t, "needs QGIS's Python bindings")
	}
	command := exec.CommandContext(t.Context(), python, "testdata/qgis_styles.py")
	for _, name := range names {
		command.Args = append(command.Args, filepath.Join(dir, name))
	}
	command.Env = append(os.Environ(), "QT_QPA_PLATFORM=offscreen", "QGIS_CUSTOM_CONFIG_PATH="+t.TempDir())
	text, err := command.Output()
	if failure, ok := errors.AsType[*exec.ExitError](err); ok {
		t.Fatalf("%v: %s", err, failure.Stderr)
	}
	var seen []seenByQGIS
	check(t, errors.Join(err, json.Unmarshal(text, &seen)))
	return seen
}

func TestTokyoOpensStyledInQGIS(t *testing.T) {
	t.Parallel()
	r := tokyo(t)
	dir, w := t.TempDir(), NewWriter(r)
	layers, regions := []string{"a.gpkg", "a.shp", "a.geojson", "b.geojsonl"}, []string{"regions.gpkg", "regions.shp"}
	for _, name := range layers {
		check(t, w.WriteLayer(target(dir, name), name == "b.geojsonl"))
	}
	for _, name := range regions {
		check(t, w.WriteRegions(target(dir, name), false))
	}
	var byCluster, byRow []string
	for _, class := range w.themes()[0].Classes {
		byCluster = append(byCluster, class.Color)
	}
	for _, label := range r.Estimates.Labels {
		byRow = append(byRow, byCluster[label])
	}
	names := slices.Concat(layers, regions)
	all := openInQGIS(t, dir, names...)
	for i, seen := range all {
		want := byRow
		if i >= len(layers) {
			want = byCluster
		}
		d := seen.Default
		if d.Renderer != "categorizedSymbol" || d.Field != "cluster" || !slices.Equal(d.Colors, want) {
			t.Errorf("%s: %s on %q, in the colours %v", names[i], d.Renderer, d.Field, d.Colors[:5])
		}
		if seen.CRS != "EPSG:4612" && names[i] != "b.geojsonl" {
			t.Errorf("%s: the CRS is %s", names[i], seen.CRS)
		}
		if !slices.Contains(slices.Collect(maps.Values(seen.Aliases)), "Coefficient: intercept") {
			t.Errorf("%s: the aliases are %v", names[i], seen.Aliases)
		}
	}
	for _, title := range []string{
		"Coefficient: intercept", "Coefficient: PD", "Coefficient: AYL", "Certainty",
		"Deviance residual", "Fitted rate",
	} {
		d := all[0].Stored[title]
		if d.Renderer != "graduatedSymbol" || slices.Contains(d.Colors, "") || len(slices.Compact(d.Colors)) < 2 {
			t.Errorf("the style %q is %q on %q, and must draw every row in several colours", title, d.Renderer, d.Field)
		}
	}
}

func TestQGISDrawsPointsAndKeepsHostileNamesAsText(t *testing.T) {
	t.Parallel()
	r := asTable(mixedRows())
	r.Model.Terms[1] = hostile
	addText(r, hostile, hostile)
	names := []string{"a.gpkg|layername=a", "a.shp", "a.geojson"}
	all := openInQGIS(t, writeAll(t, r), names...)
	for i, seen := range all {
		colors := seen.Default.Colors
		if slices.Contains(colors, "") || colors[0] != colors[2] || colors[0] == colors[3] ||
			colors[1] != theme.NoResult {
			t.Errorf("%s: the colours are %q", names[i], colors)
		}
		if !slices.Contains(slices.Collect(maps.Values(seen.Aliases)), "Coefficient: "+hostile) {
			t.Errorf("%s: the aliases are %v", names[i], seen.Aliases)
		}
	}
	d := all[0].Stored["Coefficient: "+hostile]
	if d.Field != "b_"+hostile || d.Colors[0] == "" || d.Colors[0] == d.Colors[3] {
		t.Errorf("the stored styles are %v", all[0].Stored)
	}
}

func TestQGISAnimatesAPanelAndFadesDoubt(t *testing.T) {
	t.Parallel()
	const term = `a"b` + hostile
	r := withEvidence(asVersion2(asPanel(stripes(2, 2, term), 3)), model.RegionalSlopes)
	r.Labels = map[string]summary.Label{term: {Label: "Bars", Unit: "per km²"}}
	names := []string{"a.gpkg|layername=a", "a.shp", "a.geojson"}
	all := openInQGIS(t, writeAll(t, r), names...)
	for i, seen := range all {
		if !slices.Equal(seen.February, []int{4, 5, 6, 7}) {
			t.Errorf("%s: February has the rows %v", names[i], seen.February)
		}
		if !slices.Contains(slices.Collect(maps.Values(seen.Aliases)), "Coefficient: Bars (per km²)") {
			t.Errorf("%s: the aliases are %v", names[i], seen.Aliases)
		}
	}
	want := append([]float64{30}, repeat(100.0, 11)...)
	for _, title := range []string{"Clusters", "Coefficient: Bars (per km²)"} {
		if got := all[0].Stored[title+", faded where uncertain"].Opacities; !slices.Equal(got, want) {
			t.Errorf("%s: the opacities are %v", title, got)
		}
	}
	for _, title := range []string{"Background", "Outlier", "Significant sign: Bars"} {
		if colors := all[0].Stored[title].Colors; len(colors) != 12 || colors[0] == colors[1] || colors[0] == "" {
			t.Errorf("%s: the colours are %v", title, colors)
		}
	}
}
