package selection

import (
	"context"
	"math"
	"slices"

	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/method"
	"github.com/scrpipe/scrpipe/model/internal/published/search"
)

var shrinkages = map[method.PenaltyType]glm.Shrinkage{
	"": glm.Unpenalised, method.Ridge: glm.Ridge, method.Lasso: glm.Lasso, method.GroupLasso: glm.GroupLasso,
}

func penalised(p *search.Problem, penalty method.PenaltyType, lambda float64) *search.Problem {
	other := *p
	other.Prior.Shrinkage, other.Prior.Lambda = shrinkages[penalty], lambda
	return &other
}

// fitPenalised carries each partition along a path of rising λ, moving labels
// and coefficients together at every step.
func (c *selector) fitPenalised(
	ctx context.Context, p *search.Problem, partitions []*search.Partition, visit func(entry),
) error {
	distinct := slices.Compact(slices.Clone(partitions))
	return task.Map(ctx, "penalties", len(distinct), func(ctx context.Context, i int) (path []entry, err error) {
		t, first, least := distinct[i], 0, math.Inf(1)
		for step, lambda := range c.lambdas(p, t) {
			q := penalised(p, c.Settings.Penalty.Type, lambda)
			if t, err = q.Settle(ctx, t); err != nil {
				return nil, err
			}
			path = append(path, entry{Describe(q, t, 0, &lambda), t})
			if score := c.unshrunkScore(q, path[step]); score < least {
				first, least = step, score
			}
		}
		return path[first:], nil
	}, func(i int, path []entry) error {
		for at, t := range partitions {
			for step := 0; t == distinct[i] && step < len(path); step++ {
				e := path[step]
				e.Candidate.Groups = c.groups[at]
				visit(e)
			}
		}
		return nil
	})
}

// unshrunkScore says where an automatic lasso path should begin. Judged on shrunken
// estimates, a criterion lowers λ to spare the real terms, and so lets noise in. The
// path therefore begins at the least λ whose terms would score best if refitted freely.
func (c *selector) unshrunkScore(p *search.Problem, e entry) float64 {
	// Refits of the same terms differ a little through their labels, which should not raise λ.
	const perDoubling = 0.5
	s := c.Settings
	if len(s.Penalty.Lambdas) > 0 || s.Penalty.Type == method.Ridge || s.Criterion == method.CV {
		return 0
	}
	regained := p.Solver(glm.Exact).ShrinkageLoss(e.Partition.Groups())
	return c.score(e.Candidate) - 2*regained + perDoubling*math.Log2(*e.Candidate.Lambda)
}

// lambdas is the path for one partition. The automatic one runs from a quarter
// to twenty times the noise in a slope's score, so it is free of the data's units.
func (c *selector) lambdas(p *search.Problem, t *search.Partition) []float64 {
	const steps, lowest, highest, stepsPerDoubling = 20, 0.25, 20, 3
	if given := c.Settings.Penalty.Lambdas; len(given) > 0 {
		return slices.Compact(slices.Sorted(slices.Values(given)))
	}
	natural := penalised(p, c.Settings.Penalty.Type, 0).Solver(glm.Exact).NaturalLambda(t.Groups())
	path := make([]float64, steps)
	for step := range path {
		path[step] = natural * lowest * math.Exp2(float64(step)/stepsPerDoubling)
		if c.Settings.Penalty.Type == method.Ridge {
			// From a ten-thousandth of the information in a cluster to about all of it.
			path[step] *= path[step] / (highest * highest)
		}
	}
	return path
}
