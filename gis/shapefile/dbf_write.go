package shapefile

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/internal/rows"
)

const (
	maxNameBytes = 10
	maxTextBytes = 254
	maxFields    = 255
	realWidth    = 24 // holds any float64 exactly, with an exponent where needed
	realDecimals = 15
)

// cut shortens text to at most limit bytes, on a character boundary.
func cut(text string, limit int) string {
	if len(text) <= limit {
		return text
	}
	for limit > 0 && !utf8.RuneStart(text[limit]) {
		limit--
	}
	return text[:limit]
}

// FieldNames cuts names to 10 bytes and makes them unique. Names that fit are never changed
// for the sake of ones that do not.
func FieldNames(names []string) []string {
	stored, taken := make([]string, len(names)), map[string]bool{"": true}
	for _, fitting := range []bool{true, false} {
		for i, name := range names {
			name = strings.TrimSpace(strings.ReplaceAll(name, "\x00", ""))
			if stored[i] != "" || fitting && (len(name) > maxNameBytes || taken[strings.ToLower(name)]) {
				continue
			}
			stored[i] = strings.TrimSpace(cut(name, maxNameBytes))
			for copies := 1; taken[strings.ToLower(stored[i])]; copies++ {
				suffix := "_" + strconv.Itoa(copies)
				stored[i] = cut(name, maxNameBytes-len(suffix)) + suffix
			}
			taken[strings.ToLower(stored[i])] = true
		}
	}
	return stored
}

type tablePlan struct {
	layer    *gis.Layer
	names    []string
	fields   []field // the columns' names and values, with the stored widths
	length   int     // of a record
	warnings []string
}

func planTable(l *gis.Layer) (*tablePlan, error) {
	if len(l.Columns) > maxFields {
		return nil, fmt.Errorf("the layer has %d fields, and a shapefile holds %d", len(l.Columns), maxFields)
	}
	t := &tablePlan{layer: l, names: FieldNames(l.Names()), length: 1}
	var renamed []string
	for i, c := range l.Columns {
		stored := *c
		f := field{Column: &stored, code: 'N'}
		switch {
		case c.Kind == gis.Real:
			f.Width, f.Decimals = realWidth, realDecimals
			if slices.ContainsFunc(c.Reals, func(x float64) bool { return math.IsInf(x, 0) }) {
				t.warnings = append(t.warnings, "infinite values of "+c.Name+" are stored as null")
			}
		case c.Kind == gis.Boolean:
			f.code, f.Width, f.Decimals = 'L', 1, 0
		case c.Kind == gis.Date && plainDates(c):
			f.code, f.Width, f.Decimals = 'D', 8, 0
		default:
			t.measure(&f)
		}
		t.fields, t.length = append(t.fields, f), t.length+f.Width
		if t.names[i] != c.Name {
			renamed = append(renamed, c.Name+" → "+t.names[i])
		}
	}
	if renamed != nil {
		t.warnings = append(t.warnings, fmt.Sprintf(
			"field names are limited to 10 bytes, so %d were shortened (%s, …); the summary maps them all",
			len(renamed), renamed[0]))
	}
	if t.length*l.Rows > maxFileBytes-1<<16 {
		return nil, errTooLarge
	}
	return t, nil
}

// plainDates reports whether a date field can hold every value; a GeoPackage lets any text into its own.
func plainDates(c *gis.Column) bool {
	for row, text := range c.Texts {
		if _, err := time.Parse(time.DateOnly, text); err != nil && !c.IsNull(row) {
			return false
		}
	}
	return true
}

// measure sizes a field of text or integers.
func (t *tablePlan) measure(f *field) {
	longest, cuts := 1, 0
	for row := range f.Len() {
		length := len(f.String(row))
		longest = max(longest, length)
		if length > maxTextBytes {
			cuts++
		}
	}
	if f.Kind != gis.Integer {
		f.code = 'C'
	}
	f.Width, f.Decimals = min(max(f.Width, longest), maxTextBytes), 0
	if cuts > 0 {
		t.warnings = append(t.warnings,
			fmt.Sprintf("%d values of %s were cut to the format's limit of %d bytes", cuts, f.Name, maxTextBytes))
	}
}

func (t *tablePlan) header() []byte {
	// The date is fixed, so that the same layer always gives the same bytes.
	out := little.AppendUint32([]byte{3, 100, 1, 1}, uint32(t.layer.Rows))
	out = little.AppendUint16(little.AppendUint16(out, uint16(descriptorLength*(len(t.fields)+1)+1)), uint16(t.length))
	out = append(out, make([]byte, descriptorLength-len(out))...)
	for i, f := range t.fields {
		descriptor := [descriptorLength]byte{11: f.code, 16: byte(f.Width), 17: byte(f.Decimals)}
		copy(descriptor[:], t.names[i])
		out = append(out, descriptor[:]...)
	}
	return append(out, endOfFields)
}

var padding = strings.Repeat(" ", maxTextBytes)

func (t *tablePlan) records(out []byte, from, to int) []byte {
	var numbers rows.Numbers
	var text []byte
	for row := from; row < to; row++ {
		out = append(out, ' ')
		for _, f := range t.fields {
			text = text[:0]
			switch {
			case f.IsNull(row) && f.code == 'L':
				text = append(text, '?')
			case f.IsNull(row) && f.code == 'D':
				text = append(text, "00000000"...)
			case f.IsNull(row) || f.Kind == gis.Real && math.IsInf(f.Reals[row], 0):
			case f.Kind == gis.Real:
				text = numbers.Append(text, f.Reals[row])
			case f.Kind == gis.Boolean:
				text = append(text, "FT"[min(uint64(f.Ints[row]), 1)])
			case f.code == 'D':
				text = append(text, strings.ReplaceAll(f.Texts[row], "-", "")...)
			default:
				text = append(text, cut(f.String(row), f.Width)...)
			}
			if blanks := padding[:f.Width-len(text)]; f.code == 'N' {
				out = append(append(out, blanks...), text...)
			} else {
				out = append(append(out, text...), blanks...)
			}
		}
	}
	return out
}
