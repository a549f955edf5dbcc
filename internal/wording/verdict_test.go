package wording

import (
	"fmt"
	"strings"
	"testing"

	"github.com/scrpipe/scrpipe/model"
	"github.com/scrpipe/scrpipe/output/summary"
)

// studied has the slopes a and b, of which those listed vary. An empty verdict stands for no evidence.
func studied(method model.Method, groups int, verdict model.Verdict, varying ...string) Study {
	s := &summary.Summary{
		N: 1200, Groups: groups, Clusters: make([]summary.Cluster, groups),
		Model: summary.Model{Method: method, Version: 2, Response: "y", Terms: []string{"intercept", "a", "b"}},
	}
	if verdict != "" {
		s.Evidence = &summary.Evidence{
			Verdict: verdict, Agreement: 0.7, Terms: map[string]summary.TermEvidence{"a": {}, "b": {}},
		}
	}
	for _, term := range varying {
		s.Evidence.Terms[term] = summary.TermEvidence{Varies: true}
	}
	return Study{s}
}

func TestVerdictsClaimWhatTheEvidenceSupports(t *testing.T) {
	for study, wants := range map[Study][]string{
		studied(model.SCR, 4, ""): {
			"divides 1,200 locations into 4 clusters", "not been tested", "evidence.alpha",
		},
		studied(model.SCR, 1, ""): {"has one cluster"},
		studied(model.GWR, 0, ""): {
			"lets the relation of y to a and b change", "not been tested",
		},
		studied(model.SCR, 1, model.ConstantSlopes): {
			"No variation across the map was found in the relation of y to a and b",
		},
		studied(model.SCR, 3, model.ConstantSlopes, "b"): {
			"can be luck", "Do not treat the 3 clusters", "groups=1",
		},
		studied(model.GWR, 0, model.ConstantSlopes): {"method=scr"},
		studied(model.SCR, 3, model.SmoothSlopes, "a"): {
			"gradually", "slope of a varies", "No variation was found for b", "method=ensemble",
		},
		studied(model.Ensemble, 3, model.SmoothSlopes, "a", "b"): {"slopes of a and b vary", "Read the maps"},
		studied(model.SCR, 3, model.RegionalSlopes, "a"):         {"between 3 regions", "70% of the time", "unsettled"},
		studied(model.SCR, 1, model.RegionalSlopes, "a"):         {"hides them"},
		studied(model.Ensemble, 3, model.RegionalSlopes, "a"):    {"To draw the regions"},
	} {
		text := fmt.Sprint(study.Verdict())
		for _, want := range wants {
			if !strings.Contains(text, want) {
				t.Errorf("%q lacks %q", text, want)
			}
		}
	}
}

func TestVariablesThatShareALabelStayApart(t *testing.T) {
	names := Names{"a": {Label: "Income", Unit: "£"}, "b": {Label: "Income"}, "c": {Unit: "%"}}
	got := fmt.Sprint(Each([]string{"a", "b", "c", "d"}, names.WithUnit))
	if got != "[Income [a] (£) Income [b] c (%) d]" {
		t.Error(got)
	}
}
