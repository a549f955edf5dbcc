package simulate

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/fault"
)

// Pattern is the way a scenario's coefficients vary over space.
type Pattern int

// The patterns, numbered as the paper's scenarios.
const (
	Clustered Pattern = 1 // constant in each of six blocks
	Smooth    Pattern = 2 // Gaussian fields
)

// maxRows stops a slip of the keyboard from exhausting memory.
const maxRows = 20_000_000

// Scenario describes one data set of the paper's simulation.
type Scenario struct {
	Pattern    Pattern
	Rows       int     // with a response
	Unobserved int     // further rows, whose response is empty
	Eta        float64 // the range of the covariates' correlation; 0 makes rows independent
	Seed       uint64
}

func (s Scenario) validate() error {
	if !(s.Eta >= 0) || math.IsInf(s.Eta, 0) {
		return fault.Config.Errorf("eta must be a number of 0 or more, not %v", s.Eta)
	}
	return checkRows(s.Rows, s.Unobserved, 1)
}

func checkRows(rows, unobserved, least int) error {
	if rows < least || rows > maxRows {
		return fault.Config.Errorf("rows must be from %d to %d, not %d", least, maxRows, rows)
	}
	if unobserved < 0 || unobserved > maxRows {
		return fault.Config.Errorf("unobserved must be from 0 to %d, not %d", maxRows, unobserved)
	}
	return nil
}

// regression holds each location's true parameters.
type regression struct {
	beta  [3][]float64
	sigma []float64
}

// Draw returns a table with the columns id, sx, sy, y, x1, x2 and true_b0 to
// true_b2. The unobserved rows come last.
func (s Scenario) Draw(ctx context.Context) (*gis.Layer, error) {
	if err := s.validate(); err != nil {
		return nil, err
	}
	points := scatter(stream(s.Seed, "points"), s.Rows+s.Unobserved)
	z1, err1 := gaussianField(ctx, stream(s.Seed, "z1"), points, s.Eta)
	z2, err2 := gaussianField(ctx, stream(s.Seed, "z2"), points, s.Eta)
	truth, err3 := s.truth(ctx, points)
	if err := cmp.Or(err1, err2, err3); err != nil {
		return nil, err
	}

	const decimals, correlation = 6, 0.75
	n, noise := len(points), stream(s.Seed, "noise")
	column := func(name string, value func(row int) float64) *gis.Column {
		return realColumn(name, n, decimals, value)
	}
	x1 := column("x1", func(i int) float64 { return z1[i] })
	x2 := column("x2", func(i int) float64 { return correlation*z1[i] + math.Sqrt(1-correlation*correlation)*z2[i] })
	y := column("y", func(i int) float64 {
		if i >= s.Rows {
			return math.NaN()
		}
		return truth.beta[0][i] + truth.beta[1][i]*x1.Reals[i] + truth.beta[2][i]*x2.Reals[i] +
			truth.sigma[i]*noise.NormFloat64()
	})
	layer := &gis.Layer{Name: fmt.Sprint("scenario", s.Pattern), Rows: n, Columns: []*gis.Column{
		integerColumn("id", n, func(i int) float64 { return float64(i + 1) }),
		column("sx", func(i int) float64 { return points[i][0] }),
		column("sy", func(i int) float64 { return points[i][1] }),
		y, x1, x2,
	}}
	for k, beta := range truth.beta {
		layer.Columns = append(layer.Columns, column(fmt.Sprint("true_b", k), func(i int) float64 { return beta[i] }))
	}
	return layer, nil
}

// scatter draws uniform points in [-1,1]×[0,2], outside a half ellipse at the origin.
func scatter(rng *rand.Rand, n int) []orb.Point {
	return fill(n, func(int) orb.Point {
		for {
			if x, y := 2*rng.Float64()-1, 2*rng.Float64(); x*x+0.5*y*y > 0.25 {
				return orb.Point{x, y}
			}
		}
	})
}

func (s Scenario) truth(ctx context.Context, points []orb.Point) (regression, error) {
	if s.Pattern == Smooth {
		return smoothRegression(ctx, stream(s.Seed, "coefficients"), points)
	}
	ofBlock := func(value func(a, b float64) float64) []float64 {
		return fill(len(points), func(i int) float64 {
			return value(math.Floor(points[i][0]), math.Floor(points[i][1]*1.5)/1.5)
		})
	}
	return regression{
		beta: [3][]float64{
			ofBlock(func(a, b float64) float64 { return 2 * (a + b) }),
			ofBlock(func(a, b float64) float64 { return a*a + b*b }),
			ofBlock(func(a, b float64) float64 { return -a - b }),
		},
		sigma: ofBlock(func(a, b float64) float64 { return 0.5 + 0.2*math.Abs(a-b) }),
	}, nil
}

func smoothRegression(ctx context.Context, rng *rand.Rand, points []orb.Point) (regression, error) {
	var truth regression
	for k := range truth.beta {
		field, err := gaussianField(ctx, rng, points, float64(k+1))
		if err != nil {
			return truth, err
		}
		truth.beta[k] = fill(len(field), func(i int) float64 { return math.Sqrt2 * field[i] })
	}
	field, err := gaussianField(ctx, rng, points, 3)
	truth.sigma = fill(len(field), func(i int) float64 { return 0.2 * math.Exp(0.5*field[i]) })
	return truth, err
}
