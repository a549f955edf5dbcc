package vector

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

var functions = []struct {
	name  string
	many  func([]float64)
	plain func(float64) float64
}{{"exp", Exp, math.Exp}, {"log", Log, math.Log}}

func TestResultsHaveTheBitsOfPackageMath(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	edges := []float64{
		0, 1, 2, math.Sqrt2, math.Sqrt2 / 2, math.Ln2 / 2, 700, 709.9, 745.2, 1e-300, 1e300, math.NaN(), math.Inf(1),
		math.SmallestNonzeroFloat64, math.MaxFloat64,
	}
	draws := []func() float64{
		func() float64 { return 30 * rng.NormFloat64() },
		func() float64 { return 1 + math.Exp(10*rng.NormFloat64()) },
		func() float64 { return math.Float64frombits(rng.Uint64() >> 1) },
		func() float64 {
			edge := edges[rng.IntN(len(edges))]
			return []float64{edge, -edge, math.Nextafter(edge, 0), math.Nextafter(edge, 1e308)}[rng.IntN(4)]
		},
	}
	for trial := range 40_000 {
		values := make([]float64, rng.IntN(23))
		for i := range values {
			values[i] = draws[trial%len(draws)]()
		}
		for _, f := range functions {
			got := slices.Clone(values)
			f.many(got)
			for i, value := range values {
				if want := f.plain(value); math.Float64bits(got[i]) != math.Float64bits(want) {
					t.Fatalf("%s of %v is %v, want %v", f.name, value, got[i], want)
				}
			}
		}
	}
}

func BenchmarkFunctions(b *testing.B) {
	for _, f := range functions {
		b.Run(f.name, func(b *testing.B) {
			values := make([]float64, 128)
			for b.Loop() {
				for i := range values {
					values[i] = 1 + float64(i)/7
				}
				f.many(values)
			}
		})
	}
}
