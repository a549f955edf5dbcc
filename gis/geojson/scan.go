package geojson

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/internal/shape"
	"github.com/scrpipe/scrpipe/internal/numeral"
)

// scanner reads JSON from a stream, and counts lines. It takes the NaN and
// Infinity that Python writes, as GDAL does.
type scanner struct {
	in    *bufio.Reader
	line  int
	depth int
	token []byte
}

func newScanner(in io.Reader) *scanner { return &scanner{in: bufio.NewReaderSize(in, 1<<16), line: 1} }

const recordSeparator = 0x1e // starts each text of an RFC 8142 sequence

// peek returns the next byte that is not white space, or 0 at the end.
func (s *scanner) peek() byte {
	for {
		b, err := s.in.ReadByte()
		switch {
		case err != nil:
			return 0
		case b == '\n':
			s.line++
		case b != ' ' && b != '\t' && b != '\r' && b != recordSeparator:
			_ = s.in.UnreadByte() // cannot fail after a read
			return b
		}
	}
}

func (s *scanner) take(b byte) bool {
	if s.peek() != b {
		return false
	}
	_, err := s.in.Discard(1)
	return err == nil
}

func (s *scanner) expected(what string) error {
	ahead, err := s.in.Peek(20)
	switch {
	case len(ahead) > 0:
		return fmt.Errorf("expected %s, found %q", what, ahead)
	case errors.Is(err, io.EOF):
		return fmt.Errorf("expected %s, but the file ends; is it truncated?", what)
	}
	return err
}

func (s *scanner) sequence(open, end byte, item func() error) error {
	if !s.take(open) {
		return s.expected(string(open))
	}
	s.depth++
	if s.depth > gis.MaxNesting {
		return fmt.Errorf("values are nested deeper than the limit of %d", gis.MaxNesting)
	}
	for !s.take(end) {
		if err := item(); err != nil {
			return err
		}
		if !s.take(',') && s.peek() != end {
			return s.expected("a comma or " + string(end))
		}
	}
	s.depth--
	return nil
}

func (s *scanner) object(member func(key string) error) error {
	return s.sequence('{', '}', func() error {
		key, err := s.text()
		if err != nil {
			return err
		}
		if !s.take(':') {
			return s.expected("a colon")
		}
		return member(key)
	})
}

var errTooLong = errors.New("a value is longer than the limit of 256 MB")

// quoted reads a string, quotes and all, into token.
func (s *scanner) quoted() error {
	if !s.take('"') {
		return s.expected("a string")
	}
	s.token = append(s.token[:0], '"')
	for len(s.token) <= gis.MaxValueBytes {
		part, err := s.in.ReadSlice('"')
		s.token = append(s.token, part...)
		if errors.Is(err, bufio.ErrBufferFull) {
			continue
		} else if err != nil {
			return s.expected("a closing quote")
		}
		slashes := 0
		for s.token[len(s.token)-2-slashes] == '\\' {
			slashes++
		}
		if slashes%2 == 0 {
			return nil
		}
	}
	return errTooLong
}

func (s *scanner) text() (text string, err error) {
	if err := s.quoted(); err != nil {
		return "", err
	}
	text = string(s.token[1 : len(s.token)-1])
	if !utf8.ValidString(text) {
		return "", errors.New("the text is not UTF-8; set encoding to the file's own")
	}
	if strings.Contains(text, `\`) {
		err = json.Unmarshal(s.token, &text)
	}
	return text, err
}

// word reads a number or a literal into token; what is not finite becomes null.
func (s *scanner) word() error {
	const longest = 1000
	s.peek()
	for s.token = s.token[:0]; len(s.token) < longest; {
		b, err := s.in.ReadByte()
		if err != nil {
			break
		}
		if b-'0' > 9 && b|0x20-'a' > 25 && b != '.' && b != '-' && b != '+' {
			_ = s.in.UnreadByte() // cannot fail after a read
			break
		}
		s.token = append(s.token, b)
	}
	switch string(s.token) {
	case "":
		return s.expected("a value")
	case "NaN", "Infinity", "-Infinity":
		s.token = append(s.token[:0], "null"...)
	}
	return nil
}

// raw appends the next value as compact JSON.
func (s *scanner) raw(out []byte) (_ []byte, err error) {
	open := s.peek()
	switch {
	case len(out) > gis.MaxValueBytes:
		return nil, errTooLong
	case open == '"':
		err = s.quoted()
		return append(out, s.token...), err
	case open != '{' && open != '[':
		if err = s.word(); err == nil && !json.Valid(s.token) {
			err = fmt.Errorf("%.20q is not a JSON value", s.token)
		}
		return append(out, s.token...), err
	}
	out = append(out, open)
	start, end := len(out), open+2 // as it is in ASCII for both kinds of bracket
	err = s.sequence(open, end, func() (err error) {
		if len(out) > start {
			out = append(out, ',')
		}
		if open == '{' {
			if err := s.quoted(); err != nil {
				return err
			}
			out = append(append(out, s.token...), ':')
			if !s.take(':') {
				return s.expected("a colon")
			}
		}
		out, err = s.raw(out)
		return err
	})
	return append(out, end), err
}

func (s *scanner) skip() error {
	_, err := s.raw(nil)
	return err
}

// optional reads the next value into a target, which a value of another type leaves as it is.
func (s *scanner) optional(target any) error {
	text, err := s.raw(nil)
	if err == nil {
		_ = json.Unmarshal(text, target) // foreign members may have any name
	}
	return err
}

// null consumes the next value if it is null.
func (s *scanner) null() bool { return s.peek() == 'n' && s.word() == nil && string(s.token) == "null" }

// List and Position make the scanner a source of coordinates.
func (s *scanner) List(_ shape.Kind, item func() error) error { return s.sequence('[', ']', item) }

var errNoPosition = errors.New("a position needs an x and a y")

func (s *scanner) Position() (orb.Point, float64, error) {
	ordinates, count := [4]float64{2: math.NaN()}, 0
	err := s.sequence('[', ']', func() (err error) {
		if err = s.word(); err != nil {
			return err
		}
		value, _, plain := numeral.Plain(s.token)
		if count >= 2 && string(s.token) == "null" {
			value = math.NaN()
		} else if !plain {
			value, err = strconv.ParseFloat(string(s.token), 64)
		}
		if err != nil || math.IsInf(value, 0) || count < 2 && math.IsNaN(value) {
			return fmt.Errorf("the coordinate %.20q is not a number", s.token)
		}
		ordinates[min(count, 3)] = value
		count++
		return nil
	})
	if err == nil && count == 0 {
		err = errEmpty
	} else if err == nil && count < 2 {
		err = errNoPosition
	}
	return orb.Point{ordinates[0], ordinates[1]}, ordinates[2], err
}

var errEmpty = errors.New("a position is empty")
