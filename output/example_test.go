package output_test

import (
	"fmt"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/model"
	"github.com/scrpipe/scrpipe/output"
)

func ExampleNewWriter() {
	results := &output.Results{
		Input:  &gis.Layer{Rows: 2, Columns: []*gis.Column{{Name: "town", Texts: []string{"Ash", "Elm"}}}},
		Fitted: []int{0},
		Notes:  map[int]string{1: "no position"},
		Model: &model.Model{
			Settings: model.Defaults(model.Poisson), Terms: []string{"intercept"}, Clusters: []model.Cluster{
				{Number: 1, Size: 1},
			},
		},
		Estimates: &model.Estimates{
			Labels: []int32{0}, Coefficients: [][]float64{{0}}, Mixing: [][]float64{{1}}, Mean: []float64{1},
		},
	}
	for _, column := range output.NewWriter(results).Layer().Columns[:5] {
		fmt.Printf("%s: %q %q\n", column.Name, column.String(0), column.String(1))
	}
	// Output:
	// town: "Ash" "Elm"
	// status: "fitted" "skipped"
	// note: "" "no position"
	// cluster: "1" ""
	// b_intercept: "0" ""
}
