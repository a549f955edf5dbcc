package xlsx

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"
)

// sheetColumns is the width of a sheet, whose last column is XFD.
const sheetColumns = 16384

// cell is one that is not blank.
type cell struct {
	column int // from 0
	text   string
	number bool // the text is a stored number
}

// eachRow streams the rows of a sheet that are not blank.
func (b *workbook) eachRow(s sheet, visit func(number int, row []cell) error) error {
	var row []cell
	number, column := 0, -1
	flush := func() error {
		if len(row) == 0 {
			return nil
		}
		return visit(number, row)
	}
	err := b.each(s.part, func(d *xml.Decoder, e xml.StartElement) error {
		switch e.Name.Local {
		case "row":
			err := flush()
			stated, _ := strconv.ParseInt(attribute(e, "r"), 10, 31)
			row, number, column = row[:0], max(int(stated), number+1), -1
			return err
		case "c":
			column = max(columnOf(attribute(e, "r")), column+1)
			if column >= sheetColumns {
				return fmt.Errorf("row %d has a cell beyond the last column of a sheet", number)
			}
			c, err := b.readCell(d, e)
			if err != nil {
				return fmt.Errorf("cell %s: %w", reference(column, number), err)
			}
			if strings.TrimSpace(c.text) != "" {
				c.column = column
				row = append(row, c)
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	return flush()
}

// columnOf reads the letters of a reference such as AB12. It is -1 if there are none.
func columnOf(reference string) int {
	column := 0
	for i := 0; i < len(reference) && reference[i] >= 'A' && column <= sheetColumns; i++ {
		column = 26*column + int(reference[i]&0x1f)
	}
	return column - 1
}

func reference(column, row int) string {
	letters := ""
	for column++; column > 0; column = (column - 1) / 26 {
		letters = string(rune('A'+(column-1)%26)) + letters
	}
	return letters + strconv.Itoa(row)
}

func (b *workbook) readCell(d *xml.Decoder, e xml.StartElement) (cell, error) {
	text, err := content(d)
	if err != nil || text == "" {
		return cell{}, err
	}
	switch attribute(e, "t") {
	case "s":
		index, err := strconv.Atoi(strings.TrimSpace(text))
		if err != nil || index < 0 || index >= len(b.strings) {
			return cell{}, errors.New("its text is missing from the file")
		}
		return cell{text: b.strings[index]}, nil
	case "b":
		return cell{text: strings.ToUpper(strconv.FormatBool(text != "0" && text != "false"))}, nil
	case "d":
		return cell{text: strings.TrimSuffix(strings.TrimSuffix(text, "Z"), midnight)}, nil
	case "", "n":
		var format numberFormat
		if style, _ := strconv.Atoi(attribute(e, "s")); style >= 0 && style < len(b.styles) {
			format = b.styles[style]
		}
		return format.apply(strings.TrimSpace(text), b.from1904), nil
	}
	return cell{text: text}, nil
}

// content reads to the end of a cell or a shared string, and returns its value or its runs of text.
// Formulas are passed over, and so are the readings that Japanese Excel keeps beside a text.
func content(d *xml.Decoder) (string, error) {
	var text []byte
	wanted, phonetic := false, false
	for depth := 1; depth > 0; {
		token, err := d.RawToken()
		if errors.Is(err, io.EOF) {
			return "", errors.New("the file is truncated")
		} else if err != nil {
			return "", err
		}
		switch token := token.(type) {
		case xml.StartElement:
			depth++
			phonetic = phonetic || token.Name.Local == "rPh"
			wanted = !phonetic && (token.Name.Local == "v" || token.Name.Local == "t")
		case xml.EndElement:
			depth--
			wanted, phonetic = false, phonetic && token.Name.Local != "rPh"
		case xml.CharData:
			if wanted {
				text = append(text, token...)
			}
		}
	}
	return unescape(string(text)), nil
}

var escaped = regexp.MustCompile(`_x[0-9A-Fa-f]{4}_`)

// unescape restores the characters that XML cannot hold, which are written as _x000D_.
func unescape(text string) string {
	if !strings.Contains(text, "_x") {
		return text
	}
	return escaped.ReplaceAllStringFunc(text, func(code string) string {
		value, _ := strconv.ParseUint(code[2:6], 16, 16)
		return string(rune(value))
	})
}
