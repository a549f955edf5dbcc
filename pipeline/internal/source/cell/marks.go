package cell

import (
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/numeral"
)

// MarkValue is the number that a mark spells, or NaN.
func MarkValue(mark string) float64 {
	canonical, ok := numeral.Canonical(numeral.Clean(mark), '.')
	value, err := strconv.ParseFloat(canonical, 64)
	if !ok || err != nil {
		return math.NaN()
	}
	return value
}

// Marks are the values of a study's na or zero.
type Marks struct {
	words   []string
	numbers []float64
}

func NewMarks(texts []string) (m Marks) {
	for _, text := range texts {
		m.words = append(m.words, numeral.Clean(text))
		if value := MarkValue(text); !math.IsNaN(value) {
			m.numbers = append(m.numbers, value)
		}
	}
	return m
}

// IsDash knows the dashes that fonts and input methods put for one another.
func IsDash(text string) bool {
	return slices.Contains([]string{"-", "--", "‐", "–", "—", "―", "ー"}, text)
}

func (m Marks) holdsText(text string) bool {
	text = numeral.Clean(text)
	return slices.ContainsFunc(m.words, func(word string) bool {
		return strings.EqualFold(word, text) || word == "-" && IsDash(text)
	}) || m.numbers != nil && m.HoldsNumber(MarkValue(text))
}

func (m Marks) HoldsNumber(x float64) bool {
	// A code that was stored in single precision, such as -3.4028235e38, is printed with more or fewer digits.
	const huge, digitsLost = 1e30, 1e-2
	return slices.ContainsFunc(m.numbers, func(code float64) bool {
		return x == code || x == float64(float32(code)) || math.Abs(code) > huge && math.Abs(x/code-1) < digitsLost
	})
}

func SetNull(c *gis.Column, row int) {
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

func SetNumber(c *gis.Column, row, value int) {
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

func MarkColumn(c *gis.Column, na, zero Marks) {
	c.Marks = slices.DeleteFunc(c.Marks, func(mark gis.Mark) bool {
		if zero.holdsText(mark.Text) {
			SetNumber(c, mark.Row, 0)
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
			isZero, isNA = zero.holdsText(Text(c, row)), na.holdsText(Text(c, row))
		} else {
			x, _ := c.Number(row)
			isZero, isNA = zero.HoldsNumber(x), na.HoldsNumber(x)
		}
		if isZero {
			zeros = append(zeros, row)
		}
		if isZero || isNA {
			SetNull(c, row)
		}
	}
	// Among names, a mark for 0 can only mean that there is none.
	if zeros != nil && !IsCategorical(c) {
		for _, row := range zeros {
			SetNumber(c, row, 0)
		}
	}
}

// codePattern matches the digits of the usual codes for no data: 99, 999.9, 9998, 8888 and the like.
var codePattern = regexp.MustCompile(`^(99+(\.9+)?|99+[78]|8{3,}|7{3,}|6{4,}|5{5,}|3{5,}|2{5,}|1{5,})$`)

// IsCode reports a number that programs and surveys use for no data.
func IsCode(x float64) bool {
	size := math.Abs(x)
	switch {
	case x == -1 || x == -9 || x == -32768 || size == 32767 || x == 65535:
		return true
	case x == -1<<31 || size == 1<<31-1 || x == 1<<32-1 || size == 1e30 || size == 1e20:
		return true
	case size < 99 || size > 1e16:
		return false
	}
	// Most numbers fail here, which spares printing them.
	if last := int64(size) % 1000; last%111 != 0 && last != 99 && last < 997 {
		return false
	}
	return codePattern.MatchString(strconv.FormatFloat(size, 'f', -1, 32+32*min(int(size/1e5), 1)))
}
