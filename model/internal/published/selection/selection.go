// Package selection searches for a partition under each candidate number of clusters and λ, and chooses one.
package selection

import (
	"context"
	"math"

	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/method"
	"github.com/scrpipe/scrpipe/model/internal/published/search"
)

// kMeansStarts is the paper's number of k-means runs behind a starting partition.
const kMeansStarts = 20

// selector fits SCR for every candidate number of clusters and λ, and picks one.
type selector struct {
	*method.Model
	groups []int
	start  []int32 // starting labels, or nil

	selection []method.Candidate
}

// entry is one candidate with its fit.
type entry struct {
	Candidate method.Candidate
	Partition *search.Partition
}

func (e entry) problem(p *search.Problem, penalty method.PenaltyType) *search.Problem {
	if e.Candidate.Lambda == nil {
		return p
	}
	return penalised(p, penalty, *e.Candidate.Lambda)
}

func (c *selector) run(ctx context.Context, p *search.Problem) (winner entry, err error) {
	var heldOut []float64
	if c.Settings.Criterion == method.CV {
		if heldOut, err = c.crossValidate(ctx, p); err != nil {
			return winner, err
		}
	}
	best, failure := math.Inf(1), glm.Converged
	c.selection = nil
	err = c.fitAll(ctx, p, func(e entry) {
		score := c.score(e.Candidate)
		if heldOut != nil {
			score = heldOut[len(c.selection)]
			e.Candidate.CV = &score
		}
		c.selection = append(c.selection, e.Candidate)
		status := e.Partition.Status()
		if !status.Usable() {
			failure = status
		} else if score < best || winner.Partition == nil {
			winner, best = e, score
		}
	})
	if err == nil && winner.Partition == nil {
		err = method.Unusable("in every candidate, a cluster's regression", failure)
	}
	return winner, err
}

// fitAll visits the candidates by rising number of clusters, then by rising λ.
func (c *selector) fitAll(ctx context.Context, p *search.Problem, visit func(entry)) error {
	partitions, err := c.search(ctx, p)
	if err != nil {
		return err
	}
	if c.Settings.Penalty.Type != "" {
		return c.fitPenalised(ctx, p, partitions, visit)
	}
	for i, t := range partitions {
		visit(entry{Describe(p, t, c.groups[i], nil), t})
	}
	return nil
}

// search finds an unpenalised partition for each number of clusters.
func (c *selector) search(ctx context.Context, p *search.Problem) ([]*search.Partition, error) {
	if !p.Published && c.start == nil {
		priced := *p
		priced.Price = c.price(p.Sample.Len())
		return priced.Thorough(ctx, c.groups)
	}
	partitions := make([]*search.Partition, len(c.groups))
	// The slowest go first, so that no worker is left alone with one at the end.
	last := len(c.groups) - 1
	settle := func(ctx context.Context, i int) (*search.Partition, error) {
		return p.Settle(ctx, c.starting(p, c.groups[last-i]))
	}
	return partitions, task.Map(ctx, "candidates", len(c.groups), settle, func(i int, t *search.Partition) error {
		partitions[last-i] = t
		return nil
	})
}

// price is what one parameter must add to Q for its cluster to stay. The
// criteria do not charge for labels, so left alone they would reward any small
// cluster that gathers a few odd rows. A single number of groups is taken at its word.
func (c *selector) price(rows int) float64 {
	switch {
	case len(c.Settings.Groups) == 1 && !c.Settings.AutoGroups || c.Settings.Criterion == method.CV:
		return 0
	case c.Settings.Criterion == method.AIC:
		return 1
	}
	return math.Log(float64(rows)) / 2
}

func (c *selector) starting(p *search.Problem, groups int) *search.Partition {
	if c.start != nil {
		return p.FromLabels(c.start, groups)
	}
	return p.FromKMeans(groups, kMeansStarts, search.Random(p.Seed, "k-means", groups))
}

// fuzzy fits SFCR with the number of clusters that SCR chose. The paper starts
// it afresh; the thorough search hands over its partition.
func (c *selector) fuzzy(ctx context.Context, p *search.Problem, winner entry) (fit *search.Partition, err error) {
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
		if !t.Status().Usable() {
			return method.Unusable("a fuzzy cluster's regression", t.Status())
		}
		return nil
	})
	return fit, err
}

var stops = map[search.Stop]method.Stop{
	search.FixedPoint: method.FixedPoint, search.Cycle: method.Cycle, search.IterationLimit: method.IterationLimit,
}

// Describe reports a fitted partition as a candidate.
func Describe(p *search.Problem, t *search.Partition, groups int, lambda *float64) method.Candidate {
	c := method.Candidate{
		Groups: groups, Clusters: len(t.Params), Lambda: lambda, Objective: t.Objective,
		Converged: t.Converged(), Stop: stops[t.Stop], Iterations: t.Iterations,
	}
	if t.Status() != glm.Converged {
		c.Stop = method.Unsolved
	}
	method.SetLikelihood(&c, t.LogLik, p.Dimension(t), len(t.Labels))
	return c
}

func (c *selector) score(candidate method.Candidate) float64 {
	if c.Settings.Criterion == method.AIC {
		return candidate.AIC
	}
	return candidate.BIC
}
