package frame

import (
	"context"
	"fmt"

	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/internal/readable"
	"github.com/scrpipe/scrpipe/pipeline/internal/expression"
)

// unwanted is why a row is skipped when where is false.
var unwanted = &expression.Gap{Why: "input.where leaves it out"}

// condition evaluates a where. It gives nil for each row to keep, and else the reason.
func (s *Source) condition(ctx context.Context, where string) ([]*expression.Gap, error) {
	key := s.block + ".where"
	e, err := s.parseAny(key, where)
	if err != nil {
		return nil, err
	}
	holds, err := e.BindAs(s.table(ctx, key), expression.Truth)
	if err != nil {
		return nil, expressionFault(key, where, err)
	}
	excluded := make([]*expression.Gap, s.Rows)
	for row := range excluded {
		v := holds(row)
		excluded[row] = v.Gap
		if v.Gap == nil && v.Number == 0 {
			excluded[row] = unwanted
		}
	}
	return excluded, ctx.Err()
}

// canEvaluate reports whether the layer has all that an expression reads.
func (s *Source) canEvaluate(text string) bool {
	e, err := s.parseAny("", text)
	return err == nil && s.Has(e.Columns()...)
}

// filter notes the rows that a where leaves out.
func (s *Source) filter(ctx context.Context, where string) (err error) {
	if where == "" {
		return nil
	}
	if s.excluded, err = s.condition(ctx, where); err != nil {
		return err
	}
	kept := len(s.rowsWhere(s.kept))
	if kept == 0 {
		return fault.Data.Errorf("%s.where: %.200s holds for none of the %d rows of %s", s.block, where, s.Rows, s.Path)
	}
	s.log.Note("%s.where keeps %d of the %d rows of %s", s.block, kept, s.Rows, s.Path)
	return nil
}

// keepOnly drops the rows of a joined table or of events that a where leaves out.
func (s *Source) keepOnly(ctx context.Context, where string) error {
	if err := s.filter(ctx, where); err != nil || where == "" {
		return err
	}
	undecided := s.rowsWhere(func(row int) bool { return !s.kept(row) && s.excluded[row] != unwanted })
	if len(undecided) > 0 {
		text := fmt.Sprintf("%s: %s, so %s.where has no answer",
			s.Where(undecided[0]), s.excluded[undecided[0]].Why, s.block)
		if s.spec.strict() {
			return fault.Data.Errorf("%s; input.missing: skip would leave such rows out", text)
		}
		s.log.Warn(s.brief(fmt.Sprintf("%s; it leaves out %s for that", text, readable.Plural(len(undecided), "row"))))
	}
	return s.takeRows(s.rowsWhere(s.kept))
}
