package inference

import (
	"cmp"
	"context"
	"math"

	"github.com/scrpipe/scrpipe/internal/catalog"
	"github.com/scrpipe/scrpipe/model/answer"
	"github.com/scrpipe/scrpipe/model/internal/inference/risk"
	"github.com/scrpipe/scrpipe/model/internal/latent"
	"github.com/scrpipe/scrpipe/model/internal/method"
)

// usualLevel is that of the effects' intervals, and of the others unless a question says otherwise.
const usualLevel = 0.95

// inquiry works out the answers for the fitted rows and the new ones together.
type inquiry struct {
	*rowSet
	answer.Questions
	rows     method.Inquiry
	parts    []*restored
	own      []risk.Posterior // by row
	supposed []supposed       // by scenario
	out      *answer.Answers
}

// restored is a part with its factor.
type restored struct {
	*latent.Model
	fit       *latent.Fit
	share     float64
	oddShare  float64
	scenarios []*latent.Model // the same structure, over each scenario's rows
}

// Answer gives the risks, hot spots, effects, changes and totals.
func (s *Posterior) Answer(ctx context.Context, m *method.Model, rows method.Inquiry) (*answer.Answers, error) {
	x, err := newRows(m, s, rows.Fitted, rows.Fresh)
	if err != nil {
		return nil, err
	}
	q := &inquiry{rowSet: x, Questions: rows.Questions, rows: rows}
	q.out = &answer.Answers{Level: cmp.Or(q.Level, usualLevel)}
	for _, step := range []func(context.Context) error{q.restoreParts, q.findRisks, q.findChanges} {
		if err := step(ctx); err != nil {
			return nil, err
		}
	}
	if q.out.Totals, err = q.totals(ctx, q.Groupings, true); err != nil || q.RowsOnly {
		return q.out, err
	}
	average := q.newAverage()
	q.out.Effects = average.effects()
	return q.out, q.findHotSpots(ctx, average)
}

func (q *inquiry) restoreParts(ctx context.Context) error {
	for k, part := range []*Part{&q.Clustered, q.Fields} {
		share := []float64{q.Share, 1 - q.Share}[k]
		if share == 0 || part == nil {
			continue
		}
		m, fit, err := q.restore(ctx, part)
		if err != nil {
			return err
		}
		q.parts = append(q.parts, &restored{Model: m, fit: fit, share: share, oddShare: part.OddShare})
	}
	return nil
}

// fittedMean is a row's mean as its estimates have it.
func (q *inquiry) fittedMean(row int) float64 {
	if row < q.fitted {
		return q.rows.Estimates.Mean[row]
	}
	return q.rows.Predictions.Mean[row-q.fitted]
}

// exposure divides a row's mean into a rate.
func (q *inquiry) exposure(row int) float64 {
	switch {
	case q.model.Response.Link != catalog.Log:
		return q.sample.Trials(int32(row))
	case q.Exposure != nil:
		return q.Exposure[row]
	}
	return math.Exp(q.sample.Offset(int32(row)))
}

// link is the linear predictor that gives a row some mean.
func (q *inquiry) link(row int, mean float64) float64 {
	switch q.model.Response.Link {
	case catalog.Log:
		return math.Log(mean)
	case catalog.Logit:
		return math.Log(mean / (q.sample.Trials(int32(row)) - mean))
	}
	return mean
}

// mean undoes link.
func (q *inquiry) mean(row int, eta float64) float64 {
	return q.sample.Family.Mean(eta, q.sample.Trials(int32(row)))
}
