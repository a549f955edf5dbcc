package output

import (
	"encoding/json"
	"math"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/testenv"
	"github.com/scrpipe/scrpipe/model"
)

// texts shows a column's values, with ∅ for null.
func texts(t *testing.T, layer *gis.Layer, name string) string {
	t.Helper()
	column, err := layer.Find(name)
	check(t, err)
	values := make([]string, layer.Rows)
	for row := range values {
		if values[row] = column.String(row); column.IsNull(row) {
			values[row] = "∅"
		}
	}
	return strings.Join(values, "|")
}

func TestFieldsOfEachKindOfModel(t *testing.T) {
	ensemble := stripes(2, 2, "x")
	ensemble.Model.Settings.Method = model.Ensemble
	const head = "status note cluster b_intercept b_x se_intercept se_x "
	const tail = "pi_1 pi_2 pi_max dispersion fitted residual rate"
	for want, r := range map[string]*Results{
		head + tail:                        stripes(2, 2, "x"),
		head + "sd_intercept sd_x " + tail: ensemble,
		head + "lo_intercept lo_x hi_intercept hi_x stability s_age " +
			tail: withEverything(stripes(2, 2, "x")),
		"status note b_intercept b_x se_intercept se_x dispersion fitted residual rate": asGWR(stripes(2, 2, "x")),
	} {
		if got := strings.Join(NewWriter(r).Layer().Names(), " "); got != want {
			t.Errorf("fields are\n%s\nwant\n%s", got, want)
		}
	}
}

func TestVersion2AddsItsFieldsAndAPlanForeseesThem(t *testing.T) {
	r := withEvidence(asVersion2(asPanel(stripes(2, 2, "x"), 3)), model.RegionalSlopes)
	addText(r, "Outlier", "mine")
	const want = "Outlier_in status note date_start date_end cluster b_intercept b_x se_intercept se_x sig_x s_x " +
		"background place_effect pi_1 pi_2 pi_max agreement dispersion fitted pred_lo pred_hi held_out residual " +
		"rate outlier"
	plan := Plan{
		Settings: r.Model.Settings, Terms: []model.Term{{Name: "x"}}, Clusters: 2,
		Validate: true, Evidence: true, Panel: true,
	}
	for _, layer := range []*gis.Layer{NewWriter(r).Layer(), {Columns: plan.Columns(r.Input)}} {
		if got := strings.Join(layer.Names(), " "); got != want {
			t.Errorf("fields are\n%s\nwant\n%s", got, want)
		}
	}
}

func TestVersion1GainsNoFieldOrKeyFromValidation(t *testing.T) {
	r := stripes(2, 2, "x")
	want := NewWriter(r).Layer().Names()
	r.HeldOut = repeat(1.0, 4)
	if got := NewWriter(r).Layer().Names(); !slices.Equal(got, want) {
		t.Errorf("fields are %v", got)
	}
	text, err := json.Marshal(NewWriter(r).Summary())
	check(t, err)
	if !strings.Contains(string(text), `"phi":1,"delta":1,"seed":1},"clusters":[{"cluster":1,"size":2,"coefficients"`) {
		t.Errorf("the summary is %s", text)
	}
}

func TestEachTermsZonesHaveAFieldAndAClassEach(t *testing.T) {
	if got := texts(t, NewWriter(asZoned(stripes(2, 2, "x"))).Layer(), "zone_x"); got != "1|2|3|4" {
		t.Errorf("zone_x = %s", got)
	}
	for _, zones := range NewWriter(asZoned(stripes(8, 2, "x"))).themes()[2:4] {
		last := zones.Classes[len(zones.Classes)-1]
		if len(zones.Classes) != 36 || last.Lower != 36 || last.Upper != 64 {
			t.Errorf("%s has %d classes, the last %v", zones.Title, len(zones.Classes), last)
		}
	}
}

func TestEvidenceLandsOnFittedRowsOnly(t *testing.T) {
	layer := NewWriter(withEvidence(mixedRows(), model.RegionalSlopes)).Layer()
	if got := texts(t, layer, "sig_x") + " " + texts(t, layer, "agreement"); got != "-1|∅|∅|0 1|∅|∅|0.5" {
		t.Errorf("sig_x and agreement are %s", got)
	}
}

func TestResultsLandOnTheirInputRows(t *testing.T) {
	layer := NewWriter(mixedRows()).Layer()
	for name, want := range map[string]string{
		"status":  "fitted|skipped|predicted|fitted",
		"note":    "∅|x is missing|" + clampedNote + "|∅",
		"cluster": "2|∅|2|5",
		"b_x":     "-1|∅|-1|0",
		"pi_5":    "0.25|∅|0.25|0.75",
		"pi_max":  "0.75|∅|0.75|0.75",
		"fitted":  "2|∅|1|1",
		"rate":    "0.5|∅|0.25|0.25",
	} {
		if got := texts(t, layer, name); got != want {
			t.Errorf("%s = %s, want %s", name, got, want)
		}
	}
	if got := texts(t, layer, "residual"); !strings.HasSuffix(got, "|∅|∅|0") {
		t.Errorf("residual = %s, want none for the skipped and the predicted row", got)
	}
}

func TestBootstrapErrorsReplacePlugInErrors(t *testing.T) {
	if got := texts(t, NewWriter(withEverything(stripes(1, 1, "x"))).Layer(), "se_x"); got != "0.5" {
		t.Errorf("se_x = %s, want the bootstrap's 0.5", got)
	}
}

func TestFamiliesLeaveNullWhatTheyLack(t *testing.T) {
	for family, want := range map[model.Family]string{
		model.Gaussian: "2 ∅", model.Poisson: "∅ 1", model.NegBinomial: "2 1",
	} {
		r := stripes(1, 1)
		r.Model.Settings.Family, r.Exposure = family, Variable{}
		layer := NewWriter(r).Layer()
		if got := texts(t, layer, "dispersion") + " " + texts(t, layer, "rate"); got != want {
			t.Errorf("%s: dispersion and rate are %s, want %s", family, got, want)
		}
	}
}

func TestColumnsAreNotCopiedWhenEveryRowIsFitted(t *testing.T) {
	r := stripes(4, 2, "x")
	w := NewWriter(r)
	if &w.field("b_x").Reals[0] != &r.Estimates.Coefficients[1][0] ||
		&w.field("pi_2").Reals[0] != &r.Estimates.Mixing[1][0] {
		t.Error("the layer holds copies of the estimates")
	}
}

func TestClashingInputColumnsAreKept(t *testing.T) {
	r := stripes(1, 1, "x")
	for _, name := range []string{"Cluster", "rate", "RATE_in", "B_X", "pi_9", "b_other"} {
		addText(r, name, "was "+name)
	}
	w := NewWriter(r)
	want := []string{"Cluster_in", "rate_in2", "RATE_in", "B_X_in", "pi_9_in", "b_other", "status"}
	if got := w.Layer().Names()[:len(want)]; !slices.Equal(got, want) {
		t.Errorf("columns are %q, want %q", got, want)
	}
	if got := texts(t, w.Layer(), "rate_in2"); got != "was rate" {
		t.Errorf("rate_in2 = %q", got)
	}
	if len(w.Warnings()) != 1 || !strings.Contains(w.Warnings()[0], `"Cluster" as "Cluster_in"`) {
		t.Errorf("warnings are %q", w.Warnings())
	}
	if r.Input.Columns[0].Name != "Cluster" {
		t.Error("the input layer was changed")
	}
}

func TestAnyOrderOfRowsGivesTheirOwnValues(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		r := stripes(3, 1)
		rows := rapid.Permutation(r.Fitted).Draw(t, "rows")
		fitted := rapid.IntRange(0, 9).Draw(t, "fitted")
		used := rapid.IntRange(fitted, 9).Draw(t, "used")
		r.Fitted, r.Estimates = rows[:fitted], estimatesOf(r.Model, make([]int32, fitted))
		r.Predicted, r.Predictions = rows[fitted:used], estimatesOf(r.Model, make([]int32, used-fitted))
		mean := NewWriter(r).field("fitted").Reals
		for i, row := range rows {
			got := mean[row]
			if i < fitted && got != float64(i+1) || i >= fitted && i < used && got != float64(i-fitted+1) ||
				i >= used && !math.IsNaN(got) {
				t.Fatalf("row %d has mean %v", row, got)
			}
		}
	})
}
