package pipeline_test

import (
	"context"
	"fmt"
	"os"
	"runtime"
	"strings"
	"testing"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/formats"
	"github.com/scrpipe/scrpipe/internal/sqlitefile"
	"github.com/scrpipe/scrpipe/pipeline"
)

const lineStudy = `
input: {path: line.csv, coordinates: [x, y], crs: planar}
model: {family: gaussian, response: v, covariates: [a], groups: 1}
output: {layers: [out/r.csv], summary: out/s.json}
`

// lineTable has v = 3a, give or take noise that is orthogonal to a, and some further columns.
func lineTable(further int) string {
	var text strings.Builder
	text.WriteString("x,y,a,v")
	for k := range further {
		fmt.Fprintf(&text, ",c%d", k)
	}
	for row := range 40 {
		a, noise := row/2%7, 1-2*(row%2)
		fmt.Fprintf(&text, "\n%d,%d,%d,%d%s", row%8, row/8, a, 3*a+noise, strings.Repeat(",1", further))
	}
	return text.String()
}

func TestEditsInAnOpenGeoPackageAreReadAndHashed(t *testing.T) {
	d := newDesk(t, lineStudy, "line.csv", lineTable(0))
	read := func(context.Context) (*gis.Layer, error) { return formats.Read(d.path("line.csv"), gis.ReadOptions{}) }
	if err := pipeline.WriteLayer(t.Context(), d.path("line.gpkg"), read); err != nil {
		t.Fatal(err)
	}
	input := "line.gpkg"
	if runtime.GOOS != "windows" && os.Symlink(input, d.path("link.gpkg")) == nil {
		input = "link.gpkg"
	}
	editor := must(sqlitefile.Open(d.path("line.gpkg"), "_pragma=journal_mode(wal)"))(t)
	defer editor.Close()
	verify := func() error {
		_, err := pipeline.Verify(t.Context(), d.path("out/s.json"), pipeline.Options{})
		return err
	}
	for _, slope := range []float64{-3, 3} {
		must(editor.Exec(`UPDATE line SET v = -v`))(t)
		if slope > 0 && !strings.Contains(fmt.Sprint(verify()), "has changed") {
			t.Error("verify missed the edit")
		}
		s := d.run("input.path="+input, "execution.checkpoint=kept")
		near(t, "the slope", s.Clusters[0].Coefficients.Get("a"), slope, 1e-6)
	}
	if err := editor.Close(); err != nil || verify() != nil {
		t.Errorf("after closing: %v, %v", err, verify())
	}
}

func TestFormatLimitsAreFoundBeforeTheFit(t *testing.T) {
	check := func(further int, overrides ...string) error {
		d := newDesk(t, lineStudy, "line.csv", lineTable(further))
		study := must(pipeline.Load(d.path("study.yaml"), overrides...))(t)
		_, err := pipeline.Check(t.Context(), study, pipeline.Options{})
		return err
	}
	d := newDesk(t, lineStudy, "line.csv", lineTable(0))
	d.run("output.layers=[r.shp]")
	room := 255 - len(must(formats.Read(d.path("r.shp"), gis.ReadOptions{}))(t).Columns)

	if err := check(room, "output.layers=[r.shp]"); err != nil {
		t.Errorf("refused 255 fields: %v", err)
	}
	if err := check(room+1, "output.layers=[r.shp]"); !strings.Contains(fmt.Sprint(err), "256 fields") {
		t.Errorf("256 fields: %v", err)
	}
	if err := check(1990, "output.layers=[r.gpkg]"); !strings.Contains(fmt.Sprint(err), "1998") {
		t.Errorf("a GeoPackage: %v", err)
	}
	if err := check(300, "output.regions=regions.shp"); err != nil {
		t.Errorf("regions have none of the input's fields: %v", err)
	}
	full := newDesk(t, lineStudy, "line.csv", lineTable(room))
	if !warned(full.run("output.layers=[r.shp]", "model.groups=[1,2]", "model.search=paper"), "as many as 2") {
		t.Error("no warning that a second cluster would not fit")
	}
}
