// Package cells turns the text cells of a table or a worksheet into a layer's typed columns.
package cells

import (
	"fmt"
	"slices"
	"strings"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/internal/shape"
	"github.com/scrpipe/scrpipe/gis/internal/wkt"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/internal/numeral"
)

// Filled counts the cells that are not blank.
func Filled(row []string) (count int) {
	for _, cell := range row {
		if strings.TrimSpace(cell) != "" {
			count++
		}
	}
	return count
}

// FindHeader returns which of a table's first rows names its columns, or -1. It
// is the first to be nearly as full as the fullest, which passes over titles.
func FindHeader(rows [][]string) int {
	fullest := 0
	for _, row := range rows {
		fullest = max(fullest, Filled(row))
	}
	return slices.IndexFunc(rows, func(row []string) bool {
		filled := Filled(row)
		return filled > 0 && filled >= min(fullest, 2) && 3*filled >= 2*fullest-1
	})
}

// IsFootnote reports whether a row at the foot of a table is a remark such as "Source: …".
func IsFootnote(row []string, columns int) bool {
	if Filled(row) != 1 || columns < 2 {
		return false
	}
	text := numeral.Clean(strings.Join(row, ""))
	return strings.ContainsAny(text, ":※#") || strings.Count(text, " ") >= 3
}

var totalLabels = []string{"total", "totals", "total:", "grand total", "sum", "summe", "gesamt", "合計", "総計", "総数", "計", "合计"}

// DropTotal removes a last row that is labelled as the total, which is no location.
func DropTotal(l *gis.Layer) {
	last := l.Rows - 1
	at := slices.IndexFunc(l.Columns, func(c *gis.Column) bool {
		return last > 0 && c.Kind == gis.Text && strings.TrimSpace(c.Texts[last]) != ""
	})
	if at < 0 {
		return
	}
	labels := l.Columns[at].Texts
	if !slices.Contains(totalLabels, strings.ToLower(strings.TrimSpace(labels[last]))) || slices.Contains(labels[:last], labels[last]) {
		return
	}
	l.Warnings = append(l.Warnings, fmt.Sprintf("%s: left out as a row of totals", l.Where(last)))
	for _, c := range l.Columns {
		c.Texts, c.Ints, c.Reals, c.Null = head(c.Texts, last), head(c.Ints, last), head(c.Reals, last), head(c.Null, last)
	}
	l.Rows, l.Lines = last, l.Lines[:last]
}

func head[T any](values []T, count int) []T { return values[:min(len(values), count)] }

// NameColumns trims the layer's column names, and makes blank and repeated ones usable.
func NameColumns(l *gis.Layer) {
	taken := map[string]bool{}
	for i, column := range l.Columns {
		name := strings.Trim(strings.TrimSpace(column.Name), "\ufeff\u200b")
		if name == "" {
			name = fmt.Sprintf("field_%d", i+1)
		}
		column.Name = name
		for copies := 2; taken[column.Name]; copies++ {
			column.Name = fmt.Sprintf("%s_%d", name, copies)
		}
		if taken[column.Name] = true; column.Name != name {
			l.Warnings = append(l.Warnings, fmt.Sprintf("%s: column %d repeats the name %q, and is read as %q", l.Path, i+1, name, column.Name))
		}
	}
}

// DropBlankColumns removes columns with neither a name nor a value, which spreadsheets leave at the edges.
func DropBlankColumns(l *gis.Layer) {
	l.Columns = slices.DeleteFunc(l.Columns, func(c *gis.Column) bool {
		for row := range c.Len() {
			if strings.TrimSpace(c.String(row)) != "" {
				return false
			}
		}
		return strings.TrimSpace(c.Name) == ""
	})
}

// TakeGeometry turns the named column, or else the first that holds WKT, into the layer's geometry.
func TakeGeometry(l *gis.Layer, name string) error {
	at := slices.IndexFunc(l.Columns, func(c *gis.Column) bool {
		first := slices.IndexFunc(c.Texts, func(text string) bool { return text != "" })
		return first >= 0 && wkt.Resembles(c.Texts[first])
	})
	if name != "" {
		column, err := l.Find(name)
		if err != nil {
			return err
		}
		at = slices.Index(l.Columns, column)
	}
	if at < 0 {
		return nil
	}
	column := l.Columns[at]
	for row := range l.Rows {
		text := column.String(row)
		if numeral.Missing(strings.TrimSpace(text)) {
			text = "POINT EMPTY"
		}
		g, heights, srid, err := wkt.Parse(text)
		if err == nil && srid > 0 && srid != l.CRS.EPSG() {
			if l.CRS.Known() {
				return fault.Data.Errorf("%s: SRID %d differs from the earlier rows'", l.Where(row), srid)
			}
			l.CRS, err = gis.ParseCRS(fmt.Sprint("EPSG:", srid))
		}
		if err != nil {
			return fault.Data.Errorf("%s: column %s: %w", l.Where(row), column.Name, err)
		}
		shape.Store(&l.Geometry, &l.Z, g, heights)
	}
	l.Columns = slices.Delete(l.Columns, at, at+1)
	l.Notes = append(l.Notes, fmt.Sprintf("%s: column %s holds the geometry", l.Path, column.Name))
	return nil
}
