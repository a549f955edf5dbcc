package neighbor

import (
	"bufio"
	"bytes"
	"cmp"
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
	lines.Split(scanLines)
	next := func() []string {
		for lines.Scan() {
			line++
			if strings.TrimSpace(lines.Text()) != "" {
				return strings.Fields(lines.Text())
			}
		}
		return nil
	}
	fail := func(format string, args ...any) (*Weights, error) {
		cause := errors.Join(fmt.Errorf(format, args...), lines.Err())
		return nil, fault.Data.Errorf("%s, line %d: %w", path, line, cause)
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
		w.rows = append(w.rows, fileEdge{from: fields[0], line: line})
		if count == 0 {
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

// scanLines is bufio.ScanLines for lines that may also end in a bare CR.
func scanLines(data []byte, atEOF bool) (advance int, line []byte, err error) {
	end := bytes.IndexAny(data, "\r\n")
	if end >= 0 && end+1 < len(data) && data[end] == '\r' && data[end+1] != '\n' {
		return end + 1, data[:end], nil
	}
	return bufio.ScanLines(data, atEOF)
}

func isGWT(path string) bool { return strings.EqualFold(filepath.Ext(path), ".gwt") }

// Graph returns the graph over a layer's rows. ids holds each row's id; if it is
// nil, the file's ids are row numbers, from 1, or from 0 if 0 is among them.
// Weights above 1 are scaled down, with a warning.
func (w *Weights) Graph(rows int, ids []string) (g *Graph, warnings []string, err error) {
	links, err := w.links(rows, ids)
	if err != nil {
		return nil, nil, err
	}
	g, warnings = w.weighted(rows, links)
	return g, warnings, nil
}

// fileLink is an edge of the file between two different rows of a layer.
type fileLink struct {
	from, to int32
	value    float64
}

func (w *Weights) links(rows int, ids []string) ([]fileLink, error) {
	if ids == nil {
		if w.count != rows {
			return nil, fault.Data.Errorf("%s is for %d rows, and the layer has %d; set input.id to match them by id",
				w.path, w.count, rows)
		}
		first, hasZero := 1, func(e fileEdge) bool { return e.from == "0" || e.to == "0" }
		if slices.ContainsFunc(w.rows, hasZero) || slices.ContainsFunc(w.edges, hasZero) {
			first = 0
		}
		for row := range rows {
			ids = append(ids, strconv.Itoa(first+row))
		}
	}
	index, err := w.indexIDs(ids)
	if err != nil {
		return nil, err
	}
	links := make([]fileLink, 0, len(w.edges))
	for _, e := range w.edges {
		var ends [2]int32
		for end, id := range []string{e.from, e.to} {
			ends[end] = index.find(id)
			if ends[end] < 0 {
				return nil, fault.Data.Errorf("%s, line %d: the layer has no row with the id %q; "+
					"input.id names the column of ids", w.path, e.line, id)
			}
		}
		if ends[0] != ends[1] {
			links = append(links, fileLink{ends[0], ends[1], e.weight})
		}
	}
	return links, nil
}

// weighted takes the links' values as weights. Of a repeated link, the first counts.
func (w *Weights) weighted(rows int, links []fileLink) (g *Graph, warnings []string) {
	links, largest := slices.DeleteFunc(links, func(l fileLink) bool { return l.value == 0 }), 1.0
	for _, l := range links {
		largest = max(largest, l.value)
	}
	if largest > 1 {
		warnings = append(warnings, fmt.Sprintf("%s has weights up to %g, which were divided by that; "+
			"if they are distances, as GeoDa writes them, use a .gal file instead", w.path, largest))
	}
	slices.SortStableFunc(links, func(a, b fileLink) int { return cmp.Or(int(a.from-b.from), int(a.to-b.to)) })
	links = slices.CompactFunc(links, func(a, b fileLink) bool { return a.from == b.from && a.to == b.to })
	g = newRows(rows, len(links))
	for row := range int32(rows) {
		for ; len(links) > 0 && links[0].from == row; links = links[1:] {
			g.add(links[0].to, links[0].value/largest)
		}
		g.endRow()
	}
	return g, warnings
}

// idIndex finds rows by id: as it is spelled, or else as the same whole number.
type idIndex struct{ exact, numeric map[string]int32 }

func (w *Weights) indexIDs(ids []string) (idIndex, error) {
	x := idIndex{make(map[string]int32, len(ids)), make(map[string]int32, len(ids))}
	for row, id := range ids {
		word := fileID(id)
		if _, repeated := x.exact[word]; repeated {
			return x, fault.Data.Errorf("%s cannot be matched to the layer, in which the id %q repeats", w.path, id)
		}
		x.exact[word] = int32(row)
		if _, ambiguous := x.numeric[asNumber(word)]; ambiguous {
			row = -1
		}
		x.numeric[asNumber(word)] = int32(row)
	}
	return x, nil
}

// find returns -1 if no single row has the id.
func (x idIndex) find(id string) int32 {
	if row, found := x.exact[id]; found {
		return row
	}
	if row, found := x.numeric[asNumber(id)]; found {
		return row
	}
	return -1
}

// asNumber spells 01101 and 1101.0 as 1101, and leaves other text alone.
func asNumber(id string) string {
	whole, fraction, _ := strings.Cut(id, ".")
	if whole == "" || strings.Trim(whole, "0123456789") != "" || strings.Trim(fraction, "0") != "" {
		return id
	}
	return cmp.Or(strings.TrimLeft(whole, "0"), "0")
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
			names[e] = fileID(ids[j])
			if isGWT(path) {
				fmt.Fprintf(out, "%s %s %v\n", fileID(id), names[e], weights[e])
			}
		}
		if !isGWT(path) {
			fmt.Fprintf(out, "%s %d\n%s\n", fileID(id), len(names), strings.Join(names, " "))
		}
	}
	return errors.Join(out.Flush(), file.Close())
}
