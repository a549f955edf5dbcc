package model_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/formats"
	"github.com/scrpipe/scrpipe/internal/testenv"
	"github.com/scrpipe/scrpipe/model"
	"github.com/scrpipe/scrpipe/neighbor"
)

func must[T any](value T, err error) func(testing.TB) T {
	return func(tb testing.TB) T {
		tb.Helper()
		if err != nil {
			tb.Fatal(err)
		}
		return value
	}
}

// source names the columns of a reference data set.
type source struct {
	file, response, exposure string
	x, y                     string
	terms                    []string
}

var (
	tokyoTerms = []string{"PD", "DPD", "FD", "SH", "AYL"}
	towns      = source{"tokyo/towns2015.csv", "crimes", "area_km2", "lon", "lat", tokyoTerms}
	mortality  = source{"peers/Tokyomortality.csv", "db2564", "eb2564", "X_CENTROID", "Y_CENTROID", []string{"OCC_TEC", "OWNH", "POP65", "UNEMP"}}
	georgia    = source{"peers/G_utm.shp", "PctBach", "", "X", "Y", []string{"PctRural", "PctPov", "PctBlack"}}
)

func readLayer(tb testing.TB, name string) *gis.Layer {
	tb.Helper()
	return must(formats.Read(testenv.Shared(tb, name), gis.ReadOptions{}))(tb)
}

func numbers(tb testing.TB, layer *gis.Layer, name string) []float64 {
	tb.Helper()
	return must(must(layer.Find(name))(tb).Numbers())(tb)
}

func (s source) load(tb testing.TB) (model.Data, *gis.Layer) {
	tb.Helper()
	layer := readLayer(tb, "data/"+s.file)
	data := model.Data{Response: numbers(tb, layer, s.response)}
	for _, name := range s.terms {
		data.Terms = append(data.Terms, model.Term{Name: name, Values: numbers(tb, layer, name)})
	}
	if s.exposure != "" {
		for _, exposure := range numbers(tb, layer, s.exposure) {
			data.Offset = append(data.Offset, math.Log(exposure))
		}
	}
	points, ys := make([]orb.Point, layer.Rows), numbers(tb, layer, s.y)
	for i, x := range numbers(tb, layer, s.x) {
		points[i] = orb.Point{x, ys[i]}
	}
	place(tb, &data, points)
	return data, layer
}

var fiveNearest = neighbor.Spec{Type: neighbor.KNN, K: 5}

func place(tb testing.TB, data *model.Data, points []orb.Point) {
	tb.Helper()
	data.Space = neighbor.NewSpace(points, gis.CRS{})
	var err error
	if data.Graph, _, err = neighbor.Build(tb.Context(), fiveNearest, neighbor.Sites{Space: data.Space}); err != nil {
		tb.Fatal(err)
	}
}

// world is synthetic data on the unit square.
type world struct {
	rows, terms int
	seed        uint64
	// respond draws the response at a place from its covariates.
	respond func(rng *rand.Rand, at orb.Point, x []float64) float64
}

func (w world) draw(tb testing.TB) model.Data {
	tb.Helper()
	rng := rand.New(rand.NewPCG(w.seed, 7))
	data := model.Data{Terms: make([]model.Term, w.terms)}
	points, x := make([]orb.Point, w.rows), make([]float64, w.terms)
	for i := range points {
		points[i] = orb.Point{rng.Float64(), rng.Float64()}
		for k := range x {
			x[k] = rng.NormFloat64()
			data.Terms[k] = model.Term{Name: "x" + string(rune('1'+k)), Values: append(data.Terms[k].Values, x[k])}
		}
		data.Response = append(data.Response, w.respond(rng, points[i], x))
	}
	place(tb, &data, points)
	return data
}

// drawFresh draws rows to predict, linked to the fitted ones.
func (w world) drawFresh(tb testing.TB, rows int, fitted model.Data) model.Data {
	tb.Helper()
	w.rows, w.seed = rows, w.seed+1000
	fresh := w.draw(tb)
	fresh.Graph = must(neighbor.Link(tb.Context(), fiveNearest, neighbor.Sites{Space: fitted.Space}, neighbor.Sites{Space: fresh.Space}))(tb)
	return fresh
}

// side is -1 in the west and 1 in the east.
func side(at orb.Point) float64 { return math.Copysign(1, at[0]-0.5) }

// halves has intercept and slope ±1, and a second slope of 0.5 everywhere.
func halves(rows int, seed uint64) world {
	return world{rows, 2, seed, func(rng *rand.Rand, at orb.Point, x []float64) float64 {
		return side(at)*(1+x[0]) + 0.5*x[1] + 0.3*rng.NormFloat64()
	}}
}

func settings(family model.Family, groups ...int) model.Settings {
	s := model.Defaults(family)
	if len(groups) > 0 {
		s.Groups = groups
	}
	return s
}

// inBothVersions runs a test with the defaults of each version. Without groups, the data choose their number.
func inBothVersions(t *testing.T, test func(t *testing.T, settings defaults)) {
	t.Run("version1", func(t *testing.T) { test(t, settings) })
	t.Run("version2", func(t *testing.T) {
		test(t, func(family model.Family, groups ...int) model.Settings {
			s := secondVersion(family, model.SCR)
			if len(groups) > 0 {
				s.Groups, s.AutoGroups = groups, false
			}
			return s
		})
	})
}

// cases is how many random cases a version affords. Version 2 spends about half a second on the smallest layer.
func cases(settings defaults) int {
	if settings("").Version == 2 {
		return testenv.Size(4, 30)
	}
	return testenv.Size(25, 100)
}

// defaults gives one version's settings.
type defaults = func(family model.Family, groups ...int) model.Settings

func fit(tb testing.TB, data model.Data, s model.Settings) (*model.Model, *model.Estimates) {
	tb.Helper()
	m := must(model.Fit(tb.Context(), data, s))(tb)
	return m, must(m.Estimate(tb.Context(), data))(tb)
}

func near(tb testing.TB, what string, got, want, tolerance float64) {
	tb.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		tb.Errorf("%s = %.12g, want %.12g ± %.1g", what, got, want, tolerance)
	}
}

func relativelyNear(tb testing.TB, what string, got, want, tolerance float64) {
	tb.Helper()
	near(tb, what, got, want, tolerance*math.Abs(want))
}
