package latent

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/spline"
)

// Curve is the basis of a covariate's departure from a straight line.
//
// Real covariates have long tails, where a spline in x would swing on a row or two. Beyond
// Tukey's fences x is therefore drawn in logarithmically, to t, and the spline is in t. The part
// x − t of each tail gets a slope of its own, so the data can keep the effect straight out there or level it off.
type Curve struct {
	Column int `json:"column"`
	// Fences and Range are in standardised units, as is the interquartile Spread.
	Fences [2]float64    `json:"fences"`
	Range  [2]float64    `json:"range"`
	Spread float64       `json:"spread"`
	Spline *spline.Basis `json:"spline"`
}

const (
	tails = 2
	// tableSteps makes the table's linear interpolation as good as the spline, at a fraction of its cost.
	tableSteps = 256
)

// NewCurve returns nil for a covariate with too few values to bend.
func NewCurve(sample *glm.Sample, column int) *Curve {
	const mostValues, tukey = 5000, 1.5
	values := make([]float64, sample.Len())
	for row := range values {
		values[row] = sample.Row(int32(row))[column]
	}
	slices.Sort(values)
	if last := len(values) - 1; last >= mostValues {
		for k := range mostValues {
			values[k] = values[k*last/(mostValues-1)]
		}
		values = values[:mostValues]
	}
	if len(spline.Distinct(values)) < spline.LeastValues {
		return nil
	}
	lower, upper := values[len(values)/4], values[len(values)*3/4]
	c := &Curve{Column: column, Range: [2]float64{values[0], values[len(values)-1]}, Spread: upper - lower}
	if c.Spread == 0 {
		c.Spread = 1 // most rows share one value, so the standard deviation must serve
	}
	c.Fences = [2]float64{lower - tukey*c.Spread, upper + tukey*c.Spread}
	for k, x := range values {
		values[k] = c.warp(x)
	}
	c.Spline = spline.New(values)
	return c
}

func (c *Curve) warp(x float64) float64 { return DrawIn(x, c.Fences, c.Spread) }

// DrawIn leaves x as it is within the bounds, and beyond them lets it grow only as scale·log(1 + excess/scale).
func DrawIn(x float64, bounds [2]float64, scale float64) float64 {
	switch {
	case x < bounds[0]:
		return bounds[0] - scale*math.Log1p((bounds[0]-x)/scale)
	case x > bounds[1]:
		return bounds[1] + scale*math.Log1p((x-bounds[1])/scale)
	}
	return x
}

// Width is the number of columns: the two tails, then the spline's.
func (c *Curve) Width() int { return tails + c.Spline.Len() }

// Grid returns values of x over the fitted range that are evenly spaced in t, so long tails get few.
func (c *Curve) Grid(points int) []float64 {
	grid := floats.Span(make([]float64, points), c.warp(c.Range[0]), c.warp(c.Range[1]))
	for k, t := range grid {
		if t < c.Fences[0] {
			grid[k] = c.Fences[0] - c.Spread*math.Expm1((c.Fences[0]-t)/c.Spread)
		} else if t > c.Fences[1] {
			grid[k] = c.Fences[1] + c.Spread*math.Expm1((t-c.Fences[1])/c.Spread)
		}
	}
	return grid
}

// Sound reports whether a decoded curve holds together.
func (c *Curve) Sound(columns int) bool {
	return c != nil && c.Column > 0 && c.Column < columns && c.Spread > 0 && c.Range[0] < c.Range[1] &&
		c.Spline != nil && len(c.Spline.Knots) == c.Spline.Len()+2
}

// Table is a curve that is ready to be evaluated.
type Table struct {
	*Curve
	ends   [2]float64 // Range in t
	values []float64  // the spline's columns on a grid of t
}

// Tabulate prepares the curve.
func (c *Curve) Tabulate() *Table {
	width := c.Spline.Len()
	t := &Table{c, [2]float64{c.warp(c.Range[0]), c.warp(c.Range[1])}, make([]float64, (tableSteps+1)*width)}
	for step := range tableSteps + 1 {
		c.Spline.Fill(t.values[step*width:][:width], t.ends[0]+(t.ends[1]-t.ends[0])*float64(step)/tableSteps)
	}
	return t
}

// Fill writes the columns at x. The spline's stay level beyond the fitted range.
func (c *Table) Fill(out []float64, x float64) {
	t, width := c.warp(x), c.Spline.Len()
	out[0], out[1] = min(x-t, 0), max(x-t, 0)
	position := tableSteps * min(max((t-c.ends[0])/(c.ends[1]-c.ends[0]), 0), 1)
	step := min(int(position), tableSteps-1)
	share, below, above := position-float64(step), c.values[step*width:][:width], c.values[(step+1)*width:][:width]
	for k := range below {
		out[tails+k] = below[k] + share*(above[k]-below[k])
	}
}
