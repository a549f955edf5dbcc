// Package evidence says how far a fit's map can be believed: which slopes vary, whether they drift or change
// at borders, how well independent searches agree, and where a slope is surely not zero.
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
	"github.com/scrpipe/scrpipe/model/internal/joint"
	"github.com/scrpipe/scrpipe/model/internal/method"
	"github.com/scrpipe/scrpipe/model/internal/published/search"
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

// Each row is held out once in each repeat. Every fold makes a search of its own.
const folds, repeats, searches = 5, 2, folds * repeats

// Examine gathers the evidence, with tests at the level alpha.
func Examine(ctx context.Context, s Study, alpha float64) (*Findings, error) {
	reference := method.Model{
		Response: s.Model.Response, Family: s.Model.Family, Design: s.Model.Design, Global: s.Model.Global,
		Settings: referenceSettings(s.Model.Settings),
	}
	data := s.Data
	data.Start = nil
	p := problem{joint.NewProblem(&reference, data)}
	rivals, err := p.FitRivals(ctx)
	if err != nil {
		return nil, err
	}
	f := &Findings{}
	if err := f.testTerms(ctx, s, p, rivals, alpha); err != nil {
		return nil, err
	}
	agreement := newTally(s.Estimates.Labels)
	// Where the study is the reference model, the folds' searches are its own, on somewhat different rows.
	ownSearches := s.Data.Start == nil && reflect.DeepEqual(searchOf(s.Model.Settings), searchOf(reference.Settings))
	var losses Losses
	err = task.Map(ctx, "evidence folds", searches, func(ctx context.Context, i int) (Fold, error) {
		return p.HoldOut(ctx, rivals, folds, i)
	}, func(_ int, fold Fold) error {
		losses.Add(fold.Losses, 1.0/repeats)
		if ownSearches {
			agreement.add(fold.Labels)
		}
		return nil
	})
	if err == nil && !ownSearches && s.Estimates.Labels != nil {
		err = task.Map(ctx, "evidence searches", searches, func(ctx context.Context, i int) ([]int32, error) {
			return s.Search(ctx, search.Random(s.Model.Settings.Seed, "agreement", i).Uint64())
		}, func(_ int, labels []int32) error {
			agreement.add(labels)
			return nil
		})
	}
	if err != nil {
		return nil, err
	}
	f.HeldOut.Add(losses, 1/float64(method.Rows(data)))
	f.Regions, f.Agreement = p.Advantage(rivals, losses) > 0, agreement.shares()
	return f, nil
}

// referenceSettings are version 2's defaults, with the study's family and seed.
func referenceSettings(s method.Settings) method.Settings {
	const enoughIterations = 300
	s.Search, s.Criterion, s.Penalty = method.Thorough, method.BIC, method.Penalty{}
	s.Background, s.Downweight, s.Shrink = method.Background{Surface: true, Curves: true, Areas: true, Fine: true}, true, true
	s.AutoGroups, s.AutoPhi, s.Contiguous, s.MinTotal = true, true, false, 0
	s.MaxIterations = max(s.MaxIterations, enoughIterations)
	return s
}

// searchOf leaves out what does not change a search.
func searchOf(s method.Settings) method.Settings {
	s.MaxIterations = 0
	return s
}

func (f *Findings) testTerms(
	ctx context.Context, s Study, p problem, rivals *Rivals, alpha float64,
) error {
	terms := slices.DeleteFunc(slices.Clone(s.Model.Design.Terms), func(t design.Column) bool {
		return t.Role != design.Varying
	})
	type test struct {
		P float64
		Z []float64
	}
	err := task.Map(ctx, "evidence tests", len(terms), func(ctx context.Context, i int) (t test, err error) {
		scores, err := p.Scores(ctx, rivals, terms[i].Column)
		if err != nil {
			return t, err
		}
		t.P = testVariation(scores, search.Random(p.Seed, "sign flips", i))
		t.Z, err = p.FieldZ(ctx, rivals, terms[i].Column)
		return t, err
	}, func(i int, t test) error {
		k := slices.Index(s.Model.Terms, terms[i].Name)
		f.Terms, f.P = append(f.Terms, terms[i].Name), append(f.P, t.P)
		f.Signs = append(f.Signs, signs(s.Estimates.Coefficients[k], s.Estimates.Errors[k], t.Z, alpha))
		return nil
	})
	f.Vary = len(f.P) > 0 && slices.Min(f.P)*float64(len(f.P)) <= alpha
	return err
}

// tally counts the searches that put each row in its cluster.
type tally struct {
	numbers  []int // the fit's labels, from 1
	agreeing []float64
	searches float64
}

func newTally(labels []int32) *tally {
	t := &tally{agreeing: make([]float64, len(labels))}
	for _, g := range labels {
		t.numbers = append(t.numbers, int(g)+1)
	}
	return t
}

// add pairs a search's clusters with the fit's, one to one, so that a search which joins or splits clusters disagrees.
func (t *tally) add(labels []int32) {
	if t.numbers == nil {
		return
	}
	matches := clusters.Match(labels, int(slices.Max(labels))+1, t.numbers)
	for row, g := range labels {
		if matches[g] == t.numbers[row] {
			t.agreeing[row]++
		}
	}
	t.searches++
}

func (t *tally) shares() []float64 {
	if t.numbers == nil {
		return nil
	}
	for row := range t.agreeing {
		t.agreeing[row] /= t.searches
	}
	return t.agreeing
}
