package search

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/model/internal/glm"
)

// iterationTolerance leaves errors near 1e-5 standard errors, which decide no label.
const iterationTolerance = 1e-5

// iterate is Algorithm 1 of Sugasawa and Murakami (2021): fit each cluster, then move every label at once to
//
//	g_i = argmax_g log f(y_i | θ_g) + φ Σ_j w_ij 1[g_j = g]
func (p *Problem) iterate(ctx context.Context, t *Partition) error {
	solver := p.Solver(iterationTolerance)
	buffer := make([]int32, len(t.Labels))
	next := make([]int32, len(t.Labels))
	changed := slices.Repeat([]bool{true}, len(t.Params))
	state := uint64(0) // a hash of the labels, relative to the start
	seen := map[uint64]bool{state: true}
	var groups []glm.Group

	t.Stop, t.Iterations = IterationLimit, 0
	for ; t.Stop == IterationLimit && t.Iterations < p.MaxIterations; t.Iterations++ {
		if err := ctx.Err(); err != nil {
			return err
		}
		groups = t.groupsIn(buffer)
		p.fitSupported(solver, t, groups, changed)
		clear(changed)
		voter := p.Voter(t)
		for i, old := range t.Labels {
			next[i] = voter.best(int32(i))
			if next[i] != old {
				changed[old], changed[next[i]] = true, true
				state ^= labelHash(i, old) ^ labelHash(i, next[i])
			}
		}
		t.Labels, next = next, t.Labels
		switch {
		case !slices.Contains(changed, true):
			t.Stop = FixedPoint
		case seen[state]:
			t.Stop = Cycle
		}
		seen[state] = true
	}
	solver.Tolerance = glm.Exact
	p.fitSupported(solver, t, groups, nil)
	return nil
}

func labelHash(row int, label int32) uint64 { return scramble(uint64(row)<<20 ^ uint64(label)) }

// fitSupported refits the clusters that changed (nil: all) and that hold more
// rows than they have parameters. The others keep theirs, as in the paper.
func (p *Problem) fitSupported(solver *glm.Solver, t *Partition, groups []glm.Group, changed []bool) {
	free := p.Sample.Own + 1 // one for the dispersion
	for _, span := range p.Sample.Wiggles {
		free -= span.To - span.From
	}
	var chosen []int
	for g, group := range groups {
		weight := float64(len(group.Rows))
		if group.Weights != nil {
			weight = floats.Sum(group.Weights)
		}
		if weight > float64(free) && (changed == nil || changed[g] || solver.Coupled()) {
			groups[g].Params = t.Params[g]
			chosen = append(chosen, g)
		}
	}
	if len(chosen) == 0 {
		return
	}
	t.Params = slices.Clone(t.Params)
	fits := solver.Fit(glm.Pick(groups, chosen)...)
	for g, params := range t.Params {
		at, own := slices.Index(chosen, g), p.Sample.Own
		if at >= 0 {
			t.Params[g] = fits[at]
		} else if own < p.Sample.Columns {
			updated := *params
			updated.Beta = slices.Concat(params.Beta[:own], fits[0].Beta[own:])
			t.Params[g] = &updated
		}
	}
}
