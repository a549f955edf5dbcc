package shapefile

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/internal/source"
	"github.com/scrpipe/scrpipe/internal/charset"
)

// languageDrivers lists the values of the header's byte 29 that stand for each code
// page. 0x57, Latin-1, is left out: GDAL writes it whatever the text is.
var languageDrivers = map[string][]byte{
	"437": {0x01, 0x09, 0x0b, 0x0d, 0x0f, 0x11, 0x15, 0x18, 0x19, 0x1b},
	"850": {0x02, 0x0a, 0x0e, 0x10, 0x12, 0x14, 0x16, 0x1a, 0x1d, 0x25, 0x37},
	"852": {0x1f, 0x22, 0x23, 0x40, 0x64, 0x87},
	"620": {0x69}, "737": {0x6a, 0x86}, "857": {0x6b, 0x88}, "860": {0x24}, "861": {0x67}, "863": {0x1c, 0x6c},
	"865": {0x08, 0x17, 0x66}, "866": {0x26, 0x65}, "874": {0x50, 0x7c}, "895": {0x68},
	"932": {0x13, 0x7b}, "936": {0x4d, 0x7a}, "949": {0x4e, 0x79}, "950": {0x4f, 0x78},
	"1250": {0xc8}, "1251": {0xc9}, "1252": {0x03, 0x58, 0x59}, "1253": {0xcb}, "1254": {0xca},
	"1255": {0x7d}, "1256": {0x7e}, "1257": {0xcc},
	"10000": {0x04}, "10006": {0x98}, "10007": {0x96}, "10029": {0x97},
}

func codePageOf(driver byte) string {
	for page, drivers := range languageDrivers {
		if slices.Contains(drivers, driver) {
			return page
		}
	}
	return ""
}

// foreignText returns the names and values that are not ASCII, and a sample of them.
func foreignText(l *gis.Layer) (foreign []*string, sample []byte) {
	const sampleLength = 1 << 20
	add := func(text *string) {
		if charset.IsASCII([]byte(*text)) {
			return
		}
		foreign = append(foreign, text)
		if len(sample) < sampleLength {
			sample = append(append(sample, *text...), ' ')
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
	codePage = strings.TrimSpace(codePage)
	labels := []string{given, codePage, driver}
	at := slices.IndexFunc(labels, func(label string) bool { _, known := charset.Lookup(label); return known })
	if given != "" && at != 0 {
		return fmt.Errorf("%q is not a known encoding; try utf-8, cp932 or cp1252", given)
	}
	if codePage != "" && at != 0 && at != 1 && len(foreign) > 0 {
		l.Warnings = append(l.Warnings,
			fmt.Sprintf("%s: its .cpg says %.20q, which is not a known encoding, and is ignored", l.Path, codePage))
	}
	encoding := charset.Detect(sample)
	if at >= 0 {
		encoding, _ = charset.Lookup(labels[at])
	} else if len(foreign) > 0 {
		source.TellGuess(l, encoding)
	}
	invalid, example := 0, ""
	for _, text := range foreign {
		var valid bool
		*text, valid = encoding.Decode([]byte(*text))
		if !valid {
			invalid, example = invalid+1, cmp.Or(example, *text)
		}
	}
	l.Encoding = encoding.Name
	// A few are values that were cut in the middle of a character.
	if invalid > 2 && 2*invalid > len(foreign) {
		return fmt.Errorf("its text, such as %.20q, is not %s; set encoding to the file's own, perhaps %s",
			example, encoding.Name, charset.Detect(sample).Name)
	}
	if invalid > 0 {
		l.Warnings = append(l.Warnings,
			fmt.Sprintf("%s: %d values, such as %.20q, have bytes that are not %s", l.Path, invalid, example,
				encoding.Name))
	}
	return nil
}
