package joint

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/latent"
	"github.com/scrpipe/scrpipe/model/internal/search"
)

// frontWidth is the number of cells across all the slopes' fields. The work of a fit grows with its cube.
func frontWidth(fields []int) (width float64) {
	for _, functions := range fields[1:] {
		width += math.Sqrt(float64(functions))
	}
	return width
}

// widestFront lets two slopes have the detail of a thousand rows each, or many have less.
const widestFront = 100

// firstField is the rung that a slope's field starts from, if there is room.
const firstField = 161

// Fields fits the background with a smooth field for each slope in place of clusters.
func (p *Problem) Fields(ctx context.Context, null *Solution) (*Result, error) {
	return stage(ctx, "fields", func(ctx context.Context) (*Result, error) {
		r := &Result{Solution: *null}
		s := &r.Solution
		s.Fields = p.openingFields(null)
		if err := p.warmUp(ctx, s); err != nil {
			return nil, err
		}
		for changed := true; changed; {
			if _, err := p.refit(ctx, s, rough); err != nil {
				return nil, err
			}
			changed = pruneFields(s)
			changed = p.refineFields(s, math.MaxInt) || changed
		}
		m, err := p.simplify(ctx, s, thorough)
		if err != nil {
			return nil, err
		}
		return r, p.measure(ctx, m, r)
	})
}

func (p *Problem) openingFields(null *Solution) []int {
	fields := make([]int, 1+p.Sample.Slopes)
	for rung := slices.Index(rungs, firstField); rung >= 0; rung-- {
		for column := range fields {
			fields[column] = min(rungs[rung], len(p.basis.Levels()))
		}
		if frontWidth(fields) <= widestFront {
			break
		}
	}
	copy(fields, null.Fields)
	return fields
}

// pruneFields makes a slope constant if its field has hardly any freedom, and reports whether there was one.
func pruneFields(s *Solution) (pruned bool) {
	const leastFreedom = 2.0
	s.Fields = slices.Clone(s.Fields)
	for column := 1; column < len(s.Fields); column++ {
		if s.Fields[column] > 0 && s.fieldFreedom(column) < latent.T("least", leastFreedom) {
			s.Fields[column], pruned = 0, true
		}
	}
	return pruned
}

// HeldOut returns each row's η as the other rows predict it. A row's response has also helped to choose its
// cluster, and dividing its mixing weights by its likelihood in each takes that back.
func (p *Problem) HeldOut(s *Solution) []float64 {
	held := make([]float64, p.Sample.Len())
	params := p.Sample.Bind(&glm.Params{Dispersion: s.Dispersion})
	var etas, weights []float64
	for i := range held {
		row := int32(i)
		others, variance := s.Cavity(p.Sample, row)
		held[i] = others
		if s.Count() == 1 {
			continue
		}
		weight, _ := p.Sample.Working(row, s.Eta[i], s.Dispersion)
		x, mixed := p.Sample.Row(row)[:p.Sample.Own], p.clusterPart(s, row)
		etas, weights = etas[:0], weights[:0]
		s.Clusters.Each(row, func(g int32, share float64) {
			eta := others - mixed + floats.Dot(x, s.Coefficients[:len(x)]) + floats.Dot(x, p.departure(s, g))
			evidence := s.Trust(i) * p.Sample.LogDensityAt(params, row, eta) / (1 + weight*variance)
			etas, weights = append(etas, eta), append(weights, math.Log(share)-evidence)
		})
		search.Softmax(weights, 1)
		held[i] = floats.Dot(etas, weights)
	}
	return held
}

// Stack returns the share of the clusters, beside the fields, that predicts held-out rows best (Wolpert, 1992).
func (p *Problem) Stack(clusters, fields *Solution) (share float64) {
	const steps, mostRows = 20, 200_000
	if clusters.Count() == 1 {
		return 0
	}
	a, b, least := p.HeldOut(clusters), p.HeldOut(fields), math.Inf(1)
	for step := range steps + 1 {
		weight, loss := float64(step)/steps, 0.0
		for i := 0; i < len(a); i += 1 + len(a)/mostRows {
			mean := p.Sample.Family.Mean(weight*a[i]+(1-weight)*b[i], p.Sample.Trials(int32(i)))
			loss += max(clusters.Trust(i), fields.Trust(i)) * p.Sample.Deviance(int32(i), mean, fields.Dispersion)
		}
		if loss < least {
			share, least = weight, loss
		}
	}
	return share
}
