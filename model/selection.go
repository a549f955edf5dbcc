package model

import (
	"context"
	"math"
	"slices"

	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/search"
)

// kMeansStarts is the paper's number of k-means runs behind a starting partition.
const kMeansStarts = 20

// contest fits SCR for every candidate number of clusters and λ, and picks one.
type contest struct {
	*Model
	groups []int
	start  []int32 // starting labels, or nil

	selection []Candidate
}

// entry is one candidate with its fit.
type entry struct {
	Candidate Candidate
	Partition *search.Partition
}

func (e entry) problem(p *search.Problem, penalty PenaltyType) *search.Problem {
	if e.Candidate.Lambda == nil {
		return p
	}
	return penalised(p, penalty, *e.Candidate.Lambda)
}

func (c *contest) run(ctx context.Context, p *search.Problem) (winner entry, err error) {
	var heldOut []float64
	if c.Settings.Criterion == CV {
		if heldOut, err = c.crossValidate(ctx, p); err != nil {
			return winner, err
		}
	}
	best := math.Inf(1)
	err = c.fitAll(ctx, p, func(e entry) {
		score := c.score(e.Candidate)
		if heldOut != nil {
			score = heldOut[len(c.selection)]
			e.Candidate.CV = &score
		}
		if c.selection = append(c.selection, e.Candidate); score < best || winner.Partition == nil {
			winner, best = e, score
		}
	})
	return winner, err
}

// fitAll visits the candidates by rising number of clusters, then by rising λ.
func (c *contest) fitAll(ctx context.Context, p *search.Problem, visit func(entry)) error {
	partitions, err := c.search(ctx, p)
	if err != nil {
		return err
	}
	if c.Settings.Penalty.Type != "" {
		return c.fitPenalised(ctx, p, partitions, visit)
	}
	for i, t := range partitions {
		visit(entry{describeCandidate(p, t, c.groups[i], nil), t})
	}
	return nil
}

// search finds an unpenalised partition for each number of clusters.
func (c *contest) search(ctx context.Context, p *search.Problem) ([]*search.Partition, error) {
	if !p.Published && c.start == nil {
		priced := *p
		priced.Price = c.price(p.Sample.Len())
		return priced.Thorough(ctx, c.groups)
	}
	partitions := make([]*search.Partition, len(c.groups))
	// The slowest go first, so that no worker is left alone with one at the end.
	last := len(c.groups) - 1
	return partitions, task.Map(ctx, "candidates", len(c.groups), func(ctx context.Context, i int) (*search.Partition, error) {
		return p.Settle(ctx, c.starting(p, c.groups[last-i]))
	}, func(i int, t *search.Partition) error {
		partitions[last-i] = t
		return nil
	})
}

// price is what one parameter must add to Q for its cluster to stay. The
// criteria do not charge for labels, so left alone they would reward any small
// cluster that gathers a few odd rows. A single number of groups is taken at its word.
func (c *contest) price(rows int) float64 {
	switch {
	case len(c.Settings.Groups) == 1 || c.Settings.Criterion == CV:
		return 0
	case c.Settings.Criterion == AIC:
		return 1
	}
	return math.Log(float64(rows)) / 2
}

func (c *contest) starting(p *search.Problem, groups int) *search.Partition {
	if c.start != nil {
		return p.FromLabels(c.start, groups)
	}
	return p.FromKMeans(groups, kMeansStarts, search.Random(p.Seed, "k-means", groups))
}

// fuzzy fits SFCR with the number of clusters that SCR chose. The paper starts
// it afresh; the thorough search hands over its partition.
func (c *contest) fuzzy(ctx context.Context, p *search.Problem, winner entry) (fit *search.Partition, err error) {
	start := winner.Partition
	if p.Published {
		start = c.starting(p, winner.Candidate.Groups)
		if len(p.Sample.Wiggles) > 0 {
			for g, origin := range winner.Partition.Origin {
				start.Params[origin] = winner.Partition.Params[g]
			}
		}
	}
	err = task.Map(ctx, "mixing", 1, func(ctx context.Context, _ int) (*search.Partition, error) {
		return p.Fuzzy(ctx, start)
	}, func(_ int, t *search.Partition) error {
		fit, t.Params = t, p.Sample.BindAll(t.Params)
		return nil
	})
	return fit, err
}

var stops = map[search.Stop]Stop{search.FixedPoint: FixedPoint, search.Cycle: Cycle, search.IterationLimit: IterationLimit}

func describeCandidate(p *search.Problem, t *search.Partition, groups int, lambda *float64) Candidate {
	c := Candidate{
		Groups: groups, Clusters: len(t.Params), Lambda: lambda, Objective: t.Objective,
		Converged: t.Stop == search.FixedPoint, Stop: stops[t.Stop], Iterations: t.Iterations,
	}
	c.setLikelihood(t.LogLik, p.Dimension(t), len(t.Labels))
	return c
}

func (c *Candidate) setLikelihood(logLik, dimension float64, rows int) {
	c.LogLik, c.Dimension = logLik, dimension
	c.BIC = -2*logLik + math.Log(float64(rows))*dimension
	c.AIC = -2*logLik + 2*dimension
}

var shrinkages = map[PenaltyType]glm.Shrinkage{"": glm.Unpenalised, Ridge: glm.Ridge, Lasso: glm.Lasso, GroupLasso: glm.GroupLasso}

func penalised(p *search.Problem, penalty PenaltyType, lambda float64) *search.Problem {
	other := *p
	other.Prior.Shrinkage, other.Prior.Lambda = shrinkages[penalty], lambda
	return &other
}

// fitPenalised carries each partition along a path of rising λ, moving labels
// and coefficients together at every step.
func (c *contest) fitPenalised(ctx context.Context, p *search.Problem, partitions []*search.Partition, visit func(entry)) error {
	distinct := slices.Compact(slices.Clone(partitions))
	return task.Map(ctx, "penalties", len(distinct), func(ctx context.Context, i int) (path []entry, err error) {
		t, first, least := distinct[i], 0, math.Inf(1)
		for step, lambda := range c.lambdas(p, t) {
			q := penalised(p, c.Settings.Penalty.Type, lambda)
			if t, err = q.Settle(ctx, t); err != nil {
				return nil, err
			}
			path = append(path, entry{describeCandidate(q, t, 0, &lambda), t})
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
func (c *contest) unshrunkScore(p *search.Problem, e entry) float64 {
	// Refits of the same terms differ a little through their labels, which should not raise λ.
	const perDoubling = 0.5
	if s := c.Settings; len(s.Penalty.Lambdas) > 0 || s.Penalty.Type == Ridge || s.Criterion == CV {
		return 0
	}
	regained := p.Solver(glm.Exact).ShrinkageLoss(e.Partition.Groups())
	return c.score(e.Candidate) - 2*regained + perDoubling*math.Log2(*e.Candidate.Lambda)
}

func (c *contest) score(candidate Candidate) float64 {
	if c.Settings.Criterion == AIC {
		return candidate.AIC
	}
	return candidate.BIC
}

// lambdas is the path for one partition. The automatic one runs from a quarter
// to twenty times the noise in a slope's score, so it is free of the data's units.
func (c *contest) lambdas(p *search.Problem, t *search.Partition) []float64 {
	const steps, lowest, stepsPerDoubling = 20, 0.25, 3
	if given := c.Settings.Penalty.Lambdas; len(given) > 0 {
		return slices.Compact(slices.Sorted(slices.Values(given)))
	}
	natural := penalised(p, c.Settings.Penalty.Type, 0).Solver(glm.Exact).NaturalLambda(t.Groups())
	path := make([]float64, steps)
	for step := range path {
		path[step] = natural * lowest * math.Exp2(float64(step)/stepsPerDoubling)
		if c.Settings.Penalty.Type == Ridge {
			// From a ten-thousandth of the information in a cluster to about all of it.
			path[step] *= path[step] / (20 * 20)
		}
	}
	return path
}
