package pipeline

import (
	"context"
	"fmt"
	"slices"

	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/model"
	"github.com/scrpipe/scrpipe/neighbor"
	"github.com/scrpipe/scrpipe/output/summary"
	"github.com/scrpipe/scrpipe/pipeline/internal/config"
	"github.com/scrpipe/scrpipe/pipeline/internal/frame"
	"github.com/scrpipe/scrpipe/pipeline/internal/journal"
	"github.com/scrpipe/scrpipe/pipeline/internal/validate"
)

// prepared is a study that is ready to fit: every fault in its inputs has been found.
type prepared struct {
	*frame.Frame
	config   *config.Study
	recipe   *frame.Recipe
	spec     neighbor.Spec
	settings model.Settings

	fit, fresh *frame.Subset // fresh is nil when no row is to be predicted
	folds      []validate.Fold
	earlier    []int // each fitted row's cluster number in the model of align_with

	graph *summary.Graph
}

func (s *Study) prepare(ctx context.Context, j *journal.Journal) (*prepared, error) {
	j.Warn(s.warnings...)
	p := &prepared{config: s.config, settings: s.config.Settings()}
	j.Begin("reading %s", s.resolve(s.config.Input.Path))
	layer, err := s.inputSpec().Read(ctx, j)
	if err != nil {
		return nil, err
	}
	if p.recipe, err = frame.NewRecipe(s.config, layer); err != nil {
		return nil, err
	}
	if p.Frame, err = p.recipe.Apply(ctx, j, layer); err != nil {
		return nil, err
	}
	p.settings.Family = p.recipe.Family
	if len(p.Fitted) == 0 {
		return nil, fault.Data.Errorf("none of the %d rows of %s can be fitted: %d have no %s, and %d lack another value", p.Rows, p.Path, len(p.Predicted), p.recipe.Response, len(p.Skipped))
	}
	if start := s.config.Model.Start; start != "" {
		if err := p.ReadStart(start); err != nil {
			return nil, err
		}
	}
	j.Begin("linking neighbours")
	if p.spec, err = s.graphSpec(j, layer); err != nil {
		return nil, err
	}
	var warnings []string
	if p.fit, p.fresh, warnings, err = p.Split(ctx, p.spec, p.Fitted, p.Predicted); err != nil {
		return nil, fmt.Errorf("%s: %w", p.Path, err)
	}
	j.Warn(warnings...)
	p.graph = p.describeGraph()
	j.Done("graph", "linked %d rows by %s, with %.1f neighbours on average", len(p.Fitted), p.spec.Type, p.graph.MeanDegree)

	if err := model.Check(p.fit.Data, p.settings); err != nil {
		return nil, fmt.Errorf("%s: %w", p.Path, err)
	}
	if p.earlier, err = s.earlierNumbers(j, p); err != nil {
		return nil, err
	}
	if s.config.Validate != nil {
		p.folds, err = p.validation().DrawFolds()
	}
	return p, err
}

// inputSpec is the study's input block, with what else decides how it is read.
func (s *Study) inputSpec() frame.Spec {
	return frame.Spec{
		Input: s.config.Input, Resolve: s.resolve, Version: s.config.Version,
		Contiguity: slices.Contains([]string{"queen", "rook"}, s.config.Neighbors.Type),
	}
}

func (p *prepared) validation() *validate.Study {
	return &validate.Study{Frame: p.Frame, Config: *p.config.Validate, Graph: p.spec, Settings: p.settings}
}
