package formula

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/internal/readable"
	"github.com/scrpipe/scrpipe/pipeline/internal/expression"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/sheet"
)

// Unwanted is why a row is skipped when where is false.
var Unwanted = &expression.Gap{Why: "input.where leaves it out"}

// Condition evaluates a where. It gives nil for each row to keep, and else the reason.
func Condition(ctx context.Context, s *sheet.Sheet, where string) ([]*expression.Gap, error) {
	key := s.Block + ".where"
	e, err := ParseAny(s, key, where)
	if err != nil {
		return nil, err
	}
	holds, err := e.BindAs(View(ctx, s, key), expression.Truth)
	if err != nil {
		return nil, Fault(key, where, err)
	}
	excluded := make([]*expression.Gap, s.Rows)
	for row := range excluded {
		v := holds(row)
		excluded[row] = v.Gap
		if v.Gap == nil && v.Number == 0 {
			excluded[row] = Unwanted
		}
	}
	return excluded, ctx.Err()
}

// CanEvaluate reports whether the layer has all that an expression reads.
func CanEvaluate(s *sheet.Sheet, text string) bool {
	e, err := ParseAny(s, "", text)
	return err == nil && s.Has(e.Columns()...)
}

// Filter notes the rows that a where leaves out.
func Filter(ctx context.Context, s *sheet.Sheet, where string) (err error) {
	if where == "" {
		return nil
	}
	if s.Excluded, err = Condition(ctx, s, where); err != nil {
		return err
	}
	kept := len(s.RowsWhere(s.Kept))
	if kept == 0 {
		return fault.Data.Errorf("%s.where: %.200s holds for none of the %d rows of %s", s.Block, where, s.Rows, s.Path)
	}
	s.Log.Note("%s.where keeps %d of the %d rows of %s", s.Block, kept, s.Rows, s.Path)
	return nil
}

// KeepOnly drops the rows of a joined table or of events that a where leaves out.
func KeepOnly(ctx context.Context, s *sheet.Sheet, where string) error {
	if err := Filter(ctx, s, where); err != nil || where == "" {
		return err
	}
	undecided := s.RowsWhere(func(row int) bool { return !s.Kept(row) && s.Excluded[row] != Unwanted })
	if len(undecided) > 0 {
		text := fmt.Sprintf("%s: %s, so %s.where has no answer",
			s.Where(undecided[0]), s.Excluded[undecided[0]].Why, s.Block)
		if s.Spec.Strict() {
			return fault.Data.Errorf("%s; input.missing: skip would leave such rows out", text)
		}
		s.Log.Warn(s.Brief(fmt.Sprintf("%s; it leaves out %s for that", text, readable.Plural(len(undecided), "row"))))
	}
	return s.TakeRows(s.RowsWhere(s.Kept))
}

// periodName matches the columns that repeat part of a date, as many files of events have.
var periodName = regexp.MustCompile(`(?i)^(.*[_ ])?(year|yr|quarter|month|date)$|^(week|年度?|年月日?)$`)

// InTime returns a test of the conditions in a where that choose periods, as year >= 2020 does and hour(at) > 21
// does not. It is nil if there are none. time is the column of dates.
func InTime(ctx context.Context, s *sheet.Sheet, where string, time *gis.Column) func(row int) bool {
	e, err := ParseAny(s, "", where)
	if where == "" || err != nil {
		return nil
	}
	other := func(name string) bool {
		c, _ := s.Lookup(name)
		return c != time && (!periodName.MatchString(name) || strings.Contains(strings.ToLower(name), "birth"))
	}
	var conditions []expression.Cells
	for _, part := range e.Conjuncts() {
		if part.Calls("hour", "weekday") || slices.ContainsFunc(part.Columns(), other) {
			continue
		}
		if holds, err := part.BindAs(View(ctx, s, s.Block+".where"), expression.Truth); err == nil {
			conditions = append(conditions, holds)
		}
	}
	if conditions == nil {
		return nil
	}
	return func(row int) bool {
		return !slices.ContainsFunc(conditions,
			func(holds expression.Cells) bool { return holds(row) == expression.Value{} })
	}
}
