package pipeline

import (
	"context"
	"fmt"

	"github.com/scrpipe/scrpipe/internal/abandon"
	"github.com/scrpipe/scrpipe/model"
	"github.com/scrpipe/scrpipe/output"
	"github.com/scrpipe/scrpipe/output/publish"
	"github.com/scrpipe/scrpipe/output/summary"
	"github.com/scrpipe/scrpipe/pipeline/internal/frame"
	"github.com/scrpipe/scrpipe/pipeline/internal/journal"
)

// Outcome is what a run found and wrote.
type Outcome struct {
	Summary *summary.Summary
	Files   []string // as paths from the working folder, without sidecars
}

// Readiness is what [Check] found.
type Readiness struct {
	Fitted, Predicted, Skipped int
	Terms                      []string
	Graph                      summary.Graph
	Files                      []string // that a run would write
}

// Check does everything short of fitting, and writes nothing.
func Check(ctx context.Context, s *Study, o Options) (*Readiness, error) {
	if err := publish.Check(s.outputs(), s.inputFiles()); err != nil {
		return nil, err
	}
	if err := s.checkExecution(); err != nil {
		return nil, err
	}
	ctx, j := o.context(ctx), journal.New(o.Log)
	p, err := abandon.After(ctx, abandon.Grace, func() (*prepared, error) { return s.prepare(ctx, j) })
	if err != nil {
		return nil, err
	}
	if err := p.checkOutputs(j); err != nil {
		return nil, err
	}
	r := &Readiness{Fitted: len(p.Fitted), Predicted: len(p.Predicted), Skipped: len(p.Skipped), Graph: *p.graph, Files: s.outputFiles()}
	for _, t := range p.Terms {
		r.Terms = append(r.Terms, t.Name)
	}
	return r, nil
}

// Run carries out a study. If it fails, the outputs of earlier runs stay as they were.
func Run(ctx context.Context, s *Study, o Options) (*Outcome, error) {
	ctx, j := o.context(ctx), journal.New(o.Log)
	if err := s.checkExecution(); err != nil {
		return nil, err
	}
	tx, err := publish.Begin(ctx, s.outputs(), s.inputFiles())
	if err != nil {
		return nil, err
	}
	defer tx.Abort()
	p, provenance, err := s.prepareRecorded(ctx, j)
	if err != nil {
		return nil, err
	}
	if err := p.checkOutputs(j); err != nil {
		return nil, err
	}
	results, finish, err := s.execute(ctx, j, p, provenance.Inputs)
	if err != nil {
		return nil, err
	}
	results.Provenance = provenance
	record, err := s.publish(ctx, j, tx, p, results)
	if err != nil {
		return nil, err
	}
	finish()
	j.Done("write", "wrote %d outputs", len(s.outputFiles()))
	return &Outcome{record, s.outputFiles()}, nil
}

// compute fits the model and does all that follows from the fit. Its stages of tasks start one after another.
func (p *prepared) compute(ctx context.Context, j *journal.Journal) (r *output.Results, err error) {
	r = newResults(p.Frame, p.recipe.Response)
	r.Fitted, r.Predicted, r.Graph, r.Joins, r.Counts = p.Fitted, p.Predicted, p.graph, p.Joins, p.Counts
	j.Begin("fitting")
	if r.Model, err = model.Fit(ctx, p.fit.Data, p.settings); err != nil {
		return nil, err
	}
	r.Model.AlignWith(p.earlier)
	j.Warn(r.Model.Warnings...)
	j.Done("fit", "fitted %s", describeFit(r.Model))

	j.Begin("estimating")
	if r.Estimates, err = r.Model.Estimate(ctx, p.fit.Data); err != nil {
		return nil, err
	}
	var fresh *model.Data
	if p.fresh != nil {
		fresh = &p.fresh.Data
		if r.Predictions, err = r.Model.Predict(ctx, p.fit.Data, *fresh); err != nil {
			return nil, err
		}
	}
	if r.Diagnostics, err = r.Model.Diagnose(ctx, p.fit.Data, r.Estimates); err != nil {
		return nil, err
	}
	j.Done("estimate", "estimated %d rows and predicted %d", len(p.Fitted), len(p.Predicted))

	if b := p.config.Bootstrap; b != nil {
		j.Begin("bootstrap")
		if r.Uncertainty, err = r.Model.Bootstrap(ctx, p.fit.Data, fresh, b.Replicates, b.Level); err != nil {
			return nil, err
		}
		j.Done("bootstrap", "refitted %d bootstrap replicates", b.Replicates)
	}
	if p.folds != nil {
		j.Begin("validating")
		if r.Validation, err = p.validation().Score(ctx, p.folds); err != nil {
			return nil, err
		}
		j.Done("validate", "validated on %d folds", len(p.folds))
	}
	return r, nil
}

// newResults starts the results of a layer, with all that needs no model.
func newResults(f *frame.Frame, response string) *output.Results {
	r := &output.Results{
		Input: f.Layer, Positions: f.Positions, ID: f.ID, Notes: f.Skipped,
		Response: output.Variable{Name: response, Values: f.Response}, Exposure: f.Exposure,
	}
	for _, t := range f.Terms {
		if t.Role == model.Shared {
			r.Shared = append(r.Shared, t.Name)
		}
	}
	return r
}

func describeFit(m *model.Model) string {
	if m.Settings.Method == model.GWR {
		return "gwr"
	}
	return fmt.Sprintf("%s with %d clusters", m.Settings.Method, len(m.Clusters))
}
