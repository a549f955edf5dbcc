package cells

import (
	"context"
	"slices"
	"strings"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/numeral"
)

// Table is a layer whose cells are not yet typed. Its columns are text, or
// numbers where every cell was plain, and it has Lines.
type Table struct {
	*gis.Layer
	Options   gis.ReadOptions
	Delimiter byte   // 0 for a worksheet
	Textual   []bool // columns that are declared to be text; may be short
	// Stored marks the cells of a worksheet that hold a number, which always has a decimal point.
	Stored map[*gis.Column][]bool
	// Ragged holds the lines that had too few or too many cells.
	Ragged map[int32]bool
}

// Finish removes blank columns, settles the names, and takes the geometry from a column of WKT.
func (t *Table) Finish(ctx context.Context) error {
	dropBlankColumns(t.Layer)
	NameColumns(t.Layer)
	return t.takeGeometry(ctx)
}

// IsKey reports whether the options name a column as an id or a key.
func IsKey(o gis.ReadOptions, name string) bool {
	header := gis.Layer{Columns: []*gis.Column{{Name: trimName(name)}}}
	return o.Cells != nil && slices.ContainsFunc(o.Cells.Keys, func(key string) bool {
		_, err := header.Find(key)
		return err == nil
	})
}

// missing reports whether a cleaned cell is a mark for no value. A mark of the
// caller's that is itself a number, such as -999, is left to the caller.
func (t *Table) missing(text string) bool {
	if numeral.Missing(text) {
		return true
	}
	return t.Options.Cells != nil && slices.ContainsFunc(t.Options.Cells.Marks, func(mark string) bool {
		return strings.EqualFold(numeral.Clean(mark), text) && !isNumber(text)
	})
}

// isNumber reports whether a cleaned cell is a number under either decimal mark.
func isNumber(text string) bool {
	if _, ok := numeral.Canonical(text, '.'); ok {
		return true
	}
	_, ok := numeral.Canonical(text, ',')
	return ok
}

func cell(c *gis.Column, row int) string { return numeral.Clean(c.String(row)) }

func (t *Table) row(row int) []string {
	texts := make([]string, len(t.Columns))
	for i, c := range t.Columns {
		texts[i] = cell(c, row)
	}
	return texts
}

// keep drops the rows outside from..to.
func (t *Table) keep(from, to int) {
	for _, c := range t.Columns {
		c.Texts, c.Ints = part(c.Texts, from, to), part(c.Ints, from, to)
		c.Reals, c.Null = part(c.Reals, from, to), part(c.Null, from, to)
		if stored := t.Stored[c]; stored != nil {
			t.Stored[c] = stored[from:to]
		}
	}
	t.Rows, t.Lines = to-from, t.Lines[from:to]
}

func part[T any](values []T, from, to int) []T {
	if values == nil {
		return nil
	}
	return values[from:to]
}
