package model

import (
	"context"
	"errors"
	"slices"

	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/model/answer"
	"github.com/scrpipe/scrpipe/model/internal/method"
)

// Estimated is some rows with their results, from [Model.Estimate] or [Model.Predict].
type Estimated struct {
	Data      Data
	Estimates *Estimates
}

// Answer says where the response is high, what each term does, and what would change under some scenarios.
// It needs a model whose Common is not nil. fresh, which may be nil, is as for [Model.Predict].
func (m *Model) Answer(
	ctx context.Context, fitted Estimated, fresh *Estimated, q answer.Questions,
) (*answer.Answers, error) {
	rows := method.Inquiry{Fitted: fitted.Data.inner(), Estimates: (*method.Estimates)(fitted.Estimates), Questions: q}
	code, opened, err := m.openFor(rows.Fitted)
	if err != nil {
		return nil, err
	}
	answerer, able := code.(method.Answerer)
	if !able {
		return nil, fault.Config.Errorf("risks, effects, scenarios and totals need scr, sfcr or ensemble in version 2")
	}
	err = errors.Join(checkObserved(opened, rows.Fitted, true), checkEstimated(rows.Fitted, rows.Estimates))
	count := method.Rows(rows.Fitted)
	if fresh != nil && err == nil {
		data := fresh.Data.inner()
		data.Response = nil
		if err := checkFresh(opened, data); err != nil {
			return nil, err
		}
		data.Weights = weightsOfFresh(rows.Fitted, data)
		rows.Fresh, rows.Predictions, count = &data, (*method.Estimates)(fresh.Estimates), count+method.Rows(data)
		err = checkEstimated(data, rows.Predictions)
	}
	if err = errors.Join(err, checkQuestions(q, count, len(rows.Fitted.Terms))); err != nil {
		return nil, err
	}
	return answerer.Answer(ctx, opened, rows)
}

func checkEstimated(data method.Data, e *method.Estimates) error {
	if e == nil || len(e.Mean) != method.Rows(data) {
		return fault.Data.Errorf("the estimates are not those of these rows")
	}
	return nil
}

func checkQuestions(q answer.Questions, rows, terms int) error {
	misfits := func(column []float64) bool {
		return len(column) != rows || slices.ContainsFunc(column, func(x float64) bool { return !method.Finite(x) })
	}
	optional := func(column []float64) bool { return column != nil && misfits(column) }
	if !(q.Level >= 0 && q.Level < 1) || !method.Finite(q.Above) {
		return fault.Config.Errorf("the questions need a level below 1, and a finite rate to compare with")
	}
	if optional(q.Exposure) || slices.ContainsFunc(q.Scenarios, func(s answer.Scenario) bool {
		return len(s.Terms) != terms || slices.ContainsFunc(s.Terms, misfits) ||
			optional(s.Offset) || optional(s.Trials)
	}) {
		return fault.Data.Errorf("the exposure and the scenarios need a finite value in each of %d rows", rows)
	}
	for _, g := range q.Groupings {
		if len(g.Of) != rows || int(slices.Max(g.Of)) >= g.Count || g.Count < 0 {
			return fault.Data.Errorf("a grouping needs one of its %d groups, or -1, for each of %d rows", g.Count, rows)
		}
	}
	return nil
}
