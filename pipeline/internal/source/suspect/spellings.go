package suspect

import (
	"fmt"
	"slices"
	"strings"

	"github.com/scrpipe/scrpipe/internal/readable"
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
			"width or form; "+
			"it has %s", s.CellOf(name, slices.Index(labels, odd[0])), name, odd[0], odd[1],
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
