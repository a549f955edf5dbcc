package fused

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/scrpipe/scrpipe/internal/testenv"
)

// randomRows has correlated terms, uneven weights and nodes with several rows.
func randomRows(seed uint64, nodes, terms int) (rows Rows) {
	rng := rand.New(rand.NewPCG(seed, 1))
	for v := range int32(nodes) {
		rows.Parent = append(rows.Parent, max(v-1-rng.Int32N(3), min(v-1, 0)))
		for range 1 + rng.IntN(2) {
			common := rng.NormFloat64()
			rows.X = append(rows.X, 1)
			for range terms - 1 {
				rows.X = append(rows.X, common+0.3*rng.NormFloat64())
			}
			rows.Y, rows.W = append(rows.Y, float64(v/10)*common+rng.NormFloat64()), append(rows.W, 0.2+3*rng.Float64())
			rows.Node = append(rows.Node, v)
		}
	}
	return rows
}

// At the minimum, the scores of a subtree sum to at most λ, and to λ with the jump's sign where its link is cut.
func TestSolutionMeetsTheOptimalityConditions(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		nodes, p := rapid.IntRange(8, 60).Draw(t, "nodes"), rapid.IntRange(1, 4).Draw(t, "terms")
		rows := randomRows(rapid.Uint64().Draw(t, "seed"), nodes, p)
		pr := New(rows, 0)
		lambda := pr.LargestLambda() * rapid.Float64Range(0.01, 1.1).Draw(t, "share")
		s, err := pr.Solve(t.Context(), lambda)
		if err != nil || !s.Converged {
			t.Fatalf("not solved: %+v, %v", s.Summary, err)
		}
		sums := make([]float64, nodes*p)
		for i, v := range rows.Node {
			x := pr.vector(rows.X, i)
			score := rows.W[i] * (rows.Y[i] - floats.Dot(x, pr.vector(s.Beta, int(v))))
			floats.AddScaled(pr.vector(sums, int(v)), score/(pr.unit*pr.meanWeight*lambda), x)
		}
		const slack = 1e-3
		for at := len(sums) - 1; at >= p; at-- {
			above := int(rows.Parent[at/p])*p + at%p
			sums[above] += sums[at]
			jump := s.Beta[at] - s.Beta[above]
			if math.Abs(sums[at]) > 1+slack || jump != 0 && math.Abs(sums[at]-math.Copysign(1, jump)) > slack {
				t.Fatalf("entry %d jumps by %g with a score of %g λ", at, jump, sums[at])
			}
		}
		if floats.Norm(sums[:p], 1) > slack {
			t.Fatalf("the scores sum to %v", sums[:p])
		}
	})
}

func TestCovarianceIsThatOfLeastSquaresOnTheZones(t *testing.T) {
	const p = 3
	rows := randomRows(1, 50, p)
	pr := New(rows, 0)
	s, err := pr.Solve(t.Context(), pr.LargestLambda()/20)
	if err != nil || s.Zones < 2*p {
		t.Fatalf("%d zones, %v", s.Zones, err)
	}
	zones, first := pr.Zones(s), make([]int, p)
	for k := 1; k < p; k++ {
		for _, zone := range zones[k-1] {
			first[k] = max(first[k], first[k-1]+int(zone)+1)
		}
	}
	design := mat.NewDense(len(rows.Y), s.Zones, nil)
	for i, v := range rows.Node {
		for k := range p {
			design.Set(i, first[k]+int(zones[k][v]), math.Sqrt(rows.W[i])*rows.X[i*p+k])
		}
	}
	var want mat.Dense
	want.Mul(design.T(), design)
	if err := want.Inverse(&want); err != nil {
		t.Fatal(err)
	}
	for at, got := range pr.Covariance(s) {
		v, k, j := at/(p*p), at/p%p, at%p
		if want := want.At(first[k]+int(zones[k][v]), first[j]+int(zones[j][v])); math.Abs(got-want) > 1e-6 {
			t.Fatalf("node %d, terms %d and %d: %g, want %g", v, k, j, got, want)
		}
	}
}
