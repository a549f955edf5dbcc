package terms

import (
	"fmt"
	"slices"

	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/internal/readable"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/cell"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/sheet"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/suspect"
)

// LearnLevels takes a factor's levels from the fitted rows.
func (t *Term) LearnLevels(s *sheet.Sheet, labels []string, fitted []int) error {
	set := suspect.GatherCategories(labels, fitted)
	t.Levels = set.Levels
	switch {
	case len(t.Levels) == 0:
		return nil
	case len(t.Levels) > cell.MostLevels:
		return fault.Data.Errorf("%s: %s in %s is read as a factor, and has %d values such as %.30q; the limit is %d. "+
			"Is it an id, or numbers with a unit?",
			t.Key, t.Column, s.Path, len(t.Levels), t.Levels[0], cell.MostLevels)
	case len(t.Levels) == 1:
		return fault.Data.Errorf("%s: %s is %q in every fitted row, so it repeats the intercept; "+
			"remove it from the model",
			t.Key, t.Column, t.Levels[0])
	}
	doubts := []*sheet.Suspicion{suspect.Spellings(s, t.Column, labels, set),
		suspect.StrayLevel(s, t.Column, labels, set)}
	if c, err := s.Lookup(t.Text); err == nil {
		doubts = append(doubts, suspect.Words(s, c))
	}
	for _, doubt := range doubts {
		if err := s.Raise(doubt); err != nil {
			return err
		}
	}
	return t.chooseReference(s, set)
}

// chooseReference moves the level that the others are measured against to the front.
func (t *Term) chooseReference(s *sheet.Sheet, set suspect.CategorySet) error {
	// A reference with fewer rows than this, and that many times fewer than another level, blurs every contrast.
	const fewRows, timesFewer = 10, 10
	reference := t.Levels[0]
	commonest := slices.MaxFunc(t.Levels, func(a, b string) int { return set.Rows[a] - set.Rows[b] })
	rows := set.Rows[reference]
	switch rare := rows < fewRows && rows*timesFewer < set.Rows[commonest] && len(t.Levels) > 2; {
	case t.reference != "":
		reference = t.Level(t.reference)
		if reference == "" {
			return fault.Data.Errorf("%s: no fitted row has %s = %q; its levels are %.30q",
				t.Key, t.Column, t.reference, t.Levels)
		}
	case rare && s.Spec.Version >= 2:
		s.Log.Note("%s is measured against %q, since its first level, %q, has only %s",
			t.Column, commonest, reference, readable.Plural(rows, "row"))
		reference = commonest
	case rare:
		s.Log.Warn(fmt.Sprintf("every level of %s is measured against %q, which has only %s; "+
			"factor(%[1]s, %[4]q) chooses a better reference",
			t.Column, reference, readable.Plural(rows, "row"), commonest))
	}
	at := slices.Index(t.Levels, reference)
	t.Levels = slices.Insert(slices.Delete(t.Levels, at, at+1), 0, reference)
	return nil
}

// Level returns the level that a label spells, or "".
func (t *Term) Level(label string) string {
	if slices.Contains(t.Levels, label) {
		return label
	}
	for _, level := range t.Levels {
		if cell.Spelling(level) == cell.Spelling(label) {
			return level
		}
	}
	return ""
}
