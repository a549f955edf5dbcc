package inference

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/model/answer"
	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/latent"
	"github.com/scrpipe/scrpipe/model/internal/linalg/frontal"
	"github.com/scrpipe/scrpipe/model/internal/method"
)

// supposed is the rows under one scenario.
type supposed struct {
	sample *glm.Sample
	shift  []float64 // of each row's linear predictor
}

// findChanges gives each row's mean under each scenario, less the fitted one. Its cluster and its background stay.
func (q *inquiry) findChanges(ctx context.Context) error {
	for _, scenario := range q.Scenarios {
		s := supposed{q.supposedSample(scenario), make([]float64, q.sample.Len())}
		for _, p := range q.parts {
			moved := latent.New(s.sample, q.grid, p.Structure)
			moved.KeepPast(p.Model)
			p.scenarios = append(p.scenarios, moved)
			before, err := p.System().Evaluate(ctx, p.fit.Coefficients, frontal.Probe{})
			if err != nil {
				return err
			}
			after, err := moved.System().Evaluate(ctx, p.fit.Coefficients, frontal.Probe{})
			if err != nil {
				return err
			}
			floats.Sub(after, before)
			floats.AddScaled(s.shift, p.share, after)
		}
		changes := make([]float64, len(s.shift))
		for row := range changes {
			s.shift[row] += s.sample.Offset(int32(row)) - q.sample.Offset(int32(row))
			eta := q.link(row, q.fittedMean(row))
			changes[row] = q.sample.Family.Mean(eta+s.shift[row], s.sample.Trials(int32(row))) - q.mean(row, eta)
		}
		q.supposed, q.out.Changes = append(q.supposed, s), append(q.out.Changes, changes)
	}
	return nil
}

// supposedSample moves each term as far as the scenario does, from the value that the row's own estimates used.
func (q *inquiry) supposedSample(s answer.Scenario) *glm.Sample {
	data := method.Data{
		Offset: s.Offset, Trials: s.Trials, Terms: slices.Clone(q.rows.Fitted.Terms),
		Response: make([]float64, q.sample.Len()), Panel: &method.Panel{Place: make([]int32, q.sample.Len())},
	}
	for k := range data.Terms {
		term, values := &q.model.Design.Terms[k], slices.Clone(s.Terms[k])
		used := data.Terms[k].Values
		if q.rows.Fresh != nil {
			given := q.rows.Fresh.Terms[k].Values
			used = slices.Concat(used, given)
			q.drawIn(k, used[q.fitted:])
			for at, value := range given {
				values[q.fitted+at] = used[q.fitted+at] + (values[q.fitted+at] - value)
			}
		}
		for row := 0; q.model.Clamps() && row < len(values); row++ {
			values[row] = min(max(values[row], min(term.Low, used[row])), max(term.High, used[row]))
		}
		data.Terms[k].Values = values
	}
	return q.model.Sample(data, nil)
}
