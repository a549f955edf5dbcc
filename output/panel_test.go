package output

import (
	"math/rand/v2"
	"os"
	"strings"
	"testing"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/formats"
)

func TestPanelRowsAreDatedAndRegionsCountPlaces(t *testing.T) {
	r := asPanel(stripes(2, 2, "x"), 3)
	w, file := NewWriter(r), target(t.TempDir(), "regions.geojson")
	from, until := w.field("date_start").String(4), w.field("date_end").String(4)
	if from != "2020-02-01" || until != "2020-03-01" {
		t.Errorf("February runs from %s until %s", from, until)
	}
	check(t, w.WriteRegions(file, false))
	regions, err := formats.Read(file.Path, gis.ReadOptions{})
	check(t, err)
	if got := texts(t, regions, "size") + " " + texts(t, regions, "locations"); got != "2|2 2|2" {
		t.Errorf("sizes and locations are %s, want each place once", got)
	}
	p := w.Summary().Panel
	if p.Places != 4 || len(p.Periods) != 3 || p.Periods[1].Fitted != 4 ||
		p.Periods[2].Fitted != 0 || p.Periods[2].Predicted != 4 {
		t.Errorf("the panel is %+v", p)
	}
}

func TestLongPanelsReportStaysSmall(t *testing.T) {
	r, rng := asVersion2(asPanel(stripes(55, 5, "x"), 120)), rand.New(rand.NewPCG(1, 2))
	for _, column := range [][]float64{r.Estimates.Mean, r.Estimates.Upper, r.Estimates.Outlier, r.HeldOut} {
		for i := range column {
			column[i] = rng.ExpFloat64() / 4
		}
	}
	file := target(t.TempDir(), "report.html")
	check(t, NewWriter(r).WriteReport(file))
	page, err := os.ReadFile(file.Path)
	check(t, err)
	if len(page) > 4_000_000 {
		t.Errorf("3,025 places by 120 months take %d bytes", len(page))
	}
	if !strings.Contains(string(page), `"title":"Fitted mean","frames":{"first":0,`) {
		t.Error("the map of fitted values lacks some periods")
	}
}
