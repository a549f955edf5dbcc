package shapefile

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/internal/cells"
	"github.com/scrpipe/scrpipe/gis/internal/source"
	"github.com/scrpipe/scrpipe/internal/numeral"
)

const (
	descriptorLength = 32
	endOfFields      = 0x0d
	deletedMark      = '*'
)

type field struct {
	*gis.Column
	code   byte
	offset int
}

// table is the attributes of the records that are not deleted. If some are, Lines numbers the others.
type table struct {
	*gis.Layer
	count int // of all records, once the header has been believed
}

// attach gives a layer of shapes its attributes, and drops the shapes of deleted records.
func (t *table) attach(l *gis.Layer) {
	for row, record := range t.Lines {
		l.Geometry[row] = l.Geometry[record-1]
		if l.Z != nil {
			l.Z[row] = l.Z[record-1]
		}
	}
	l.Geometry, l.Z = l.Geometry[:t.Rows], l.Z[:min(t.Rows, len(l.Z))]
	l.Rows, l.Lines, l.Columns, l.Encoding = t.Rows, t.Lines, t.Columns, t.Encoding
	l.Notes, l.Warnings = append(l.Notes, t.Notes...), append(l.Warnings, t.Warnings...)
}

func (t *table) read(dbf *part, encoding, codePage string) error {
	const bytesPerValue = 8
	l := t.Layer
	file, err := dbf.open()
	if err != nil {
		return err
	}
	defer file.Close()
	in, header := bufio.NewReaderSize(file, 1<<16), make([]byte, descriptorLength)
	if _, err := io.ReadFull(in, header); err != nil {
		return errors.New("the file is truncated within its header")
	}
	count, start := int64(little.Uint32(header[4:])), int64(little.Uint16(header[8:]))
	descriptors, record := make([]byte, max(start-descriptorLength, 0)), make([]byte, little.Uint16(header[10:]))
	promised := start + count*int64(len(record))
	if _, err := io.ReadFull(in, descriptors); err != nil || promised > dbf.size {
		return fmt.Errorf("the file is truncated: its header promises %d records in %d bytes, and it has %d",
			count, promised, dbf.size)
	}
	t.count = int(count)
	fields, err := readFields(descriptors, len(record))
	room := source.NewBudget(dbf.stored)
	err = cmp.Or(err, gis.CheckSize(t.count, len(fields)), room.Spend(bytesPerValue*count*int64(len(fields))))
	if err != nil {
		return err
	}
	if err := readRecords(l, t.count, in, fields, record); err != nil {
		return err
	}
	if deleted := count - int64(l.Rows); deleted > 0 {
		l.Notes = append(l.Notes, fmt.Sprintf("%s: %d deleted records were left out", dbf.name, deleted))
	}
	for _, f := range fields {
		l.Columns = append(l.Columns, f.Column)
	}
	err = decodeText(l, encoding, codePage, codePageOf(header[29]))
	cells.NameColumns(l)
	return err
}

func readRecords(l *gis.Layer, count int, in io.Reader, fields []field, record []byte) error {
	const mostReserved = 1 << 24 // values, before any has been read
	for _, f := range fields {
		f.reserve(min(count, mostReserved/len(fields)))
	}
	for row := range count {
		if _, err := io.ReadFull(in, record); err != nil {
			return fmt.Errorf("record %d: %w", row+1, err)
		}
		if record[0] == deletedMark {
			// From here on, a row's number is not its record's.
			for len(l.Lines) < l.Rows {
				l.Lines = append(l.Lines, int32(len(l.Lines)+1))
			}
			continue
		}
		if l.Rows < row {
			l.Lines = append(l.Lines, int32(row+1))
		}
		for _, f := range fields {
			if err := f.append(record[f.offset : f.offset+f.Width]); err != nil {
				return fmt.Errorf("record %d, field %q: %w", row+1, f.Name, err)
			}
		}
		l.Rows++
	}
	return finish(in)
}

func readFields(descriptors []byte, recordLength int) (fields []field, err error) {
	offset := 1
	for len(descriptors) >= descriptorLength && descriptors[0] != endOfFields {
		name, _, _ := bytes.Cut(descriptors[:11], []byte{0})
		f := field{&gis.Column{Name: string(name), Width: int(descriptors[16])}, descriptors[11], offset}
		switch decimals := int(descriptors[17]); {
		case f.code == 'N' && decimals == 0, f.code == 'I' && f.Width == 4:
			f.Kind = gis.Integer
		case f.code == 'N' || f.code == 'F':
			f.Kind, f.Decimals = gis.Real, decimals
		case f.code == 'C' && offset+f.Width+decimals<<8 <= recordLength:
			// Clipper and FoxPro keep the high byte of a long text's width here.
			f.Width += decimals << 8
		case f.code == 'L':
			f.Kind = gis.Boolean
		case f.code == 'D':
			f.Kind = gis.Date
		}
		fields, offset = append(fields, f), offset+f.Width
		descriptors = descriptors[descriptorLength:]
	}
	if offset > recordLength {
		return nil, fmt.Errorf("its fields take %d bytes, and its records have %d", offset, recordLength)
	}
	return fields, nil
}

func (f field) reserve(rows int) {
	switch f.Kind {
	case gis.Real:
		f.Reals = make([]float64, 0, rows)
	case gis.Integer, gis.Boolean:
		f.Ints, f.Null = make([]int64, 0, rows), make([]bool, 0, rows)
	default:
		f.Texts, f.Null = make([]string, 0, rows), make([]bool, 0, rows)
	}
}

func blank(b byte) bool { return b == ' ' || b == 0 }

// append adds one value. Text stays in the file's encoding for now.
func (f field) append(raw []byte) error {
	if f.code == 'I' && f.Kind == gis.Integer {
		f.Ints, f.Null = append(f.Ints, int64(int32(little.Uint32(raw)))), append(f.Null, false)
		return nil
	}
	for len(raw) > 0 && blank(raw[0]) {
		raw = raw[1:]
	}
	if end := bytes.IndexByte(raw, 0); end >= 0 {
		raw = raw[:end]
	}
	for len(raw) > 0 && raw[len(raw)-1] == ' ' {
		raw = raw[:len(raw)-1]
	}
	null := len(raw) == 0
	switch f.Kind {
	case gis.Integer, gis.Real:
		return f.appendNumber(raw)
	case gis.Boolean:
		null = null || raw[0] == '?'
		f.Ints = append(f.Ints, 0)
		if !null && strings.ContainsRune("TtYy1", rune(raw[0])) {
			f.Ints[len(f.Ints)-1] = 1
		}
	case gis.Date:
		text := string(raw)
		null = strings.Trim(text, "0") == ""
		if null {
			text = ""
		} else if len(text) == 8 && strings.Trim(text, "0123456789") == "" {
			text = text[:4] + "-" + text[4:6] + "-" + text[6:]
		}
		f.Texts = append(f.Texts, text)
	default:
		f.Texts = append(f.Texts, string(raw))
	}
	f.Null = append(f.Null, null)
	return nil
}

func (f field) appendNumber(raw []byte) error {
	value, whole, ok := numeral.Plain(raw)
	integer := int64(value)
	if !ok {
		text := strings.Replace(string(raw), ",", ".", 1)
		var err error
		integer, err = strconv.ParseInt(text, 10, 64)
		switch {
		case err == nil:
			value, whole = float64(integer), true
		case numeral.Missing(text) || text[0] == '*' || strings.Contains(text, "#"):
			value, whole = math.NaN(), true
		default:
			if value, err = strconv.ParseFloat(text, 64); err != nil {
				return fmt.Errorf("%q is not a number", raw)
			}
		}
	}
	if f.Kind == gis.Integer && !whole {
		// The header said whole numbers, but the values have the last word.
		reals, _ := f.Numbers()
		*f.Column = gis.Column{Name: f.Name, Kind: gis.Real, Width: f.Width, Reals: reals}
	}
	if f.Kind == gis.Real {
		f.Reals = append(f.Reals, value)
	} else {
		f.Ints, f.Null = append(f.Ints, integer), append(f.Null, math.IsNaN(value))
	}
	return nil
}
