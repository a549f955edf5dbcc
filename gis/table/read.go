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
	"unicode/utf8"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/internal/cells"
	"github.com/scrpipe/scrpipe/gis/internal/sidecar"
	"github.com/scrpipe/scrpipe/internal/charset"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/internal/numeral"
	"github.com/scrpipe/scrpipe/internal/task"
)

// Read detects the encoding, delimiter, header row, decimal mark and column types
// that the options leave open. A column of WKT becomes the geometry.
func Read(path string, o gis.ReadOptions) (*gis.Layer, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	l, err := parse(path, file, o, declaredText(path))
	if err != nil {
		return nil, err
	}
	if prj := sidecar.Find(path, ".prj"); prj != "" && l.Geometry != nil && !l.CRS.Known() {
		text, err := os.ReadFile(prj)
		if err != nil {
			return nil, err
		}
		sidecar.SetCRS(l, prj, text)
	}
	return l, nil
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
func parse(path string, file io.ReadSeeker, o gis.ReadOptions, declared []bool) (*gis.Layer, error) {
	for r := (reader{options: o, textual: slices.Clone(declared)}); ; {
		r.layer, r.again = gis.NewLayer(path, "csv"), false
		if _, err := file.Seek(0, io.SeekStart); err != nil {
			return nil, err
		}
		text, encoding, err := charset.NewReader(file, o.Encoding)
		if err == nil {
			r.layer.Encoding, err = encoding.Name, r.readAll(text)
		}
		if err != nil {
			return nil, fault.Data.Errorf("%s%s: %w", path, r.place, err)
		}
		if r.again {
			continue
		}
		l := r.layer
		cells.DropTotal(l)
		commas, err := cells.Type(l, cells.Hints{Decimal: o.Decimal, Delimiter: r.delimiter, Textual: declared})
		// Beside decimal commas, the point in what looked plain may mark thousands.
		if (commas || err != nil) && slices.Contains(r.textual, false) {
			r.textual = slices.Repeat([]bool{true}, len(r.textual))
			continue
		}
		if err != nil {
			return nil, err
		}
		if encoding.Name != charset.UTF8.Name && o.Encoding == "" {
			l.Notes = append(l.Notes, fmt.Sprintf("%s: the text looks like %s; set encoding if that is wrong", path, encoding.Name))
		}
		cells.DropBlankColumns(l)
		cells.NameColumns(l)
		return l, cells.TakeGeometry(l, o.WKT)
	}
}

type reader struct {
	options   gis.ReadOptions
	layer     *gis.Layer
	delimiter byte
	textual   []bool // columns that are not plain numbers
	again     bool   // one was found after rows had been stored as numbers
	line      int    // at which the next piece starts
	place     string // of an error
	footnotes []footnote
}

func (r *reader) readAll(text io.Reader) error {
	in := &blocks{in: text}
	if err := in.fill(); err != nil {
		return err
	}
	names, body, err := findHeader(in.rest, r.options)
	if err = errors.Join(err, gis.CheckSize(0, len(names))); err != nil {
		return err
	}
	in.rest, r.delimiter, r.line, r.footnotes = body.text, body.delimiter, body.line, nil
	r.textual = append(r.textual, make([]bool, len(names))...)[:len(names)]
	if r.delimiter == ';' || r.options.Decimal == "," {
		r.textual = slices.Repeat([]bool{true}, len(names))
	}
	r.probe(body)

	var pieces []*piece
	for batch := 0; !in.done || in.rest != ""; batch = len(pieces) {
		const blocksAtOnce = 8
		for len(pieces)-batch < blocksAtOnce && (!in.done || in.rest != "") {
			block, err := in.next(r.delimiter)
			if err != nil {
				return err
			}
			pieces = append(pieces, &piece{scanner: scanner{text: block, delimiter: r.delimiter}})
		}
		if err := task.Each(context.Background(), len(pieces)-batch, 1, func(i, _ int) { pieces[batch+i].parse(r.textual) }); err != nil {
			return err
		}
		for _, p := range pieces[batch:] {
			if err := r.accept(p); err != nil {
				return err
			}
		}
	}
	for _, note := range r.footnotes {
		r.layer.Warnings = append(r.layer.Warnings, fmt.Sprintf("%s, line %d: left out as a footnote: %.40q", r.layer.Path, note.line, note.text))
	}
	for i := 0; i < len(names) && !r.again; i++ {
		r.layer.Columns = append(r.layer.Columns, r.join(pieces, i, strings.Clone(names[i])))
	}
	return nil
}

// probe finds most text columns in the first rows, which spares a second reading.
func (r *reader) probe(body scanner) {
	first := piece{scanner: body}
	first.text = first.text[:wholeRecords(first.text[:min(len(first.text), 1<<14)], r.delimiter)]
	first.parse(r.textual)
	for i, column := range first.columns {
		r.textual[i] = r.textual[i] || column.irregular
	}
}

func (r *reader) accept(p *piece) error {
	for _, note := range p.footnotes {
		r.footnotes = append(r.footnotes, footnote{r.line + note.line, note.text})
	}
	if len(r.footnotes) > 0 && len(p.lines) > 0 && r.line+int(p.lines[len(p.lines)-1]) > r.footnotes[0].line {
		p.line, p.err = r.footnotes[0].line-r.line, fmt.Errorf("the remark %.40q stands among the rows", r.footnotes[0].text)
	}
	if p.err != nil {
		r.place = fmt.Sprintf(", line %d", r.line+p.line)
		return p.err
	}
	for _, line := range p.lines {
		r.layer.Lines = append(r.layer.Lines, int32(r.line)+line)
	}
	for i, column := range p.columns {
		if column.irregular {
			r.textual[i], r.again = true, true
		}
	}
	r.line, r.layer.Rows = r.line+p.line, len(r.layer.Lines)
	return gis.CheckSize(r.layer.Rows, len(r.textual))
}

func (r *reader) join(pieces []*piece, i int, name string) *gis.Column {
	c, whole := &gis.Column{Name: name}, true
	if !r.textual[i] {
		c.Kind, c.Reals = gis.Real, make([]float64, 0, r.layer.Rows)
	}
	for _, p := range pieces {
		c.Texts, c.Reals, whole = append(c.Texts, p.columns[i].texts...), append(c.Reals, p.columns[i].numbers...), whole && !p.columns[i].fractional
		p.columns[i] = pieceColumn{}
	}
	// A space before the name shows a file that is padded for the eye.
	for row := 0; row < len(c.Texts) && strings.HasPrefix(name, " "); row++ {
		c.Texts[row] = strings.TrimSpace(c.Texts[row])
	}
	if c.Kind == gis.Real && whole {
		c.Ints, c.Null = make([]int64, len(c.Reals)), make([]bool, len(c.Reals))
		for row, value := range c.Reals {
			if c.Null[row] = math.IsNaN(value); !c.Null[row] {
				c.Ints[row] = int64(value)
			}
		}
		c.Kind, c.Reals = gis.Integer, nil
	}
	return c
}

// piece is one block of a table. Its lines count from 0.
type piece struct {
	scanner
	columns   []pieceColumn
	lines     []int32
	footnotes []footnote
	err       error // at scanner.line
}

type pieceColumn struct {
	texts                 []string
	numbers               []float64
	fractional, irregular bool
}

type footnote struct {
	line int
	text string
}

func (p *piece) parse(textual []bool) {
	p.columns = make([]pieceColumn, len(textual))
	for i, rows := 0, min(strings.Count(p.text, "\n"), len(p.text)/len(textual))+1; i < len(textual); i++ {
		if !textual[i] {
			p.columns[i].numbers = make([]float64, 0, rows)
		}
	}
	var fields []string
	for valid := utf8.ValidString(p.text); p.text != ""; {
		line := p.line
		fields, p.err = p.next(fields[:0])
		if p.err == nil && !valid && !utf8.ValidString(strings.Join(fields, ",")) {
			p.err = errors.New("the text is not UTF-8; set encoding to the file's own")
		}
		if p.err == nil {
			p.err = p.store(fields, textual, line)
		}
		if p.err != nil {
			p.line = line
			return
		}
	}
	p.text = ""
}

func (p *piece) store(fields []string, textual []bool, line int) error {
	// A full row is told from a blank one or a remark by its first two cells, nearly always.
	if len(fields) < 2 || cells.Filled(fields[:2]) < 2 {
		if cells.Filled(fields) == 0 {
			return nil
		}
		if cells.IsFootnote(fields, len(textual)) && (len(fields) < len(textual) || !textual[0]) {
			p.footnotes = append(p.footnotes, footnote{line, strings.Join(fields, "")})
			return nil
		}
	}
	if len(fields) < len(textual) || cells.Filled(fields[len(textual):]) > 0 {
		return fmt.Errorf("the row has %d values and the header has %d; if the delimiter %q or the header was misjudged, set delimiter or header_row", len(fields), len(textual), p.delimiter)
	}
	p.lines = append(p.lines, int32(line))
	for i := range p.columns {
		column := &p.columns[i]
		if textual[i] {
			column.texts = append(column.texts, fields[i])
			continue
		}
		value, whole, ok := numeral.Plain(fields[i])
		if !ok {
			value, whole, column.irregular = math.NaN(), true, column.irregular || fields[i] != ""
		}
		column.numbers, column.fractional = append(column.numbers, value), column.fractional || !whole
	}
	return nil
}
