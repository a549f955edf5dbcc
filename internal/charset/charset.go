// Package charset names, detects and decodes text encodings.
package charset

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/transform"
)

// Encoding is a text encoding. The zero value is not one.
type Encoding struct {
	Name string
	// Doubtful marks a guess from text that is too short, or too strange, to tell.
	Doubtful bool
	codec    interface{ NewDecoder() *encoding.Decoder } // nil for UTF-8
}

// UTF8 needs no decoding.
var UTF8 = Encoding{Name: "UTF-8"}

var codePages = map[string]string{
	"932": "shift_jis", "sjis": "shift_jis", "shiftjis": "shift_jis", "936": "gbk", "949": "euc-kr", "950": "big5",
	"874": "windows-874", "eucjp": "euc-jp", "65001": "utf-8", "utf8": "utf-8", "utf8sig": "utf-8",
	"1200": "utf-16le", "utf16": "utf-16le", "1201": "utf-16be", "20866": "koi8-r",
	"10000": "macintosh", "10007": "x-mac-cyrillic",
}

// Lookup reads an encoding's name in any of the spellings of study files and .cpg files.
func Lookup(label string) (Encoding, bool) {
	label = strings.ToLower(strings.Trim(label, "\ufeff\x00 \t\r\n"))
	key := strings.NewReplacer("-", "", "_", "", " ", "").Replace(label)
	for _, prefix := range []string{"ansi", "oem", "cp", "windows", "ms", "iso"} {
		key = strings.TrimPrefix(key, prefix)
	}
	if upper, found := upperHalves[key]; found {
		return Encoding{Name: "CP" + key, codec: singleByte{upper: []rune(upper)}}, true
	}
	iso := "iso-8859-" + strings.TrimPrefix(key, "8859")
	for _, name := range []string{codePages[key], label, "windows-" + key, iso, "cp" + key} {
		codec, err := htmlindex.Get(name)
		if err != nil {
			codec, _ = ianaindex.IANA.Encoding(name)
		}
		if codec == nil || codec == encoding.Replacement {
			continue
		}
		canonical, err := htmlindex.Name(codec)
		switch {
		case canonical == "utf-8":
			return UTF8, true
		case canonical == "shift_jis":
			canonical = "CP932"
		case err != nil:
			canonical = name
			if strings.Trim(key, "0123456789") == "" {
				canonical = "CP" + key
			}
		}
		return Encoding{Name: strings.Replace(strings.ToUpper(canonical), "WINDOWS-", "CP", 1), codec: codec}, true
	}
	return Encoding{}, false
}

func named(label string) Encoding {
	e, _ := Lookup(label)
	return e
}

// Decode returns the text, and whether every byte was valid.
func (e Encoding) Decode(raw []byte) (string, bool) {
	if e.codec == nil || IsASCII(raw) && !strings.HasPrefix(e.Name, "UTF-16") {
		if utf8.Valid(raw) {
			return string(raw), true
		}
		return strings.ToValidUTF8(string(raw), "\ufffd"), false
	}
	text, err := e.codec.NewDecoder().Bytes(raw)
	return string(text), err == nil && !bytes.ContainsRune(text, utf8.RuneError)
}

// IsASCII reports whether the bytes read the same in every usual encoding.
func IsASCII(raw []byte) bool {
	var all byte
	for _, b := range raw {
		all |= b
	}
	return all < utf8.RuneSelf
}

// NewReader returns a file's text as UTF-8, without any byte-order mark. The
// encoding is the mark's, else the label's, else what the content suggests.
func NewReader(file io.ReadSeeker, label string) (io.Reader, Encoding, error) {
	e, skip, err := sniff(file, label)
	if err == nil {
		_, err = file.Seek(int64(skip), io.SeekStart)
	}
	if err != nil || e.codec == nil {
		return file, e, err
	}
	return transform.NewReader(file, e.codec.NewDecoder()), e, nil
}

func sniff(file io.Reader, label string) (e Encoding, markLength int, err error) {
	const window = 1 << 20
	in := bufio.NewReaderSize(file, window)
	head, _ := in.Peek(4)
	given, known := Lookup(label)
	switch text := string(head); {
	case label != "" && !known:
		return e, 0, fmt.Errorf("%q is not a known encoding; try utf-8, cp932 or cp1252", label)
	case text == "\xff\xfe\x00\x00" || text == "\x00\x00\xfe\xff":
		return e, 0, fmt.Errorf("the text is UTF-32, which is not read; save it as UTF-8")
	case strings.HasPrefix(text, "\ufeff"):
		return UTF8, 3, nil
	case strings.HasPrefix(text, "\xff\xfe"):
		return named("utf-16le"), 2, nil
	case strings.HasPrefix(text, "\xfe\xff"):
		return named("utf-16be"), 2, nil
	case known:
		return given, 0, nil
	case len(text) == 4 && text[1] == 0 && text[3] == 0 && text[0] != 0:
		return named("utf-16le"), 0, nil
	case len(text) == 4 && text[0] == 0 && text[2] == 0 && text[1] != 0:
		return named("utf-16be"), 0, nil
	}
	// The first byte that is not UTF-8 may be anywhere.
	for {
		block, err := in.Peek(window)
		for last := len(block) - 1; err == nil && last > len(block)-utf8.UTFMax-1 && last > 0; last-- {
			if utf8.RuneStart(block[last]) {
				block = block[:last]
				break
			}
		}
		if !utf8.Valid(block) {
			return Detect(block), 0, nil
		}
		if err == io.EOF {
			return UTF8, 0, nil
		} else if err != nil {
			return e, 0, err
		}
		if _, err := in.Discard(len(block)); err != nil {
			return e, 0, err
		}
	}
}
