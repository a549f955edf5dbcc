package model

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/model/internal/search"
)

// Predict returns the results of rows that had no part in the fit. fitted is the
// data that the model was fitted on, and fresh.Graph links the new rows to it.
func (m *Model) Predict(ctx context.Context, fitted, fresh Data) (*Estimates, error) {
	fresh.Response = nil
	if err := errors.Join(m.checkState(fitted), fresh.checkShape(len(m.Clusters) > 0), m.checkTermCount(fresh)); err != nil {
		return nil, err
	}
	e := m.newEstimates(fresh.rows())
	if m.clamps() {
		e.Clamped = make([]bool, fresh.rows())
	}
	sample := m.State.Design.sample(m.Settings.Family, fresh, e.Clamped)
	if m.Settings.Method == GWR {
		return e, m.predictGWR(ctx, fitted, fresh, sample, e)
	}
	voters := electorate{m.Labels, fitted.Space.Cartesian(), m.Settings.Phi * m.Settings.Delta}
	places := fresh.Space.Cartesian()
	return e, task.Each(ctx, fresh.rows(), rowChunk, func(from, to int) {
		w := m.newRowWriter(sample, e)
		for row := from; row < to; row++ {
			targets, weights := fresh.Graph.Row(row)
			if !slices.ContainsFunc(weights, func(w float64) bool { return w > 0 }) {
				targets, weights = []int32{fitted.Space.Nearest(fresh.Space.Point(row), 1, nil)[0].Row}, []float64{1}
			}
			w.takeClusters(row, voters.poll(places[row], targets, weights, w.mixing))
			if m.State.Surface != nil {
				w.takeSurface(m.State.Surface, row, targets, weights)
			}
			w.finish(row)
		}
	})
}

// electorate is the fitted rows, as they vote on a row that has no response.
type electorate struct {
	labels    []int32
	places    [][3]float64
	sharpness float64 // δφ
}

// poll fills in a new row's mixing weights and returns its cluster. A tie goes
// to the cluster of the nearest voter, so it does not hang on the numbering.
func (v electorate) poll(place [3]float64, targets []int32, weights, mixing []float64) (label int32) {
	const tie = 1e-9
	clear(mixing)
	for e, j := range targets {
		mixing[v.labels[j]] += weights[e]
	}
	most, nearest := slices.Max(mixing), math.Inf(1)
	for _, j := range targets {
		distance := 0.0
		for axis, x := range v.places[j] {
			distance += (x - place[axis]) * (x - place[axis])
		}
		if mixing[v.labels[j]] > most-tie && distance < nearest {
			label, nearest = v.labels[j], distance
		}
	}
	search.Softmax(mixing, v.sharpness)
	return label
}
