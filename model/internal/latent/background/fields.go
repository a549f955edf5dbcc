package background

import (
	"context"
	"math"
	"slices"

	"github.com/scrpipe/scrpipe/model/internal/latent"
	"github.com/scrpipe/scrpipe/model/internal/tuning"
)

// frontWidth is the number of cells across all the slopes' fields. The work of a fit grows with its cube.
func frontWidth(fields []int) (width float64) {
	for _, functions := range fields[1:] {
		width += math.Sqrt(float64(functions))
	}
	return width
}

// FitFields gives a solution of one cluster a smooth field for each slope, and fits it to the end.
func (p *Problem) FitFields(ctx context.Context, s *Solution) (*latent.Model, error) {
	if err := p.OpenFields(ctx, s, nil); err != nil {
		return nil, err
	}
	p.refineFields(s, math.MaxInt)
	return p.Simplify(ctx, s, Thorough)
}

// OpenFields chooses coarse fields for the slopes in some columns or, if nil, in all. The solution needs a refit.
func (p *Problem) OpenFields(ctx context.Context, s *Solution, columns []int) error {
	s.Fields = p.openingFields(s, columns)
	if err := p.warmUp(ctx, s); err != nil {
		return err
	}
	// The slopes' fields are sorted out beside a coarse surface, and with little precision, as rounds are dear.
	surface := s.Fields[0]
	s.Fields[0] = min(surface, tuning.FirstSurface)
	for changed := true; changed; {
		if _, err := p.Refit(ctx, s, latent.Options{Limit: Rough.Limit, Tolerance: 2, Tune: true}); err != nil {
			return err
		}
		changed = pruneFields(s)
		changed = p.refineFields(s, tuning.FirstSurface) || changed
	}
	s.Fields[0] = max(s.Fields[0], surface)
	return nil
}

func (p *Problem) openingFields(null *Solution, columns []int) []int {
	fields := make([]int, 1+p.Sample.Slopes)
	for rung := slices.Index(tuning.Rungs, tuning.FirstField); rung >= 0; rung-- {
		for column := range fields {
			if column == 0 || columns == nil || slices.Contains(columns, column) {
				fields[column] = min(tuning.Rungs[rung], len(p.Basis.Levels()))
			}
		}
		if frontWidth(fields) <= tuning.WidestFront {
			break
		}
	}
	copy(fields, null.Fields)
	return fields
}

// pruneFields makes a slope constant if its field has hardly any freedom, and reports whether there was one.
func pruneFields(s *Solution) (pruned bool) {
	s.Fields = slices.Clone(s.Fields)
	for column := 1; column < len(s.Fields); column++ {
		if s.Fields[column] > 0 && s.FieldFreedom(column) < tuning.LeastFieldFreedom {
			s.Fields[column], pruned = 0, true
		}
	}
	return pruned
}
