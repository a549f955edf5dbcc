package pipeline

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
)

// fold is the rows of the layer that are held out together, in rising order.
type fold struct {
	label string
	rows  []int
}

func (p *prepared) drawFolds(v config.Validate) (folds []fold, err error) {
	if v.FoldColumn != "" {
		return p.foldsOfColumn(v.FoldColumn)
	}
	n, rng := len(p.fitted), rand.New(rand.NewPCG(p.settings.Seed, 0xf01d))
	if v.Holdout >= n || v.Holdout == 0 && v.Folds > n {
		return nil, fault.Config.Errorf("validate holds out more rows or folds than the %d fitted rows allow", n)
	}
	order := rng.Perm(n)
	if v.Scheme == "spatial" {
		// Each stretch of a Hilbert curve is a compact block of the map.
		order = p.fit.data.Space.Order()
	}
	add := func(sites []int) {
		folds = append(folds, fold{rows: slices.Sorted(slices.Values(pickOr(p.fitted, sites, 0)))})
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
func (p *prepared) foldsOfColumn(name string) (folds []fold, err error) {
	c, err := p.find("validate.fold_column", name)
	if err != nil {
		return nil, err
	}
	labels, members := idsOf(c), map[string][]int{}
	for _, row := range p.fitted {
		members[labels[row]] = append(members[labels[row]], row)
	}
	for _, label := range distinctLabels(labels, p.fitted) {
		folds = append(folds, fold{label, members[label]})
	}
	if len(folds) == 0 || len(folds[0].rows) == len(p.fitted) {
		return nil, fault.Data.Errorf("validate.fold_column: %s in %s does not divide the fitted rows", c.Name, p.Path)
	}
	return folds, nil
}

// validate scores the study's model and its rivals. Each fold builds its own graph and fit.
func (p *prepared) validate(ctx context.Context) (*summary.Validation, error) {
	v := p.config.Validate
	result := &summary.Validation{Scheme: v.Scheme}
	if v.FoldColumn != "" {
		result.Scheme = "column"
	} else if v.Holdout > 0 {
		result.Scheme = "holdout"
	}
	slots := map[string]**summary.Performance{"model": &result.Model, "global": &result.Global, "gwr": &result.GWR}
	rivals := append(slices.Compact(slices.Sorted(slices.Values(v.Compare))), "model")
	scores := make([][]summary.Fold, len(rivals))
	err := task.Map(ctx, "folds", len(rivals)*len(p.folds), func(ctx context.Context, i int) (summary.Fold, error) {
		rival, index := rivals[i%len(rivals)], i/len(rivals)
		score, err := p.scoreFold(ctx, rival, index)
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

func (p *prepared) scoreFold(ctx context.Context, rival string, index int) (summary.Fold, error) {
	held := p.folds[index]
	score := summary.Fold{Fold: index + 1, Label: held.label, N: len(held.rows)}
	kept := slices.DeleteFunc(slices.Clone(p.fitted), func(row int) bool {
		_, found := slices.BinarySearch(held.rows, row)
		return found
	})
	// Holding rows out makes islands that the user's data do not have.
	inner := *p
	if inner.spec.Islands == neighbor.RefuseIslands {
		inner.spec.Islands = neighbor.LinkNearest
	}
	fit, fresh, _, err := inner.split(ctx, kept, held.rows)
	if err != nil {
		return score, err
	}
	data, settings := forRival(rival, fit.data, p.settings)
	m, err := model.Fit(ctx, data, settings)
	if err != nil {
		return score, err
	}
	estimates, err := m.Predict(ctx, data, fresh.data)
	if err != nil {
		return score, err
	}
	score.Groups, score.Scores = len(m.Clusters), summary.NewScores(m.Score(fresh.data, estimates))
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
