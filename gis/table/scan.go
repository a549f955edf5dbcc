package table

import (
	"errors"
	"io"
	"strings"

	"github.com/scrpipe/scrpipe/gis"
)

// scanner splits text into records. Unlike encoding/csv it takes a bare CR as a
// line end, and returns fields without copying them.
type scanner struct {
	text      string
	delimiter byte
	line      int // of the next record
}

var errOpenQuote = errors.New("a quoted value is never closed")

// next appends the next record's fields.
func (s *scanner) next(fields []string) ([]string, error) {
	text, at := s.text, 0
	for {
		start := at
		for at < len(text) && text[at] == ' ' {
			at++
		}
		quoted, isQuoted := "", at < len(text) && text[at] == '"'
		if isQuoted {
			length := quotedLength(text[at:])
			if length < 0 {
				return fields, errOpenQuote
			}
			quoted = strings.ReplaceAll(text[at+1:at+length-1], `""`, `"`)
			s.line += strings.Count(quoted, "\n") + strings.Count(quoted, "\r") - strings.Count(quoted, "\r\n")
			at += length
			start = at
		}
		for at < len(text) && text[at] != s.delimiter && text[at] != '\n' && text[at] != '\r' {
			at++
		}
		if isQuoted {
			fields = append(fields, quoted+strings.TrimRight(text[start:at], " "))
		} else {
			fields = append(fields, text[start:at])
		}
		if at == len(text) || text[at] != s.delimiter {
			break
		}
		at++
	}
	if strings.HasPrefix(text[at:], "\r\n") {
		at++
	}
	s.text, s.line = text[min(at+1, len(text)):], s.line+1
	return fields, nil
}

// quotedLength is the length of the quoted value that text starts with, or -1.
func quotedLength(text string) int {
	for at := 1; ; at++ {
		next := strings.IndexByte(text[at:], '"')
		if next < 0 {
			return -1
		}
		at += next + 1
		if at == len(text) || text[at] != '"' {
			return at
		}
	}
}

// blocks cuts a stream into pieces that hold whole records.
type blocks struct {
	in     io.Reader
	buffer []byte
	rest   string
	done   bool
}

const blockSize = 1 << 19

func (b *blocks) fill() error {
	if len(b.rest) > gis.MaxValueBytes {
		return errors.New("a row is longer than the limit of 256 MB; is a quotation left open?")
	}
	if size := max(blockSize, len(b.rest)); len(b.buffer) < size {
		b.buffer = make([]byte, size)
	}
	count, err := io.ReadFull(b.in, b.buffer)
	b.rest += string(b.buffer[:count])
	b.done = errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF)
	if b.done {
		b.rest, err = strings.TrimRight(b.rest, "\x1a\x00"), nil
	}
	return err
}

// next returns "" at the end.
func (b *blocks) next(delimiter byte) (block string, err error) {
	for block == "" && (!b.done || b.rest != "") {
		if !b.done {
			if err := b.fill(); err != nil {
				return "", err
			}
		}
		end := len(b.rest)
		if !b.done {
			end = wholeRecords(b.rest, delimiter)
		}
		block, b.rest = b.rest[:end], b.rest[end:]
	}
	return block, nil
}

// wholeRecords is the length of the records that surely end within text.
func wholeRecords(text string, delimiter byte) (length int) {
	if !strings.Contains(text, `"`) {
		return strings.LastIndexAny(strings.TrimSuffix(text, "\r"), "\r\n") + 1
	}
	var fields []string
	for s := (scanner{text: text, delimiter: delimiter}); ; length = len(text) - len(s.text) {
		var err error
		fields, err = s.next(fields[:0])
		if err != nil || s.text == "" {
			return length
		}
	}
}
