package estimate

import (
	"context"

	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/model/internal/clusters"
	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/method"
	"github.com/scrpipe/scrpipe/model/internal/published/search"
	"github.com/scrpipe/scrpipe/model/internal/published/selection"
)

// Chunk is the number of rows that a worker takes at a time.
const Chunk = 4096

// ForFitted returns the fitted rows' sample, and estimates for them that have residuals.
func ForFitted(m *method.Model, data method.Data) (*glm.Sample, *method.Estimates) {
	e := New(m, method.Rows(data))
	e.Residual = make([]float64, method.Rows(data))
	return m.Sample(data, nil), e
}

// ForFresh returns the sample of new rows, clamped if the model says so, and estimates for them.
func ForFresh(m *method.Model, fresh method.Data) (*glm.Sample, *method.Estimates) {
	e := New(m, method.Rows(fresh))
	if m.Clamps() {
		e.Clamped = make([]bool, method.Rows(fresh))
	}
	return m.Sample(fresh, e.Clamped), e
}

// Fitted gives each fitted row the parameters of its cluster, if the model has clusters,
// and then those of the surface, if it has one.
func Fitted(ctx context.Context, m *method.Model, data method.Data) (*method.Estimates, error) {
	sample, e := ForFitted(m, data)
	var p *search.Problem
	partition := &search.Partition{Labels: m.Labels, Params: sample.BindAll(m.Params)}
	if len(m.Clusters) > 0 {
		p = selection.NewProblem(m, sample, nil)
	}
	spread := newClusterSpread(m, data)
	write := func(from, to int) {
		w := NewWriter(m, sample, e)
		var voter *search.Voter
		if p != nil {
			voter = p.Voter(partition)
		}
		for row := from; row < to; row++ {
			if voter != nil {
				voter.Mix(int32(row), w.Mixing)
				w.TakeClusters(row, m.Labels[row])
				spread.take(w, row)
			}
			if m.Surface != nil {
				w.TakeSurface(m.Surface, row, []int32{int32(row)}, []float64{1})
			}
			w.Finish(row)
		}
	}
	for first, step := 0, selection.BlockRows(sample.Len()); first < sample.Len(); first += step {
		last := min(first+step, sample.Len())
		if p != nil {
			p.Graph = nil // so that the last block can be collected while the next is built
			p.Graph = selection.Votes(m, data.Graph, first, last)
		}
		if err := task.Each(ctx, last-first, Chunk, func(from, to int) { write(first+from, first+to) }); err != nil {
			return nil, err
		}
	}
	return e, nil
}

// FromNeighbours gives each new row the cluster that its fitted neighbours vote for, if the
// model has clusters, and then the mean of their parameters on the surface, if it has one.
func FromNeighbours(ctx context.Context, m *method.Model, fitted, fresh method.Data) (*method.Estimates, error) {
	sample, e := ForFresh(m, fresh)
	voters := clusters.Voters{
		Labels: m.Labels, Places: fitted.Space.Cartesian(), Sharpness: m.Settings.Phi * m.Settings.Delta,
	}
	places, spread := fresh.Space.Cartesian(), newClusterSpread(m, fitted)
	return e, task.Each(ctx, sample.Len(), Chunk, func(from, to int) {
		w := NewWriter(m, sample, e)
		for row := from; row < to; row++ {
			targets, weights := clusters.Links(fitted, fresh, row)
			if len(m.Clusters) > 0 {
				w.TakeClusters(row, voters.Vote(places[row], targets, weights, w.Mixing))
				spread.take(w, row)
			}
			if m.Surface != nil {
				w.TakeSurface(m.Surface, row, targets, weights)
			}
			w.Finish(row)
		}
	})
}
