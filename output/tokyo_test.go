package output

import (
	"math"
	"testing"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/formats"
	"github.com/scrpipe/scrpipe/internal/testenv"
	"github.com/scrpipe/scrpipe/model"
	"github.com/scrpipe/scrpipe/neighbor"
)

// tokyo fits seven clusters to the crime counts of Tokyo's 2,791 neighbourhoods.
func tokyo(t *testing.T) *Results {
	t.Helper()
	layer, err := formats.Read(testenv.Shared(t, "data/tokyo/chome.shp"), gis.ReadOptions{})
	check(t, err)
	variable := func(name string) Variable {
		column, err := layer.Find(name)
		check(t, err)
		values, err := column.Numbers()
		check(t, err)
		return Variable{name, values}
	}
	r := &Results{Input: layer, ID: layer.Columns[0], Response: variable("crimes"), Exposure: variable("area_km2")}
	data := model.Data{Response: r.Response.Values}
	for _, name := range []string{"PD", "DPD", "FD", "SH", "AYL"} {
		data.Terms = append(data.Terms, model.Term{Name: name, Values: variable(name).Values})
	}
	for row, shape := range layer.Geometry {
		centroid, _ := gis.Centroid(shape, layer.CRS)
		r.Fitted, r.Positions = append(r.Fitted, row), append(r.Positions, centroid)
		data.Offset = append(data.Offset, math.Log(r.Exposure.Values[row]))
	}
	data.Space = neighbor.NewSpace(r.Positions, layer.CRS)
	data.Graph, _, err = neighbor.Build(t.Context(), neighbor.Spec{Type: neighbor.KNN, K: 5}, neighbor.Sites{
		Space: data.Space,
	})
	check(t, err)
	settings := model.Defaults(model.NegBinomial)
	settings.Search, settings.Groups = model.Paper, []int{7}
	r.Model, err = model.Fit(t.Context(), data, settings)
	check(t, err)
	r.Estimates, err = r.Model.Estimate(t.Context(), data)
	check(t, err)
	r.Diagnostics, err = r.Model.Diagnose(t.Context(), data, r.Estimates)
	check(t, err)
	return r
}
