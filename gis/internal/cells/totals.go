package cells

import (
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/numeral"
)

var totalLabel = regexp.MustCompile(`(?i)^(?:(?:grand |overall |column |sub-?)?total(?:s|e|t)?|sum|summe|suma|` +
	`(?:ins)?gesamt|gesamtergebnis|totaal|total (?:général|general|geral)|razem|` +
	`(?:total,? )?all (?:areas|districts|regions|tracts|counties|wards|zones)|итого|всего|` +
	`合\s*計|総\s*計|総\s*数|計|合计|总计|總計|합계|총계)\s*(?::|\(.*\))?$`)

// averageLabel may also be a grade, so it counts only where the row starts with it.
var averageLabel = regexp.MustCompile(`(?i)^(?:average|mean|median|ensemble|平均):?$`)

// dropTotals removes rows of totals from the foot and the head of the table.
func (t *Table) dropTotals() {
	const mostTotals = 5 // such as a subtotal, a total, a mean and a median
	for left := mostTotals; left > 0 && t.Rows > 1 && t.isTotal(t.Rows-1); left-- {
		t.keep(0, t.Rows-1)
	}
	if t.Rows > 1 && t.isTotal(0) {
		t.keep(1, t.Rows)
	}
}

// isTotal reports, and logs, whether a row is labelled as a total or holds the other rows' sums.
func (t *Table) isTotal(row int) bool {
	if t.labelledTotal(row) {
		t.leaveOut(row, "a row of totals")
		return true
	}
	if t.sumsOthers(row) {
		t.Warnings = append(t.Warnings,
			t.place(row)+": left out as a row of totals, since it holds the other rows' sums")
		return true
	}
	return false
}

// labelledTotal looks at the row's first word. One that other rows have too is a category, as in sex = Total.
func (t *Table) labelledTotal(row int) bool {
	for _, c := range t.Columns {
		text := cell(c, row)
		if c.Kind != gis.Text || t.missing(text) || isNumber(text) {
			continue
		}
		return (totalLabel.MatchString(text) || averageLabel.MatchString(text) && text == firstFilled(t.row(row))) &&
			!slices.Contains(c.Texts[:row], c.Texts[row]) && !slices.Contains(c.Texts[row+1:], c.Texts[row])
	}
	return false
}

// A few small counts can add up to another by chance, so a sum is believed only of
// many terms, or of several in more than one column.
const (
	manyTerms    = 20
	severalTerms = 5
)

func (t *Table) sumsOthers(row int) bool {
	several := 0
	for _, c := range t.Columns {
		terms := termsOfSum(c, row)
		if terms >= severalTerms {
			several++
		}
		if terms >= manyTerms || several > 1 {
			return true
		}
	}
	return false
}

// termsOfSum counts the column's other positive values if they add up to the row's, and is 0 otherwise.
func termsOfSum(c *gis.Column, row int) (terms int) {
	const rounding = 1e-9
	total, sum := amount(c, row), 0.0
	if !(total > 0) {
		return 0
	}
	for other := range c.Len() {
		value := amount(c, other)
		if other == row || value == 0 || math.IsNaN(value) {
			continue
		}
		sum, terms = sum+value, terms+1
		if value < 0 || sum > total*(1+rounding) {
			return 0
		}
	}
	if sum < total*(1-rounding) {
		return 0
	}
	return terms
}

// amount reads a cell before its column's decimal mark is known, taking 1,234 and 1.234 as whole numbers.
func amount(c *gis.Column, row int) float64 {
	if c.Kind != gis.Text {
		value, _ := c.Number(row)
		return value
	}
	text := cell(c, row)
	canonical, ok := numeral.Canonical(text, '.')
	if other, fits := numeral.Canonical(text, ','); fits && (!ok || !strings.Contains(other, ".")) {
		canonical = other
	}
	value, err := strconv.ParseFloat(canonical, 64)
	if err != nil {
		return math.NaN()
	}
	return value
}
