package frame

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/numeral"
)

// markValue is the number that a mark spells, or NaN.
func markValue(mark string) float64 {
	canonical, ok := numeral.Canonical(numeral.Clean(mark), '.')
	value, err := strconv.ParseFloat(canonical, 64)
	if !ok || err != nil {
		return math.NaN()
	}
	return value
}

// marks are the values of a study's na or zero.
type marks struct {
	words   []string
	numbers []float64
}

func newMarks(texts []string) (m marks) {
	for _, text := range texts {
		m.words = append(m.words, numeral.Clean(text))
		if value := markValue(text); !math.IsNaN(value) {
			m.numbers = append(m.numbers, value)
		}
	}
	return m
}

// isDash knows the dashes that fonts and input methods put for one another.
func isDash(text string) bool {
	return slices.Contains([]string{"-", "--", "‐", "–", "—", "―", "ー"}, text)
}

func (m marks) holdsText(text string) bool {
	text = numeral.Clean(text)
	return slices.ContainsFunc(m.words, func(word string) bool {
		return strings.EqualFold(word, text) || word == "-" && isDash(text)
	}) || m.numbers != nil && m.holdsNumber(markValue(text))
}

func (m marks) holdsNumber(x float64) bool {
	// A code that was stored in single precision, such as -3.4028235e38, is printed with more or fewer digits.
	const huge, digitsLost = 1e30, 1e-2
	return slices.ContainsFunc(m.numbers, func(code float64) bool {
		return x == code || x == float64(float32(code)) || math.Abs(code) > huge && math.Abs(x/code-1) < digitsLost
	})
}

func setNull(c *gis.Column, row int) {
	if c.Kind == gis.Real {
		c.Reals[row] = math.NaN()
		return
	}
	if c.Null == nil {
		c.Null = make([]bool, c.Len())
	}
	c.Null[row] = true
	if c.Texts != nil {
		c.Texts[row] = ""
	}
}

func setNumber(c *gis.Column, row, value int) {
	switch {
	case c.Reals != nil:
		c.Reals[row] = float64(value)
	case c.Ints != nil:
		c.Ints[row] = int64(value)
	default:
		c.Texts[row] = strconv.Itoa(value)
	}
	if c.Null != nil {
		c.Null[row] = false
	}
}

// applyMarks empties the cells that na names, and writes 0 in those that zero names. Keys keep their values.
func (s *Source) applyMarks(naTexts, zeroTexts []string, keys ...string) {
	na, zero := newMarks(naTexts), newMarks(zeroTexts)
	var spared []*gis.Column
	for _, key := range keys {
		if c, err := s.Find(key); err == nil && key != "" {
			spared = append(spared, c)
		}
	}
	for _, c := range s.Columns {
		if slices.Contains(spared, c) || c.Kind == gis.Boolean || c.Kind == gis.Binary {
			continue
		}
		if len(naTexts)+len(zeroTexts) > 0 {
			markColumn(c, na, zero)
		}
		if dashes := s.suspectDashes(c); dashes != nil {
			s.edit(c).dashes = dashes
		}
	}
}

func markColumn(c *gis.Column, na, zero marks) {
	c.Marks = slices.DeleteFunc(c.Marks, func(mark gis.Mark) bool {
		if zero.holdsText(mark.Text) {
			setNumber(c, mark.Row, 0)
		}
		return zero.holdsText(mark.Text) || na.holdsText(mark.Text)
	})
	var zeros []int
	for row := range c.Len() {
		if c.IsNull(row) {
			continue
		}
		var isZero, isNA bool
		if c.Texts != nil {
			isZero, isNA = zero.holdsText(textAt(c, row)), na.holdsText(textAt(c, row))
		} else {
			x, _ := c.Number(row)
			isZero, isNA = zero.holdsNumber(x), na.holdsNumber(x)
		}
		if isZero {
			zeros = append(zeros, row)
		}
		if isZero || isNA {
			setNull(c, row)
		}
	}
	// Among names, a mark for 0 can only mean that there is none.
	if zeros != nil && !isCategorical(c) {
		for _, row := range zeros {
			setNumber(c, row, 0)
		}
	}
}
