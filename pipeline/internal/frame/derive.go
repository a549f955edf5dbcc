package frame

import (
	"context"
	"slices"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/pipeline/internal/expression"
)

// derive adds the study's derived columns. For a saved model it passes over those that the layer cannot give.
func (s *Source) derive(ctx context.Context) error {
	s.Columns = slices.DeleteFunc(s.Columns, func(c *gis.Column) bool { return s.of(c).derived })
	for _, d := range s.spec.Derive {
		key := "input.derive." + d.Name
		e, err := s.parseAny(key, d.Expression)
		if s.spec.Saved != nil && (err != nil || !s.Has(e.Columns()...)) {
			continue
		}
		if err != nil {
			return err
		}
		own := s.named(d.Name)
		if own != nil && s.spec.Saved == nil {
			return fault.Data.Errorf("%s: %s already has a column %s; choose another name", key, s.Path, own.Name)
		}
		formula, err := e.Bind(s.table(ctx, key))
		if err != nil {
			return expressionFault(key, d.Expression, err)
		}
		c, gaps := evaluate(d.Name, formula, s.Rows)
		s.Columns = append(slices.DeleteFunc(s.Columns, func(c *gis.Column) bool { return c == own }), c)
		s.about[c] = &about{origin: s.home, block: s.block, derived: true, gaps: gaps}
	}
	return ctx.Err()
}

// evaluate makes a column of a formula. gaps is nil if every row has a value.
func evaluate(name string, f expression.Formula, rows int) (c *gis.Column, gaps []*expression.Gap) {
	c = &gis.Column{Name: name}
	switch f.Kind {
	case expression.Number:
		c.Kind, c.Reals = gis.Real, make([]float64, rows)
	case expression.Truth:
		c.Kind, c.Ints = gis.Boolean, make([]int64, rows)
	case expression.Date:
		c.Kind, c.Texts = gis.Date, make([]string, rows)
	default:
		c.Kind, c.Texts = gis.Text, make([]string, rows)
	}
	for row := range rows {
		switch v := f.At(row); {
		case v.Gap != nil:
			if gaps == nil {
				gaps = make([]*expression.Gap, rows)
			}
			gaps[row] = v.Gap
			setNull(c, row)
		case c.Kind == gis.Real:
			c.Reals[row] = v.Number
		case c.Kind == gis.Boolean:
			c.Ints[row] = int64(v.Number)
		default:
			c.Texts[row] = v.Label(f.Kind)
		}
	}
	return c, gaps
}
