package output

import (
	"encoding/json"
	"html"
	"math"
	"regexp"
	"strings"
	"testing"

	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/model"
)

// drawnMap is part of the data that the report's script reads.
type drawnMap struct {
	Width, Height, Metres float64
	Rows                  []int
	Polygons              [][][]int
}

var (
	mapData = regexp.MustCompile(`(?s)id="atlas">(.*?)</script>`)
	code    = regexp.MustCompile(`(?s)<(script|style).*?</(script|style)>`)
)

// render returns a report without its scripts and styles, and its map.
func render(t *testing.T, r *Results) (text string, drawn drawnMap) {
	t.Helper()
	file := target(t.TempDir(), "report.html")
	check(t, NewWriter(r).WriteReport(file))
	page := read(t, file.Path)
	if match := mapData.FindSubmatch(page); match != nil {
		check(t, json.Unmarshal(match[1], &drawn))
	}
	return html.UnescapeString(string(code.ReplaceAll(page, nil))), drawn
}

func TestReportExplainsEachKindOfStudy(t *testing.T) {
	ensemble, gaussian, cycling, unplaced := stripes(4, 2, "x"), stripes(4, 2, "x"), stripes(4, 2, "x"), stripes(4, 2, "x")
	ensemble.Model.Settings.Method, ensemble.Model.Blend = model.Ensemble, &model.Blend{Members: 30, Share: 0.5}
	gaussian.Model.Settings.Family, gaussian.Model.Settings.Standardize = model.Gaussian, true
	cycling.Model.Candidate.Converged, cycling.Model.Candidate.Stop = false, model.Cycle
	unplaced.Input.Geometry = nil
	for r, wants := range map[*Results][]string{
		stripes(4, 4, "x"): {
			"The 16 locations fall into 4 clusters", "a rate 7.4 times as high in cluster 4, and a rate 63% lower in cluster 1", // e² and 1 - 1/e
			"1.51 to 2.49", "Plug-in standard errors are too small", "chosen by BIC among candidates from 1 to 4", "Spatial Statistics</i> 44, 100525",
		},
		withEverything(stripes(4, 2, "x")): {
			"90% bootstrap intervals", "−3 to 3", "in its cluster 88% of the time", `id="smooth"`, "lasso penalty with λ = 0.5",
			"accounts for 60% of the variation", "no clear spatial pattern", "miss by 1.5 on average, against 252", "2 random folds", "log scale",
		},
		stripes(1, 1):             {"with a single level of events"},
		asGWR(stripes(4, 2, "x")): {"adaptive bisquare kernel over the nearest 9 locations", "Coefficients over all locations"},
		mixedRows():               {"1 predicted, 1 skipped"},
		ensemble:                  {"mean over 30 partitions", "representative partition"},
		gaussian:                  {"one standard deviation more of it goes with no change in cluster 2, and events being 1 lower in cluster 1"},
		cycling:                   {"stopped at a cycle without converging"},
		unplaced:                  {`id="findings"`},
	} {
		text, _ := render(t, r)
		for _, want := range wants {
			if !strings.Contains(text, want) {
				t.Errorf("the report lacks %q", want)
			}
		}
		if slip := regexp.MustCompile(`.{0,60}(NaN|Inf\b|%!|ZgotmplZ|<nil>|thinned).{0,60}`).FindString(text); slip != "" {
			t.Errorf("the report of %q holds %s", wants[0], slip)
		}
	}
}

func TestLargeMapsAreThinnedAndSaySo(t *testing.T) {
	text, drawn := render(t, stripes(300, 2))
	if !strings.Contains(text, "a random sample of 50,000 of the 90,000 locations") || len(drawn.Rows) != 50_000 || drawn.Polygons != nil {
		t.Errorf("%d locations and %d polygons are drawn", len(drawn.Rows), len(drawn.Polygons))
	}
	if middle := drawn.Rows[25_000]; middle < 44_000 || middle > 46_000 {
		t.Errorf("the sample's middle row is %d of 90,000", middle)
	}
	if text, drawn = render(t, stripes(160, 2)); !strings.Contains(text, "each of the 25,600 polygons as a dot") || len(drawn.Rows) != 25_600 {
		t.Errorf("%d locations are drawn", len(drawn.Rows))
	}
}

func TestMapKeepsTrueShapeAndScale(t *testing.T) {
	// Both are about 111.2 km square: a degree of latitude by two of longitude at 60°, and a UTM grid square.
	for name, corners := range map[string]orb.Bound{
		"EPSG:4326":  {Min: orb.Point{179, 59.5}, Max: orb.Point{-179, 60.5}},
		"EPSG:32654": {Min: orb.Point{450_000, 4_000_000}, Max: orb.Point{561_200, 4_111_200}},
	} {
		r := asTable(stripes(2, 2))
		r.Positions = corners.ToRing()[:4]
		var err error
		r.Input.CRS, err = gis.ParseCRS(name)
		check(t, err)
		_, drawn := render(t, r)
		for _, side := range []float64{drawn.Width, drawn.Height} {
			if metres := side * drawn.Metres; math.Abs(metres/111_200-1) > 0.005 {
				t.Errorf("%s: a side is %.0f m", name, metres)
			}
		}
	}
}
