package pipeline

import (
	"context"
	"fmt"
	"os"
	"slices"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/formats"
	"github.com/scrpipe/scrpipe/gis/geopackage"
	"github.com/scrpipe/scrpipe/internal/abandon"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/output"
	"github.com/scrpipe/scrpipe/output/publish"
	"github.com/scrpipe/scrpipe/output/summary"
	"github.com/scrpipe/scrpipe/pipeline/internal/journal"
)

// checkOutputs finds, before any fitting, a layer that its format cannot hold. Each cluster adds a field, so some
// studies fit only if few are found: version 1 lets those try.
func (p *prepared) checkOutputs(ctx context.Context, j *journal.Journal) error {
	j.Begin("checking the outputs")
	try := func(clusters int) error {
		return abandon.Promptly(ctx, func() error { return p.checkLayers(p.plannedColumns(clusters)) })
	}
	fewest, most := 1, 1
	groups := p.settings.Groups
	if len(groups) > 0 {
		fewest, most = slices.Min(groups), slices.Max(groups)
	}
	withMost := try(most)
	if withMost == nil || fewest == most || ctx.Err() != nil {
		return withMost
	}
	if err := try(fewest); err != nil {
		return err
	}
	withMost = fmt.Errorf("with as many as %d clusters, %w", most, withMost)
	if p.config.Version >= 2 {
		return withMost
	}
	j.Warn(withMost.Error())
	return nil
}

func (p *prepared) plannedColumns(clusters int) []*gis.Column {
	var scenarios []string
	for _, scenario := range p.config.Scenarios {
		scenarios = append(scenarios, scenario.Name)
	}
	return output.Plan{
		Risk: p.config.Risk != nil, Scenarios: scenarios,
		Settings: p.settings, Terms: p.fit.Data.Terms, Clusters: clusters, Panel: p.fit.Data.Panel != nil,
		Bootstrap: p.config.Bootstrap != nil, Validate: p.config.Validate != nil, Evidence: p.config.Evidence != nil,
	}.Columns(p.Layer)
}

// checkLayers tries the input's shapes, with these columns, on the format of each layer.
func (p *prepared) checkLayers(columns []*gis.Column) error {
	o, layer := p.config.Output, *p.Layer
	options := gis.WriteOptions{RFC7946: o.RFC7946}
	layer.Columns = columns
	for _, path := range o.Layers {
		if err := formats.CheckLayer(path, &layer, options); err != nil {
			return err
		}
	}
	if o.Regions == "" {
		return nil
	}
	layer.Columns = nil // regions have none of the input's
	return formats.CheckLayer(o.Regions, &layer, options)
}

// publish writes every output and puts it in place.
func (s *Study) publish(
	ctx context.Context, j *journal.Journal, tx *publish.Transaction, p *prepared, results *output.Results,
) (record *summary.Summary, err error) {
	inPlace, err := tx.Publish(func() (err error) {
		record, err = s.write(ctx, j, p, results, tx.Stage)
		return err
	})
	for _, path := range inPlace {
		j.Note("%s is open in another program, so it was updated in place; reload it there", path)
	}
	return record, err
}

// stager returns the path at which to write an output.
type stager func(path string) (string, error)

// stageLayer stages a layer. A GeoPackage that holds nothing but this study's
// last results starts afresh, so that a rerun gives the same bytes.
func stageLayer(path string, stage stager, tables ...string) (string, error) {
	staged, err := stage(path)
	if err == nil && hasExtension(path, ".gpkg") && geopackage.HoldsOnly(staged, tables...) {
		err = os.Remove(staged)
	}
	return staged, err
}

// forLayers stages the study's layers. One GeoPackage may take both the result layer and the regions.
func (s *Study) forLayers(stage stager) stager {
	staged := map[string]bool{}
	return func(path string) (string, error) {
		if staged[path] {
			return stage(path)
		}
		staged[path] = true
		tables := []string{stem(path)}
		if path == s.resolve(s.config.Output.Regions) {
			tables = append(tables, stem(path)+"_regions")
		}
		return stageLayer(path, stage, tables...)
	}
}

// outputFile is one file of the study's output block; its path is "" if the study does not ask for it.
type outputFile struct {
	path  string
	stage stager
	write func(output.Target) error
}

// write writes every output where stage says, the summary last.
func (s *Study) write(
	ctx context.Context, j *journal.Journal, p *prepared, results *output.Results, stage stager,
) (*summary.Summary, error) {
	j.Begin("writing")
	if results.Warnings == nil { // a second try must not take the first's for the fit's
		results.Warnings = append([]string{}, j.Warnings()...)
	}
	w, err := abandon.After(ctx, 0, func() (*output.Writer, error) {
		return output.NewWriterContext(ctx, results), nil
	})
	if err != nil {
		return nil, err
	}
	o, asLayer := s.config.Output, s.forLayers(stage)
	var files []outputFile
	for _, path := range o.Layers {
		files = append(files, outputFile{path, asLayer, func(t output.Target) error {
			return w.WriteLayer(t, o.RFC7946)
		}})
	}
	if o.Totals != nil {
		files = append(files, outputFile{o.Totals.Path, stage, w.WriteTotals})
	}
	files = append(files, []outputFile{
		{o.Regions, asLayer, func(t output.Target) error { return w.WriteRegions(t, o.RFC7946) }},
		{o.Weights, stage, func(t output.Target) error {
			w.Record(t)
			return p.writeWeights(j, t.Path)
		}},
		{o.Model, stage, func(t output.Target) error {
			w.Record(t)
			return s.writeModel(t.Path, p, results)
		}},
		{o.Coefficients, stage, w.WriteCoefficients},
		{o.FirstFigure(), stage, w.WriteFigures},
		{o.Report, stage, w.WriteReport},
		{o.Summary, stage, func(t output.Target) error { return w.WriteSummary(t.Path) }},
	}...)
	for _, file := range files {
		if err := s.writeFile(ctx, j, file); err != nil {
			return nil, err
		}
	}
	j.Warn(w.Warnings()...)
	return w.Summary(), context.Cause(ctx)
}

func (s *Study) writeFile(ctx context.Context, j *journal.Journal, file outputFile) error {
	if err := context.Cause(ctx); err != nil || file.path == "" {
		return err
	}
	path := s.resolve(file.path)
	j.Begin("writing %s", path)
	staged, err := file.stage(path)
	if err != nil {
		return err
	}
	target := output.Target{Path: staged, Name: s.fromSummary(path)}
	err = abandon.Promptly(ctx, func() error { return file.write(target) })
	if err != nil && fault.KindOf(err) == fault.IO {
		return fmt.Errorf("cannot write %s: %w", path, err)
	}
	return err
}
