package model

import (
	"context"
	"fmt"
	"slices"

	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/search"
	"github.com/scrpipe/scrpipe/neighbor"
)

// state is what a Model needs to estimate and predict, on the standardised scale.
type state struct {
	Design  *design       `json:"design"`
	Global  *glm.Params   `json:"global"`
	Params  []*glm.Params `json:"params,omitempty"`  // by Model.Clusters
	Surface *surface      `json:"surface,omitempty"` // ensemble and GWR
}

// Fit estimates a model. Rows with no response must be left out, and given to [Model.Predict].
func Fit(ctx context.Context, data Data, s Settings) (*Model, error) {
	if err := checkFit(data, s); err != nil {
		return nil, err
	}
	m := &Model{Settings: s, State: state{Design: newDesign(data.Terms)}}
	m.Terms, m.SmoothTerms = m.State.Design.names()
	if m.clamps() {
		m.State.Design.trimRanges(data.Terms)
	}
	fit := m.fitClusters
	if s.Method == GWR {
		fit = m.fitGWR
	}
	if err := fit(ctx, data); err != nil {
		return nil, err
	}
	if !finite(m.Candidate.LogLik) {
		return nil, fault.NoFit.Errorf("the likelihood of the fit is not finite; look for extreme values in the response and the offset")
	}
	return m, nil
}

func (m *Model) clamps() bool {
	return m.Settings.Clamp && (m.Settings.Family == Poisson || m.Settings.Family == NegBinomial)
}

func (m *Model) warn(format string, args ...any) {
	m.Warnings = append(m.Warnings, fmt.Sprintf(format, args...))
}

// arranged is a problem whose rows follow a Hilbert curve: that keeps neighbours
// close in memory, and makes every fifth row an even sample of the map.
type arranged struct {
	*search.Problem
	order []int // the data's row at each position
}

func (m *Model) arrange(data Data) arranged {
	order := data.Space.Order()
	sample := m.State.Design.sample(m.Settings.Family, data.pick(order), nil)
	if m.State.Global == nil {
		m.State.Global = fitGlobal(sample)
	}
	p := m.problem(sample, data.Graph.Select(order, order))
	p.Space = data.Space.Subset(order)
	p.Points = p.Space.Cartesian()
	p.MinSize = minClusterSize(data, m.Settings)
	return arranged{p, order}
}

// pick returns the given rows, without their graph.
func (d Data) pick(rows []int) Data {
	picked := Data{
		Response: glm.Pick(d.Response, rows), Offset: glm.Pick(d.Offset, rows), Trials: glm.Pick(d.Trials, rows),
		Terms: slices.Clone(d.Terms), Space: d.Space.Subset(rows),
	}
	for k := range picked.Terms {
		picked.Terms[k].Values = glm.Pick(d.Terms[k].Values, rows)
	}
	return picked
}

// restore puts values that follow the arrangement back in the data's order.
func restore[T any](values []T, order []int) []T {
	restored := make([]T, len(values))
	for at, row := range order {
		restored[row] = values[at]
	}
	return restored
}

func fitGlobal(sample *glm.Sample) *glm.Params {
	solver := glm.NewSolver(sample)
	global := solver.Fit(sample.Everyone(sample.Start()))[0]
	// The first fit ends with the rounding error of its distant start.
	return solver.Fit(sample.Everyone(global))[0]
}

// sigmaFloor is the least σ of a cluster, as a share of the global model's.
const sigmaFloor = 1e-3

// problem binds a sample and its graph to the model's settings and global fit.
func (m *Model) problem(sample *glm.Sample, graph *neighbor.Graph) *search.Problem {
	s, global := m.Settings, m.State.Global
	sample.SigmaFloor = max(sample.SigmaFloor, sigmaFloor*global.Dispersion)
	if s.Search != Paper && graph != nil {
		graph = graph.Symmetric()
	}
	p := &search.Problem{
		Sample: sample, Graph: graph, Global: sample.Bind(global), Prior: glm.Prior{Anchor: global.Beta},
		Published: s.Search == Paper, Phi: s.Phi, Delta: s.Delta, Tolerance: s.Tolerance, MaxIterations: s.MaxIterations, Seed: s.Seed,
	}
	if m.Candidate.Lambda != nil {
		return penalised(p, s.Penalty.Type, *m.Candidate.Lambda)
	}
	return p
}

func (m *Model) fitClusters(ctx context.Context, data Data) error {
	groups, skipped, err := supportedGroups(data, m.Settings)
	if err != nil {
		return err
	}
	a := m.arrange(data)
	if len(skipped) > 0 {
		m.warn("skipped groups %s: %d rows cannot fill that many clusters of at least %d rows", listNumbers(skipped), data.rows(), a.MinSize)
	}
	c := contest{Model: m, groups: groups}
	numbers := startNumbers(data.Start)
	if data.Start != nil {
		c.start = make([]int32, data.rows())
		for at, row := range a.order {
			label, _ := slices.BinarySearch(numbers, data.Start[row])
			c.start[at] = int32(label)
		}
	}
	winner, err := c.run(ctx, a.Problem)
	if err != nil {
		return err
	}
	m.Selection, m.Candidate = c.selection, winner.Candidate
	p := winner.problem(a.Problem, m.Settings.Penalty.Type)
	t := p.Adopt(winner.Partition)
	clusters := t.Groups()
	if m.Settings.Method == SFCR {
		if t, err = c.fuzzy(ctx, p, winner); err != nil {
			return err
		}
		m.Candidate = describeCandidate(p, t, winner.Candidate.Groups, winner.Candidate.Lambda)
		m.Candidate.CV = winner.Candidate.CV
		clusters = p.FuzzyGroups(t)
	}
	m.Labels, m.State.Params = restore(t.Labels, a.order), t.Params
	m.describeClusters(p, t, clusters, numbers)
	m.warnOfSearch(len(groups))
	m.warnOfSpeckle(data.Graph)
	if m.Settings.Method == Ensemble {
		return m.fitEnsemble(ctx, a)
	}
	return nil
}
