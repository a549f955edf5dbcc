package pipeline

import (
	"context"

	"github.com/scrpipe/scrpipe/internal/abandon"
	"github.com/scrpipe/scrpipe/output/publish"
	"github.com/scrpipe/scrpipe/output/summary"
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
	Files                      []string       // that a run would write
	Panel                      *summary.Panel // its periods and records; nil unless the rows have periods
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
	if err := p.checkOutputs(ctx, j); err != nil {
		return nil, err
	}
	r := &Readiness{
		Fitted: len(p.Fitted), Predicted: len(p.Predicted), Skipped: len(p.Skipped),
		Graph: *p.graph, Files: s.shownFiles(),
		Panel: p.timeOf(),
	}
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
	if err := p.checkOutputs(ctx, j); err != nil {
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
	j.Done("write", "wrote %d outputs", len(s.shownFiles()))
	return &Outcome{record, s.shownFiles()}, nil
}
