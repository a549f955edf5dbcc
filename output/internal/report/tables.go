package report

import (
	"strconv"

	"github.com/scrpipe/scrpipe/output/summary"
)

// table is a grid whose first column names the rows.
type table struct {
	Title  string
	Header []string
	Rows   [][]cell
}

type cell struct {
	Text   string
	Note   string // in small type beneath
	Color  string // of a swatch before the text
	Strong bool
	Prose  bool // it may run over several lines
}

func cells(texts ...string) []cell {
	row := make([]cell, len(texts))
	for i, text := range texts {
		row[i].Text = text
	}
	return row
}

// narrowed turns a table on its side if that gives it fewer columns, and it has too many to read.
func (t *table) narrowed(corner string) *table {
	const readableColumns = 7
	if t == nil || len(t.Header) <= max(readableColumns, 1+len(t.Rows)) {
		return t
	}
	turned := &table{Title: t.Title, Header: []string{corner}}
	for _, row := range t.Rows {
		name := row[0].Text
		if _, err := strconv.Atoi(name); err == nil {
			name = t.Header[0] + " " + name
		}
		turned.Header = append(turned.Header, name)
	}
	for k, name := range t.Header[1:] {
		line := []cell{{Text: name, Prose: true}}
		for _, row := range t.Rows {
			line = append(line, row[1+k])
		}
		turned.Rows = append(turned.Rows, line)
	}
	return turned
}

// clusterTable has a row for each cluster, whose cells after the first come from row.
// It is nil without clusters.
func (s study) clusterTable(title string, header []string, row func(g int, c summary.Cluster) []cell) *table {
	if len(s.Clusters) == 0 {
		return nil
	}
	t := &table{Title: title, Header: append([]string{"Cluster"}, header...)}
	for g, c := range s.Clusters {
		t.Rows = append(t.Rows, append([]cell{{Text: strconv.Itoa(c.Cluster), Color: s.colors[g]}}, row(g, c)...))
	}
	return t
}
