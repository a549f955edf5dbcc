package validate

import (
	"cmp"
	"context"
	"slices"

	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/model"
	"github.com/scrpipe/scrpipe/neighbor"
	"github.com/scrpipe/scrpipe/pipeline/internal/config"
	"github.com/scrpipe/scrpipe/pipeline/internal/frame"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/cell"
)

// trial is one contender's result on one fold.
type trial struct {
	Scores         model.Scores
	LogScore, CRPS float64
	Hits           hits
	Groups         int
	Covered        int       // responses inside their prediction intervals
	Means          []float64 // the predictions, kept for the study's own model
}

// forecast is what a contender says of one row.
type forecast struct {
	expected float64
	model.Predictive
}

// try scores a contender on a fold. sizes is the area of each row of the layer, or nil.
func (s *Study) try(ctx context.Context, name string, fold Fold, sizes []float64) (t trial, err error) {
	// Holding rows out makes islands that the user's data do not have.
	spec := s.Graph
	if spec.Islands == neighbor.RefuseIslands {
		spec.Islands = neighbor.LinkNearest
	}
	fit, fresh, _, err := s.Split(ctx, spec, fold.kept(s.Fitted), fold.predicted())
	if err != nil {
		return t, err
	}
	var m *model.Model
	var forecasts []forecast
	if name == config.NaiveRival {
		forecasts = s.forecastNaively(fit.Rows, fold.rows)
	} else {
		if m, forecasts, err = s.predict(ctx, s.contender(name), fit, fresh, fold.rows); err != nil {
			return t, err
		}
		t.Groups = len(m.Clusters)
	}
	// Deviances compare only at one dispersion, so the fold's plain regression scores everyone.
	if plain := s.contender(config.GlobalRival); name != config.GlobalRival {
		if m, err = model.Fit(ctx, plain.view(fit.Data), plain.settings); err != nil {
			return t, err
		}
	}
	held, means := s.Subset(fold.rows).Data, make([]float64, len(forecasts))
	for at := range forecasts {
		means[at] = forecasts[at].expected
	}
	t.Scores = m.Score(held, &model.Estimates{Mean: means})
	if s.ranksPlaces() {
		t.Hits = countHits(means, held.Response, cell.PickOr(sizes, fold.rows, 0))
	}
	if name == ownModel {
		t.Means = means
	}
	err = t.scoreDistributions(ctx, forecasts, held.Response, s.level())
	return t, err
}

// level is that of the prediction intervals. A study without any still has its distributions scored.
func (s *Study) level() float64 { return cmp.Or(s.Config.Model.Interval, 0.9) }

// predict fits a contender, and returns the distributions of the wanted ones among the fresh rows.
func (s *Study) predict(
	ctx context.Context, c contender, fit, fresh *frame.Subset, wanted []int,
) (m *model.Model, forecasts []forecast, err error) {
	data, settings := c.view(fit.Data), c.settingsFor(fit.Data, s.Data)
	settings.Interval = s.level()
	if m, err = model.Fit(ctx, data, settings); err != nil {
		return nil, nil, err
	}
	predicted, err := m.Predict(ctx, data, c.view(fresh.Data))
	if err != nil {
		return nil, nil, err
	}
	for _, row := range wanted {
		at, _ := slices.BinarySearch(fresh.Rows, row)
		forecasts = append(forecasts, forecast{predicted.Mean[at], m.Predictive(fresh.Data, predicted, at)})
	}
	return m, forecasts, nil
}

func (t *trial) scoreDistributions(ctx context.Context, forecasts []forecast, ys []float64, level float64) error {
	const chunk = 256
	scores := make([]struct{ log, crps, lower, upper float64 }, len(ys))
	err := task.Each(ctx, len(ys), chunk, func(from, to int) {
		for at := from; at < to; at++ {
			scores[at].log, scores[at].crps = forecasts[at].LogScore(ys[at]), forecasts[at].CRPS(ys[at])
			scores[at].lower, scores[at].upper = forecasts[at].Interval(level)
		}
	})
	for at, score := range scores {
		t.LogScore += score.log / float64(len(ys))
		t.CRPS += score.crps / float64(len(ys))
		if score.lower <= ys[at] && ys[at] <= score.upper {
			t.Covered++
		}
	}
	return err
}
