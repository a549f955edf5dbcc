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
}

func cells(texts ...string) []cell {
	row := make([]cell, len(texts))
	for i, text := range texts {
		row[i].Text = text
	}
	return row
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
