package shapefile

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/internal/cells"
	"github.com/scrpipe/scrpipe/internal/charset"
	"github.com/scrpipe/scrpipe/internal/numeral"
)

const (
	descriptorLength = 32
	endOfFields      = 0x0d
	deletedMark      = '*'
)

// languageDrivers maps byte 29 of the header to a code page. 0x57, Latin-1, is
// left out: GDAL writes it whatever the text is.
var languageDrivers = map[byte]string{
	0x01: "437", 0x02: "850", 0x03: "1252", 0x13: "932", 0x26: "866", 0x4d: "936", 0x4e: "949", 0x4f: "950", 0x50: "874", 0x58: "1252", 0x59: "1252",
	0x64: "852", 0x65: "866", 0x78: "950", 0x79: "949", 0x7a: "936", 0x7b: "932", 0x7c: "874", 0x7d: "1255", 0x7e: "1256",
	0xc8: "1250", 0xc9: "1251", 0xca: "1254", 0xcb: "1253", 0xcc: "1257",
}

type field struct {
	*gis.Column
	code   byte
	offset int
}

// readTable reads the attributes, and drops deleted records with their shapes.
func readTable(l *gis.Layer, dbf *part, encoding, codePage string) error {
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
	if _, err := io.ReadFull(in, descriptors); err != nil || start+count*int64(len(record)) > dbf.size {
		return fmt.Errorf("the file is truncated: its header promises %d records in %d bytes, and it has %d", count, start+count*int64(len(record)), dbf.size)
	}
	if count != int64(l.Rows) {
		return fmt.Errorf("it has %d records, and the .shp has %d shapes", count, l.Rows)
	}
	fields, err := readFields(descriptors, len(record))
	if err = errors.Join(err, gis.CheckSize(l.Rows, len(fields))); err != nil {
		return err
	}
	if err := readRecords(l, in, fields, record); err != nil {
		return err
	}
	if deleted := count - int64(l.Rows); deleted > 0 {
		l.Notes = append(l.Notes, fmt.Sprintf("%s: %d deleted records were left out", dbf.name, deleted))
	}
	for _, f := range fields {
		l.Columns = append(l.Columns, f.Column)
	}
	err = decodeText(l, encoding, codePage, languageDrivers[header[29]])
	cells.NameColumns(l)
	return err
}

func readRecords(l *gis.Layer, in io.Reader, fields []field, record []byte) error {
	const mostReserved = 1 << 24 // values, before any has been read
	for _, f := range fields {
		f.reserve(min(l.Rows, mostReserved/len(fields)))
	}
	l.Rows = 0
	for row := range l.Geometry {
		if _, err := io.ReadFull(in, record); err != nil {
			return fmt.Errorf("record %d: %w", row+1, err)
		}
		if record[0] == deletedMark {
			continue
		}
		for _, f := range fields {
			if err := f.append(record[f.offset : f.offset+f.Width]); err != nil {
				return fmt.Errorf("record %d, field %q: %w", row+1, f.Name, err)
			}
		}
		if l.Geometry[l.Rows] = l.Geometry[row]; l.Z != nil {
			l.Z[l.Rows] = l.Z[row]
		}
		l.Rows++
	}
	l.Geometry, l.Z = l.Geometry[:l.Rows], l.Z[:min(l.Rows, len(l.Z))]
	return finish(in)
}

func readFields(descriptors []byte, recordLength int) (fields []field, err error) {
	offset := 1
	for ; len(descriptors) >= descriptorLength && descriptors[0] != endOfFields; descriptors = descriptors[descriptorLength:] {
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
		f.Ints = make([]int64, 0, rows)
	default:
		f.Texts = make([]string, 0, rows)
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
	raw = bytes.TrimRight(raw, " ")
	null := len(raw) == 0
	switch f.Kind {
	case gis.Integer, gis.Real:
		return f.appendNumber(raw)
	case gis.Boolean:
		null = null || raw[0] == '?'
		if f.Ints = append(f.Ints, 0); !null && strings.ContainsRune("TtYy1", rune(raw[0])) {
			f.Ints[len(f.Ints)-1] = 1
		}
	case gis.Date:
		text := string(raw)
		if null = strings.Trim(text, "0") == ""; null {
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
		if integer, err = strconv.ParseInt(text, 10, 64); err == nil {
			value, whole = float64(integer), true
		} else if value, err = strconv.ParseFloat(text, 64); numeral.Missing(text) || text[0] == '*' || strings.Contains(text, "#") {
			value, whole = math.NaN(), true
		} else if err != nil {
			return fmt.Errorf("%q is not a number", raw)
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

// foreignText returns the names and values that are not ASCII, and a sample of them.
func foreignText(l *gis.Layer) (foreign []*string, sample []byte) {
	const sampleLength = 1 << 20
	add := func(text *string) {
		if !charset.IsASCII([]byte(*text)) {
			if foreign = append(foreign, text); len(sample) < sampleLength {
				sample = append(append(sample, *text...), ' ')
			}
		}
	}
	for _, c := range l.Columns {
		add(&c.Name)
		for row := range c.Texts {
			add(&c.Texts[row])
		}
	}
	return foreign, sample
}

// decodeText turns names and values into UTF-8, by the first of the given
// encoding, the .cpg, the language driver and detection.
func decodeText(l *gis.Layer, given, codePage, driver string) error {
	foreign, sample := foreignText(l)
	labels := []string{given, codePage, driver}
	at := slices.IndexFunc(labels, func(label string) bool { _, known := charset.Lookup(label); return known })
	if given != "" && at != 0 {
		return fmt.Errorf("%q is not a known encoding; try utf-8, cp932 or cp1252", given)
	}
	if codePage = strings.TrimSpace(codePage); codePage != "" && at != 0 && at != 1 && len(foreign) > 0 {
		l.Warnings = append(l.Warnings, fmt.Sprintf("%s: its .cpg says %.20q, which is not a known encoding, and is ignored", l.Path, codePage))
	}
	encoding := charset.Detect(sample)
	if at >= 0 {
		encoding, _ = charset.Lookup(labels[at])
	} else if len(foreign) > 0 {
		l.Notes = append(l.Notes, fmt.Sprintf("%s does not name its encoding; the text looks like %s; set encoding if that is wrong", l.Path, encoding.Name))
	}
	invalid, example := 0, ""
	for _, text := range foreign {
		var valid bool
		if *text, valid = encoding.Decode([]byte(*text)); !valid {
			invalid, example = invalid+1, cmp.Or(example, *text)
		}
	}
	// A few are values that were cut in the middle of a character.
	if l.Encoding = encoding.Name; invalid > 2 && 2*invalid > len(foreign) {
		return fmt.Errorf("its text, such as %.20q, is not %s; set encoding to the file's own, perhaps %s", example, encoding.Name, charset.Detect(sample).Name)
	} else if invalid > 0 {
		l.Warnings = append(l.Warnings, fmt.Sprintf("%s: %d values, such as %.20q, have bytes that are not %s", l.Path, invalid, example, encoding.Name))
	}
	return nil
}
