package frame

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/internal/numeral"
	"github.com/scrpipe/scrpipe/internal/readable"
	"github.com/scrpipe/scrpipe/pipeline/internal/calendar"
)

// textAt is a text cell without the quotes that it has among JSON values of several types.
func textAt(c *gis.Column, row int) string {
	if c.Kind == gis.JSON {
		return strings.Trim(c.Texts[row], `"`)
	}
	return c.Texts[row]
}

// isCategorical tells names and codes from numbers held as text. A stray word
// among numbers, or numbers such as (1.5) and 12%, must be an error, and not
// turn the column into a factor.
func isCategorical(c *gis.Column) bool {
	numbers, words := 0, 0
	for _, text := range c.Texts {
		text = numeral.Clean(strings.Trim(text, `"`))
		text = strings.Trim(strings.TrimSuffix(text, "-"), "()%$€£¥ ")
		_, withPoint := numeral.Canonical(text, '.')
		_, withComma := numeral.Canonical(text, ',')
		switch {
		case numeral.ZeroPadded(text):
			return true
		case withPoint || withComma:
			numbers++
		case !numeral.Missing(text):
			words++
		}
	}
	return words > numbers
}

// numbers reads a numeric column, with NaN where it is empty. Rows that where leaves out may hold anything.
func (s *Source) numbers(key string, c *gis.Column) ([]float64, error) {
	// Programs mark missing values with the largest numbers they have.
	const implausible = 1e38
	if s.clock != nil && c == s.clock.column {
		return s.clock.numbers(), nil
	}
	values, err := c.Numbers()
	if err != nil {
		if values, err = s.numbersInUse(key, c); err != nil {
			return nil, err
		}
	}
	for row, x := range values {
		if math.Abs(x) > implausible && s.kept(row) {
			return nil, fault.Data.Errorf("%s: column %s (%s): %g is too large; if it stands for no value, "+
				"list it in %s.na",
				s.cell(c, row), c.Name, key, x, s.of(c).block)
		}
	}
	return s.withoutCensusCodes(c, values), nil
}

// numbersInUse reads a column that has words. Its error lists the first few, so that one edit settles them all.
func (s *Source) numbersInUse(key string, c *gis.Column) ([]float64, error) {
	const shown = 5
	values, first := make([]float64, s.Rows), 0
	var words []string
	var cause error
	for row := 0; row < s.Rows && len(words) < shown; row++ {
		x, err := c.Number(row)
		if err == nil {
			values[row] = x
			continue
		}
		values[row] = math.NaN()
		if word := fmt.Sprintf("%.40q", textAt(c, row)); s.kept(row) && !slices.Contains(words, word) {
			if words == nil {
				first, cause = row, err
			}
			words = append(words, word)
		}
	}
	if words == nil {
		return values, nil
	}
	return nil, fault.Data.Errorf("%s: column %s (%s): %w; if such cells stand for no value, set %s.na: [%s]",
		s.cell(c, first), c.Name, key, cause, s.of(c).block, strings.Join(words, ", "))
}

// censusCodes are what the US Census Bureau's API puts in place of an estimate or a margin of error.
var censusCodes = []float64{-999999999, -888888888, -666666666, -555555555, -333333333, -222222222}

// withoutCensusCodes needs no na, since a column that has nothing else so low leaves no doubt.
func (s *Source) withoutCensusCodes(c *gis.Column, values []float64) []float64 {
	const lowestTrue = -1e7
	var rows []int
	for row, x := range values {
		if x < lowestTrue {
			if !slices.Contains(censusCodes, x) {
				return values
			}
			rows = append(rows, row)
		}
	}
	if rows == nil {
		return values
	}
	var codes []string
	values = slices.Clone(values)
	for _, row := range rows {
		if code := c.String(row); !slices.Contains(codes, code) {
			codes = append(codes, code)
		}
		values[row] = math.NaN()
	}
	s.log.Warn(s.brief(fmt.Sprintf("%s: %s is %s, the US Census's code for no data, so it is taken as missing in %s; "+
		"%s.na: [%s] says so", s.cell(c, rows[0]), c.Name, codes[0], readable.Plural(len(rows), "row"),
		s.of(c).block, strings.Join(codes, ", "))))
	return values
}

// columnNumbers is numbers for the column that a key names.
func (s *Source) columnNumbers(key, name string) ([]float64, error) {
	c, err := s.Column(key, name)
	if err != nil {
		return nil, err
	}
	return s.numbers(key, c)
}

// noCategory holds the marks that are no category's name. None, x and Na may be.
var noCategory = []string{
	"NA", "N/A", "n/a", "N/a", "#N/A", "n.a.", "N.A.", "NaN", "NULL", "null", ".", "..", "...", "…",
}

// labelAt is a cell as the name of a category or a date, or "".
func labelAt(c *gis.Column, row int) string {
	const longestMark = len("Ｎ．Ａ．")
	label := keyAt(c, row)
	if c.Texts != nil && len(label) <= longestMark {
		if clean := numeral.Clean(label); isDash(clean) || slices.Contains(noCategory, clean) {
			return ""
		}
	}
	return label
}

// categories reads a column as names. A dash is one of them beside a plus, or if the saved model has it.
func categories(c *gis.Column, known []string) []string {
	if slices.Contains(c.Texts, "+") {
		known = append(slices.Clone(known), "-", "--")
	}
	labels := make([]string, c.Len())
	for row := range labels {
		labels[row] = labelAt(c, row)
		if labels[row] == "" && slices.Contains(known, keyAt(c, row)) {
			labels[row] = keyAt(c, row)
		}
	}
	return labels
}

// dates reads a column of dates.
func (s *Source) dates(c *gis.Column, order calendar.Order) ([]calendar.Date, error) {
	dates, bad := calendar.Read(s.Rows, func(row int) string {
		if !s.kept(row) {
			return ""
		}
		return withoutZeroFraction(labelAt(c, row))
	}, order)
	if bad == nil {
		return dates, nil
	}
	advice := fmt.Sprintf("; write dates as 2024-03-15, or list a mark for none in %s.na", s.of(c).block)
	switch {
	case bad.Readings != nil:
		advice = fmt.Sprintf("; set %s.date_order to dmy, mdy or ymd", s.block)
	case bad.Against >= 0:
		advice = fmt.Sprintf(" than %.40q at %s", c.String(bad.Against), s.cell(c, bad.Against))
	case order != "":
		advice = fmt.Sprintf(" in the order %s, which %s.date_order gives", order, s.block)
	}
	return nil, fault.Data.Errorf("%s: column %s: %w%s", s.cell(c, bad.Row), c.Name, bad, advice)
}

// withoutZeroFraction turns 2007.0 into 2007.
func withoutZeroFraction(text string) string {
	if whole, fraction, found := strings.Cut(text, "."); found && strings.Trim(fraction, "0") == "" {
		return whole
	}
	return text
}
