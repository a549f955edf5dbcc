package frame

import (
	"context"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/pipeline/internal/config"
	"github.com/scrpipe/scrpipe/pipeline/internal/journal"
)

// Spec is a study's input block, with what else decides how it is read.
type Spec struct {
	config.Input
	// Resolve turns a path of the study file into one from the working folder.
	Resolve    func(path string) string
	Version    int  // of the study
	Contiguity bool // the graph is queen or rook
}

// Read reads the layer with its joined and counted columns, and places its rows.
func (in Spec) Read(ctx context.Context, j *journal.Journal) (*Source, error) {
	l, err := ReadLayer(j, in.Resolve(in.Path), in.Source)
	if err != nil {
		return nil, err
	}
	return in.Complete(ctx, j, l)
}

// Complete is the part of Read that follows the reading of the layer.
func (in Spec) Complete(ctx context.Context, j *journal.Journal, l *gis.Layer) (_ *Source, err error) {
	if l.Rows == 0 {
		return nil, fault.Data.Errorf("%s has no rows", l.Path)
	}
	j.Done("read", "read %d rows of %s", l.Rows, l.Path)
	s := &Source{Layer: l, Declared: l.CRS, contested: map[*gis.Column]string{}}
	for _, spec := range in.Join {
		report, err := s.join(j, in.Resolve(spec.Path), spec)
		if err != nil {
			return nil, err
		}
		s.Joins = append(s.Joins, report)
	}
	if in.ID != "" {
		if s.ID, err = s.Column("input.id", in.ID); err != nil {
			return nil, err
		}
	}
	if err := s.locate(ctx, j, "input", in.CRS, in.Coordinates); err != nil {
		return nil, err
	}
	// Contiguity measures its snap in the polygons' own system.
	if in.Contiguity && s.Geometry != nil && s.Placed != s.CRS {
		j.Warn("input.coordinates are not in the polygons' system, so contiguity uses their centroids instead")
		if err := s.locate(ctx, j, "input", in.CRS, nil); err != nil {
			return nil, err
		}
	}
	for _, spec := range in.Count {
		report, err := s.count(ctx, j, in.Resolve(spec.Path), spec)
		if err != nil {
			return nil, err
		}
		s.Counts = append(s.Counts, report)
	}
	return s, nil
}
