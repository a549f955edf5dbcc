package pipeline

import (
	"context"

	"github.com/scrpipe/scrpipe/internal/readable"
	"github.com/scrpipe/scrpipe/model"
	"github.com/scrpipe/scrpipe/output"
	"github.com/scrpipe/scrpipe/output/summary"
	"github.com/scrpipe/scrpipe/pipeline/internal/frame"
	"github.com/scrpipe/scrpipe/pipeline/internal/journal"
)

// compute fits the model and does all that follows from the fit. Its stages of tasks start one after another.
func (p *prepared) compute(ctx context.Context, j *journal.Journal) (*output.Results, error) {
	r := newResults(p.Frame, p.recipe)
	r.Fitted, r.Predicted, r.Graph = p.Fitted, p.Predicted, p.graph
	for _, join := range p.source.Joins {
		r.Joins = append(r.Joins, summary.Join(join))
	}
	for _, count := range p.source.Counts {
		r.Counts = append(r.Counts, summary.Count(count))
	}
	r.Labels, r.Weights = p.labels, p.config.Model.Weights
	if bound := p.config.Model.MinTotal; bound != nil {
		r.Total = bound.Column
	}
	for _, stage := range []func(context.Context, *journal.Journal, *output.Results) error{
		p.fitModel, p.estimate, p.bootstrap, p.weighEvidence, p.validate, p.answer,
	} {
		if err := stage(ctx, j, r); err != nil {
			return nil, err
		}
	}
	return r, nil
}

// newResults starts the results of a layer, with all that needs no model.
func newResults(f *frame.Frame, recipe *frame.Recipe) *output.Results {
	r := &output.Results{
		Input: f.Layer, Positions: f.Positions, ID: f.ID, Notes: f.Skipped,
		Response: output.Variable{Name: recipe.Response, Values: f.Response}, Exposure: output.Variable(f.Exposure),
		Scale: recipe.Scale(), Panel: describePanel(f, recipe),
	}
	for _, t := range f.Terms {
		if t.Role == model.Shared {
			r.Shared = append(r.Shared, t.Name)
		}
	}
	return r
}

func (p *prepared) fitModel(ctx context.Context, j *journal.Journal, r *output.Results) (err error) {
	j.Begin("fitting")
	if r.Model, err = model.Fit(ctx, p.fit.Data, p.settings); err != nil {
		return err
	}
	r.Model.AlignWith(p.earlier)
	j.Warn(r.Model.Warnings...)
	if clusters := len(r.Model.Clusters); clusters > 0 {
		j.Done("fit", "fitted %s with %s", p.settings.Method, readable.Plural(clusters, "cluster"))
	} else {
		j.Done("fit", "fitted %s", p.settings.Method)
	}
	return nil
}

func (p *prepared) estimate(ctx context.Context, j *journal.Journal, r *output.Results) (err error) {
	j.Begin("estimating")
	if r.Estimates, err = r.Model.Estimate(ctx, p.fit.Data); err != nil {
		return err
	}
	if p.fresh != nil {
		if r.Predictions, err = r.Model.Predict(ctx, p.fit.Data, p.fresh.Data); err != nil {
			return err
		}
	}
	if r.Diagnostics, err = r.Model.Diagnose(ctx, p.fit.Data, r.Estimates); err != nil {
		return err
	}
	j.Done("estimate", "estimated %d rows and predicted %d", len(p.Fitted), len(p.Predicted))
	return nil
}

func (p *prepared) bootstrap(ctx context.Context, j *journal.Journal, r *output.Results) (err error) {
	b := p.config.Bootstrap
	if b == nil {
		return nil
	}
	j.Begin("bootstrap")
	var fresh *model.Data
	if p.fresh != nil {
		fresh = &p.fresh.Data
	}
	if r.Uncertainty, err = r.Model.Bootstrap(ctx, p.fit.Data, fresh, b.Replicates, b.Level); err != nil {
		return err
	}
	j.Warn(r.Uncertainty.Warnings...)
	j.Done("bootstrap", "refitted %d bootstrap replicates", b.Replicates)
	return nil
}

func (p *prepared) weighEvidence(ctx context.Context, j *journal.Journal, r *output.Results) (err error) {
	if p.config.Evidence == nil {
		return nil
	}
	j.Begin("weighing the evidence")
	if r.Evidence, err = r.Model.Evidence(ctx, p.fit.Data, r.Estimates, p.config.Evidence.Alpha); err != nil {
		return err
	}
	j.Done("evidence", "tested %s", readable.Plural(len(r.Evidence.Terms), "slope"))
	return nil
}

func (p *prepared) validate(ctx context.Context, j *journal.Journal, r *output.Results) error {
	if p.folds == nil {
		return nil
	}
	j.Begin("validating")
	found, err := p.validation().Score(ctx, p.folds)
	if err != nil {
		return err
	}
	r.Validation, r.HeldOut = found.Scores, found.HeldOut
	j.Warn(found.Warnings...)
	j.Done("validate", "validated on %s", readable.Plural(len(p.folds), "fold"))
	return nil
}
