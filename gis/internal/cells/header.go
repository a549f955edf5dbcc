// Package cells turns the text cells of a table or a worksheet into a layer's typed columns.
package cells

import (
	"fmt"
	"slices"
	"strings"

	"github.com/scrpipe/scrpipe/gis"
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
		if !isNote(firstFilled(row)) {
			fullest = max(fullest, Filled(row))
		}
	}
	return slices.IndexFunc(rows, func(row []string) bool {
		filled := Filled(row)
		return filled > 0 && filled >= min(fullest, 2) && 3*filled >= 2*fullest-1
	})
}

func firstFilled(row []string) string {
	for _, cell := range row {
		if text := strings.TrimSpace(cell); text != "" {
			return text
		}
	}
	return ""
}

func trimName(name string) string { return strings.Trim(strings.TrimSpace(name), "\ufeff\u200b") }

// NameColumns trims the layer's column names, and makes blank and repeated ones usable.
func NameColumns(l *gis.Layer) {
	taken, copies := map[string]bool{}, map[string]int{}
	for i, column := range l.Columns {
		name := trimName(column.Name)
		if name == "" {
			name = fmt.Sprintf("field_%d", i+1)
		}
		column.Name = name
		for taken[column.Name] {
			copies[name]++
			column.Name = fmt.Sprintf("%s_%d", name, copies[name]+1)
		}
		taken[column.Name] = true
		if column.Name != name {
			l.Warnings = append(l.Warnings,
				fmt.Sprintf("%s: column %d repeats the name %q, and is read as %q", l.Path, i+1, name, column.Name))
		}
	}
}

// dropBlankColumns removes columns with neither a name nor a value, which spreadsheets leave at the edges.
func dropBlankColumns(l *gis.Layer) {
	l.Columns = slices.DeleteFunc(l.Columns, func(c *gis.Column) bool {
		for row := range c.Len() {
			if cell(c, row) != "" {
				return false
			}
		}
		return strings.TrimSpace(c.Name) == ""
	})
}
