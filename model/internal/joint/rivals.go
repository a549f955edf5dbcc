package joint

import (
	"context"
	"math"
	"slices"

	"github.com/scrpipe/scrpipe/model/internal/latent"
	"github.com/scrpipe/scrpipe/model/internal/method"
	"github.com/scrpipe/scrpipe/model/internal/search"
)

// Rivals are the three accounts of the slopes, over one kind of background.
type Rivals struct {
	Constant        *Solution
	Smooth, Regions *Result
}

// FitRivals fits them to all rows.
func (p *Problem) FitRivals(ctx context.Context) (*Rivals, error) {
	c, err := p.FitClusters(ctx, false)
	if err != nil {
		return nil, err
	}
	smooth, err := p.Fields(ctx, c.Null)
	return &Rivals{Constant: c.Null, Smooth: smooth, Regions: c.Result}, err
}

// Losses are the rivals' deviances on held-out rows.
type Losses struct{ Constant, Smooth, Regions float64 }

// Add takes in a multiple of other losses.
func (l *Losses) Add(other Losses, weight float64) {
	l.Constant += weight * other.Constant
	l.Smooth += weight * other.Smooth
	l.Regions += weight * other.Regions
}

// Fold is the rivals' fits without some rows.
type Fold struct {
	Losses Losses
	Labels []int32 // of the search for clusters, by the data's row
}

// HoldOut refits the rivals without one fold's responses, with a new search for clusters. Each run of neighbouring
// rows is dealt to different folds, and afresh for each multiple of their number.
func (p *Problem) HoldOut(ctx context.Context, r *Rivals, folds, index int) (fold Fold, err error) {
	held, rng := make([]bool, p.Sample.Len()), search.Random(p.Seed, "evidence folds", index/folds)
	for from := 0; from < len(held); from += folds {
		if row := from + rng.Perm(folds)[index%folds]; row < len(held) {
			held[row] = true
		}
	}
	q, problem := *p, *p.Problem
	q.Problem, problem.Seed = &problem, search.Random(p.Seed, "evidence searches", index).Uint64()

	q.hasty, q.noSteps = true, !r.Regions.Stepped
	constant := *r.Constant
	constant.Held = held
	if _, err := q.refit(ctx, &constant, brief); err != nil {
		return fold, err
	}
	found, err := q.findClusters(ctx, &constant)
	if err != nil {
		return fold, err
	}
	regions, smooth := *found.Best, r.Smooth.Solution
	smooth.Held = held
	// All three get the same detail in the surface.
	smooth.Fields = slices.Concat(constant.Fields[:1], smooth.Fields[1:])
	if _, err := q.refit(ctx, &smooth, bare); err != nil {
		return fold, err
	}
	if regions.Count() > 1 {
		q.sharpen(&regions)
		regions.Clusters.Shares = regions.Mixing
		if regions.Eta, err = latent.New(p.Sample, p.grid, regions.Structure).Predictor(ctx, &regions.Fit); err != nil {
			return fold, err
		}
	}
	loss := func(s *Solution) (sum float64) {
		for i := range held {
			if row := int32(i); held[i] {
				mean := p.Sample.Family.Mean(s.Eta[i], p.Sample.Trials(row))
				sum += max(r.Smooth.Trust(i), r.Regions.Trust(i)) * p.Sample.Deviance(row, mean, r.Smooth.Dispersion)
			}
		}
		return sum
	}
	labels := slices.Clone(p.labels(&regions))
	// A consensus has averaged away the doubt that agreement is to show.
	if regions.Smooth && regions.Draw != nil {
		regions.Draw.Paint(labels, p.frame.Square(p.Points))
	}
	labels = method.Restore(byRow(labels, p.panel.Place), p.Order)
	return Fold{Losses{loss(&constant), loss(&smooth), loss(&regions)}, labels}, nil
}

// foldsWeight is small because the folds lean toward the fields. Those keep the variances that were tuned on all
// rows, and predict faint regions about as well as a map does whose borders are sought anew on fewer rows.
const foldsWeight = 0.2

// Advantage is a weighted mean of two estimates of how much better regions predict than fields do, in
// log-likelihood: one from the folds, and one from the marginal likelihoods. They err differently.
func (p *Problem) Advantage(r *Rivals, total Losses) float64 {
	if r.Regions.Count() == 1 {
		return math.Inf(-1)
	}
	heldOut := (total.Smooth - total.Regions) / 2
	if p.Sample.IsGaussian() {
		heldOut /= r.Smooth.Dispersion * r.Smooth.Dispersion
	}
	return foldsWeight*heldOut + (1-foldsWeight)*advantage(r.Regions, r.Smooth)
}
