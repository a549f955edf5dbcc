package cell

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/numeral"
)

const MostLevels = 100

// Spelling is the same for labels that differ only in width, Unicode form, spacing or case.
// Case is kept in codes of one or two letters, where it often carries meaning.
func Spelling(label string) string {
	const longestCode = 2
	label = strings.Join(strings.Fields(norm.NFKC.String(label)), " ")
	if utf8.RuneCountInString(label) <= longestCode {
		return label
	}
	return strings.ToLower(label)
}

// DistinctLabels lists the labels of some rows, in numeric order if they are numbers.
func DistinctLabels(labels []string, rows []int) []string {
	seen := map[string]float64{}
	for _, row := range rows {
		if _, known := seen[labels[row]]; known || labels[row] == "" {
			continue
		}
		number, err := strconv.ParseFloat(labels[row], 64)
		if err != nil {
			number = math.Inf(1)
		}
		seen[labels[row]] = number
	}
	return slices.SortedFunc(maps.Keys(seen), func(a, b string) int {
		return cmp.Or(cmp.Compare(seen[a], seen[b]), cmp.Compare(a, b))
	})
}

// Text is a text cell without the quotes that it has among JSON values of several types.
func Text(c *gis.Column, row int) string {
	if c.Kind == gis.JSON {
		return strings.Trim(c.Texts[row], `"`)
	}
	return c.Texts[row]
}

// IsCategorical tells names and codes from numbers held as text. A stray word
// among numbers, or numbers such as (1.5) and 12%, must be an error, and not
// turn the column into a factor.
func IsCategorical(c *gis.Column) bool {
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

// noCategory holds the marks that are no category's name. None, x and Na may be.
var noCategory = []string{
	"NA", "N/A", "n/a", "N/a", "#N/A", "n.a.", "N.A.", "NaN", "NULL", "null", ".", "..", "...", "…",
}

// Label is a cell as the name of a category or a date, or "".
func Label(c *gis.Column, row int) string {
	const longestMark = len("Ｎ．Ａ．")
	label := Key(c, row)
	if c.Texts != nil && len(label) <= longestMark {
		if clean := numeral.Clean(label); IsDash(clean) || slices.Contains(noCategory, clean) {
			return ""
		}
	}
	return label
}

// Categories reads a column as names. A dash is one of them beside a plus, or if the saved model has it.
func Categories(c *gis.Column, known []string) []string {
	if slices.Contains(c.Texts, "+") {
		known = append(slices.Clone(known), "-", "--")
	}
	labels := make([]string, c.Len())
	for row := range labels {
		labels[row] = Label(c, row)
		if labels[row] == "" && slices.Contains(known, Key(c, row)) {
			labels[row] = Key(c, row)
		}
	}
	return labels
}
