package source

import (
	"cmp"
	"context"
	"slices"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/pipeline/internal/calendar"
	"github.com/scrpipe/scrpipe/pipeline/internal/config"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/cell"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/formula"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/sheet"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/suspect"
	"github.com/scrpipe/scrpipe/pipeline/internal/timeline"
)

// joined is a table that has been read for a join.
type joined struct {
	*sheet.Sheet
	entry  config.Join
	key    *gis.Column
	keys   []string         // distinct
	rows   [][]int          // of each key; in rising periods if the table has them
	record timeline.Stretch // with absent: zero
}

// readJoined reads a table. The marks of the input block hold for it too, unless it gives them another meaning.
func readJoined(ctx context.Context, s *sheet.Sheet, entry config.Join) (*joined, error) {
	s.Log.Begin("joining %s", entry.Path)
	in := s.Spec
	overruled := func(mark string) bool { return slices.Contains(entry.NA, mark) }
	entry.Zero = slices.Concat(entry.Zero, slices.DeleteFunc(slices.Clone(in.Zero), overruled))
	entry.NA = slices.Concat(entry.NA, in.NA)
	keys := append(keys(in), entry.Key, entry.Time, in.Time)
	table, err := readSheet(ctx, s, "input.join", entry.Path, entry.Source, entry.Zero, keys...)
	if err != nil {
		return nil, err
	}
	t := &joined{Sheet: table, entry: entry}
	if t.Timing = entry.Timing; entry.Wide != "" {
		if err := lengthen(t.Sheet, entry); err != nil {
			return nil, err
		}
	}
	applyMarks(t.Sheet, entry.NA, entry.Zero, in.ID, entry.Key)
	if t.key, err = t.Column("input.join.key", entry.Key); err != nil {
		return nil, err
	}
	if err := formula.KeepOnly(ctx, t.Sheet, entry.Where); err != nil {
		return nil, err
	}
	t.keys, t.rows = cell.GroupByKey(t.key)
	// input.time may name the table's column, alone or as well as the layer's.
	if entry.Time == "" && in.Time != "" && t.Has(in.Time) && (!s.Has(in.Time) || len(t.keys) < t.Rows) {
		entry.Time, entry.Per = in.Time, cmp.Or(entry.Per, in.Per)
	}
	if entry.Time != "" {
		weeks := countsWeeks(in) || s.Clock != nil && s.Clock.Unit == calendar.Week
		if err := ReadClock(t.Sheet, entry.Timing, weeks); err != nil {
			return nil, adviseWide(t.Sheet, entry.Time, err)
		}
	}
	if err := t.checkRepeats(); err != nil || entry.Absent != "zero" || t.Clock == nil {
		return t, err
	}
	return t, t.settleRecord()
}

// settleRecord finds the periods in which a place with no row has 0. A mistyped date must not add to them.
func (t *joined) settleRecord() (err error) {
	k := t.Clock
	if t.Spec.Span != nil {
		if t.record, err = timeline.ParseStretch(t.Spec.Span, k.Style, k.Periods); err != nil {
			return fault.Config.Errorf("input.span: %w", err)
		}
		return nil
	}
	h := timeline.NewHistogram(k.Ordinals)
	t.record = h.WithoutFar(k.Unit.PerYear())
	if odd := t.RowsWhere(func(row int) bool {
		return k.Ordinals[row] != timeline.None && !t.record.Holds(k.Ordinals[row])
	}); len(odd) > 0 {
		return fault.Data.Errorf("%s: %s is far from the rest, which run from %s; mend the date, or set input.span "+
			"to the periods on record, as in %s", suspect.Lines(t.Sheet, k.Column, odd), k.Column.Name,
			t.record.Range(k.Periods), t.record.Span(k.Periods))
	}
	return nil
}

// listAdvice is for a table whose rows are events or cases, none of which should be dropped.
const listAdvice = "if its rows are cases to add up, list it in input.count instead, with key, and weight for a " +
	"column of numbers"

func (t *joined) checkRepeats() error {
	for group, rows := range t.rows {
		if t.Clock == nil && len(rows) > 1 {
			return fault.Data.Errorf("%s: the key %s = %q is also that of row %d; "+
				"a joined table needs one row for each key, unless input.join.time names its periods or "+
				"input.join.where picks one kind of row; %s",
				t.Where(rows[1]), t.key.Name, t.keys[group], t.Home.Row(rows[0])+1, listAdvice)
		}
		if t.Clock == nil {
			continue
		}
		ordinals := t.Clock.Ordinals
		rows = slices.DeleteFunc(rows, func(row int) bool { return ordinals[row] == timeline.None })
		slices.SortStableFunc(rows, func(a, b int) int { return cmp.Compare(ordinals[a], ordinals[b]) })
		for i := 1; i < len(rows); i++ {
			if ordinals[rows[i]] == ordinals[rows[i-1]] {
				return fault.Data.Errorf("%s: the key %s = %q has row %d for that period too; "+
					"a joined table needs one row for each key and period; %s",
					t.Where(rows[i]), t.key.Name, t.keys[group], t.Home.Row(rows[i-1])+1, listAdvice)
			}
		}
		t.rows[group] = rows
	}
	return nil
}
