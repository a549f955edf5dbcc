package search

import (
	"context"
	"math"
	"slices"

	"github.com/scrpipe/scrpipe/model/internal/glm"
)

// leastWeight spares the fits rows whose weight cannot move a coefficient.
const leastWeight = 1e-13

// longestCycle is how far back SFCR looks for a repeated state.
const longestCycle = 12

// firstLead is the difference in mixing weight that first counts as a tie.
const firstLead = 0.005

// Fuzzy runs SFCR (Sugasawa and Murakami, 2021, Algorithm 2) from a partition's labels. By turns it sets
//
//	π_ig ∝ [f(y_i | θ_g) exp(φ Σ_j w_ij 1[g_j = g])]^δ,   g_i = argmax_g π_ig
//	θ_g = argmax_θ Σ_i π_ig log f(y_i | θ)
//
// Unless the problem is Published, labels move one at a time and small clusters are dissolved.
//
// SFCR climbs no objective, so even then a row whose two best clusters nearly
// tie can flicker between them. Each time the labels repeat, a move needs a wider lead.
func (p *Problem) Fuzzy(ctx context.Context, start *Partition) (*Partition, error) {
	t := p.Adopt(start)
	solver := p.Solver(iterationTolerance)
	keeper := p.newKeeper()
	if keeper != nil {
		keeper.admit(t, make([]bool, len(t.Params)), false)
		t.dropEmpty()
	}
	groups := t.Groups()
	type snapshot struct {
		state  uint64
		params []*glm.Params
	}
	var history []snapshot
	var state uint64
	var lead float64

	for t.Stop = IterationLimit; t.Stop == IterationLimit && t.Iterations < p.MaxIterations; t.Iterations++ {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		before := t.Params
		p.fitSupported(solver, t, groups, nil)
		keeper.follow(t)
		change := p.weigh(t, keeper, groups, lead)
		state ^= change
		if !p.Published && p.dissolveSmall(t, keeper, nil) {
			t.dropEmpty()
			groups, history = t.Groups(), nil
			continue
		}
		sameLabels := func(s snapshot) bool { return s.state == state }
		sameFit := func(s snapshot) bool { return sameLabels(s) && p.distance(s.params, t.Params) < p.Tolerance }
		switch {
		case change == 0 && t.Iterations > 0 && p.distance(before, t.Params) < p.Tolerance:
			t.Stop = FixedPoint
		case change != 0 && !p.Published && slices.ContainsFunc(history, sameLabels):
			lead = max(2*lead, firstLead)
		case change != 0 && slices.ContainsFunc(history, sameFit):
			t.Stop = Cycle
		}
		history = append(history[max(len(history)-longestCycle, 0):], snapshot{state, t.Params})
	}
	t.dropEmpty()
	p.Evaluate(t)
	return t, nil
}

// weigh moves each label to its largest mixing weight, if that leads by enough and k, if any, allows it, and
// refills the groups with the weights. It returns a hash of the moves, 0 when there was none.
func (p *Problem) weigh(t *Partition, k *keeper, groups []glm.Group, lead float64) (change uint64) {
	voter := p.Voter(t)
	if p.Published {
		voter.labels = slices.Clone(t.Labels)
	}
	for g := range groups {
		groups[g].Params = t.Params[g]
		if groups[g].Weights == nil {
			// Hard groups share one buffer, which appending would overrun.
			groups[g].Rows, groups[g].Weights = nil, []float64{}
		}
		groups[g].Rows, groups[g].Weights = groups[g].Rows[:0], groups[g].Weights[:0]
	}
	mixing := make([]float64, len(groups))
	for i, old := range t.Labels {
		best := voter.Mix(int32(i), mixing)
		moves := best != old && mixing[best]-mixing[old] >= lead
		if moves && k != nil {
			moves = k.moveAlone(int32(i), best)
		}
		if moves {
			t.Labels[i] = best
			change ^= labelHash(i, old) ^ labelHash(i, best)
		}
		for g, weight := range mixing {
			if weight > leastWeight {
				groups[g].Rows, groups[g].Weights = append(groups[g].Rows, int32(i)), append(groups[g].Weights, weight)
			}
		}
	}
	return change
}

// FuzzyGroups lists each cluster's rows with their mixing weights.
func (p *Problem) FuzzyGroups(t *Partition) []glm.Group {
	groups := make([]glm.Group, len(t.Params))
	p.weigh(p.Adopt(t), nil, groups, math.Inf(1))
	return groups
}

// distance is the largest change of a parameter, free of the response's unit.
func (p *Problem) distance(from, to []*glm.Params) (largest float64) {
	const hugeNu = 100
	scale := math.Sqrt(p.Sample.UnitPrecision(p.Global))
	for g, a := range from {
		for j, beta := range a.Beta {
			largest = max(largest, scale*math.Abs(beta-to[g].Beta[j]))
		}
		// Where ν is huge, 1/ν is what the data can pin down.
		if a.Dispersion > 0 {
			largest = max(largest, math.Abs(math.Log(a.Dispersion/to[g].Dispersion))/max(1, scale*a.Dispersion/hugeNu))
		}
	}
	return largest
}
