package gis

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/scrpipe/scrpipe/internal/numeral"
)

// Kind is the type of a column's values.
type Kind uint8

// The kinds of column, with the slice that holds their values.
const (
	Text     Kind = iota // Texts
	Integer              // Ints
	Real                 // Reals
	Boolean              // Ints, as 0 or 1
	Date                 // Texts, as 2006-01-02
	DateTime             // Texts, as ISO 8601
	JSON                 // Texts, each a JSON value: nested or mixed properties
	Binary               // Texts, as raw bytes
)

// Column is one attribute of every row. Only the slice of its kind is filled.
type Column struct {
	Name string
	Kind Kind
	// Width and Decimals are the source's declared size, or 0.
	Width, Decimals int

	Texts []string
	Ints  []int64
	Reals []float64 // NaN is null
	// Null marks missing rows of Texts and Ints. It may be nil when none is missing.
	Null []bool
	// Marks lists, in rising order, the nulls of a table's numeric column that were not written as empty cells.
	Marks []Mark
}

// Mark is a cell that held a word or sign, such as NA or -, in place of a number.
type Mark struct {
	Row  int
	Text string
}

func (k Kind) String() string {
	return [...]string{"text", "integer", "real", "boolean", "date", "datetime", "json", "binary"}[k]
}

// Len is the number of rows.
func (c *Column) Len() int { return len(c.Texts) + len(c.Ints) + len(c.Reals) }

// IsNull reports whether a row has no value.
func (c *Column) IsNull(row int) bool {
	if c.Kind == Real {
		return math.IsNaN(c.Reals[row])
	}
	return c.Null != nil && c.Null[row]
}

// String is a row's value as text, or "" if it has none. Binary values are in hexadecimal.
func (c *Column) String(row int) string {
	switch {
	case c.IsNull(row):
		return ""
	case c.Kind == Integer:
		return strconv.FormatInt(c.Ints[row], 10)
	case c.Kind == Boolean:
		return strconv.FormatBool(c.Ints[row] != 0)
	case c.Kind == Real:
		return string(numeral.Append(nil, c.Reals[row]))
	case c.Kind == Binary:
		return fmt.Sprintf("%X", c.Texts[row])
	}
	return c.Texts[row]
}

// NumberError is a value that is not a number.
type NumberError struct {
	Row   int
	Value string
}

func (e *NumberError) Error() string { return fmt.Sprintf("%.40q is not a number", e.Value) }

// Numbers returns the values with NaN for those missing. Numbers held as text
// are read, and marks such as NA count as missing; any other text gives a
// [*NumberError]. The slice may be the column's own, and must not be changed.
func (c *Column) Numbers() ([]float64, error) {
	if c.Kind == Real {
		return c.Reals, nil
	}
	values := make([]float64, c.Len())
	for row := range values {
		var err error
		if values[row], err = c.Number(row); err != nil {
			return nil, err
		}
	}
	return values, nil
}

// Number is one of [Column.Numbers].
func (c *Column) Number(row int) (float64, error) {
	switch {
	case c.IsNull(row):
		return math.NaN(), nil
	case c.Kind == Real:
		return c.Reals[row], nil
	case c.Kind == Integer || c.Kind == Boolean:
		return float64(c.Ints[row]), nil
	}
	text := c.Texts[row]
	if c.Kind == JSON {
		text = strings.Trim(text, `"`)
	}
	text = numeral.Clean(text)
	if numeral.Missing(text) {
		return math.NaN(), nil
	}
	// Outside a table nothing says whether the comma of 1,234 marks thousands.
	canonical, ok := numeral.Canonical(text, '.')
	if _, alsoDecimal := numeral.Canonical(text, ','); ok && (!alsoDecimal || !strings.Contains(text, ",")) {
		if value, err := strconv.ParseFloat(canonical, 64); err == nil {
			return value, nil
		}
	}
	return 0, &NumberError{row, c.Texts[row]}
}
