package selection

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/model/internal/clusters"
	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/published/search"
	"github.com/scrpipe/scrpipe/neighbor"
)

// Folds is the number of folds behind every choice that a fit makes by held-out error.
const Folds = 5

// Fold is a problem with some rows held out.
type Fold struct {
	*search.Problem
	Kept, Held []int
	links      *neighbor.Graph // from held to kept rows
}

// DrawFolds deals each run of neighbouring rows to different folds, so that
// every held-out row has kept ones around it.
func DrawFolds(p *search.Problem) []Fold {
	rng := search.Random(p.Seed, "inner folds", 0)
	folds := make([]Fold, Folds)
	var deal []int
	for row := range p.Sample.Len() {
		if row%Folds == 0 {
			deal = rng.Perm(Folds)
		}
		for f := range folds {
			if f == deal[row%Folds] {
				folds[f].Held = append(folds[f].Held, row)
			} else {
				folds[f].Kept = append(folds[f].Kept, row)
			}
		}
	}
	return folds
}

// Open builds the problem of the kept rows.
func (f Fold) Open(whole *search.Problem) Fold {
	p := *whole
	p.Sample, p.Space = whole.Sample.Subset(f.Kept), whole.Space.Subset(f.Kept)
	p.Points = glm.Pick(whole.Points, f.Kept)
	p.Graph, p.Global = whole.Graph.Select(f.Kept, f.Kept), p.Sample.Bind(whole.Global)
	p.Bounds = whole.Bounds.Subset(f.Kept)
	// Each row has lost some of its neighbours' votes.
	p.Phi *= float64(Folds) / (Folds - 1)
	f.Problem, f.links = &p, whole.Graph.Select(f.Held, f.Kept)
	return f
}

// Vote weighs the clusters for the held-out row at the given position.
func (f Fold) Vote(whole *search.Problem, t *search.Partition, at int, mixing []float64) int32 {
	targets, weights := f.links.Row(at)
	place := whole.Points[f.Held[at]]
	if len(targets) == 0 {
		targets, weights = []int32{f.Space.Nearest(whole.Space.Point(f.Held[at]), 1, nil)[0].Row}, []float64{1}
	}
	voters := clusters.Voters{Labels: t.Labels, Places: f.Points, Sharpness: f.Phi * f.Delta}
	return voters.Vote(place, targets, weights, mixing)
}

// crossValidate returns each candidate's mean deviance on held-out rows.
func (c *selector) crossValidate(ctx context.Context, p *search.Problem) (scores []float64, err error) {
	folds := DrawFolds(p)
	err = task.Map(ctx, "selection folds", len(folds), func(ctx context.Context, i int) ([]float64, error) {
		return c.heldOutDeviance(ctx, p, folds[i].Open(p))
	}, func(_ int, sums []float64) error {
		if scores == nil {
			scores = make([]float64, len(sums))
		}
		floats.AddScaled(scores, 1/float64(p.Sample.Len()), sums)
		return nil
	})
	return scores, err
}

func (c *selector) heldOutDeviance(ctx context.Context, whole *search.Problem, f Fold) (sums []float64, err error) {
	inner := *c
	inner.start = glm.Pick(c.start, f.Kept)
	err = inner.fitAll(ctx, f.Problem, func(e entry) {
		sum, mixing := 0.0, make([]float64, len(e.Partition.Params))
		for at, row := range f.Held {
			params := e.Partition.Params[f.Vote(whole, e.Partition, at, mixing)]
			sum += c.HeldOutLoss(whole.Sample, int32(row), params.Beta)
		}
		sums = append(sums, sum)
	})
	return sums, err
}
