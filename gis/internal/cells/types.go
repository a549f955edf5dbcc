package cells

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/internal/numeral"
)

// survey says under which decimal marks a text column is all numbers.
type survey struct {
	point, comma bool
	doubtful     int // the first row that the two marks read differently, or -1
}

func surveyColumn(c *gis.Column) survey {
	s, numbers := survey{true, true, -1}, 0
	for row, text := range c.Texts {
		if text = numeral.Clean(text); numeral.Missing(text) {
			continue
		}
		withPoint, point := numeral.Canonical(text, '.')
		withComma, comma := numeral.Canonical(text, ',')
		if s.point, s.comma = s.point && point, s.comma && comma; !s.point && !s.comma || numeral.ZeroPadded(text) {
			return survey{}
		}
		if numbers++; withPoint != withComma && s.doubtful < 0 {
			s.doubtful = row
		}
	}
	if numbers == 0 {
		return survey{}
	}
	return s
}

// Hints settle the decimal mark of a column whose values, such as 1,234, fit both.
type Hints struct {
	Decimal   string // as the user gave it
	Delimiter byte
	Textual   []bool // columns that are declared to be text; may be short
}

// Type gives each text column the type of its values. It reports whether a decimal comma was used.
func Type(l *gis.Layer, hints Hints) (commas bool, err error) {
	surveys, points := make([]survey, len(l.Columns)), false
	for i, c := range l.Columns {
		if c.Kind == gis.Text && (i >= len(hints.Textual) || !hints.Textual[i]) {
			surveys[i] = surveyColumn(c)
		}
		points = points || c.Kind == gis.Real || surveys[i].point && !surveys[i].comma
		commas = commas || surveys[i].comma && !surveys[i].point
	}
	for i, c := range l.Columns {
		s, mark := surveys[i], hints.Decimal
		switch {
		case !s.point && !s.comma:
			if c.Kind == gis.Text {
				finishText(c)
			}
			continue
		case s.point != s.comma:
			mark = cmp.Or(mark, map[bool]string{true: ".", false: ","}[s.point])
		case mark != "" || s.doubtful < 0:
		case commas && !points:
			mark = ","
		case commas || !points && hints.Delimiter != ',' && (hints.Delimiter == ';' || strings.Contains(c.Texts[s.doubtful], ",")):
			return false, fault.Data.Errorf("%s: column %s: %q could have a decimal mark or a thousands separator; set decimal to \".\" or \",\" beside the file's path",
				l.Where(s.doubtful), c.Name, c.Texts[s.doubtful])
		}
		convert(c, cmp.Or(mark, ".")[0])
	}
	if commas {
		l.Notes = append(l.Notes, fmt.Sprintf("%s: numbers have a decimal comma", l.Path))
	}
	return commas, nil
}

// convert makes a column numeric, unless a value would lose digits or does not suit the mark.
func convert(c *gis.Column, decimal byte) {
	reals, ints, nulls := make([]float64, c.Len()), make([]int64, c.Len()), make([]bool, c.Len())
	whole := true
	for row, text := range c.Texts {
		if text = numeral.Clean(text); numeral.Missing(text) {
			reals[row], nulls[row] = math.NaN(), true
			continue
		}
		text, _ = numeral.Canonical(text, decimal)
		var err error
		if reals[row], err = strconv.ParseFloat(text, 64); err == nil && !strings.ContainsAny(text, ".eE") {
			ints[row], err = strconv.ParseInt(text, 10, 64)
		} else {
			whole = false
		}
		if err != nil {
			finishText(c)
			return
		}
	}
	if *c = (gis.Column{Name: c.Name, Kind: gis.Real, Reals: reals}); whole {
		*c = gis.Column{Name: c.Name, Kind: gis.Integer, Ints: ints, Null: nulls}
	}
}

// finishText marks empty cells as null, and recognises a column of true and false.
func finishText(c *gis.Column) {
	c.Null = make([]bool, c.Len())
	truths, boolean := make([]int64, c.Len()), true
	for row, text := range c.Texts {
		c.Null[row] = text == ""
		if strings.EqualFold(text, "true") {
			truths[row] = 1
		} else if text != "" && !strings.EqualFold(text, "false") {
			boolean = false
		}
	}
	if boolean && slices.Contains(c.Null, false) {
		c.Kind, c.Ints, c.Texts = gis.Boolean, truths, nil
	}
}
