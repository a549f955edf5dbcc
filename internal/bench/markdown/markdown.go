// Package markdown formats the tables that the benchmarks print.
package markdown

import "strings"

// Table is a header and the rows under it.
type Table struct{ lines []string }

// NewTable starts a table with the given column headings.
func NewTable(headings ...string) *Table {
	t := new(Table)
	t.Add(headings...)
	t.lines = append(t.lines, strings.Repeat("|---", len(headings))+"|")
	return t
}

// Add appends a row.
func (t *Table) Add(cells ...string) {
	t.lines = append(t.lines, "| "+strings.Join(cells, " | ")+" |")
}

// String returns the table without a final line break.
func (t *Table) String() string { return strings.Join(t.lines, "\n") }
