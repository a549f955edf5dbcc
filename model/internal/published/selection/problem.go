package selection

import (
	"cmp"
	"context"
	"slices"

	"github.com/scrpipe/scrpipe/internal/catalog"
	"github.com/scrpipe/scrpipe/model/internal/clusters"
	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/method"
	"github.com/scrpipe/scrpipe/model/internal/published/search"
	"github.com/scrpipe/scrpipe/neighbor"
)

// Arranged is a problem whose rows follow a Hilbert curve: that keeps neighbours
// close in memory, and makes every fifth row an even sample of the map.
type Arranged struct {
	*search.Problem
	Order []int // the data's row at each position
}

// Arrange builds the search's problem. It fits m.Global unless the model has it.
func Arrange(m *method.Model, data method.Data) Arranged {
	order := data.Space.Order()
	// The graph comes first, so that its directed copy is gone before the sample is made.
	graph := Votes(m, data.Graph.Select(order, order), 0, len(order))
	p := NewProblem(m, m.OrderedSample(data, order), nil)
	p.Graph = graph
	p.Space = data.Space.Subset(order)
	p.Points = p.Space.Cartesian()
	p.MinSize, p.Bounds = MinClusterSize(m, data), BoundsOf(m, data)
	p.Bounds.Totals = glm.Pick(p.Bounds.Totals, order)
	return Arranged{p, order}
}

// NewProblem binds a sample and its graph to the model's settings, global fit and chosen λ.
func NewProblem(m *method.Model, sample *glm.Sample, graph *neighbor.Graph) *search.Problem {
	m.Anchor(sample)
	s := m.Settings
	if graph != nil {
		graph = Votes(m, graph, 0, graph.Len())
	}
	p := &search.Problem{
		Sample: sample, Graph: graph, Global: sample.Bind(m.Global), Prior: glm.Prior{Anchor: m.Global.Beta},
		Published: s.Search == method.Paper, Phi: s.Phi, Delta: s.Delta,
		Tolerance: s.Tolerance, MaxIterations: s.MaxIterations, Seed: s.Seed,
	}
	if m.Candidate.Lambda != nil {
		return penalised(p, s.Penalty.Type, *m.Candidate.Lambda)
	}
	return p
}

// StartLabels returns the data's starting labels as indices into [StartNumbers], in the given
// order. It is nil if there are none.
func StartLabels(start, order []int) []int32 {
	if start == nil {
		return nil
	}
	numbers, labels := StartNumbers(start), make([]int32, len(order))
	for at, row := range order {
		label, _ := slices.BinarySearch(numbers, start[row])
		labels[at] = int32(label)
	}
	return labels
}

// Fit finds the partition that the settings choose, and fills in all that m says of clusters.
func Fit(ctx context.Context, m *method.Model, data method.Data) (Arranged, error) {
	capacity, err := CapacityOf(m, data)
	if err != nil {
		return Arranged{}, err
	}
	groups, skipped, err := capacity.split(m.Settings, data)
	if err != nil {
		return Arranged{}, err
	}
	capacity.warn(m, skipped, data.Space.Len())
	warnOfParts(m, data, capacity)
	a := Arrange(m, data)
	if err := cmp.Or(ctx.Err(), m.CheckGlobal()); err != nil {
		return a, err
	}
	c := selector{Model: m, groups: groups, start: StartLabels(data.Start, a.Order)}
	winner, err := c.run(ctx, a.Problem)
	for err == nil && c.cramped(winner, capacity.Most) {
		c.groups = Span(capacity.Fewest, min(2*slices.Max(c.groups), capacity.Most))
		winner, err = c.run(ctx, a.Problem)
	}
	if err != nil {
		return a, err
	}
	m.Selection, m.Candidate, m.ChosenBy = c.selection, winner.Candidate, c.choice()
	p := winner.problem(a.Problem, m.Settings.Penalty.Type)
	t := p.Adopt(winner.Partition)
	members := t.Groups()
	if m.Line.Has(catalog.Fuzzy) {
		if t, err = c.fuzzy(ctx, p, winner); err != nil {
			return a, err
		}
		m.Candidate = Describe(p, t, winner.Candidate.Groups, winner.Candidate.Lambda)
		m.Candidate.CV = winner.Candidate.CV
		members = p.FuzzyGroups(t)
	}
	m.Labels, m.Params = method.Restore(t.Labels, a.Order), t.Params
	clusters.Describe(m, p, t, members, StartNumbers(data.Start))
	WarnOfSearch(m, len(c.groups))
	clusters.WarnOfSpeckle(m, data.Graph)
	return a, nil
}

// cramped reports whether AutoGroups should search again with twice the limit. A search
// needs room beyond its result, since it finds clusters by starting with too many.
func (c *selector) cramped(winner entry, most int) bool {
	const roomy = 2.0 / 3 // the share of the limit up to which a result counts as free of it
	limit := slices.Max(c.groups)
	return c.Settings.AutoGroups && c.start == nil && limit < most &&
		float64(winner.Candidate.Clusters) > roomy*float64(limit)
}

// choice says what decides the number of clusters.
func (c *selector) choice() method.Choice {
	switch s := c.Settings; {
	case c.start != nil:
		return method.ByStart
	case len(s.Groups) == 1 && !s.AutoGroups:
		return method.ByGroups
	case s.Search == method.Paper || s.Criterion == method.CV:
		return method.ByCriterion
	}
	return method.BySearch
}
