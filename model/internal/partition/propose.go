package partition

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/latent"
	"github.com/scrpipe/scrpipe/model/internal/partition/levelset"
	"github.com/scrpipe/scrpipe/model/internal/tuning"
)

// proposal is labels to be judged. The zero value proposes nothing.
type proposal struct {
	labels []int32
	origin []int32 // the starting label that each cluster descends from
}

func newProposal(labels []int32) proposal {
	origin := make([]int32, slices.Max(labels)+1)
	for g := range origin {
		origin[g] = int32(g)
	}
	return proposal{labels, origin}
}

// divide proposes to split every cluster whose regression changes across some border, the plainest first.
func (r *run) divide(ctx context.Context, c *Map) (divided proposal, err error) {
	count, room := c.Count(), r.room()
	if count >= room {
		return divided, nil
	}
	x, err := r.detrend(ctx, c, r.covariates())
	if err != nil {
		return divided, err
	}
	w, err := r.newWorking(ctx, c, x)
	if err != nil {
		return divided, err
	}
	type split struct {
		places []int
		sides  []bool
		gain   float64
	}
	labels, splits, failures := slices.Clone(r.Labels(&c.Solution)), make([]split, count), make([]error, count)
	for place, g := range labels {
		splits[g].places = append(splits[g].places, place)
	}
	usual := math.Exp(tuning.ClusterLog) / r.Sample.UnitPrecision(&glm.Params{Dispersion: c.Dispersion})
	err = task.Each(ctx, count, 1, func(from, to int) {
		for g := from; g < to; g++ {
			if s := &splits[g]; len(s.places) >= 2*r.MinSize {
				moments := func(at int) levelset.Moments { return w.moments(s.places[at]) }
				s.sides, s.gain, failures[g] = levelset.Split(ctx, glm.Pick(r.points, s.places), w.columns, usual, moments)
			}
		}
	})
	slices.SortStableFunc(splits, func(a, b split) int { return cmp.Compare(b.gain, a.gain) })
	for _, s := range splits {
		// In a map with regions the likeliest division is judged even if it seems not to pay, since its odds widen the errors.
		least := 0.0
		if count == c.Count() && count > 1 {
			least = -tuning.ScoreNoise
		}
		if s.gain <= least || count == room || !slices.Contains(s.sides, true) || !slices.Contains(s.sides, false) {
			continue
		}
		for at, place := range s.places {
			if s.sides[at] {
				labels[place] = int32(count)
			}
		}
		count, divided = count+1, newProposal(labels)
	}
	return divided, errors.Join(append(failures, err)...)
}

// room is the most clusters that the settings and the number of places allow.
func (r *run) room() int { return min(len(r.points)/r.MinSize, cmp.Or(r.MostClusters(), math.MaxInt)) }

// steps proposes the map that the search of Q finds with the level left in the response, since the surface can hide a
// step by following it. It also takes from s the surface's variances and the fine process, which would be slow to
// give the steps back.
func (r *run) steps(ctx context.Context, s *Map) (proposal, error) {
	limit := min(r.room(), tuning.StepClusters)
	if r.IsPanel() || limit < 2 || s.Count() > limit {
		return proposal{}, nil
	}
	m := latent.New(r.Sample, r.Grid, s.Structure)
	level, err := m.System().Evaluate(ctx, s.Coefficients, m.Probe(latent.IsLevel))
	if err != nil {
		return proposal{}, err
	}
	if s.Spacing > 0 {
		floats.Add(level, s.Fine)
	}
	rows := glm.Rows{Y: level, Weights: make([]float64, len(level))}
	for i, eta := range s.Eta {
		weight, change := r.Sample.Working(int32(i), eta, s.Dispersion)
		rows.Y[i], rows.Weights[i] = level[i]+change+r.clusterPart(s, int32(i)), weight*s.Voice(r.Sample, int32(i))
	}
	q := r.voting(s, glm.Gaussian{}, rows, 1)
	// Its starts are the same for every study.
	q.Seed, q.Effort = 0, tuning.StepEffort
	found, err := q.Thorough(ctx, []int{limit})
	if err != nil {
		return proposal{}, err
	}
	s.Variances = slices.DeleteFunc(slices.Clone(s.Variances), func(v latent.Variance) bool { return v.Kind == latent.Field })
	s.Spacing, s.Linked = 0, false
	return newProposal(found[0].Labels), nil
}

// merge proposes to join the pairs of clusters that differ by less than they cost, each cluster in one pair at most.
// It also returns what that is expected to gain.
func (r *run) merge(c *candidate) (merged proposal, saving float64, err error) {
	if r.Start != nil || c.Count() == 1 {
		return merged, 0, nil
	}
	type pair struct {
		keep, drop int32
		saving     float64
	}
	var pairs []pair
	links := r.links(c.Clusters.Labels, c.Count())
	linkCost := c.BorderCost / max(cutLength(links), math.SmallestNonzeroFloat64)
	for a := range int32(c.Count()) {
		for b := range a {
			loss, err := r.wald(c, a, b, 0)
			if err != nil {
				return merged, 0, err
			}
			// As in AIC, each coefficient gains about 1 by being fitted.
			saving := r.Price() + float64(r.Sample.Own) + linkCost*links[a][b] - loss
			if saving > 0 && (links[a][b] > 0 || !r.Bounds.Contiguous) {
				pairs = append(pairs, pair{b, a, saving})
			}
		}
	}
	if pairs == nil {
		return merged, 0, nil
	}
	slices.SortStableFunc(pairs, func(a, b pair) int { return cmp.Compare(b.saving, a.saving) })
	var chosen [][2]int32
	taken := make([]bool, c.Count())
	for _, p := range pairs {
		if !taken[p.keep] && !taken[p.drop] {
			taken[p.keep], taken[p.drop], chosen = true, true, append(chosen, [2]int32{p.keep, p.drop})
			saving += p.saving
		}
	}
	return c.joined(chosen...), saving, nil
}

// joined proposes that the second cluster of each pair becomes the first.
func (s *Map) joined(pairs ...[2]int32) proposal {
	labels := slices.Clone(s.Clusters.Labels)
	for place, g := range labels {
		for _, pair := range pairs {
			if g == pair[1] {
				labels[place] = pair[0]
			}
		}
	}
	return proposal{labels, s.Origin}
}

// wald is half of Wald's statistic for δ_a = δ_b from a first column on: the log-likelihood that this would lose.
func (r *run) wald(c *candidate, a, b int32, first int) (float64, error) {
	own, at := r.Sample.Own, c.covariance.At
	if first == own {
		return 0, nil
	}
	gap, covariance := mat.NewVecDense(own-first, nil), mat.NewSymDense(own-first, nil)
	floats.SubTo(gap.RawVector().Data, r.Departure(&c.Solution, a)[first:], r.Departure(&c.Solution, b)[first:])
	u, v := int(a)*own+first, int(b)*own+first
	for j := range own - first {
		for k := range j + 1 {
			covariance.SetSym(k, j, at(u+j, u+k)+at(v+j, v+k)-at(u+j, v+k)-at(v+j, u+k))
		}
	}
	var factor mat.Cholesky
	if !factor.Factorize(covariance) {
		return 0, levelset.ErrFactor
	}
	// Variances that differ greatly make the matrix look ill-conditioned, though it is not once scaled.
	var solved mat.VecDense
	_ = factor.SolveVecTo(&solved, gap)
	return mat.Dot(gap, &solved) / 2, nil
}
