package pipeline

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/formats"
	"github.com/scrpipe/scrpipe/internal/abandon"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/neighbor"
	"github.com/scrpipe/scrpipe/output"
	"github.com/scrpipe/scrpipe/output/publish"
	"github.com/scrpipe/scrpipe/pipeline/internal/config"
	"github.com/scrpipe/scrpipe/pipeline/internal/frame"
	"github.com/scrpipe/scrpipe/pipeline/internal/journal"
	"github.com/scrpipe/scrpipe/pipeline/internal/modelfile"
	"github.com/scrpipe/scrpipe/pipeline/internal/source"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/cell"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/formula"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/sheet"
)

// Prediction asks for a saved model to be applied to a layer.
type Prediction struct {
	Model, Input string
	Outputs      []string // layers to write

	// These are as the keys of a study's input, and override what the model remembers.
	Layer, Encoding, CRS string
	Coordinates          []string
	Where                string
	Forecast             int

	// Totals is a table of sums to write, as output.totals is. By overrides the study's column of districts.
	Totals, By string

	RFC7946 bool
	// PlugIn gives plug-in standard errors instead of repeating the study's bootstrap.
	PlugIn bool
}

// Predict applies a saved model. A row with the position, terms and response of
// a fitted row gets its fitted result, and any other is predicted, so that the
// study's own layer comes out as it did from the run.
func Predict(ctx context.Context, request Prediction, o Options) (*Outcome, error) {
	ctx, j := o.context(ctx), journal.New(o.Log)
	p, err := newPredictor(request)
	if err != nil {
		return nil, err
	}
	tx, err := publish.Begin(ctx, p.study.outputs(), append(p.study.inputFiles(), p.Model))
	if err != nil {
		return nil, err
	}
	defer tx.Abort()
	j.Begin("reading %s", p.Input)
	f, err := abandon.After(ctx, abandon.Grace, func() (*frame.Frame, error) { return p.read(ctx, j) })
	if err != nil {
		return nil, err
	}
	ready := &prepared{Frame: f, config: p.study.config}
	if err := ready.checkLayers(f.Columns); err != nil {
		return nil, err
	}
	j.Begin("predicting")
	results, err := abandon.After(ctx, abandon.Grace, func() (*output.Results, error) { return p.apply(ctx, j, f) })
	if err != nil {
		return nil, err
	}
	j.Done("predict", "predicted %d rows, and knew %d from the fit", len(results.Predicted), len(results.Fitted))
	record, err := p.study.publish(ctx, j, tx, ready, results)
	if err != nil {
		return nil, err
	}
	return &Outcome{record, p.study.config.Output.Files()}, nil
}

// predictor treats a request as a study, in the working folder, that has no fitting to do.
type predictor struct {
	Prediction
	file  *modelfile.File
	saved savedRecipe
	study *Study
}

// mostForecast is the limit of input.forecast.
const mostForecast = 1000

func newPredictor(request Prediction) (p *predictor, err error) {
	if len(request.Outputs) == 0 || len(request.Coordinates) != 0 && len(request.Coordinates) != 2 {
		return nil, fault.Config.Errorf("predict needs an output, and two coordinates if any")
	}
	for _, path := range request.Outputs {
		if err := formats.CheckWritable(path); err != nil {
			return nil, fault.Config.Errorf("%w", err)
		}
	}
	p = &predictor{Prediction: request}
	if p.file, err = modelfile.Read(p.Model); err != nil {
		return nil, err
	}
	if err := json.Unmarshal(p.file.Recipe, &p.saved); err != nil {
		return nil, fault.Data.Errorf("%s is a damaged model: %w", p.Model, err)
	}
	if p.PlugIn {
		p.file.Replicates = 0
	}
	in := p.saved.Input
	if in.Path != filepath.Base(p.Input) {
		in.Source = config.Source{NA: in.NA} // its sheet, encoding and so on were those of another file
	}
	in.Path, in.Layer, in.Encoding = p.Input, cmp.Or(p.Layer, in.Layer), cmp.Or(p.Encoding, in.Encoding)
	if p.Forecast < 0 || p.Forecast > mostForecast || p.Forecast > 0 && p.saved.Axis == nil {
		return nil, fault.Config.Errorf("a forecast needs the model of a panel, and from 1 to %d periods", mostForecast)
	}
	in.Where, in.Forecast = cmp.Or(p.Where, in.Where), cmp.Or(p.Forecast, in.Forecast)
	for _, path := range in.AddedPaths() {
		*path = (&Study{path: p.Model}).resolve(*path)
	}
	p.study = &Study{config: &config.Study{
		Input: in, Neighbors: config.Neighbors{Type: string(p.file.Neighbors.Type)},
		Output: config.Output{Layers: p.Outputs, RFC7946: p.RFC7946},
		Risk:   p.saved.Risk, Scenarios: p.saved.Scenarios,
	}}
	switch {
	case p.Totals == "" && p.By == "":
	case !hasExtension(p.Totals, ".csv") || p.file.Model.Common == nil:
		return nil, fault.Config.Errorf("totals need a .csv to write, and scr, sfcr or ensemble in version 2")
	default:
		p.study.config.Output.Totals = &config.Totals{Path: p.Totals, By: cmp.Or(p.By, p.saved.TotalsBy)}
	}
	if p.file.Neighbors.Type == neighbor.File {
		p.study.config.Neighbors.Type = "" // the model holds that file's links
	}
	return p, nil
}

func hasColumns(l *gis.Layer, names ...string) bool {
	return !slices.ContainsFunc(names, func(name string) bool {
		_, err := l.Find(name)
		return err != nil && name != "" && !strings.EqualFold(name, sheet.AreaColumn)
	})
}

func (p *predictor) inputSpec() sheet.Spec {
	spec := p.study.inputSpec()
	spec.Saved, spec.SavedAxis, spec.Response = true, p.saved.Axis, p.saved.Response
	return spec
}

func (p *predictor) read(ctx context.Context, j *journal.Journal) (*frame.Frame, error) {
	l, err := source.ReadLayer(ctx, j, p.inputSpec())
	if err != nil {
		return nil, err
	}
	asFitted := p.choosePositions(l)
	if l, err = p.repeatGrid(ctx, j, l); err != nil {
		return nil, err
	}
	p.chooseAdditions(j, l)
	layer, err := source.Complete(ctx, j, p.inputSpec(), l)
	if err != nil {
		return nil, err
	}
	if asFitted {
		layer.Placed = p.file.CRS()
	}
	return p.saved.ForPrediction(layer.Sheet).Apply(ctx, layer.Sheet)
}

// repeatGrid lays the study's own cells over a layer's polygons, unless those are such cells already.
func (p *predictor) repeatGrid(ctx context.Context, j *journal.Journal, l *gis.Layer) (*gis.Layer, error) {
	in := &p.study.config.Input
	isCells := hasColumns(l, config.CellID, source.CellArea) && filepath.Base(p.Input) != p.saved.Input.Path
	if in.Grid == nil || isCells {
		return l, nil
	}
	cells, err := source.LayGrid(ctx, j, p.inputSpec(), l, p.saved.Anchor)
	if err != nil {
		return nil, err
	}
	in.Where = cells.Where
	return cells.Layer, nil
}

// chooseAdditions repeats the study's joins and counts only for a layer that lacks what they gave.
func (p *predictor) chooseAdditions(j *journal.Journal, l *gis.Layer) {
	in := &p.study.config.Input
	// The study's own layer needs its response too, to be recognised.
	complete := p.saved.Suffices(p.inputSpec(), l, filepath.Base(p.Input) == p.saved.Input.Path)
	repeat := func(path config.Paths, possible bool) bool {
		gone := func(file string) bool { return stampOf(file).file == nil }
		if complete || !possible || slices.ContainsFunc(source.Files(p.inputSpec(), path), gone) {
			return false
		}
		j.Note("adding %s, as the study did", path)
		return true
	}
	in.Join = slices.DeleteFunc(in.Join, func(join config.Join) bool {
		return !repeat(join.Path, hasColumns(l, cmp.Or(join.LayerKey, join.Key)))
	})
	in.Count = slices.DeleteFunc(in.Count, func(count config.Count) bool {
		placed := count.Key == "" && sheet.HasPolygons(l) ||
			count.Key != "" && (in.Join != nil || hasColumns(l, cmp.Or(count.LayerKey, count.Key)))
		return !repeat(count.Path, placed && !hasColumns(l, count.As))
	})
	// The span is that of the study's files, and says nothing of another layer's periods.
	if filepath.Base(p.Input) != p.saved.Input.Path && len(in.Join)+len(in.Count) == 0 {
		in.Span = nil
	}
	if !hasColumns(l, in.ID) {
		in.ID = ""
	}
	// The layer may bring its periods in the column that the study's own results have them in.
	if axis := p.saved.Axis; axis != nil && !in.AddsTime() && (in.Join == nil || in.Time == "") {
		in.Time = ""
		if hasColumns(l, axis.Name) {
			in.Time = axis.Name
		}
	}
}

// choosePositions reports whether positions come from the study's own columns, and so are in the model's system.
func (p *predictor) choosePositions(l *gis.Layer) (asFitted bool) {
	in := &p.study.config.Input
	if p.Coordinates != nil || !hasColumns(l, in.Coordinates...) {
		in.Coordinates = p.Coordinates
	} else if in.Coordinates != nil {
		asFitted = p.CRS == "" && (l.Geometry == nil || !p.file.NeedsShapes())
	}
	namesAnother := l.CRS.Known() && l.CRS.String() != p.saved.Declared
	otherColumns := l.Geometry == nil && !asFitted && filepath.Base(p.Input) != p.saved.Input.Path
	if p.CRS != "" || in.CRS != "planar" && (namesAnother || otherColumns) {
		in.CRS = p.CRS
	}
	return asFitted
}

func (p *predictor) apply(ctx context.Context, j *journal.Journal, f *frame.Frame) (*output.Results, error) {
	rows := slices.Sorted(slices.Values(slices.Concat(f.Fitted, f.Predicted)))
	if len(rows) == 0 {
		return nil, fault.Data.Errorf("none of the %d rows of %s has all that the model needs", f.Rows, f.Path)
	}
	usable := f.Subset(rows)
	if !p.file.NeedsShapes() {
		usable.Sites.Shapes = nil
	}
	positions := cell.PickOr(f.Positions, usable.Places, sheet.Nowhere)
	points, shapes, err := intoSystem(j, p.file.CRS(), f.Placed, positions, usable.Sites.Shapes)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", f.Path, err)
	}
	usable.Data.Space, usable.Sites.Shapes = neighbor.NewSpace(points, p.file.CRS()), shapes
	applied, err := p.file.Apply(ctx, modelfile.Rows{Data: usable.Data, Sites: usable.Sites, IDs: f.IDs(usable)})
	if err != nil {
		return nil, fmt.Errorf("applying %s: %w", p.Model, err)
	}
	r := newResults(f, &p.saved.Recipe)
	r.Fitted, r.Predicted = cell.PickOr(rows, applied.Fitted, 0), cell.PickOr(rows, applied.Predicted, 0)
	r.Model, r.Labels = p.file.Model, p.saved.Labels
	r.Estimates, r.Predictions, r.Uncertainty = applied.Estimates, applied.Predictions, applied.Uncertainty
	return r, p.answer(ctx, j, f, r, applied, rows)
}

// answer repeats the study's risk and scenarios, and adds any totals. rows are those that the model was applied to.
func (p *predictor) answer(
	ctx context.Context, j *journal.Journal, f *frame.Frame, r *output.Results, applied modelfile.Applied, rows []int,
) error {
	c := p.study.config
	c.Scenarios = slices.DeleteFunc(c.Scenarios, func(s config.Scenario) bool {
		lacks := slices.ContainsFunc(s.Columns, func(d config.Derivation) bool {
			return !f.Has(d.Name) || !formula.CanEvaluate(f.Sheet, d.Expression)
		})
		if lacks {
			j.Warn(fmt.Sprintf("%s lacks a column of the scenario %s, so that is left out", f.Path, s.Name))
		}
		return lacks
	})
	in, err := newInquiry(ctx, j, c, &p.saved.Recipe, f)
	if err != nil || !in.asks() {
		return err
	}
	fitted, fresh, order, err := p.file.Together(ctx, applied)
	if err != nil {
		return fmt.Errorf("applying %s: %w", p.Model, err)
	}
	return in.answer(ctx, j, r, fitted, fresh, cell.PickOr(rows, order, -1))
}
