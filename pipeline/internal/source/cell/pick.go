// Package cell reads, compares and rearranges the cells of a column.
package cell

import (
	"math"
	"strings"

	"github.com/scrpipe/scrpipe/gis"
)

// PickRows copies a column's rows; -1 gives a null.
func PickRows(c *gis.Column, rows []int) *gis.Column {
	picked := &gis.Column{Name: c.Name, Kind: c.Kind, Width: c.Width, Decimals: c.Decimals}
	picked.Texts, picked.Ints = PickOr(c.Texts, rows, ""), PickOr(c.Ints, rows, 0)
	picked.Reals, picked.Null = PickOr(c.Reals, rows, math.NaN()), make([]bool, len(rows))
	for at, row := range rows {
		picked.Null[at] = row < 0 || c.IsNull(row)
	}
	return picked
}

// PickOr takes rows in any order, with absent for -1. A nil column, which does not apply, stays nil.
func PickOr[T any](values []T, rows []int, absent T) []T {
	if values == nil {
		return nil
	}
	picked := make([]T, len(rows))
	for at, row := range rows {
		picked[at] = absent
		if row >= 0 {
			picked[at] = values[row]
		}
	}
	return picked
}

// Pick takes rows in rising order, and so can share the slice when it takes them all.
func Pick[T any](values []T, rows []int) []T {
	if len(rows) == len(values) {
		return values
	}
	var none T
	return PickOr(values, rows, none)
}

// Labels returns a column's values as text, or nil for no column.
func Labels(c *gis.Column) (labels []string) {
	for row := 0; c != nil && row < c.Len(); row++ {
		labels = append(labels, Key(c, row))
	}
	return labels
}

func Key(c *gis.Column, row int) string { return strings.TrimSpace(c.String(row)) }

func Copy(c *gis.Column, to, from int) {
	switch {
	case c.Reals != nil:
		c.Reals[to] = c.Reals[from]
	case c.Ints != nil:
		c.Ints[to] = c.Ints[from]
	case c.Texts != nil:
		c.Texts[to] = c.Texts[from]
	}
	if c.Null != nil {
		c.Null[to] = c.Null[from]
	}
}
