// Package xlsx reads one worksheet of an Excel workbook as a table. It is written
// from ECMA-376 part 1, since the streaming readers of Go's libraries tell neither
// a cell's type nor its format, and without those a stored number cannot be told from text or a date.
package xlsx

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/internal/archive"
	"github.com/scrpipe/scrpipe/gis/internal/cells"
	"github.com/scrpipe/scrpipe/gis/internal/source"
	"github.com/scrpipe/scrpipe/internal/fault"
)

// Read reads the sheet that o.Layer names, or the only one that holds a table.
// Numbers are read as stored, not as displayed.
func Read(path string, o gis.ReadOptions) (*gis.Layer, error) {
	return ReadContext(context.Background(), path, o)
}

// ReadContext is [Read], and stops when the context ends.
func ReadContext(ctx context.Context, path string, o gis.ReadOptions) (*gis.Layer, error) {
	zipped, err := archive.Open(path)
	if err != nil {
		return nil, err
	}
	defer zipped.Close()
	l, err := read(ctx, path, &workbook{ctx: ctx, parts: zipped.File}, o)
	return source.Outcome(ctx, l, err)
}

func read(ctx context.Context, path string, book *workbook, o gis.ReadOptions) (*gis.Layer, error) {
	if err := book.open(); err != nil {
		return nil, fault.Data.Errorf("%s is not a readable workbook: %w", path, err)
	}
	sheets := book.sheets
	if o.Layer == "" && len(sheets) > 1 {
		tables := slices.DeleteFunc(slices.Clone(sheets), func(s sheet) bool { return !book.holdsTable(s) })
		if len(tables) > 0 {
			sheets = tables
		}
	}
	names := make([]string, len(sheets))
	for i, s := range sheets {
		names[i] = s.Name
	}
	at, err := archive.Choose(path, o.Layer, names)
	if err != nil {
		return nil, err
	}
	t := &cells.Table{Layer: gis.NewLayer(path, "xlsx"), Options: o, Stored: map[*gis.Column][]bool{}}
	t.Name, t.Encoding = names[at], "UTF-8"
	if err := book.readTable(sheets[at], t); err != nil {
		return nil, fault.Data.Errorf("%s, sheet %s: %w", path, t.Name, err)
	}
	t.Trim()
	if _, err := t.Type(ctx); err != nil {
		return nil, err
	}
	return t.Layer, t.Finish(ctx)
}

// head returns the numbers and texts of a sheet's first rows that are not blank.
func (b *workbook) head(s sheet) (numbers []int, rows [][]string, err error) {
	const headRows = 60
	enough := errors.New("enough rows")
	err = b.eachRow(s, func(number int, row []cell) error {
		numbers, rows = append(numbers, number), append(rows, texts(row))
		if len(rows) == headRows {
			return enough
		}
		return nil
	})
	if errors.Is(err, enough) {
		err = nil
	}
	return numbers, rows, err
}

func texts(row []cell) []string {
	all := make([]string, len(row))
	for i, c := range row {
		all[i] = c.text
	}
	return all
}

// holdsTable tells data from an empty or hidden sheet, or one of notes.
func (b *workbook) holdsTable(s sheet) bool {
	if s.State != "" && s.State != "visible" {
		return false
	}
	_, rows, _ := b.head(s)
	return len(slices.DeleteFunc(rows, func(row []string) bool { return len(row) < 2 })) > 1
}

func (b *workbook) readTable(s sheet, t *cells.Table) error {
	headerRow := t.Options.HeaderRow
	if headerRow == 0 {
		numbers, rows, err := b.head(s)
		if err != nil {
			return err
		}
		at := cells.FindHeader(rows)
		if at < 0 {
			return errors.New("there is no header row")
		}
		headerRow = numbers[at]
	}
	g := grid{Table: t, columns: map[int]*gis.Column{}}
	err := b.eachRow(s, func(number int, row []cell) error {
		switch {
		case number < headerRow:
		case number == headerRow:
			for _, c := range row {
				g.column(c.column).Name = c.text
			}
		case len(g.columns) > 2 && len(row) == 1 && cells.IsFootnote(texts(row)):
			t.Notes = append(t.Notes, fmt.Sprintf("%s, row %d: left out as a note: %.40q", t.Path, number, row[0].text))
		default:
			return g.add(number, row)
		}
		return nil
	})
	if err == nil {
		g.finish()
	}
	return err
}

// grid gathers a sheet's cells. Only the columns that have one take any room.
type grid struct {
	*cells.Table
	columns map[int]*gis.Column
	filled  int
}

func (g *grid) column(index int) *gis.Column {
	if g.columns[index] == nil {
		g.columns[index] = &gis.Column{}
	}
	return g.columns[index]
}

// A table is held with all its blanks. Past freeCells it must have a value for every blanksPerCell of them.
const (
	freeCells     = 5_000_000
	blanksPerCell = 50
)

func (g *grid) add(number int, row []cell) error {
	for _, c := range row {
		g.column(c.column)
	}
	g.filled += len(row)
	err := gis.CheckSize(g.Rows+1, len(g.columns))
	if size := (g.Rows + 1) * len(g.columns); err == nil && size > max(freeCells, blanksPerCell*g.filled) {
		err = fmt.Errorf("%d rows by %d columns hold only %d values; remove the stray cells",
			g.Rows+1, len(g.columns), g.filled)
	}
	if err != nil {
		return fmt.Errorf("cell %s: %w", reference(row[len(row)-1].column, number), err)
	}
	for _, c := range row {
		column := g.columns[c.column]
		column.Texts = append(padded(column.Texts, g.Rows), c.text)
		g.Stored[column] = append(padded(g.Stored[column], g.Rows), c.number)
	}
	g.Rows, g.Lines = g.Rows+1, append(g.Lines, int32(number))
	return nil
}

func padded[T any](values []T, length int) []T {
	return append(values, make([]T, max(length-len(values), 0))...)[:length]
}

func (g *grid) finish() {
	for _, index := range slices.Sorted(maps.Keys(g.columns)) {
		c := g.columns[index]
		c.Texts, g.Stored[c] = padded(c.Texts, g.Rows), padded(g.Stored[c], g.Rows)
		g.Columns = append(g.Columns, c)
	}
}
