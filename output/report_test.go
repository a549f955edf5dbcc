package output

import (
	"bytes"
	"encoding/base64"
	"encoding/csv"
	"encoding/json"
	"html"
	"math"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/model"
	"github.com/scrpipe/scrpipe/output/summary"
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
	ensemble, gaussian := stripes(4, 2, "x"), stripes(4, 2, "x")
	cycling, unplaced := stripes(4, 2, "x"), stripes(4, 2, "x")
	ensemble.Model.Settings.Method, ensemble.Model.Blend = model.Ensemble, &model.Blend{Members: 30, Share: 0.5}
	gaussian.Model.Settings.Family, gaussian.Model.Settings.Standardize = model.Gaussian, true
	cycling.Model.Candidate.Converged, cycling.Model.Candidate.Stop = false, model.Cycle
	unplaced.Input.Geometry = nil
	gaussian.Scale, gaussian.Response.Name = "log", "log(price)"
	pruned := stripes(4, 1, "x")
	pruned.Model.Selection = []model.Candidate{{Groups: 5, Clusters: 1}, {Groups: 10, Clusters: 1}}
	pruned.Model.Candidate = pruned.Model.Selection[0]
	published := stripes(4, 4, "x")
	published.Model.Settings.Search, published.Model.ChosenBy = model.Paper, model.ByCriterion
	labelled := withEvidence(stripes(4, 4, "x", "z"), model.RegionalSlopes)
	labelled.Labels = map[string]summary.Label{"x": {Label: "Bars", Unit: "per km²"}, "events": {Label: "Assaults"}}
	for r, wants := range map[*Results][]string{
		stripes(4, 4, "x"): {
			"The fit divides 16 locations into 4 clusters", "have not been tested against chance",
			"--set evidence.alpha=0.05",
			"a rate 7.4 times as high in cluster 4, and a rate 63% lower in cluster 1", // e² and 1 - 1/e
			"1.51 to 2.49", "Plug-in standard errors are too small", "BIC preferred one with 4 clusters",
			"Spatial Statistics</i> 44, 100525",
		},
		withEverything(stripes(4, 2, "x")): {
			"90% bootstrap intervals", "−3 to 3", "in its cluster 88% of the time",
			`id="smooth"`, "lasso penalty with λ = 0.5",
			"accounts for 60% of the variation", "no clear spatial pattern", "miss by 1.5 on average, against 252",
			"2 random folds", "log scale",
		},
		asVersion2(withEverything(stripes(4, 2, "x"))): {
			"by a factor of about 1.5", "For x the relation is not a straight line", "set aside 1 outlier,", "<td>96%",
			"Observed (up) against predicted", "φ = 0.75", "one with 2 clusters had the highest score",
		},
		labelled: {
			"The relation of Assaults to Bars and z differs between 4 regions",
			"The slope of Bars varies by more than chance",
			"No variation was found for z", "The slope of Bars (per km²) varies. Other", "Coefficient: Bars (per km²)",
			"no clear change in cluster 4, and a rate 63% lower in cluster 1", // no row is marked above zero
		},
		withAnswers(asVersion2(withEverything(stripes(4, 1, "weak", "x", "strong")))): {
			`id="verdict">The rate of events is very likely above the whole map's average in 2 of 16 places, led by row 4 at 3 times`,
			"<li>For each rise of 0.1 in strong, the rate of events is 2.5 times as high (95% interval 2 to 3)",
			"No clear link with events shows for weak. For each rise of 0.1 in weak, the rate of events could be anything from 63% lower to 2.7 times as high.", "highest where x is near 2", "Spatially adjusted", "Unadjusted",
			"the total of events would be 12 lower (95% interval 20 lower to 3 higher)", "beyond the range of the data in 2 rows",
		},
		asPanel(stripes(2, 2, "x"), 3): {
			"for 2020-03 is a total of 10 over 4 locations, against 22 observed in 2020-02",
			"8 rows in 2 periods", "Cluster 2",
		},
		asZoned(stripes(8, 2, "x")): {"minimum spanning tree", "Zone: x", "How finely each term varies"},
		withEvidence(stripes(4, 1, "x"), model.SmoothSlopes): {
			"63% lower on average. That slope varies",
		},
		pruned:        {"under every limit it kept 1 cluster.", "kept by the search"},
		published:     {"chosen by BIC among candidates from 1 to 4"},
		stripes(1, 1): {"with a single level of events"},
		asGWR(stripes(4, 2, "x")): {
			"adaptive bisquare kernel over the nearest 9 locations", "Coefficients over all locations",
		},
		mixedRows(): {"1 predicted, 1 skipped"},
		ensemble:    {"mean over 30 partitions", "representative partition"},
		gaussian: {
			"one standard deviation more of it goes with no clear change in cluster 2, and price being " +
				"63% lower in cluster 1", "fitted on the log scale",
		},
		cycling:  {"stopped at a cycle without converging"},
		unplaced: {`id="findings"`},
	} {
		text, _ := render(t, r)
		for _, want := range wants {
			if !strings.Contains(text, want) {
				t.Errorf("the report lacks %q", want)
			}
		}
		slip := regexp.MustCompile(`.{0,60}(NaN|Inf\b|%!|ZgotmplZ|<nil>|thinned|\b1 clusters).{0,60}`).FindString(text)
		if slip != "" {
			t.Errorf("the report of %q holds %s", wants[0], slip)
		}
	}
}

func TestFindingsRestOnNoFragmentAndNoFailedTest(t *testing.T) {
	fragment := stripes(20, 4, "x")
	fragment.Model.Clusters[3].Size = 12
	text, _ := render(t, fragment)
	if strings.Contains(text, "in cluster 4") || !strings.Contains(text, "cluster 4, which is too small") ||
		!strings.Contains(text, "in cluster 3") {
		t.Error("the findings rest on the fragment, or lack the other clusters")
	}
	vague := stripes(20, 2, "x")
	vague.Model.Clusters[0].Errors[1] = new(3.0)
	for name, r := range map[string]*Results{
		"constant slopes": withEvidence(stripes(20, 4, "x"), model.ConstantSlopes), "overlapping intervals": vague,
	} {
		if text, _ := render(t, r); strings.Contains(text, " in cluster ") {
			t.Errorf("the findings contrast clusters despite %s", name)
		}
	}
}

func TestCoefficientsAsCSVHoldNoFormula(t *testing.T) {
	r := stripes(2, 2, "=cmd()")
	r.Labels = map[string]summary.Label{"=cmd()": {Label: " @sum;+1", Unit: "-"}}
	file := target(t.TempDir(), "coefficients.csv")
	check(t, NewWriter(r).WriteCoefficients(file))
	lines, err := csv.NewReader(bytes.NewReader(read(t, file.Path))).ReadAll()
	check(t, err)
	want := []string{"1", "2", "'=cmd()", "' @sum;'+1", "'-", "-1", "0.25", "-1.489991", "-0.510009", "0.95"}
	if len(lines) != 5 || !slices.Equal(lines[2][:len(want)], want) {
		t.Errorf("the lines are %q", lines)
	}
	if text, _ := render(t, r); !strings.Contains(text, base64.StdEncoding.EncodeToString(read(t, file.Path))) {
		t.Error("the report saves another file")
	}
}

func TestLargeMapsAreThinnedAndSaySo(t *testing.T) {
	text, drawn := render(t, stripes(300, 2))
	if !strings.Contains(text, "a random sample of 50,000 of the 90,000 locations") ||
		len(drawn.Rows) != 50_000 || drawn.Polygons != nil {
		t.Errorf("%d locations and %d polygons are drawn", len(drawn.Rows), len(drawn.Polygons))
	}
	if middle := drawn.Rows[25_000]; middle < 44_000 || middle > 46_000 {
		t.Errorf("the sample's middle row is %d of 90,000", middle)
	}
	if text, drawn = render(t, stripes(160, 2)); !strings.Contains(text, "each of the 25,600 polygons as a dot") ||
		len(drawn.Rows) != 25_600 {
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
