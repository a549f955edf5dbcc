// Package table reads and writes delimited text: CSV and TSV.
package table

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strings"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/internal/cells"
	"github.com/scrpipe/scrpipe/gis/internal/sidecar"
	"github.com/scrpipe/scrpipe/gis/internal/source"
	"github.com/scrpipe/scrpipe/internal/charset"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/internal/task"
)

// Read detects the encoding, delimiter, header row, decimal mark and column types
// that the options leave open. A column of WKT becomes the geometry.
func Read(path string, o gis.ReadOptions) (*gis.Layer, error) {
	return ReadContext(context.Background(), path, o)
}

// ReadContext is [Read], and stops when the context ends.
func ReadContext(ctx context.Context, path string, o gis.ReadOptions) (*gis.Layer, error) {
	file, err := source.Open(ctx, path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	l, err := parse(ctx, path, file, o, declaredText(path))
	if prj := sidecar.Find(path, ".prj"); err == nil && prj != "" && l.Geometry != nil && !l.CRS.Known() {
		var text []byte
		text, err = os.ReadFile(prj)
		sidecar.SetCRS(l, prj, text)
	}
	return source.Outcome(ctx, l, err)
}

// declaredText reads which columns GDAL's .csvt sidecar types as text.
func declaredText(path string) (textual []bool) {
	types, _ := os.ReadFile(sidecar.Find(path, ".csvt"))
	for name := range strings.SplitSeq(string(types), ",") {
		textual = append(textual, strings.Contains(strings.ToLower(name), "string"))
	}
	return textual
}

// parse reads columns of plain numbers straight into numbers. When a later row
// shows that one is not, the file is read again with that column as text.
func parse(ctx context.Context, path string, file io.ReadSeeker, o gis.ReadOptions, declared []bool,
) (*gis.Layer, error) {
	r := reader{layout: layout{textual: slices.Clone(declared)}}
	for {
		r.table = &cells.Table{Layer: gis.NewLayer(path, "csv"), Options: o, Textual: declared,
			Ragged: map[int32]bool{}}
		r.again, r.ragged = false, nil
		if err := r.readFile(ctx, file); err != nil {
			return nil, fault.Data.Errorf("%s%s: %w", path, r.place, err)
		}
		if r.again {
			continue
		}
		commas, err := r.table.Type(ctx)
		// Beside decimal commas, the point in what looked plain may mark thousands.
		if (commas || err != nil) && slices.Contains(r.textual, false) {
			r.textual = slices.Repeat([]bool{true}, len(r.textual))
			continue
		}
		if err != nil {
			return nil, err
		}
		return r.table.Layer, r.table.Finish(ctx)
	}
}

type reader struct {
	layout
	table  *cells.Table
	again  bool   // a column was found not to be plain after rows had been stored as numbers
	line   int    // at which the next piece starts
	place  string // of an error
	ragged []raggedRow
}

func (r *reader) readFile(ctx context.Context, file io.ReadSeeker) error {
	t := r.table
	if _, err := file.Seek(0, io.SeekStart); err != nil {
		return err
	}
	text, encoding, err := charset.NewReader(file, t.Options.Encoding)
	if err != nil {
		return err
	}
	t.Encoding = encoding.Name
	if encoding.Name != charset.UTF8.Name && t.Options.Encoding == "" {
		source.TellGuess(t.Layer, encoding)
	}
	in := &blocks{in: text}
	names, err := r.readHeader(in)
	if err != nil {
		return err
	}
	pieces, err := r.readPieces(ctx, in)
	if err != nil || r.again {
		return err
	}
	t.Lines = make([]int32, 0, t.Rows)
	for _, p := range pieces {
		t.Lines, p.lines = append(t.Lines, p.lines...), nil
	}
	for i, name := range names {
		t.Columns = append(t.Columns, r.join(pieces, i, strings.Clone(name)))
	}
	t.Trim()
	for _, row := range r.ragged {
		if _, kept := slices.BinarySearch(t.Lines, int32(row.line)); kept {
			return r.refuse(row)
		}
	}
	return nil
}

func (r *reader) refuse(row raggedRow) error {
	r.place = fmt.Sprintf(", line %d", row.line)
	return row.error(len(r.textual), r.table.Delimiter)
}

func (r *reader) readHeader(in *blocks) (names []string, err error) {
	if err := in.fill(); err != nil {
		return nil, err
	}
	names, body, err := findHeader(in.rest, r.table.Options)
	if err = errors.Join(err, gis.CheckSize(0, len(names))); err != nil {
		return nil, err
	}
	in.rest, r.table.Delimiter, r.line = body.text, body.delimiter, body.line
	r.textual = append(r.textual, make([]bool, len(names))...)[:len(names)]
	if body.delimiter == ';' || r.table.Options.Decimal == "," {
		r.textual = slices.Repeat([]bool{true}, len(names))
	}
	// Rows may omit the header's unnamed last columns, but not so many that a small file becomes a huge table.
	r.keys, r.named = make([]bool, len(names)), max(namedWidth(names), len(names)/2)
	for i, name := range names {
		r.keys[i] = cells.IsKey(r.table.Options, name)
	}
	r.probe(body)
	return names, nil
}

func (r *reader) readPieces(ctx context.Context, in *blocks) (pieces []*piece, err error) {
	const blocksAtOnce = 8
	for !in.done || in.rest != "" {
		var batch []*piece
		for len(batch) < blocksAtOnce && (!in.done || in.rest != "") {
			block, err := in.next(r.table.Delimiter)
			if err != nil {
				return nil, err
			}
			batch = append(batch, &piece{scanner: scanner{text: block, delimiter: r.table.Delimiter}})
		}
		if err := task.Each(ctx, len(batch), 1, func(i, _ int) { batch[i].parse(r.layout) }); err != nil {
			return nil, err
		}
		for _, p := range batch {
			if err := r.accept(p); err != nil {
				return nil, err
			}
		}
		pieces = append(pieces, batch...)
	}
	return pieces, nil
}

// probe finds most text columns in the first rows, which spares a second reading.
func (r *reader) probe(body scanner) {
	const probeBytes = 1 << 14
	first := piece{scanner: body}
	first.text = first.text[:wholeRecords(first.text[:min(len(first.text), probeBytes)], body.delimiter)]
	first.parse(r.layout)
	for i, column := range first.columns {
		r.textual[i] = r.textual[i] || column.irregular
	}
}

// accept makes a piece's lines those of the file.
func (r *reader) accept(p *piece) error {
	for _, row := range p.ragged {
		row.line += r.line
		r.ragged, r.table.Ragged[int32(row.line)] = append(r.ragged, row), true
	}
	if len(r.ragged) > cells.MaxNotes {
		return r.refuse(r.ragged[0])
	}
	if p.err != nil {
		r.place = fmt.Sprintf(", line %d", r.line+p.line)
		return p.err
	}
	for i := range p.lines {
		p.lines[i] += int32(r.line)
	}
	for i, column := range p.columns {
		if column.irregular {
			r.textual[i], r.again = true, true
		}
	}
	r.line, r.table.Rows = r.line+p.line, r.table.Rows+len(p.lines)
	return gis.CheckSize(r.table.Rows, len(r.textual))
}

// join gathers one column from the pieces, and frees their parts of it.
func (r *reader) join(pieces []*piece, i int, name string) *gis.Column {
	c, rows := &gis.Column{Name: name}, r.table.Rows
	switch {
	case r.textual[i]:
		c.Texts = make([]string, 0, rows)
	case slices.ContainsFunc(pieces, func(p *piece) bool { return p.columns[i].fractional }):
		c.Kind, c.Reals = gis.Real, make([]float64, 0, rows)
	default:
		c.Kind, c.Ints, c.Null = gis.Integer, make([]int64, 0, rows), make([]bool, 0, rows)
	}
	for _, p := range pieces {
		switch c.Kind {
		case gis.Text:
			c.Texts = append(c.Texts, p.columns[i].texts...)
		case gis.Real:
			c.Reals = append(c.Reals, p.columns[i].numbers...)
		default:
			appendWhole(c, p.columns[i].numbers)
		}
		p.columns[i] = pieceColumn{}
	}
	// A space before the name shows a file that is padded for the eye.
	for row := 0; row < len(c.Texts) && strings.HasPrefix(name, " "); row++ {
		c.Texts[row] = strings.TrimSpace(c.Texts[row])
	}
	return c
}

func appendWhole(c *gis.Column, values []float64) {
	for _, value := range values {
		null := math.IsNaN(value)
		if null {
			value = 0
		}
		c.Ints, c.Null = append(c.Ints, int64(value)), append(c.Null, null)
	}
}
