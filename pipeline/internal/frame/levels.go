package frame

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/internal/readable"
	"github.com/scrpipe/scrpipe/pipeline/internal/expression"
)

const mostLevels = 100

// spelling is the same for labels that differ only in width, Unicode form, spacing or case.
// Case is kept in codes of one or two letters, where it often carries meaning.
func spelling(label string) string {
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

// categorySet is the categories among some rows, each under its commonest spelling.
type categorySet struct {
	levels []string
	rows   map[string]int // of each level
	// respelled holds each other spelling, and cased each code that differs from a level only in case, with that level.
	respelled, cased [][2]string
}

func gatherCategories(labels []string, rows []int) categorySet {
	counts, commonest := map[string]int{}, map[string]string{}
	for _, row := range rows {
		counts[labels[row]]++
	}
	distinct := DistinctLabels(labels, rows)
	for _, label := range distinct {
		if best, seen := commonest[spelling(label)]; !seen || counts[label] > counts[best] {
			commonest[spelling(label)] = label
		}
	}
	set, lower := categorySet{rows: map[string]int{}}, map[string]string{}
	for _, label := range distinct {
		level := commonest[spelling(label)]
		set.rows[level] += counts[label]
		if level != label {
			set.respelled = append(set.respelled, [2]string{label, level})
			continue
		}
		if twin := lower[strings.ToLower(spelling(label))]; twin != "" {
			set.cased = append(set.cased, [2]string{label, twin})
		}
		set.levels, lower[strings.ToLower(spelling(label))] = append(set.levels, label), label
	}
	return set
}

// suspectSpellings words the first of a column's several spellings.
func (s *Source) suspectSpellings(name string, labels []string, set categorySet) *Suspicion {
	var text string
	switch {
	case set.respelled != nil:
		odd := set.respelled[0]
		text = fmt.Sprintf("%s: %s has %+.40q, which a factor takes as %+.40q, since they differ only in case, "+
			"width or form; "+
			"it has %s", s.cellOf(name, slices.Index(labels, odd[0])), name, odd[0], odd[1],
			readable.Plural(len(set.respelled), "such spelling"))
	case set.cased != nil:
		odd := set.cased[0]
		text = fmt.Sprintf("%s: %s has both %q and %q, which a factor keeps apart; lower(%[2]s) would merge them",
			s.cellOf(name, slices.Index(labels, odd[0])), name, odd[0], odd[1])
	default:
		return nil
	}
	return &Suspicion{Text: text, Column: name}
}

func (t *term) learnLevels(s *Source, labels []string, fitted []int) error {
	set := gatherCategories(labels, fitted)
	t.Levels = set.levels
	switch {
	case len(t.Levels) == 0:
		return nil
	case len(t.Levels) > mostLevels:
		return fault.Data.Errorf("%s: %s in %s is read as a factor, and has %d values such as %.30q; the limit is %d. "+
			"Is it an id, or numbers with a unit?", t.Key, t.Column, s.Path, len(t.Levels), t.Levels[0], mostLevels)
	case len(t.Levels) == 1:
		return fault.Data.Errorf("%s: %s is %q in every fitted row, so it repeats the intercept; "+
			"remove it from the model",
			t.Key, t.Column, t.Levels[0])
	}
	doubts := []*Suspicion{s.suspectSpellings(t.Column, labels, set)}
	if c, err := s.find(t.Text); err == nil {
		doubts = append(doubts, s.suspectWords(c))
	}
	for _, doubt := range doubts {
		if err := s.raise(doubt); err != nil {
			return err
		}
	}
	return t.chooseReference(s, set)
}

// chooseReference moves the level that the others are measured against to the front.
func (t *term) chooseReference(s *Source, set categorySet) error {
	// A reference with fewer rows than this, and that many times fewer than another level, blurs every contrast.
	const fewRows, timesFewer = 10, 10
	reference := t.Levels[0]
	commonest := slices.MaxFunc(t.Levels, func(a, b string) int { return set.rows[a] - set.rows[b] })
	rows := set.rows[reference]
	switch rare := rows < fewRows && rows*timesFewer < set.rows[commonest] && len(t.Levels) > 2; {
	case t.reference != "":
		reference = t.level(t.reference)
		if reference == "" {
			return fault.Data.Errorf("%s: no fitted row has %s = %q; its levels are %.30q",
				t.Key, t.Column, t.reference, t.Levels)
		}
	case rare && s.spec.Version >= 2:
		s.log.Note("%s is measured against %q, since its first level, %q, has only %s",
			t.Column, commonest, reference, readable.Plural(rows, "row"))
		reference = commonest
	case rare:
		s.log.Warn(fmt.Sprintf("every level of %s is measured against %q, which has only %s; "+
			"factor(%[1]s, %[4]q) chooses a better reference",
			t.Column, reference, readable.Plural(rows, "row"), commonest))
	}
	at := slices.Index(t.Levels, reference)
	t.Levels = slices.Insert(slices.Delete(t.Levels, at, at+1), 0, reference)
	return nil
}

// level returns the level that a label spells, or "".
func (t *term) level(label string) string {
	if slices.Contains(t.Levels, label) {
		return label
	}
	for _, level := range t.Levels {
		if spelling(level) == spelling(label) {
			return level
		}
	}
	return ""
}

// settleLevels respells a factor's labels as its levels, and skips the rows whose level the fit knows nothing of.
func (f *Frame) settleLevels(t *term, labels []string) error {
	if t.Levels == nil {
		if err := t.learnLevels(f.Source, labels, f.Fitted); err != nil {
			return err
		}
	}
	levels := map[string]string{}
	unseen := func(row int) bool {
		level, known := levels[labels[row]]
		if !known {
			level = t.level(labels[row])
			levels[labels[row]] = level
		}
		labels[row] = level
		if level == "" {
			f.skip(row, &expression.Gap{Why: t.Column + " has a value that no fitted row has", Column: t.Column})
		}
		return level == ""
	}
	f.Fitted, f.Predicted = slices.DeleteFunc(f.Fitted, unseen), slices.DeleteFunc(f.Predicted, unseen)
	return nil
}
