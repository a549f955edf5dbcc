package neighbor

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/scrpipe/scrpipe/internal/charset"
	"github.com/scrpipe/scrpipe/internal/fault"
)

// Weights is the content of a .gal or .gwt file, before its ids meet a layer.
type Weights struct {
	// IDField is the column that the header names as holding the ids, or "".
	IDField string

	path  string
	count int // of rows, as the header has it
	edges []fileEdge
	rows  []fileEdge // .gal: every id that has an entry, as from
}

type fileEdge struct {
	from, to string
	weight   float64
	line     int
}

// ReadWeights reads a GeoDa .gal or .gwt file.
func ReadWeights(path string) (*Weights, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, fault.Data.Errorf("%w", err)
	}
	defer file.Close()
	text, _, err := charset.NewReader(file, "")
	if err != nil {
		return nil, fault.Data.Errorf("%s: %w", path, err)
	}
	return parseWeights(path, text)
}

func parseWeights(path string, r io.Reader) (*Weights, error) {
	const longestLine = 64 << 20
	w, lines, line := &Weights{path: path}, bufio.NewScanner(r), 0
	lines.Buffer(nil, longestLine)
	next := func() []string {
		for lines.Scan() {
			if line++; strings.TrimSpace(lines.Text()) != "" {
				return strings.Fields(lines.Text())
			}
		}
		return nil
	}
	fail := func(format string, args ...any) (*Weights, error) {
		return nil, fault.Data.Errorf("%s, line %d: %w", path, line, errors.Join(fmt.Errorf(format, args...), lines.Err()))
	}
	header := next()
	if len(header) >= 4 {
		w.IDField = header[len(header)-1]
	}
	if len(header) > 0 {
		w.count, _ = strconv.Atoi(header[min(len(header)-1, 1)])
	}
	if w.count < 1 {
		return fail("the header should be the number of rows, or `0 rows layer id-field`")
	}
	for fields := next(); fields != nil || lines.Err() != nil; fields = next() {
		if isGWT(path) {
			weight, err := strconv.ParseFloat(strings.Join(fields[min(2, len(fields)):], " "), 64)
			if err != nil || !(weight >= 0) || math.IsInf(weight, 0) {
				return fail("expected two ids and a weight of 0 or more")
			}
			w.edges = append(w.edges, fileEdge{fields[0], fields[1], weight, line})
			continue
		}
		count, err := strconv.Atoi(strings.Join(fields[min(1, len(fields)):], " "))
		if err != nil || count < 0 {
			return fail("expected an id and its number of neighbours")
		}
		if w.rows = append(w.rows, fileEdge{from: fields[0], line: line}); count == 0 {
			continue
		}
		targets := next()
		if len(targets) != count {
			return fail("id %s should have %d neighbours, and the line lists %d", fields[0], count, len(targets))
		}
		for _, target := range targets {
			w.edges = append(w.edges, fileEdge{fields[0], target, 1, line})
		}
	}
	if !isGWT(path) && len(w.rows) != w.count {
		return fail("the header promises %d rows, and the file has %d", w.count, len(w.rows))
	}
	return w, nil
}

func isGWT(path string) bool { return strings.EqualFold(filepath.Ext(path), ".gwt") }

// Graph returns the graph over a layer's rows. ids holds each row's id; if it is
// nil, the file's ids are row numbers, from 1, or from 0 if 0 is among them.
// Weights above 1 are scaled down, with a warning.
func (w *Weights) Graph(rows int, ids []string) (g *Graph, warnings []string, err error) {
	if ids == nil {
		if w.count != rows {
			return nil, nil, fault.Data.Errorf("%s is for %d rows, and the layer has %d; set input.id to match them by id", w.path, w.count, rows)
		}
		first := 1
		if slices.ContainsFunc(slices.Concat(w.rows, w.edges), func(e fileEdge) bool { return e.from == "0" || e.to == "0" }) {
			first = 0
		}
		for row := range rows {
			ids = append(ids, strconv.Itoa(first+row))
		}
	}
	rowOf := make(map[string]int32, rows)
	for row, id := range ids {
		if _, repeated := rowOf[fileID(id)]; repeated {
			return nil, nil, fault.Data.Errorf("%s cannot be matched to the layer, in which the id %q repeats", w.path, id)
		}
		rowOf[fileID(id)] = int32(row)
	}
	byRow, largest := make([][]Hit, rows), 1.0
	for _, e := range w.edges {
		for _, id := range []string{e.from, e.to} {
			if _, known := rowOf[id]; !known {
				return nil, nil, fault.Data.Errorf("%s, line %d: the layer has no row with the id %q; input.id names the column of ids", w.path, e.line, id)
			}
		}
		if from, to := rowOf[e.from], rowOf[e.to]; from != to && e.weight > 0 {
			byRow[from], largest = append(byRow[from], Hit{to, e.weight}), max(largest, e.weight)
		}
	}
	if largest > 1 {
		warnings = append(warnings, fmt.Sprintf("%s has weights up to %g, which were divided by that; if they are distances, as GeoDa writes them, use a .gal file instead", w.path, largest))
	}
	g = newRows(rows, len(w.edges))
	for _, edges := range byRow {
		slices.SortStableFunc(edges, func(a, b Hit) int { return int(a.Row - b.Row) })
		for _, e := range slices.CompactFunc(edges, func(a, b Hit) bool { return a.Row == b.Row }) {
			g.add(e.Row, e.Distance/largest)
		}
		g.endRow()
	}
	return g, warnings, nil
}

// fileID is an id as one word, which is all that the formats can hold.
func fileID(id string) string { return strings.Join(strings.Fields(id), "_") }

// WriteWeights writes a square graph as .gal, which has no weights, or as .gwt.
// ids holds each row's value of the layer's column idField.
func WriteWeights(path string, g *Graph, layer, idField string, ids []string) error {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	out := bufio.NewWriter(file)
	fmt.Fprintf(out, "0 %d %s %s\n", g.Len(), fileID(layer), fileID(idField))
	for row, id := range ids {
		targets, weights := g.Row(row)
		names := make([]string, len(targets))
		for e, j := range targets {
			if names[e] = fileID(ids[j]); isGWT(path) {
				fmt.Fprintf(out, "%s %s %v\n", fileID(id), names[e], weights[e])
			}
		}
		if !isGWT(path) {
			fmt.Fprintf(out, "%s %d\n%s\n", fileID(id), len(names), strings.Join(names, " "))
		}
	}
	return errors.Join(out.Flush(), file.Close())
}
