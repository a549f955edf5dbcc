// Package clusters holds what every method with clusters needs: describing and numbering
// them, warning about them, and the vote that gives a new row its cluster.
package clusters

import (
	"math"
	"slices"

	"github.com/scrpipe/scrpipe/model/internal/design"
	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/method"
	"github.com/scrpipe/scrpipe/model/internal/published/search"
)

// Describe fills in m.Clusters from a partition and the groups that it was fitted on, and numbers them.
// m.Labels and m.Params must be the partition's. startNumbers is as for [Number].
func Describe(m *method.Model, p *search.Problem, t *search.Partition, groups []glm.Group, startNumbers []int) {
	sizes := t.Sizes()
	for g, inference := range p.Solver(glm.Exact).Infer(groups...) {
		c := DescribeOne(m, p.Sample, groups[g], inference)
		c.Size = sizes[g]
		m.Clusters = append(m.Clusters, c)
	}
	Number(m, t.Origin, startNumbers)
}

// DescribeOne reports one group's regression. It leaves Number and Size to the caller.
func DescribeOne(m *method.Model, sample *glm.Sample, group glm.Group, inference glm.Inference) method.Cluster {
	d, params := m.Design, group.Params
	c := method.Cluster{Dispersion: params.Dispersion}
	for _, contrast := range m.Contrasts() {
		c.Coefficients = append(c.Coefficients, contrast.Of(params.Beta))
		var standardError *float64
		value := math.Sqrt(inference.Variance(contrast.Weights))
		if inference.Freedom[contrast.Column] != 0 && method.Finite(value) {
			standardError = &value
		}
		c.Errors = append(c.Errors, standardError)
	}
	for k := range d.Terms {
		term := &d.Terms[k]
		if inference.Held[term.Column] {
			c.Cautions = append(c.Cautions, term.Name+" is constant or repeats other terms there, "+
				"so it is held at the global value and has no standard error")
		}
		if term.Role == design.Smooth {
			c.Curves = append(c.Curves, describeCurve(term, sample, group, inference))
		}
	}
	hasEvents := func(row int32) bool { return sample.Response(row) > 0 }
	if inference.Separated {
		c.Cautions = append(c.Cautions, "its responses are all 0 or are separated by the terms, "+
			"so some coefficients have no finite estimate; "+
			"those shown are held finite, and their standard errors are huge")
	} else if m.Response.Counts && !slices.ContainsFunc(group.Rows, hasEvents) {
		c.Cautions = append(c.Cautions, "its responses are all 0, so its own rows say nothing of its slopes")
	}
	if limit, caution := sample.AtLimit(params.Dispersion); caution != "" {
		c.Dispersion, c.Cautions = limit, append(c.Cautions, caution)
	}
	return c
}

func describeCurve(term *design.Column, s *glm.Sample, group glm.Group, inference glm.Inference) method.Curve {
	const gridPoints, member = 50, 0.01
	low, high := math.Inf(1), math.Inf(-1)
	for k, row := range group.Rows {
		if group.Weights == nil || group.Weights[k] > member {
			x := term.Centre + term.Scale*s.Row(row)[term.Column]
			low, high = min(low, x), max(high, x)
		}
	}
	if low > high {
		low, high = term.Low, term.High
	}
	curve := method.Curve{Term: term.Name}
	for _, freedom := range inference.Freedom[term.Column:term.Wiggles.To] {
		curve.EDF += freedom
	}
	row := make([]float64, s.Columns)
	for k := range gridPoints {
		x := low + (high-low)*float64(k)/(gridPoints-1)
		term.Fill(row, x)
		curve.X = append(curve.X, x)
		curve.Values = append(curve.Values, term.SmoothValue(row, group.Params.Beta))
		curve.Errors = append(curve.Errors, math.Sqrt(inference.Variance(row)))
	}
	return curve
}
