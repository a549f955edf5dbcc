package pipeline_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/scrpipe/scrpipe/internal/simulate"
	"github.com/scrpipe/scrpipe/internal/testenv"
	"github.com/scrpipe/scrpipe/output/summary"
	"github.com/scrpipe/scrpipe/pipeline"
)

// recovered is the share of rows that lie in the true cluster most common in their fitted one.
func (d desk) recovered(layer string) float64 {
	truth, overlap, best := d.column(layer, "true_clust"), map[[2]string]int{}, map[string]int{}
	for row, cluster := range d.column(layer, "cluster") {
		overlap[[2]string{cluster, truth[row]}]++
		best[cluster] = max(best[cluster], overlap[[2]string{cluster, truth[row]}])
	}
	total := 0
	for _, count := range best {
		total += count
	}
	return float64(total) / float64(len(truth))
}

// shows tells, for each study in configs, whether it showed what it is there to show.
var shows = map[string]func(s *summary.Summary) bool{
	"crime":     func(s *summary.Summary) bool { return s.Groups == 5 },
	"binomial":  func(s *summary.Summary) bool { return s.Groups == 5 },
	"bootstrap": func(s *summary.Summary) bool { return s.Bootstrap.Stability > 0.95 },
	"ensemble":  func(s *summary.Summary) bool { return s.Ensemble.Share > 0.3 },
	"group-lasso": func(s *summary.Summary) bool {
		return slices.Equal(s.Clusters[0].Kept, []string{"density", "poverty", "bars"})
	},
	"gwr": func(s *summary.Summary) bool { return s.GWR.Neighbors > 0 && s.BIC < s.Diagnostics.Global.BIC },
	"lasso": func(s *summary.Summary) bool {
		return slices.ContainsFunc(s.Clusters, func(c summary.Cluster) bool { return len(c.Kept) <= 3 })
	},
	"scenarios": func(s *summary.Summary) bool { return s.Scenarios["fewer_bars"].Upper < 0 && s.HotSpots.High.Count > 0 },
	"ridge":     func(s *summary.Summary) bool { return s.Penalty.Lambda > 0 },
	"shared": func(s *summary.Summary) bool {
		return max(s.Clusters[0].Coefficients.Get("rooms")-150, 150-s.Clusters[1].Coefficients.Get("rooms")) < 5
	},
	"smooth": func(s *summary.Summary) bool { return s.Groups == 5 && len(s.Clusters[0].Curves) == 1 },
	"validation": func(s *summary.Summary) bool {
		return s.Validation.Model.Deviance < min(s.Validation.Global.Deviance, s.Validation.GWR.Deviance)
	},
	"monthly": func(s *summary.Summary) bool { return s.Groups == 5 && s.Panel.Places == 1500 && s.Predicted == 1500 },
	"hexagons": func(s *summary.Summary) bool {
		return s.Counts[0].Outside == 0 && s.Validation.Model.Pooled.CRPS < s.Validation.Rivals()[0].Pooled.CRPS
	},
	"tokyo": func(s *summary.Summary) bool { return s.N == 2791 && s.Common.SurfaceEDF+s.Common.FineEDF > 50 },
}

func TestEveryExampleStudy(t *testing.T) {
	root := testenv.Root(t)
	for _, path := range must(filepath.Glob(filepath.Join(root, "configs", "*.yaml")))(t) {
		name := strings.TrimSuffix(filepath.Base(path), ".yaml")
		t.Run(name, func(t *testing.T) {
			if name == "tokyo" {
				t.Setenv("TOKYO_DATA", testenv.Shared(t, "data/tokyo"))
			}
			d := newDesk(t, strings.ReplaceAll(string(must(os.ReadFile(path))(t)), "../testdata",
				filepath.ToSlash(root)+"/testdata"))
			if !testenv.Thorough() {
				must(pipeline.Check(t.Context(), must(pipeline.Load(d.path("study.yaml")))(t), pipeline.Options{}))(t)
				testenv.Slow(t)
			}
			if s := d.run(); !shows[name](s) || !s.Converged {
				t.Errorf("%d clusters, stopped by %s; warnings: %q", s.Groups, s.Stop, s.Warnings)
			}
			if name != "gwr" && name != "tokyo" && name != "hexagons" {
				if share := d.recovered("out/" + name + ".gpkg"); share < 0.9 {
					t.Errorf("only %.3f of the polygons are in their true cluster", share)
				}
			}
		})
	}
}

func TestWorkersNeverChangeABit(t *testing.T) {
	for _, extra := range []string{"bootstrap={replicates: 8}", "model.search=paper", "model.method=ensemble",
		"model.method=gwr", "validate={folds: 2, compare: global}"} {
		d := newDesk(t, `
input: {path: city.gpkg}
neighbors: {type: queen, covariate: {share: 0.2}}
model: {family: negbin, response: crimes, covariates: [poverty], exposure: $area_km2, groups: [2, 3], method: sfcr}
output: {layers: [r.csv, r.geojson, r.gpkg, s.shp, r.parquet], summary: r.json, report: r.html}`)
		if err := pipeline.WriteLayer(t.Context(), d.path("city.gpkg"),
			simulate.City{Rows: 300, Unobserved: 20, Seed: 1}.Draw); err != nil {
			t.Fatal(err)
		}
		// The summary holds the hash of every other file.
		must(d.try(1, extra))(t)
		one := d.read("r.json")
		if must(d.try(8, extra))(t); d.read("r.json") != one {
			t.Errorf("%s: one worker and eight differ", extra)
		}
	}
}

func ExampleCheck() {
	study, err := pipeline.Load("../configs/crime.yaml", "neighbors.type=knn")
	if err != nil {
		log.Fatal(err)
	}
	ready, err := pipeline.Check(context.Background(), study, pipeline.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(ready.Fitted, ready.Terms, ready.Graph.Rule)
	// Output: 1500 [density poverty bars] the 5 nearest locations
}
