// Package validate scores a study's model and its rivals on rows that they were not fitted to.
package validate

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"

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

// trial is one contender's result on one fold.
type trial struct {
	Scores  model.Scores
	Groups  int
	Covered int       // responses inside their prediction intervals, or -1 where there are no intervals
	Means   []float64 // the predictions, kept for the study's own model
}

// Score scores the study's model and its rivals. Each fold builds its own graph and fit.
func (s *Study) Score(ctx context.Context, folds []Fold) (*Result, error) {
	names := append(s.Config.Rivals(), ownModel)
	trials := make([][]trial, len(names))
	r := &Result{Scores: &summary.Validation{Scheme: s.scheme()}, HeldOut: slices.Repeat([]float64{math.NaN()}, s.Rows)}
	err := task.Map(ctx, "folds", len(names)*len(folds), func(ctx context.Context, i int) (trial, error) {
		name, k := names[i%len(names)], i/len(names)
		t, err := s.try(ctx, name, folds[k])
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
		if name == ownModel {
			r.Scores.Model = summarise(folds, trials[i])
		} else {
			r.Scores.SetRival(name, summarise(folds, trials[i]))
		}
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

func (s *Study) try(ctx context.Context, name string, fold Fold) (t trial, err error) {
	// Holding rows out makes islands that the user's data do not have.
	spec := s.Graph
	if spec.Islands == neighbor.RefuseIslands {
		spec.Islands = neighbor.LinkNearest
	}
	fit, held, _, err := s.Split(ctx, spec, fold.kept(s.Fitted), fold.rows)
	if err != nil {
		return t, err
	}
	c := s.contender(name)
	data := c.view(fit.Data)
	m, err := model.Fit(ctx, data, c.settingsFor(fit.Data, s.Data))
	if err != nil {
		return t, err
	}
	predicted, err := m.Predict(ctx, data, c.view(held.Data))
	if err != nil {
		return t, err
	}
	// Deviances compare only at one dispersion, so the fold's plain regression scores everyone.
	judge, plain := m, s.contender(config.GlobalRival)
	if name != config.GlobalRival {
		if judge, err = model.Fit(ctx, plain.view(fit.Data), plain.settings); err != nil {
			return t, err
		}
	}
	t.Scores, t.Groups, t.Covered = judge.Score(held.Data, predicted), len(m.Clusters), covered(held.Data, predicted)
	if name == ownModel {
		t.Means = predicted.Mean
	}
	return t, nil
}

func covered(observed model.Data, e *model.Estimates) (count int) {
	if e.Lower == nil {
		return -1
	}
	for row, y := range observed.Response {
		if e.Lower[row] <= y && y <= e.Upper[row] {
			count++
		}
	}
	return count
}

// summarise gives the means over folds, and the scores of all held-out rows together.
func summarise(folds []Fold, trials []trial) *summary.Performance {
	var scored []summary.Fold
	var sum model.Scores
	var rows, inside float64
	for k, t := range trials {
		scored = append(scored, summary.Fold{
			Fold: k + 1, Label: folds[k].label, N: len(folds[k].rows), Groups: t.Groups,
			Scores: summary.NewScores(t.Scores),
		})
		n := float64(len(folds[k].rows))
		sum.MAPE += n * t.Scores.MAPE
		sum.RMSE += n * t.Scores.RMSE * t.Scores.RMSE
		sum.MAE += n * t.Scores.MAE
		sum.Deviance += n * t.Scores.Deviance
		rows += n
		inside += float64(t.Covered)
	}
	p := summary.NewPerformance(scored)
	p.Pooled = new(summary.NewScores(model.Scores{
		MAPE: sum.MAPE / rows, RMSE: math.Sqrt(sum.RMSE / rows), MAE: sum.MAE / rows, Deviance: sum.Deviance / rows,
	}))
	if !slices.ContainsFunc(trials, func(t trial) bool { return t.Covered < 0 }) {
		p.Coverage = new(summary.Number(inside / rows))
	}
	return p
}

func warnOfLoss(v *summary.Validation) []string {
	// A model of one cluster is the plain regression, to within the solvers' tolerance.
	const tie = 1.001
	if v.Global == nil || v.Model.Pooled.Deviance <= tie*v.Global.Pooled.Deviance {
		return nil
	}
	own, global := v.Model.Pooled, v.Global.Pooled
	return []string{fmt.Sprintf("the model lost to global, one plain regression, on held-out rows: "+
		"its deviance is %.4g against %.4g, and its RMSE %.4g against %.4g",
		own.Deviance, global.Deviance, own.RMSE, global.RMSE)}
}
