// Package evidence says how far a fit's map can be believed: which slopes vary, whether they drift or change
// at borders, how well plausible maps agree, and where a slope is surely not zero.
//
// Whatever the study's method, the tests allow for a smooth level, curved effects and odd rows.
package evidence

import (
	"context"
	"reflect"
	"slices"

	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/model/internal/clusters"
	"github.com/scrpipe/scrpipe/model/internal/design"
	"github.com/scrpipe/scrpipe/model/internal/latent/background"
	"github.com/scrpipe/scrpipe/model/internal/method"
	"github.com/scrpipe/scrpipe/model/internal/partition"
	"github.com/scrpipe/scrpipe/model/internal/published/search"
	"github.com/scrpipe/scrpipe/model/internal/tuning"
)

// Findings is the evidence on one fit. Slices by term cover the Varying terms, and those by row the fitted rows.
type Findings struct {
	Terms   []string
	P       []float64
	Signs   [][]int8
	HeldOut Losses // mean deviances
	// Vary says that some slope varies, allowing for their number, and Regions that borders then suit them best.
	Vary, Regions bool
	Agreement     []float64
}

// Study is a fit to examine.
type Study struct {
	Model     *method.Model
	Data      method.Data
	Estimates *method.Estimates
	// Search repeats the study's search for clusters with another seed, and returns each row's label.
	Search func(ctx context.Context, seed uint64) ([]int32, error)
}

// Examine gathers the evidence, with tests at the level alpha.
func Examine(ctx context.Context, s Study, alpha float64) (*Findings, error) {
	reference := method.Model{
		Response: s.Model.Response, Family: s.Model.Family, Design: s.Model.Design, Global: s.Model.Global,
		Settings: referenceSettings(s.Model.Settings),
	}
	r := &rivals{Searcher: partition.NewSearcher(background.NewProblem(&reference, s.Data), nil)}
	// A study with the reference's settings has made its search already.
	own := s.Model.Settings
	own.MaxIterations = reference.Settings.MaxIterations
	if s.Data.Start == nil && s.Model.Common != nil && reflect.DeepEqual(own, reference.Settings) {
		r.Start = make([]int32, len(r.Places))
		for at, row := range r.Order {
			if r.IsPanel() {
				at = int(r.Panel.Place[at])
			}
			r.Start[at] = s.Estimates.Labels[row]
		}
	}
	if err := r.fitRegions(ctx); err != nil {
		return nil, err
	}
	f, err := r.testTerms(ctx, s, alpha)
	if err != nil {
		return nil, err
	}
	if f.HeldOut, err = r.losses(ctx); err != nil {
		return nil, err
	}
	f.Regions = r.regions.Count() > 1 && r.regions.LogMarginal-tuning.Optimism*r.regions.BorderCost > r.smooth.LogMarginal
	f.Agreement, err = agreement(ctx, s)
	return f, err
}

// agreement is, for each row, the share of maps that put it in its cluster. Version 2's search takes no seed, and its
// maps are those of its posterior. Any other search is repeated with other seeds.
func agreement(ctx context.Context, s Study) ([]float64, error) {
	labels := s.Estimates.Labels
	if labels == nil {
		return nil, nil
	}
	shares, numbers := make([]float64, len(labels)), make([]int, len(labels))
	if s.Model.Common != nil {
		for row, g := range labels {
			shares[row] = s.Estimates.Mixing[g][row]
		}
		return shares, nil
	}
	for row, g := range labels {
		numbers[row] = int(g) + 1
	}
	err := task.Map(ctx, "evidence searches", tuning.Searches, func(ctx context.Context, i int) ([]int32, error) {
		return s.Search(ctx, search.Random(s.Model.Settings.Seed, "agreement", i).Uint64())
	}, func(_ int, other []int32) error {
		// Clusters are paired one to one, so that a search which joins or splits them disagrees.
		matches := clusters.Match(other, int(slices.Max(other))+1, numbers)
		for row, g := range other {
			if matches[g] == numbers[row] {
				shares[row]++
			}
		}
		return nil
	})
	for row := range shares {
		shares[row] /= tuning.Searches
	}
	return shares, err
}

// referenceSettings are version 2's defaults, with the study's family and its parts of a panel.
func referenceSettings(s method.Settings) method.Settings {
	const enoughIterations = 300
	s.Search, s.Criterion, s.Penalty = method.Thorough, method.BIC, method.Penalty{}
	s.Background.Surface, s.Background.Curves, s.Background.Areas, s.Background.Fine = true, true, true, true
	s.Downweight, s.Shrink = true, true
	s.AutoGroups, s.AutoPhi, s.Contiguous, s.MinTotal = true, true, false, 0
	s.MaxIterations = max(s.MaxIterations, enoughIterations)
	return s
}

func (r *rivals) testTerms(ctx context.Context, s Study, alpha float64) (f *Findings, err error) {
	f = &Findings{}
	var columns []int
	for _, term := range s.Model.Design.Terms {
		if term.Role == design.Varying {
			f.Terms, columns = append(f.Terms, term.Name), append(columns, term.Column)
		}
	}
	if f.P, err = r.test(ctx, columns, alpha); err != nil {
		return nil, err
	}
	zs, err := r.fieldZ(ctx, columns)
	for at, z := range zs {
		k := slices.Index(s.Model.Terms, f.Terms[at])
		f.Signs = append(f.Signs, signs(s.Estimates.Coefficients[k], s.Estimates.Errors[k], z, alpha))
	}
	f.Vary = len(f.P) > 0 && slices.Min(f.P)*float64(len(f.P)) <= alpha
	return f, err
}
