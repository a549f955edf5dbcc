package pipeline

import (
	"context"
	"fmt"
	"slices"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/model"
	"github.com/scrpipe/scrpipe/neighbor"
	"github.com/scrpipe/scrpipe/output/summary"
	"github.com/scrpipe/scrpipe/pipeline/internal/config"
)

// prepared is a study that is ready to fit: every fault in its inputs has been found.
type prepared struct {
	*frame
	config   *config.Study
	recipe   *recipe
	spec     neighbor.Spec
	settings model.Settings

	fit, fresh *subset // fresh is nil when no row is to be predicted
	folds      []fold
	earlier    []int // each fitted row's cluster number in the model of align_with

	graph  *summary.Graph
	joins  []summary.Join
	counts []summary.Count
}

func (s *Study) prepare(ctx context.Context, j *journal) (*prepared, error) {
	j.warn(s.warnings...)
	p := &prepared{config: s.config, settings: s.config.Settings()}
	layer, err := s.readInput(ctx, j, p)
	if err != nil {
		return nil, err
	}
	if p.recipe, err = newRecipe(s.config, layer); err != nil {
		return nil, err
	}
	if p.frame, err = p.recipe.apply(ctx, j, layer); err != nil {
		return nil, err
	}
	p.settings.Family = p.recipe.Family
	if len(p.fitted) == 0 {
		return nil, fault.Data.Errorf("none of the %d rows of %s can be fitted: %d have no %s, and %d lack another value", p.Rows, p.Path, len(p.predicted), p.recipe.Response, len(p.notes))
	}
	if start := s.config.Model.Start; start != "" {
		if err := p.readStart(start); err != nil {
			return nil, err
		}
	}
	if p.spec, err = s.graphSpec(j, layer); err != nil {
		return nil, err
	}
	var warnings []string
	if p.fit, p.fresh, warnings, err = p.split(ctx, p.fitted, p.predicted); err != nil {
		return nil, fmt.Errorf("%s: %w", p.Path, err)
	}
	j.warn(warnings...)
	p.graph = p.describeGraph()
	j.done("graph", "linked %d rows by %s, with %.1f neighbours on average", len(p.fitted), p.spec.Type, p.graph.MeanDegree)

	if err := model.Check(p.fit.data, p.settings); err != nil {
		return nil, fmt.Errorf("%s: %w", p.Path, err)
	}
	if p.earlier, err = s.earlierNumbers(j, p); err != nil {
		return nil, err
	}
	if s.config.Validate != nil {
		p.folds, err = p.drawFolds(*s.config.Validate)
	}
	return p, err
}

// readInput reads the layer with its joined and counted columns, and places its rows.
func (s *Study) readInput(ctx context.Context, j *journal, p *prepared) (*source, error) {
	in := s.config.Input
	l, err := readLayer(j, s.resolve(in.Path), in.Source)
	if err != nil {
		return nil, err
	}
	return s.completeInput(ctx, j, l, p)
}

// completeInput is the part of readInput that follows the reading of the layer.
func (s *Study) completeInput(ctx context.Context, j *journal, l *gis.Layer, p *prepared) (_ *source, err error) {
	in := s.config.Input
	if l.Rows == 0 {
		return nil, fault.Data.Errorf("%s has no rows", l.Path)
	}
	j.done("read", "read %d rows of %s", l.Rows, l.Path)
	layer := &source{Layer: l, declared: l.CRS, contested: map[*gis.Column]string{}}
	for _, spec := range in.Join {
		report, err := layer.join(j, s.resolve(spec.Path), spec)
		if p.joins = append(p.joins, report); err != nil {
			return nil, err
		}
	}
	if in.ID != "" {
		if layer.id, err = layer.find("input.id", in.ID); err != nil {
			return nil, err
		}
	}
	if err := layer.locate(ctx, j, "input", in.CRS, in.Coordinates); err != nil {
		return nil, err
	}
	// Contiguity measures its snap in the polygons' own system.
	if slices.Contains([]string{"queen", "rook"}, s.config.Neighbors.Type) && layer.Geometry != nil && layer.placed != layer.CRS {
		j.warn("input.coordinates are not in the polygons' system, so contiguity uses their centroids instead")
		if err := layer.locate(ctx, j, "input", in.CRS, nil); err != nil {
			return nil, err
		}
	}
	for _, spec := range in.Count {
		report, err := layer.count(ctx, j, s.resolve(spec.Path), spec)
		if p.counts = append(p.counts, report); err != nil {
			return nil, err
		}
	}
	return layer, nil
}
