package evidence

import (
	"context"
	"math"
	"slices"

	"github.com/scrpipe/scrpipe/model/internal/joint"
	"github.com/scrpipe/scrpipe/model/internal/latent"
	"github.com/scrpipe/scrpipe/model/internal/latent/background"
	"github.com/scrpipe/scrpipe/model/internal/method"
	"github.com/scrpipe/scrpipe/model/internal/partition"
	"github.com/scrpipe/scrpipe/model/internal/published/search"
)

// problem is the fitted rows under the reference model.
type problem struct{ *joint.Problem }

// Rivals are the three accounts of the slopes, over one kind of background.
type Rivals struct {
	Constant        *partition.Map
	Smooth, Regions *joint.Result
}

// FitRivals fits them to all rows.
func (p problem) FitRivals(ctx context.Context) (*Rivals, error) {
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
func (p problem) HoldOut(ctx context.Context, r *Rivals, folds, index int) (fold Fold, err error) {
	held, rng := make([]bool, p.Sample.Len()), search.Random(p.Seed, "evidence folds", index/folds)
	for from := 0; from < len(held); from += folds {
		if row := from + rng.Perm(folds)[index%folds]; row < len(held) {
			held[row] = true
		}
	}
	q := p.Clone()
	q.Seed = search.Random(p.Seed, "evidence searches", index).Uint64()

	q.Hasty, q.NoSteps = true, !r.Regions.Stepped
	constant := *r.Constant
	constant.Held = held
	if _, err := q.Refit(ctx, &constant.Solution, background.Brief); err != nil {
		return fold, err
	}
	found, err := q.FindClusters(ctx, &constant)
	if err != nil {
		return fold, err
	}
	regions, smooth := *found.Best, r.Smooth.Map
	smooth.Held = held
	// All three get the same detail in the surface.
	smooth.Fields = slices.Concat(constant.Fields[:1], smooth.Fields[1:])
	if _, err := q.Refit(ctx, &smooth.Solution, background.Bare); err != nil {
		return fold, err
	}
	if regions.Count() > 1 {
		q.Sharpen(&regions)
		regions.Clusters.Shares = regions.Mixing
		if regions.Eta, err = latent.New(p.Sample, p.Grid, regions.Structure).Predictor(ctx, &regions.Fit); err != nil {
			return fold, err
		}
	}
	loss := func(s *partition.Map) (sum float64) {
		for i := range held {
			if row := int32(i); held[i] {
				mean := p.Sample.Family.Mean(s.Eta[i], p.Sample.Trials(row))
				sum += max(r.Smooth.Trust(i), r.Regions.Trust(i)) * p.Sample.Deviance(row, mean, r.Smooth.Dispersion)
			}
		}
		return sum
	}
	labels := slices.Clone(p.Labels(&regions.Solution))
	// A consensus has averaged away the doubt that agreement is to show.
	if regions.Smooth && regions.Draw != nil {
		regions.Draw.Paint(labels, p.Frame.Square(p.Points))
	}
	labels = method.Restore(background.ByRow(labels, p.Panel.Place), p.Order)
	return Fold{Losses{loss(&constant), loss(&smooth), loss(&regions)}, labels}, nil
}

// foldsWeight is small because the folds lean toward the fields. Those keep the variances that were tuned on all
// rows, and predict faint regions about as well as a map does whose borders are sought anew on fewer rows.
const foldsWeight = 0.2

// Advantage is a weighted mean of two estimates of how much better regions predict than fields do, in
// log-likelihood: one from the folds, and one from the marginal likelihoods. They err differently.
func (p problem) Advantage(r *Rivals, total Losses) float64 {
	if r.Regions.Count() == 1 {
		return math.Inf(-1)
	}
	heldOut := (total.Smooth - total.Regions) / 2
	if p.Sample.IsGaussian() {
		heldOut /= r.Smooth.Dispersion * r.Smooth.Dispersion
	}
	return foldsWeight*heldOut + (1-foldsWeight)*joint.Advantage(r.Regions, r.Smooth)
}
