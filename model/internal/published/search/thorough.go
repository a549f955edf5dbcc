package search

import (
	"context"
	"math"
	"slices"

	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/neighbor"
)

const (
	// coarsest is the most rows that get the full search. Larger problems are
	// thinned by the factor thinning until they fit, then refined level by level.
	coarsest = 4000
	thinning = 5
)

const (
	starts   = 6  // explorers that begin from k-means
	relays   = 2  // explorers that go on from the pooled records
	patience = 12 // failed moves in a row after which a start gives up
	// The relays are fewer and begin higher, so each may go on for longer.
	relayPatience = 3 * patience
	// The most moves of one explorer, which bound the time where small gains never end.
	startMoves, relayMoves = 10 * patience, 20 * patience
)

// Thorough returns, for each limit, the partition of greatest merit that it can
// find with at most that many clusters. Limits may share a partition.
func (p *Problem) Thorough(ctx context.Context, limits []int) ([]*Partition, error) {
	found, err := p.explore(ctx, limits)
	if err != nil {
		return nil, err
	}
	return p.settleLeaders(ctx, found, limits)
}

// ThoroughFrom is [Problem.Thorough] with the given partitions of these rows in place of its k-means
// starts and coarser levels. Their parameters are only a first guess, and may come from another sample.
func (p *Problem) ThoroughFrom(ctx context.Context, limits []int, given []*Partition) ([]*Partition, error) {
	found, limit := p.newArchive(ctx), slices.Max(limits)
	err := p.stage(ctx, "starts", len(given), limit, found, func(ctx context.Context, x *explorer, i int) {
		x.begin(p.Adopt(given[i]))
		x.mergeDown(ctx)
	})
	if err == nil && limit > 1 {
		err = p.refine(ctx, limit, found)
	}
	if err != nil {
		return nil, err
	}
	return p.settleLeaders(ctx, found, limits)
}

// settleLeaders climbs to the end from the leader under each limit.
func (p *Problem) settleLeaders(ctx context.Context, found *archive, limits []int) ([]*Partition, error) {
	var settled archive
	leaders := found.leaders(limits)
	err := task.Map(ctx, "candidates", len(leaders), func(ctx context.Context, i int) (*Partition, error) {
		return p.Settle(ctx, leaders[i])
	}, func(_ int, t *Partition) error {
		settled.offer(t)
		return nil
	})
	if err != nil {
		return nil, err
	}
	answers := make([]*Partition, len(limits))
	for i, limit := range limits {
		answers[i] = settled.Best[settled.leader(limit)]
	}
	return answers, nil
}

// leaders lists the distinct partitions that lead under the limits.
func (a *archive) leaders(limits []int) (leaders []*Partition) {
	for _, limit := range limits {
		if t := a.Best[a.leader(limit)]; !slices.Contains(leaders, t) {
			leaders = append(leaders, t)
		}
	}
	return leaders
}

// explore spends about as much on a larger problem as on one of coarsest rows, by
// making fewer starts and moves, and begins it from the result of a thinned one.
func (p *Problem) explore(ctx context.Context, limits []int) (*archive, error) {
	limit, rows := slices.Max(limits), p.Sample.Len()
	found := p.newArchive(ctx)
	if limit == 1 {
		return found, nil
	}
	// Only a trial that nears a record is followed up, so the coarser level's records would hold back
	// the starts. Where every follow-up is affordable, the starts therefore begin without them.
	carried := found
	if p.alwaysFar() {
		carried = p.newArchive(ctx)
	}
	if rows > coarsest {
		if err := p.carryOver(ctx, limits, carried); err != nil {
			return nil, err
		}
	}
	start := func(ctx context.Context, x *explorer, _ int) {
		x.overSegment()
		x.mergeDown(ctx)
		x.iteratedSearch(ctx, p.scaled(patience), p.affordable(startMoves))
	}
	if err := p.stage(ctx, "starts", p.affordable(starts), limit, found, start); err != nil {
		return nil, err
	}
	p.pool(found, carried, limit)
	if err := p.cross(ctx, limit, found); err != nil {
		return nil, err
	}
	return found, p.refine(ctx, limit, found)
}

// newArchive holds the partition with the fewest clusters: one, or if they
// must be contiguous, one for each part of the graph.
func (p *Problem) newArchive(ctx context.Context) *archive {
	whole := p.FromLabels(make([]int32, p.Sample.Len()), 1)
	p.Evaluate(whole)
	if p.Bounds.Contiguous {
		c := p.newClimber(glm.Rough)
		c.begin(whole)
		c.climb(ctx, trial)
	}
	return &archive{Best: []*Partition{whole}}
}

// scaled applies Effort to a count, and leaves at least 1.
func (p *Problem) scaled(count int) int {
	if p.Effort == 0 {
		return count
	}
	return max(int(math.Round(p.Effort*float64(count))), 1)
}

// affordable also lowers the count in proportion to the rows beyond coarsest. It rounds up just
// beyond them, where one more row should not cost a whole start.
func (p *Problem) affordable(count int) int {
	if rows := p.Sample.Len(); rows > coarsest && p.alwaysFar() {
		return (p.scaled(count)*coarsest + rows - 1) / rows
	}
	return p.scaled(count) * coarsest / max(p.Sample.Len(), coarsest)
}

// refine goes on from the pooled records.
func (p *Problem) refine(ctx context.Context, limit int, found *archive) error {
	moves := p.affordable(relayMoves)
	relay := func(ctx context.Context, x *explorer, _ int) { x.iteratedSearch(ctx, p.scaled(relayPatience), moves) }
	return p.stage(ctx, "refinements", min(relays, moves), limit, found, relay)
}

// stage runs explorers that each begin with what was found before it, and pools their records.
func (p *Problem) stage(
	ctx context.Context, name string, count, limit int, found *archive, work func(context.Context, *explorer, int),
) error {
	if count == 0 {
		return nil
	}
	known := slices.Clone(found.Best)
	return task.Map(ctx, name, count, func(ctx context.Context, i int) (archive, error) {
		x := &explorer{
			climber: p.newClimber(glm.Rough), archive: archive{Best: slices.Clone(known)},
			rng: Random(p.Seed+uint64(p.Sample.Len()), name, i), limit: limit,
		}
		work(ctx, x, i)
		return x.archive, ctx.Err()
	}, func(_ int, a archive) error {
		p.pool(found, &a, limit)
		return nil
	})
}

// carryOver searches a thinned problem, and climbs from each of its leaders.
func (p *Problem) carryOver(ctx context.Context, limits []int, found *archive) error {
	thin, err := p.thinned(ctx)
	if err != nil {
		return err
	}
	coarse, err := thin.explore(ctx, limits)
	if err != nil {
		return err
	}
	leaders := coarse.leaders(limits)
	climb := func(ctx context.Context, x *explorer, i int) {
		t := p.Adopt(leaders[i])
		t.Labels = make([]int32, p.Sample.Len())
		for row := range t.Labels {
			t.Labels[row] = leaders[i].Labels[row/thinning]
		}
		x.begin(t)
		for {
			x.try(ctx)
			if ctx.Err() != nil {
				return
			}
			pairs := x.mergers()
			if len(pairs) == 0 || !(pairs[0].promise > -p.Price*p.Global.Dimension) {
				break
			}
			x.join(pairs[0])
		}
	}
	return p.stage(ctx, "levels", len(leaders), slices.Max(limits), found, climb)
}

// thinned keeps one row of each run, with a nearest-neighbour graph whose rows
// weigh as much as the problem's do.
func (p *Problem) thinned(ctx context.Context) (*Problem, error) {
	const neighbours = 5
	n := p.Sample.Len()
	var rows []int
	weight := 0.0
	for from := 0; from < n; from += thinning {
		row := min(from+thinning/2, n-1)
		rows = append(rows, row)
		_, weights := p.Graph.Row(row)
		for _, w := range weights {
			weight += w
		}
	}
	thin := *p
	thin.Sample, thin.Space, thin.Points = p.Sample.Subset(rows), p.Space.Subset(rows), glm.Pick(p.Points, rows)
	thin.coarse, thin.Bounds = true, p.Bounds.thinned()
	thin.Global = thin.Sample.Bind(p.Global)
	thin.Phi *= weight / float64(neighbours*len(rows))
	thin.MinSize = max(p.MinSize/thinning, min(p.MinSize, DefaultMinSize(p.Global)))
	nearest := neighbor.Spec{Type: neighbor.KNN, K: neighbours}
	graph, _, err := neighbor.Build(ctx, nearest, neighbor.Sites{Space: thin.Space})
	if err != nil {
		return nil, err
	}
	thin.Graph = graph.Symmetric()
	return &thin, nil
}

// DefaultMinSize is three rows for each parameter of a cluster, and at least ten.
func DefaultMinSize(global *glm.Params) int { return max(3*int(global.Dimension+0.5), 10) }

// Settle runs SCR from a partition's labels to its end, by the published
// iteration or by climbing. Smoothness is tuned between passes.
func (p *Problem) Settle(ctx context.Context, start *Partition) (*Partition, error) {
	const tunings = 3 // labels hardly move after the first, and the smoothness follows them
	t := p.Adopt(start)
	for pass := 0; ; pass++ {
		if err := p.converge(ctx, t); err != nil {
			return nil, err
		}
		if pass == tunings || len(p.Sample.Wiggles) == 0 {
			return t, nil
		}
		t.Params = p.Solver(iterationTolerance).TuneSmoothing(t.Groups())
		t.Smoothing = glm.Worst(t.Params)
	}
}

func (p *Problem) converge(ctx context.Context, t *Partition) error {
	if p.Published {
		err := p.iterate(ctx, t)
		t.dropEmpty()
		p.Evaluate(t)
		return err
	}
	near, far := effort{reach: trial.reach, rounds: p.MaxIterations}, effort{rounds: p.MaxIterations}
	c := p.newClimber(glm.Exact)
	if !p.alwaysFar() {
		c.begin(t)
		c.climb(ctx, near)
	}
	if ctx.Err() == nil && c.farPays() {
		c.begin(t)
		c.climb(ctx, far)
	}
	return ctx.Err()
}
