package cells

import (
	"fmt"
	"strings"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/internal/numeral"
)

// survey says under which decimal marks a text column is all numbers.
type survey struct {
	point, comma bool
	doubtful     int  // the first row that the two marks read differently, or -1
	grouped      bool // the doubtful values stand among plain whole ones, as 1.234 does beside 987
	fractions    bool // some stored number has a fraction
	// listLike says that the commas could as well set off the items of a list, as in 1,4.
	listLike bool
}

func (s survey) numeric() bool { return s.point || s.comma }

func (t *Table) survey(c *gis.Column) survey {
	s, stored := survey{point: true, comma: true, doubtful: -1, listLike: true}, t.Stored[c]
	numbers, differing, commas := 0, 0, 0
	for row, text := range c.Texts {
		if stored != nil && stored[row] {
			numbers, s.fractions = numbers+1, s.fractions || strings.Contains(text, ".")
			continue
		}
		text = numeral.Clean(text)
		if t.missing(text) {
			continue
		}
		withPoint, point := numeral.Canonical(text, '.')
		withComma, comma := numeral.Canonical(text, ',')
		s.point, s.comma = s.point && point, s.comma && comma
		if !s.numeric() || numeral.ZeroPadded(text) {
			return survey{}
		}
		numbers++
		if withPoint != withComma {
			differing++
			if s.doubtful < 0 {
				s.doubtful = row
			}
		}
		if whole, fraction, found := strings.Cut(text, ","); found {
			commas++
			s.listLike = s.listLike && isItem(whole) && isItem(fraction)
		}
	}
	if numbers == 0 {
		return survey{}
	}
	// Nine measurements in ten have a first decimal, so a column of them has a comma nearly throughout.
	s.listLike = s.listLike && 5*commas < 4*numbers
	s.grouped = differing > 0 && differing < numbers
	return s
}

// isItem reports whether text is a whole number as one would write it in a list.
func isItem(text string) bool {
	return text != "" && text[0] != '0' && strings.Trim(text, "0123456789") == ""
}

// evidence is what a table's unambiguous columns show of its decimal mark.
type evidence struct {
	points, commas bool
	lists          bool // commas that may not be decimal marks at all
	likelyPoints   bool // values such as 2.874, outside a semicolon file
}

func (t *Table) weigh(surveys []survey) (e evidence) {
	for i, s := range surveys {
		c, commaOnly := t.Columns[i], s.comma && !s.point
		e.points = e.points || c.Kind == gis.Real || s.point && !s.comma
		e.commas = e.commas || commaOnly && !s.listLike
		e.lists = e.lists || commaOnly && s.listLike
		e.likelyPoints = e.likelyPoints || s.fractions && !commaOnly ||
			s.point && s.doubtful >= 0 && t.Delimiter != ';' && strings.Contains(c.Texts[s.doubtful], ".")
	}
	return e
}

// decimalMark returns the mark that a column is read with, or 0 if it stays text.
// Other columns never overrule a column's own values. Where those fit both marks,
// other columns only confirm what the delimiter suggests, or make it a refusal.
func (t *Table) decimalMark(c *gis.Column, s survey, e evidence) (byte, error) {
	switch {
	case !s.numeric():
		return 0, nil
	case t.Options.Decimal != "":
		return t.Options.Decimal[0], nil
	case !s.point && s.listLike && (e.points || e.likelyPoints) && !e.commas:
		return 0, nil
	case !s.point:
		return ',', nil
	case !s.comma || s.doubtful < 0:
		return '.', nil
	}
	value, semicolons := c.Texts[s.doubtful], t.Delimiter == ';'
	onlyCommas := e.commas && !e.points
	if strings.Contains(value, ",") {
		switch {
		case semicolons && (e.commas || e.lists) && !e.points, onlyCommas && !s.grouped:
			return ',', nil
		case !e.commas && (e.points || t.Delimiter == ',' && !e.lists):
			return '.', nil
		}
	} else {
		switch {
		case onlyCommas && s.grouped && t.Delimiter != ',':
			return ',', nil
		case onlyCommas && semicolons:
			t.Warnings = append(t.Warnings, fmt.Sprintf("%s: column %s: the point of %q is taken to mark thousands, "+
				"as in most files with semicolons; set decimal to say which it is", t.Where(s.doubtful), c.Name, value))
			return ',', nil
		case semicolons && e.points && !e.commas, !semicolons && !onlyCommas:
			return '.', nil
		}
	}
	return 0, fault.Data.Errorf("%s: column %s: %q could have a decimal mark or a thousands separator; "+
		`set decimal to "." or "," beside the file's path`, t.Where(s.doubtful), c.Name, value)
}
