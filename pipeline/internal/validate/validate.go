// Package validate scores a study's model and its rivals on rows that they were not fitted to.
package validate

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/scrpipe/scrpipe/internal/catalog"
	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/internal/wording"
	"github.com/scrpipe/scrpipe/model"
	"github.com/scrpipe/scrpipe/neighbor"
	"github.com/scrpipe/scrpipe/output/summary"
	"github.com/scrpipe/scrpipe/pipeline/internal/config"
	"github.com/scrpipe/scrpipe/pipeline/internal/frame"
)

// Study is what is validated.
type Study struct {
	*frame.Frame
	Config *config.Study
	Family model.Family // as settled on the data
	Graph  neighbor.Spec
	Data   model.Data // of all fitted rows
}

// Result is what validation found.
type Result struct {
	Scores *summary.Validation
	// HeldOut is the model's prediction of each row of the layer from the fold that lacked it, or NaN.
	HeldOut  []float64
	Warnings []string
}

// Score scores the study's model and its rivals. Each fold builds its own graph and fit.
func (s *Study) Score(ctx context.Context, folds []Fold) (*Result, error) {
	names := append(s.Config.Rivals(), ownModel)
	trials, sizes := make([][]trial, len(names)), s.sizes(ctx)
	r := &Result{Scores: &summary.Validation{Scheme: s.scheme()}, HeldOut: slices.Repeat([]float64{math.NaN()}, s.Rows)}
	err := task.Map(ctx, "folds", len(names)*len(folds), func(ctx context.Context, i int) (trial, error) {
		name, k := names[i%len(names)], i/len(names)
		t, err := s.try(ctx, name, folds[k], sizes)
		if err != nil {
			return t, fmt.Errorf("validating %s on fold %s: %w", name, cmp.Or(folds[k].label, strconv.Itoa(k+1)), err)
		}
		return t, nil
	}, func(i int, t trial) error {
		for at, mean := range t.Means {
			r.HeldOut[folds[i/len(names)].rows[at]] = mean
		}
		t.Means = nil
		trials[i%len(names)] = append(trials[i%len(names)], t)
		return nil
	})
	if err != nil {
		return nil, err
	}
	for i, name := range names {
		p := s.summarise(folds, trials[i])
		p.HitRates = hitRates(trials[i], sizes != nil)
		if name == ownModel {
			r.Scores.Model = p
		} else {
			r.Scores.SetRival(name, p)
		}
	}
	if s.horizon() > 1 {
		r.Scores.Horizon = s.horizon()
	}
	r.Warnings = warnOfLoss(r.Scores)
	return r, nil
}

func (s *Study) scheme() string {
	switch v := s.Config.Validate; {
	case v.FoldColumn != "":
		return "column"
	case v.Holdout > 0:
		return "holdout"
	default:
		return v.Scheme
	}
}

func (s *Study) family() catalog.Family { return catalog.FamilyNamed(string(s.Family)) }

// horizon is how many periods ahead a forecast looks.
func (s *Study) horizon() int {
	if s.scheme() != "forward" {
		return 1
	}
	return max(s.Config.Validate.Horizon, 1)
}

// summarise gives the means over folds, and the scores of all held-out rows together.
func (s *Study) summarise(folds []Fold, trials []trial) *summary.Performance {
	var scored []summary.Fold
	var sum summary.Scores
	var rows, inside summary.Number
	for k, t := range trials {
		scores, n := summary.NewScores(t.Scores), summary.Number(len(folds[k].rows))
		scores.LogScore, scores.CRPS = summary.Number(t.LogScore), summary.Number(t.CRPS)
		scored = append(scored, summary.Fold{
			Fold: k + 1, Label: folds[k].label, N: len(folds[k].rows), Groups: t.Groups, Scores: scores,
		})
		sum.MAPE += n * scores.MAPE
		sum.RMSE += n * scores.RMSE * scores.RMSE
		sum.MAE += n * scores.MAE
		sum.Deviance += n * scores.Deviance
		sum.LogScore += n * scores.LogScore
		sum.CRPS += n * scores.CRPS
		rows += n
		inside += summary.Number(t.Covered)
	}
	p := summary.NewPerformance(scored)
	p.Pooled = &summary.Scores{
		MAPE: sum.MAPE / rows, RMSE: summary.Number(math.Sqrt(float64(sum.RMSE / rows))), MAE: sum.MAE / rows,
		Deviance: sum.Deviance / rows, LogScore: sum.LogScore / rows, CRPS: sum.CRPS / rows,
	}
	if s.Config.Model.Interval > 0 {
		p.Coverage = new(inside / rows)
	}
	return p
}

// warnOfLoss names the strongest rival, if that has better distributions than the model, or else better means.
func warnOfLoss(v *summary.Validation) []string {
	// A model of one cluster is the plain regression, to within the solvers' tolerance.
	const tie = 1.001
	deviance := func(s summary.Scores) summary.Number { return s.Deviance }
	for _, score := range []func(summary.Scores) summary.Number{wording.CRPS, deviance} {
		rival, found := wording.Strongest(v, score)
		if own := v.Model.Pooled; found && !(score(*own) <= tie*score(*rival.Pooled)) {
			return []string{fmt.Sprintf("the model lost to %s, %s, on held-out rows: "+
				"its CRPS is %.4g against %.4g, and its deviance %.4g against %.4g", rival.Name,
				wording.RivalTitle(rival.Name), own.CRPS, rival.Pooled.CRPS, own.Deviance, rival.Pooled.Deviance)}
		}
	}
	return nil
}
