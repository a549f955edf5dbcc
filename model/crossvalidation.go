package model

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/search"
	"github.com/scrpipe/scrpipe/neighbor"
)

// innerFolds is the number of folds behind every choice that a fit makes by held-out error.
const innerFolds = 5

// fold is a problem with some rows held out.
type fold struct {
	*search.Problem
	kept, held []int
	links      *neighbor.Graph // from held to kept rows
}

// drawFolds deals each run of neighbouring rows to different folds, so that
// every held-out row has kept ones around it.
func drawFolds(p *search.Problem) []fold {
	rng := search.Random(p.Seed, "inner folds", 0)
	folds := make([]fold, innerFolds)
	var deal []int
	for row := range p.Sample.Len() {
		if row%innerFolds == 0 {
			deal = rng.Perm(innerFolds)
		}
		for f := range folds {
			if f == deal[row%innerFolds] {
				folds[f].held = append(folds[f].held, row)
			} else {
				folds[f].kept = append(folds[f].kept, row)
			}
		}
	}
	return folds
}

// open builds the problem of the kept rows.
func (f fold) open(whole *search.Problem) fold {
	p := *whole
	p.Sample, p.Space, p.Points = whole.Sample.Subset(f.kept), whole.Space.Subset(f.kept), glm.Pick(whole.Points, f.kept)
	p.Graph, p.Global = whole.Graph.Select(f.kept, f.kept), p.Sample.Bind(whole.Global)
	// Each row has lost some of its neighbours' votes.
	p.Phi *= float64(innerFolds) / (innerFolds - 1)
	f.Problem, f.links = &p, whole.Graph.Select(f.held, f.kept)
	return f
}

// poll weighs the clusters for the held-out row at the given position.
func (f fold) poll(whole *search.Problem, t *search.Partition, at int, mixing []float64) int32 {
	targets, weights := f.links.Row(at)
	place := whole.Points[f.held[at]]
	if len(targets) == 0 {
		targets, weights = []int32{f.Space.Nearest(whole.Space.Point(f.held[at]), 1, nil)[0].Row}, []float64{1}
	}
	return electorate{t.Labels, f.Points, f.Phi * f.Delta}.poll(place, targets, weights, mixing)
}

// crossValidate returns each candidate's mean deviance on held-out rows.
func (c *contest) crossValidate(ctx context.Context, p *search.Problem) (scores []float64, err error) {
	folds := drawFolds(p)
	err = task.Map(ctx, "selection folds", len(folds), func(ctx context.Context, i int) ([]float64, error) {
		return c.heldOutDeviance(ctx, p, folds[i].open(p))
	}, func(_ int, sums []float64) error {
		if scores == nil {
			scores = make([]float64, len(sums))
		}
		floats.AddScaled(scores, 1/float64(p.Sample.Len()), sums)
		return nil
	})
	return scores, err
}

func (c *contest) heldOutDeviance(ctx context.Context, whole *search.Problem, f fold) (sums []float64, err error) {
	inner := *c
	inner.start = glm.Pick(c.start, f.kept)
	err = inner.fitAll(ctx, f.Problem, func(e entry) {
		sum, mixing := 0.0, make([]float64, len(e.Partition.Params))
		for at, row := range f.held {
			params := e.Partition.Params[f.poll(whole, e.Partition, at, mixing)]
			sum += c.heldOutLoss(whole.Sample, int32(row), params.Beta)
		}
		sums = append(sums, sum)
	})
	return sums, err
}

// heldOutLoss is the deviance of a row that is predicted as a new row would be.
// It uses the global dispersion for all rivals, so that their losses compare.
func (m *Model) heldOutLoss(s *glm.Sample, row int32, beta []float64) float64 {
	x := s.Row(row)
	if m.clamps() {
		x = m.State.Design.clampRow(x)
	}
	mean := s.Family.Mean(s.Offset(row)+floats.Dot(x, beta), s.Trials(row))
	return s.Family.Deviance(s.Response(row), mean, s.Trials(row), m.State.Global.Dispersion)
}
