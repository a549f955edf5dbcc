package simulate

import (
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/planar"
	"gonum.org/v1/gonum/stat"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/table"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/internal/testenv"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func numbers(layer *gis.Layer, name string) []float64 { return must(must(layer.Find(name)).Numbers()) }

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s = %.4f, want %.4f ± %g", what, got, want, tolerance)
	}
}

func TestFieldsHaveExponentialCovariance(t *testing.T) {
	const reach, draws = 0.6, 6000
	points := []orb.Point{{0.2, 0.1}, {0.23, 0.14}, {0.5, 0.1}, {0.2, 0.9}, {-1, 1.9}}
	rng := stream(1, "test")
	for name, draw := range map[string]func() []float64{
		"exact": func() []float64 { return must(exactField(rng, points, reach)) },
		"waves": func() []float64 { return must(newWaves(rng, fieldWaves, reach).over(t.Context(), points)) },
	} {
		samples := fill(draws, func(int) []float64 { return draw() })
		at := func(i int) []float64 { return fill(draws, func(k int) float64 { return samples[k][i] }) }
		for i, p := range points {
			near(t, name+" mean", stat.Mean(at(i), nil), 0, 0.06)
			near(t, name+" excess kurtosis", stat.ExKurtosis(at(i), nil), 0, 0.3)
			for j, q := range points[:i+1] {
				near(t, name+" covariance", stat.Covariance(at(i), at(j), nil),
					math.Exp(-planar.Distance(p, q)/reach), 0.08)
			}
		}
	}
}

func TestBlocksMatchTheStoredSimulation(t *testing.T) {
	stored := must(table.Read(testenv.Shared(t, "data/sim/s1_eta02_r1.csv"), gis.ReadOptions{}))
	xs, ys := numbers(stored, "sx"), numbers(stored, "sy")
	truth := must(Scenario{Pattern: Clustered}.truth(t.Context(), fill(stored.Rows, func(i int) orb.Point {
		return orb.Point{xs[i], ys[i]}
	})))
	for k, name := range []string{"true_b0", "true_b1", "true_b2"} {
		for i, want := range numbers(stored, name) {
			near(t, name, truth.beta[k][i], want, 1e-6)
		}
	}
	drawn := must(Scenario{Pattern: Clustered, Rows: 1}.Draw(t.Context()))
	if !slices.EqualFunc(drawn.Columns, stored.Columns, func(a, b *gis.Column) bool { return a.Name == b.Name }) {
		t.Error("the columns differ from those of the stored simulation")
	}
}

func TestClusteredScenarioFollowsItsModel(t *testing.T) {
	const rows = 40_000
	layer := must(Scenario{Pattern: Clustered, Rows: rows, Unobserved: 7, Seed: 3}.Draw(t.Context()))
	sx, sy := numbers(layer, "sx"), numbers(layer, "sy")
	y, x1, x2 := numbers(layer, "y"), numbers(layer, "x1"), numbers(layer, "x2")
	b0, b1, b2 := numbers(layer, "true_b0"), numbers(layer, "true_b1"), numbers(layer, "true_b2")
	if first := slices.IndexFunc(y, math.IsNaN); first != rows || layer.Rows != rows+7 {
		t.Fatalf("%d rows, of which %d are observed", layer.Rows, first)
	}
	var northWest, southEast []float64
	for i := range rows {
		if math.Abs(sx[i]) > 1 || math.Abs(sy[i]-1) > 1 || sx[i]*sx[i]+sy[i]*sy[i]/2 < 0.25-1e-5 {
			t.Fatalf("(%v, %v) is outside the region", sx[i], sy[i])
		}
		residual := y[i] - b0[i] - b1[i]*x1[i] - b2[i]*x2[i]
		if sx[i] < 0 && sy[i] > 4.0/3 {
			northWest = append(northWest, residual)
		} else if sx[i] > 0 && sy[i] < 2.0/3 {
			southEast = append(southEast, residual)
		}
	}
	near(t, "σ in the north-west", stat.StdDev(northWest, nil), 0.5+0.2*7/3, 0.03)
	near(t, "σ in the south-east", stat.StdDev(southEast, nil), 0.5, 0.03)
	near(t, "correlation", stat.Correlation(x1, x2, nil), 0.75, 0.01)
	near(t, "variance of x2", stat.Variance(x2, nil), 1, 0.03)
}

func TestSmoothScenarioHasThePapersFields(t *testing.T) {
	const draws = 8000
	rng := stream(2, "test")
	all := fill(draws, func(int) regression {
		return must(smoothRegression(t.Context(), rng, []orb.Point{{0, 1}, {1, 1}}))
	})
	for k := range 3 {
		at := func(i int) []float64 { return fill(draws, func(d int) float64 { return all[d].beta[k][i] }) }
		near(t, "variance", stat.Variance(at(0), nil), 2, 0.12)
		near(t, "correlation at distance 1", stat.Correlation(at(0), at(1), nil), math.Exp(-1/float64(k+1)), 0.04)
	}
	mean, variance := stat.MeanVariance(fill(draws, func(d int) float64 { return math.Log(all[d].sigma[0]) }), nil)
	near(t, "mean of log σ", mean, math.Log(0.2), 0.03)
	near(t, "variance of log σ", variance, 0.25, 0.02)
}

func TestDrawsDependOnTheSeedAlone(t *testing.T) {
	for name, draw := range map[string]func(workers int, seed uint64) *gis.Layer{
		"scenario": func(workers int, seed uint64) *gis.Layer {
			return must(Scenario{Pattern: Smooth, Rows: exactLimit + 1, Eta: 0.2,
				Seed: seed}.Draw(task.WithWorkers(t.Context(), workers)))
		},
		"city": func(workers int, seed uint64) *gis.Layer {
			return must(City{Rows: 2500, Seed: seed}.Draw(task.WithWorkers(t.Context(), workers)))
		},
	} {
		first := draw(1, 1)
		if !reflect.DeepEqual(first, draw(8, 1)) {
			t.Errorf("%s: the number of workers changed the draw", name)
		}
		if reflect.DeepEqual(first, draw(1, 2)) {
			t.Errorf("%s: the seed did not change the draw", name)
		}
	}
}

func TestSenselessSettingsAreRefused(t *testing.T) {
	for _, s := range []Scenario{
		{Rows: 0}, {Rows: maxRows + 1}, {Rows: 5, Unobserved: -1}, {Rows: 5, Eta: -1}, {Rows: 5, Eta: math.NaN()},
	} {
		if _, err := s.Draw(t.Context()); fault.KindOf(err) != fault.Config {
			t.Errorf("%+v: %v", s, err)
		}
	}
	if _, err := (City{Rows: leastParcels - 1}).Draw(t.Context()); fault.KindOf(err) != fault.Config {
		t.Errorf("a tiny city: %v", err)
	}
}
