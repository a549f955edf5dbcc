// Package validate scores a study's model and its rivals on rows that they were not fitted to.
package validate

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/model"
	"github.com/scrpipe/scrpipe/neighbor"
	"github.com/scrpipe/scrpipe/output/summary"
	"github.com/scrpipe/scrpipe/pipeline/internal/config"
	"github.com/scrpipe/scrpipe/pipeline/internal/frame"
)

// Study is what is validated.
type Study struct {
	*frame.Frame
	Config   config.Validate
	Graph    neighbor.Spec
	Settings model.Settings
}

// Fold is the rows of the layer that are held out together, in rising order.
type Fold struct {
	label string
	rows  []int
}

// DrawFolds divides the fitted rows.
func (s *Study) DrawFolds() (folds []Fold, err error) {
	v := s.Config
	if v.FoldColumn != "" {
		return s.foldsOfColumn(v.FoldColumn)
	}
	n, rng := len(s.Fitted), rand.New(rand.NewPCG(s.Settings.Seed, 0xf01d))
	if v.Holdout >= n || v.Holdout == 0 && v.Folds > n {
		return nil, fault.Config.Errorf("validate holds out more rows or folds than the %d fitted rows allow", n)
	}
	order := rng.Perm(n)
	if v.Scheme == "spatial" {
		// Each stretch of a Hilbert curve is a compact block of the map.
		order = s.Subset(s.Fitted).Data.Space.Order()
	}
	add := func(sites []int) {
		folds = append(folds, Fold{rows: slices.Sorted(slices.Values(frame.PickOr(s.Fitted, sites, 0)))})
	}
	if v.Holdout > 0 {
		add(order[rng.IntN(n-v.Holdout+1):][:v.Holdout])
		return folds, nil
	}
	for k := range v.Folds {
		add(order[k*n/v.Folds : (k+1)*n/v.Folds])
	}
	return folds, nil
}

// foldsOfColumn never holds out a row whose value is empty.
func (s *Study) foldsOfColumn(name string) (folds []Fold, err error) {
	c, err := s.Column("validate.fold_column", name)
	if err != nil {
		return nil, err
	}
	labels, members := frame.Labels(c), map[string][]int{}
	for _, row := range s.Fitted {
		members[labels[row]] = append(members[labels[row]], row)
	}
	for _, label := range frame.DistinctLabels(labels, s.Fitted) {
		folds = append(folds, Fold{label, members[label]})
	}
	if len(folds) == 0 || len(folds[0].rows) == len(s.Fitted) {
		return nil, fault.Data.Errorf("validate.fold_column: %s in %s does not divide the fitted rows", c.Name, s.Path)
	}
	return folds, nil
}

// Score scores the study's model and its rivals. Each fold builds its own graph and fit.
func (s *Study) Score(ctx context.Context, folds []Fold) (*summary.Validation, error) {
	v := s.Config
	result := &summary.Validation{Scheme: v.Scheme}
	if v.FoldColumn != "" {
		result.Scheme = "column"
	} else if v.Holdout > 0 {
		result.Scheme = "holdout"
	}
	slots := map[string]**summary.Performance{"model": &result.Model, "global": &result.Global, "gwr": &result.GWR}
	rivals := append(slices.Compact(slices.Sorted(slices.Values(v.Compare))), "model")
	scores := make([][]summary.Fold, len(rivals))
	err := task.Map(ctx, "folds", len(rivals)*len(folds), func(ctx context.Context, i int) (summary.Fold, error) {
		rival, index := rivals[i%len(rivals)], i/len(rivals)
		score, err := s.scoreFold(ctx, rival, index, folds[index])
		if err != nil {
			return score, fmt.Errorf("validating %s on fold %s: %w", rival, cmp.Or(score.Label, fmt.Sprint(index+1)), err)
		}
		return score, nil
	}, func(i int, score summary.Fold) error {
		scores[i%len(rivals)] = append(scores[i%len(rivals)], score)
		return nil
	})
	for i, rival := range rivals {
		*slots[rival] = summary.NewPerformance(scores[i])
	}
	return result, err
}

func (s *Study) scoreFold(ctx context.Context, rival string, index int, held Fold) (summary.Fold, error) {
	score := summary.Fold{Fold: index + 1, Label: held.label, N: len(held.rows)}
	kept := slices.DeleteFunc(slices.Clone(s.Fitted), func(row int) bool {
		_, found := slices.BinarySearch(held.rows, row)
		return found
	})
	// Holding rows out makes islands that the user's data do not have.
	spec := s.Graph
	if spec.Islands == neighbor.RefuseIslands {
		spec.Islands = neighbor.LinkNearest
	}
	fit, fresh, _, err := s.Split(ctx, spec, kept, held.rows)
	if err != nil {
		return score, err
	}
	data, settings := forRival(rival, fit.Data, s.Settings)
	m, err := model.Fit(ctx, data, settings)
	if err != nil {
		return score, err
	}
	estimates, err := m.Predict(ctx, data, fresh.Data)
	if err != nil {
		return score, err
	}
	score.Groups, score.Scores = len(m.Clusters), summary.NewScores(m.Score(fresh.Data, estimates))
	return score, nil
}

// forRival makes a study's data and settings those of a rival, which has no penalty and, in GWR, only linear local terms.
func forRival(rival string, data model.Data, s model.Settings) (model.Data, model.Settings) {
	if rival == "model" {
		return data, s
	}
	s.Method, s.Groups, s.Criterion, s.Penalty = model.SCR, []int{1}, model.BIC, model.Penalty{}
	if data.Start, data.Terms = nil, slices.Clone(data.Terms); rival == "gwr" {
		s.Method = model.GWR
		for k := range data.Terms {
			data.Terms[k].Role = model.Varying
		}
	}
	return data, s
}
