package suspect

import (
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/scrpipe/scrpipe/internal/readable"
	"github.com/scrpipe/scrpipe/internal/suggest"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/cell"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/sheet"
)

// CategorySet is the categories among some rows, each under its commonest spelling.
type CategorySet struct {
	Levels []string
	Rows   map[string]int // of each level
	// respelled holds each other spelling, and cased each code that differs from a level only in case, with that level.
	respelled, cased [][2]string
}

// GatherCategories finds those of some rows.
func GatherCategories(labels []string, rows []int) CategorySet {
	counts, commonest := map[string]int{}, map[string]string{}
	for _, row := range rows {
		counts[labels[row]]++
	}
	distinct := cell.DistinctLabels(labels, rows)
	for _, label := range distinct {
		if best, seen := commonest[cell.Spelling(label)]; !seen || counts[label] > counts[best] {
			commonest[cell.Spelling(label)] = label
		}
	}
	set, lower := CategorySet{Rows: map[string]int{}}, map[string]string{}
	for _, label := range distinct {
		level := commonest[cell.Spelling(label)]
		set.Rows[level] += counts[label]
		if level != label {
			set.respelled = append(set.respelled, [2]string{label, level})
			continue
		}
		if twin := lower[strings.ToLower(cell.Spelling(label))]; twin != "" {
			set.cased = append(set.cased, [2]string{label, twin})
		}
		set.Levels, lower[strings.ToLower(cell.Spelling(label))] = append(set.Levels, label), label
	}
	return set
}

// Spellings words the first of a column's several spellings.
func Spellings(s *sheet.Sheet, name string, labels []string, set CategorySet) *sheet.Suspicion {
	var text string
	switch {
	case set.respelled != nil:
		odd := set.respelled[0]
		text = fmt.Sprintf("%s: %s has %+.40q, which a factor takes as %+.40q, since they differ only in case, "+
			"width or form; it has %s", s.CellOf(name, slices.Index(labels, odd[0])), name, odd[0], odd[1],
			readable.Plural(len(set.respelled), "such spelling"))
	case set.cased != nil:
		odd := set.cased[0]
		text = fmt.Sprintf("%s: %s has both %q and %q, which a factor keeps apart; lower(%[2]s) would merge them",
			s.CellOf(name, slices.Index(labels, odd[0])), name, odd[0], odd[1])
	default:
		return nil
	}
	return &sheet.Suspicion{Text: text, Column: name}
}

// StrayLevel finds a level of a row or two that is a common one but for its punctuation, or for one slip of the keys.
func StrayLevel(s *sheet.Sheet, name string, labels []string, set CategorySet) *sheet.Suspicion {
	const fewRows, timesMore, shortest, shortestWord = 3, 5, 3, 5
	letters := func(label string) []rune {
		return slices.DeleteFunc([]rune(cell.Spelling(label)), func(r rune) bool {
			return !unicode.IsLetter(r) && !unicode.IsDigit(r)
		})
	}
	for _, rare := range set.Levels {
		for _, common := range set.Levels {
			a, b := letters(rare), letters(common)
			if set.Rows[rare] > fewRows || set.Rows[common] < timesMore*set.Rows[rare] || len(b) < shortest {
				continue
			}
			by := "punctuation"
			if !slices.Equal(a, b) {
				by = "one letter"
				if len(b) < shortestWord || strings.ContainsFunc(rare+common, unicode.IsDigit) ||
					suggest.Distance(a, b) > 1 {
					continue
				}
			}
			return &sheet.Suspicion{Column: name,
				Text: fmt.Sprintf("%s: %s has %.40q in only %s, and differs from %.40q only by %s; "+
					"a factor keeps them apart, so mend it if it is a slip", s.CellOf(name, slices.Index(labels, rare)),
					name, rare,
					readable.Plural(set.Rows[rare], "row"), common, by)}
		}
	}
	return nil
}
