package table

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/internal/cells"
)

// head is a table's first records under one delimiter.
type head struct {
	records [][]string
	after   []scanner // the scanner after each record
}

func readHead(text string, delimiter byte, count int) (h head) {
	for s := (scanner{text, delimiter, 1}); s.text != "" && len(h.records) < count; {
		record, err := s.next(nil)
		if err != nil {
			break
		}
		h.records, h.after = append(h.records, record), append(h.after, s)
	}
	return h
}

const headRecords = 60

// chooseDelimiter takes the one under which all records, or else most, are as wide as the header.
// The comma comes last, since it may be a decimal mark, or part of every name and note below the true header.
func chooseDelimiter(text string) byte {
	best, most, bestLine := byte(','), 0, 0
	for _, delimiter := range []byte("\t;|,") {
		h := readHead(text, delimiter, headRecords)
		header, agreeing := cells.FindHeader(h.records), 0
		if header < 0 {
			continue
		}
		names := h.records[header]
		for _, record := range h.records[header:] {
			if len(record) >= max(2, namedWidth(names)) && len(record) <= len(names) {
				agreeing++
			}
		}
		// Under a wrong delimiter, the lines within one quoted value can pass for many records.
		whole := agreeing > 1 && agreeing == len(h.records) &&
			(agreeing == headRecords || h.after[agreeing-1].text == "")
		if whole {
			agreeing += headRecords
		}
		if line := h.after[header].line; agreeing > 2*most || agreeing > most && line <= bestLine {
			best, most, bestLine = delimiter, agreeing, line
		}
	}
	return best
}

// namedWidth counts the columns up to the last that has a name.
func namedWidth(names []string) int {
	width := len(names)
	for width > 0 && strings.TrimSpace(names[width-1]) == "" {
		width--
	}
	return width
}

// findHeader returns the column names and a scanner at the first row.
func findHeader(text string, o gis.ReadOptions) (names []string, body scanner, err error) {
	given := strings.NewReplacer("tab", "\t", `\t`, "\t").Replace(o.Delimiter)
	hint, hinted := strings.CutPrefix(text, "sep=")
	if hinted && len(hint) > 1 && strings.ContainsAny(hint[1:2], "\r\n") {
		text, given = hint[1:], cmp.Or(given, hint[:1])
	}
	if strings.ContainsRune(text[:min(len(text), 1000)], 0) {
		return nil, body, errors.New("this is not a text table; is its extension right?")
	}
	if len(given) > 1 {
		return nil, body, fmt.Errorf("the delimiter %q is not one character", given)
	} else if given == "" {
		given = string(chooseDelimiter(text))
	}
	h := readHead(text, given[0], headRecords+o.HeaderRow)
	header := cells.FindHeader(h.records)
	if o.HeaderRow > 0 {
		header = slices.IndexFunc(h.after, func(s scanner) bool { return s.line > o.HeaderRow })
	}
	if header < 0 {
		return nil, body, errors.New("there is no header row")
	}
	return h.records[header], h.after[header], nil
}
