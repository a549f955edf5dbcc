package dense

import (
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

func random(rng *rand.Rand, rows, cols int) (Matrix, *mat.Dense) {
	m, twin := New(rows, cols), mat.NewDense(rows, cols, nil)
	for i := range rows {
		for j := range cols {
			m.Row(i)[j] = rng.NormFloat64()
		}
		twin.SetRow(i, m.Row(i))
	}
	return m, twin
}

func TestProductsOfAnyShapeMatchGonum(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 50 {
		rows, cols, length := 1+rng.IntN(20), 1+rng.IntN(20), 1+rng.IntN(300)
		a, twinA := random(rng, rows, length)
		b, twinB := random(rng, length, cols)
		c, want := random(rng, rows, cols)
		AddProduct(c, a, b, -1)
		var product mat.Dense
		product.Mul(twinA, twinB)
		want.Sub(want, &product)
		for i := range rows {
			if !floats.EqualApprox(c.Row(i), want.RawRowView(i), 1e-11) {
				t.Fatalf("%d by %d by %d: row %d is %v, want %v", rows, length, cols, i, c.Row(i), want.RawRowView(i))
			}
		}
	}
}

func TestPortableTileGivesTheSameBits(t *testing.T) {
	const length = 37
	rng := rand.New(rand.NewPCG(3, 4))
	a, _ := random(rng, tileRows, length)
	b, _ := random(rng, length, tileCols)
	c, _ := random(rng, tileRows, tileCols)
	want := slices.Clone(c.data)
	portableTile(length, a.data, a.stride, 1, b.data, b.stride, want, c.stride, -1)
	tile(length, a.data, a.stride, 1, b.data, b.stride, c.data, c.stride, -1)
	if !slices.Equal(c.data, want) {
		t.Errorf("got %v, want %v", c.data, want)
	}
}
