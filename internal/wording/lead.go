package wording

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/scrpipe/scrpipe/internal/readable"
	"github.com/scrpipe/scrpipe/model"
)

// leadingEffects is how many effects get a sentence of their own at the top.
const leadingEffects = 3

// Lead is the top of the report and of the terminal.
type Lead struct {
	Verdict
	Points []string // what else was found
}

// Lead puts the strongest finding first. Slopes that the evidence shows to differ are that. Untested clusters come
// second, and a verdict of no variation last. A fit that gives no answers, as in version 1, has only its verdict.
func (s Study) Lead() Lead {
	v := s.Verdict()
	if s.HotSpots == nil {
		return Lead{Verdict: v}
	}
	found := s.found()
	if s.Evidence != nil && s.Evidence.Verdict != model.ConstantSlopes {
		return Lead{v, found}
	}
	at := len(found)
	if s.Evidence == nil && s.Groups > 1 {
		at = 1
	}
	found = slices.Insert(found, at, strings.TrimSpace(v.Headline+" "+v.Detail))
	return Lead{Verdict{Headline: found[0], Next: v.Next}, found[1:]}
}

func (s Study) found() []string {
	linked, unclear := s.Linked()
	leading := min(len(linked), leadingEffects)
	effects := Each(linked[:leading], s.EffectSentence)
	if rest := linked[leading:]; len(rest) > 0 {
		effects = append(effects, "Weaker links show for "+s.listEffects(rest)+".")
	}
	effects = append(effects, s.Unclear(unclear))
	first, second := []string{s.HighSentence()}, effects
	if len(linked) > 0 && (!s.Family().Counts || s.HotSpots.High.Count == 0) {
		first, second = second, first
	}
	return Sentences(slices.Concat(
		[]string{s.forecastSentence()}, first, second, []string{s.UnexplainedSentence()},
		Each(s.ScenarioNames(), s.ScenarioSentence), []string{s.ValidationLine()},
	)...)
}

func (s Study) forecastSentence() string {
	if len(s.Forecast) == 0 {
		return ""
	}
	next := s.Forecast[0]
	if !s.Family().Counts { // a sum of measurements seldom means anything
		return fmt.Sprintf("The forecast of %s for %s is highest in %s.",
			s.Response(), Period(next.Period), readable.List(next.Highest))
	}
	return fmt.Sprintf("The forecast of %s for %s is %s in all (%s interval %s to %s), and is highest in %s.",
		s.Response(), Period(next.Period), number(next.Mean), Level(next.Level), number(next.Lower), number(next.Upper),
		readable.List(next.Highest))
}

// Period names a period in a sentence, where a small number alone would not read as one.
func Period(label string) string {
	if number, err := strconv.Atoi(label); err == nil && number < 1000 {
		return "period " + label
	}
	return label
}

// ScenarioNames lists the scenarios, the one with the largest change first.
func (s Study) ScenarioNames() []string {
	names := slices.Sorted(maps.Keys(s.Scenarios))
	slices.SortStableFunc(names, func(a, b string) int {
		return cmp.Compare(math.Abs(float64(s.Scenarios[b].Change)), math.Abs(float64(s.Scenarios[a].Change)))
	})
	return names
}

// ScenarioSentence states what a scenario does to the total.
func (s Study) ScenarioSentence(name string) string {
	c := s.Scenarios[name]
	change, lower, upper := float64(c.Change), float64(c.Lower), float64(c.Upper)
	subject := "the total of " + s.Response()
	if !s.Family().Counts {
		rows := float64(s.N + s.Predicted)
		subject, change, lower, upper = "the mean of "+s.Response(), change/rows, lower/rows, upper/rows
	} else if s.Panel != nil {
		subject += " over all periods"
	}
	amount := amountWords(change, lower, upper, c.Level)
	if !s.Family().Counts && s.InRatios() {
		subject, amount = "the geometric mean of "+s.Outcome(), ratioWords(change, lower, upper, c.Level)
	}
	sentence := fmt.Sprintf("In the scenario %s (%s), %s would be %s",
		name, strings.Join(c.Supposes, "; "), subject, amount)
	if s.Family().Counts {
		sentence += ", a change of " + readable.Percent(float64(c.Change/c.Base))
	}
	sentence += ". That follows associations, which need not be causes"
	if c.Beyond > 0 {
		sentence += ", and goes beyond the range of the data in " + readable.Plural(c.Beyond, "row")
	}
	return sentence + "."
}

// Sentences leaves out the empty ones.
func Sentences(all ...string) []string {
	return slices.DeleteFunc(all, func(sentence string) bool { return sentence == "" })
}

// Capitalised starts a text with a capital.
func Capitalised(text string) string {
	first, size := utf8.DecodeRuneInString(text)
	return string(unicode.ToUpper(first)) + text[size:]
}
