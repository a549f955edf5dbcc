package pipeline

import (
	"context"
	"fmt"
	"slices"

	"github.com/scrpipe/scrpipe/internal/catalog"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/model"
	"github.com/scrpipe/scrpipe/neighbor"
	"github.com/scrpipe/scrpipe/output/summary"
	"github.com/scrpipe/scrpipe/pipeline/internal/config"
	"github.com/scrpipe/scrpipe/pipeline/internal/frame"
	"github.com/scrpipe/scrpipe/pipeline/internal/journal"
	"github.com/scrpipe/scrpipe/pipeline/internal/source"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/sheet"
	"github.com/scrpipe/scrpipe/pipeline/internal/validate"
)

// prepared is a study that is ready to fit: every fault in its inputs has been found.
type prepared struct {
	*frame.Frame
	config   *config.Study
	source   *source.Source
	recipe   *frame.Recipe
	spec     neighbor.Spec
	settings model.Settings

	fit, fresh *frame.Subset // fresh is nil when no row is to be predicted
	folds      []validate.Fold
	earlier    []int // each fitted row's cluster number in the model of align_with

	inquiry *inquiry
	graph   *summary.Graph
	labels  map[string]summary.Label
}

func (s *Study) prepare(ctx context.Context, j *journal.Journal) (*prepared, error) {
	j.Warn(s.warnings...)
	p := &prepared{config: s.config, settings: s.config.Settings()}
	err := s.readFrame(ctx, j, p)
	if err != nil {
		return nil, err
	}
	p.settings.Family, p.labels = p.recipe.Family, p.matchLabels(j)
	p.warnOfWideFactors(j)
	if p.inquiry, err = newInquiry(ctx, j, s.config, p.recipe, p.Frame); err != nil {
		return nil, err
	}
	if err := s.buildGraph(ctx, j, p); err != nil {
		return nil, err
	}
	if err := model.Check(p.fit.Data, p.settings); err != nil {
		return nil, fmt.Errorf("%s: %w", p.Path, err)
	}
	if p.earlier, err = s.earlierNumbers(j, p); err != nil {
		return nil, err
	}
	if err := p.planValidation(j); err != nil {
		return nil, err
	}
	if s.config.Version < config.Latest {
		j.Note("this study has version 1's defaults; version: 2 adds a shared background and sets outliers aside")
	}
	return p, nil
}

// readFrame turns the input files into the model's numbers.
func (s *Study) readFrame(ctx context.Context, j *journal.Journal, p *prepared) error {
	j.Begin("reading %s", s.resolve(s.config.Input.Path))
	var err error
	if p.source, err = source.Read(ctx, j, s.inputSpec()); err != nil {
		return err
	}
	if p.recipe, err = frame.NewRecipe(ctx, s.config, p.source.Sheet); err != nil {
		return err
	}
	if p.Frame, err = p.recipe.Apply(ctx, p.source.Sheet); err != nil {
		return err
	}
	if len(p.Fitted) == 0 {
		return fault.Data.Errorf("none of the %d rows of %s can be fitted: %d have no %s, and %d lack another value",
			p.Rows, p.Path, len(p.Predicted), p.recipe.Response, len(p.Skipped))
	}
	p.showTime(j)
	if start := s.config.Model.Start; start != "" {
		return p.ReadStart(start)
	}
	return nil
}

// inputSpec is the study's input block, with what else decides how it is read.
func (s *Study) inputSpec() sheet.Spec {
	return sheet.Spec{
		Input: s.config.Input, Resolve: s.resolve, Version: s.config.Version,
		Contiguity: s.config.Neighbors.Contiguity(), Response: s.config.Model.Response,
	}
}

// warnOfWideFactors speaks before a search whose time grows with the square of the covariates' number.
func (p *prepared) warnOfWideFactors(j *journal.Journal) {
	const manyLevels = 20
	if !p.config.Method(p.config.Model.Method).Has(catalog.SharedTerms) || slices.Equal(p.settings.Groups, []int{1}) {
		return
	}
	for _, t := range p.recipe.Terms {
		if t.Role == model.Varying && len(t.Levels) > manyLevels {
			j.Warn(fmt.Sprintf("model.covariates: %s has %d levels, each with a coefficient in every cluster, "+
				"which makes the search slow; under model.shared it has one set for the whole map",
				t.Text, len(t.Levels)))
		}
	}
}

func (p *prepared) validation() *validate.Study {
	return &validate.Study{Frame: p.Frame, Config: p.config, Family: p.settings.Family, Graph: p.spec, Data: p.fit.Data}
}

func (p *prepared) planValidation(j *journal.Journal) (err error) {
	if p.config.Validate == nil {
		return nil
	}
	if start := p.config.Model.Start; start != "" {
		j.Warn("the starting labels in " + start + " may carry held-out responses; " +
			"if they came from a fit to all rows, the model's validation scores are too good")
	}
	if p.folds, err = p.validation().DrawFolds(); err != nil {
		return err
	}
	return p.validation().CheckRivals()
}
