package mosaic

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distmv"
)

// grid lists the points of a square, row by row.
func grid(across int) (points []Point) {
	for i := range across * across {
		x, y := float64(i%across)+0.5, float64(i/across)+0.5
		points = append(points, Point{x / float64(across), y / float64(across)})
	}
	return points
}

func TestLogMarginalIsARatioOfNormalDensities(t *testing.T) {
	const rows, columns = 6, 3
	rng, precisions := rand.New(rand.NewPCG(1, 1)), []float64{0.5, 2, 7}
	x, z, m := mat.NewDense(rows, columns, nil), make([]float64, rows), make(Moments, MomentsLen(columns))
	noise, whole := mat.NewSymDense(rows, nil), mat.NewSymDense(rows, nil)
	for i := range z {
		weight := 1 + rng.Float64()
		x.SetRow(i, []float64{1, rng.NormFloat64(), rng.NormFloat64()})
		z[i] = rng.NormFloat64()
		m.Add(x.RawRowView(i), z[i], weight)
		noise.SetSym(i, i, 1/weight)
	}
	whole.CopySym(noise)
	for k, precision := range precisions {
		whole.SymRankOne(whole, 1/precision, x.ColView(k))
	}
	with, _ := distmv.NewNormal(make([]float64, rows), whole, nil)
	without, _ := distmv.NewNormal(make([]float64, rows), noise, nil)
	if got, want := m.logMarginal(precisions), with.LogProb(z)-without.LogProb(z); math.Abs(got-want) > 1e-10 {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestPaintAgreesWithTheNearestTile(t *testing.T) {
	rng, points := rand.New(rand.NewPCG(2, 2)), grid(40)
	var m Mosaic
	for range 15 {
		m = append(m, Tile{Point{rng.Float64(), rng.Float64()}, math.Exp(rng.NormFloat64()), rng.Int32N(4)})
	}
	colours := make([]int32, len(points))
	m.Paint(colours, points)
	for i, p := range points {
		if tile, _ := m.nearest(p); colours[i] != m[tile].Colour {
			t.Fatalf("%v is painted %d, and its tile is %d", p, colours[i], m[tile].Colour)
		}
	}
}

// With no data a chain must give back its prior, which it does only if births and deaths balance.
func TestWithoutDataTheTilesFollowTheirPrior(t *testing.T) {
	units := NewUnits(grid(16), 1, func(int) int { return 1 }, func(int, Moments) {})
	run := Run{
		Precisions: []float64{1}, LogSD: 1, TileOdds: math.Log(0.5), Warm: 1, Heat: 1, Sweeps: 10000, Burn: 10, Samples: 5000,
	}
	leg, err := Chain{}.Advance(t.Context(), units, run, rand.New(rand.NewPCG(3, 3)))
	if err != nil {
		t.Fatal(err)
	}
	mean := 0.0
	for _, sample := range leg.Samples {
		mean += float64(len(sample)) / float64(len(leg.Samples))
	}
	if math.Abs(mean-2) > 0.2 {
		t.Errorf("the mean number of tiles is %.2f, and a geometric prior of ratio 1/2 has 2", mean)
	}
}

func TestTheConsensusFindsADisc(t *testing.T) {
	rng, points := rand.New(rand.NewPCG(4, 4)), grid(24)
	inside := func(p Point) bool { return math.Hypot(p[0]-0.4, p[1]-0.6) < 0.25 }
	units := NewUnits(points, 1, func(int) int { return 1 }, func(place int, m Moments) {
		z := rng.NormFloat64()
		if inside(points[place]) {
			z += 1.2
		}
		m.Add([]float64{1}, z, 1)
	})
	run := Run{
		Precisions: []float64{1}, LogSD: 1, TileOdds: -0.1, Warm: 1, Heat: 1, Sweeps: 1500, Burn: 500, Samples: 40,
	}
	leg, err := Chain{}.Advance(t.Context(), units, run, rng)
	if err != nil {
		t.Fatal(err)
	}
	samples, count := units.Consensus(leg.Samples)
	colours, wrong := make([]int32, len(points)), 0
	samples[len(samples)-1].Paint(colours, points)
	for i, p := range points {
		if inside(p) != (colours[i] != colours[0]) {
			wrong++
		}
	}
	if count != 2 || wrong > len(points)/12 {
		t.Errorf("%d clusters, with %d places wrong", count, wrong)
	}
}
