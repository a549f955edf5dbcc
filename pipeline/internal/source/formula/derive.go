package formula

import (
	"context"
	"slices"
	"strings"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/pipeline/internal/expression"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/cell"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/sheet"
)

// Derive adds the study's derived columns. For a saved model it passes over those that the layer cannot give.
func Derive(ctx context.Context, s *sheet.Sheet) error {
	s.Columns = slices.DeleteFunc(s.Columns, func(c *gis.Column) bool { return s.About(c).Derived })
	for _, d := range s.Spec.Derive {
		key := "input.derive." + d.Name
		e, err := ParseAny(s, key, d.Expression)
		if s.Spec.Saved && (err != nil || !s.Has(e.Columns()...)) {
			continue
		}
		if err != nil {
			return err
		}
		own := s.Named(d.Name)
		if own != nil && !s.Spec.Saved {
			return fault.Data.Errorf("%s: %s already has a column %s; choose another name", key, s.Path, own.Name)
		}
		formula, err := e.Bind(View(ctx, s, key))
		if err != nil {
			return Fault(key, d.Expression, err)
		}
		c, gaps := Evaluate(d.Name, formula, s.Rows)
		s.Columns = append(slices.DeleteFunc(s.Columns, func(c *gis.Column) bool { return c == own }), c)
		s.Facts[c] = &sheet.Facts{Origin: s.Home, Block: s.Block, Derived: true, Gaps: gaps}
	}
	return ctx.Err()
}

// Evaluate makes a column of a formula. gaps is nil if every row has a value.
func Evaluate(name string, f expression.Formula, rows int) (c *gis.Column, gaps []*expression.Gap) {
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
			cell.SetNull(c, row)
		case c.Kind == gis.Real:
			c.Reals[row] = v.Number
		case c.Kind == gis.Boolean:
			c.Ints[row] = int64(v.Number)
		default:
			c.Texts[row] = v.Label(f.Kind)
		}
	}
	if f.Kind == expression.Date && slices.ContainsFunc(c.Texts, hasTime) {
		c.Kind = gis.DateTime
		for row, text := range c.Texts {
			if text != "" && !hasTime(text) {
				c.Texts[row] += "T00:00:00"
			}
		}
	}
	return c, gaps
}

// Bases replaces each derived column among some names by those that it is derived from.
func Bases(s *sheet.Sheet, names []string) []string {
	for _, d := range slices.Backward(s.Spec.Derive) {
		derived := func(name string) bool { return strings.EqualFold(name, d.Name) }
		rest := slices.DeleteFunc(slices.Clone(names), derived)
		e, err := ParseAny(s, "", d.Expression)
		// A layer to predict may have the derived column itself.
		if err == nil && len(rest) < len(names) && (s.Has(e.Columns()...) || !s.Has(d.Name)) {
			names = append(rest, e.Columns()...)
		}
	}
	return slices.Compact(slices.Sorted(slices.Values(names)))
}

func hasTime(date string) bool { return strings.Contains(date, "T") }
