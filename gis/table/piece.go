package table

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"unicode/utf8"

	"github.com/scrpipe/scrpipe/gis/internal/cells"
	"github.com/scrpipe/scrpipe/internal/numeral"
)

// layout is what every piece needs to know of the columns.
type layout struct {
	textual []bool // columns that are not plain numbers
	keys    []bool // columns that are plain only if they are whole
	named   int    // the columns up to the last that has a name, which every row must fill
}

// piece is one block of a table. Its lines count from 0.
type piece struct {
	scanner
	columns []pieceColumn
	lines   []int32
	ragged  []raggedRow
	err     error // at scanner.line
}

type pieceColumn struct {
	texts                 []string
	numbers               []float64
	fractional, irregular bool
}

// raggedRow has too few or too many values. It is an error, unless it turns out to be a note under the table.
type raggedRow struct{ line, values int }

func (r raggedRow) error(columns int, delimiter byte) error {
	return fmt.Errorf("the row has %d values and the header has %d; "+
		"if the delimiter %q or the header was misjudged, set delimiter or header_row", r.values, columns, delimiter)
}

func (p *piece) parse(shape layout) {
	p.columns = make([]pieceColumn, len(shape.textual))
	rows := min(strings.Count(p.text, "\n"), len(p.text)/len(p.columns)) + 1
	p.lines = make([]int32, 0, rows)
	for i, textual := range shape.textual {
		if textual {
			p.columns[i].texts = make([]string, 0, rows)
		} else {
			p.columns[i].numbers = make([]float64, 0, rows)
		}
	}
	var fields []string
	valid := utf8.ValidString(p.text)
	for p.text != "" && len(p.ragged) <= cells.MaxNotes {
		line := p.line
		fields, p.err = p.next(fields[:0])
		if p.err == nil && !valid && !utf8.ValidString(strings.Join(fields, ",")) {
			p.err = errors.New("the text is not UTF-8; set encoding to the file's own")
		}
		if p.err != nil {
			p.line = line
			return
		}
		p.store(fields, shape, line)
	}
	p.text = ""
	for i := range p.columns {
		detach(p.columns[i].texts)
	}
}

// detach gives a column's texts memory of their own, so that they do not keep the whole block alive.
func detach(texts []string) {
	joined := strings.Join(texts, "")
	for i, text := range texts {
		texts[i], joined = joined[:len(text)], joined[len(text):]
	}
}

func (p *piece) store(fields []string, shape layout, line int) {
	if cells.Filled(fields[:1]) == 0 && cells.Filled(fields) == 0 {
		return
	}
	width := len(p.columns)
	if len(fields) < shape.named || len(fields) > width && cells.Filled(fields[width:]) > 0 {
		p.ragged = append(p.ragged, raggedRow{line, len(fields)})
	}
	p.lines = append(p.lines, int32(line))
	for i := range p.columns {
		column, text := &p.columns[i], ""
		if i < len(fields) {
			text = fields[i]
		}
		if shape.textual[i] {
			column.texts = append(column.texts, text)
			continue
		}
		value, whole, ok := numeral.Plain(text)
		if !ok || shape.keys[i] && !whole {
			value, whole, column.irregular = math.NaN(), true, column.irregular || text != ""
		}
		column.numbers, column.fractional = append(column.numbers, value), column.fractional || !whole
	}
}
