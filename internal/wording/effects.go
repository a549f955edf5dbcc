package wording

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/scrpipe/scrpipe/internal/catalog"
	"github.com/scrpipe/scrpipe/internal/readable"
	"github.com/scrpipe/scrpipe/output/summary"
)

// NormalQuantile gives a 95% interval from a standard error.
const NormalQuantile = 1.959964

// Linked divides the terms that have an effect into those with a clear link to the response and the others.
// Each list has the strongest first.
func (s Study) Linked() (linked, unclear []string) {
	terms := slices.Concat(s.Model.Terms[1:], s.Model.Smooth)
	slices.SortStableFunc(terms, func(a, b string) int { return s.byStrength(b, a) })
	for _, term := range terms {
		switch e, known := s.Effects[term]; {
		case !known:
		case e.Lower > 0 || e.Upper < 0 || turn(e.Curve) != "":
			linked = append(linked, term)
		default:
			unclear = append(unclear, term)
		}
	}
	return linked, unclear
}

func (s Study) byStrength(a, b string) int {
	return cmp.Compare(s.Effects[a].Strength, s.Effects[b].Strength)
}

// logOf returns x for log(x), or else "".
func logOf(name string) string {
	inner, isLog := strings.CutPrefix(name, "log(")
	if inner, closed := strings.CutSuffix(inner, ")"); isLog && closed && !strings.ContainsAny(inner, "()") {
		return inner
	}
	return ""
}

// InRatios reports whether a change in the linear predictor multiplies what the reader has in mind.
func (s Study) InRatios() bool {
	return s.Family().Link != catalog.Identity || s.Model.Scale == "log" && logOf(s.Model.Response) != ""
}

// Outcome is what an effect changes, as in "the rate of crimes".
func (s Study) Outcome() string {
	switch {
	case s.Family().Link == catalog.Logit:
		return "the odds of " + s.Response()
	case s.Family().Link == catalog.Log:
		return s.rate()
	case s.InRatios():
		return s.Name(logOf(s.Model.Response))
	}
	return s.NameWithUnit(s.Model.Response)
}

// rate is what a risk is of.
func (s Study) rate() string {
	switch {
	case !s.Family().Counts && s.InRatios():
		return "the level of " + s.Outcome()
	case !s.Family().Counts:
		return "the level of " + s.NameWithUnit(s.Model.Response)
	case s.Family().Trials:
		return "the share of " + s.Response()
	case s.Model.Exposure == "":
		return "the expected number of " + s.Response()
	}
	return "the rate of " + s.Response()
}

// outcomeIs is Outcome with its verb.
func (s Study) outcomeIs() string {
	if s.Family().Link == catalog.Logit {
		return s.Outcome() + " are"
	}
	return s.Outcome() + " is"
}

// Step words the change in a term that its effect is for, as in "+0.05" or "flat against house".
func (s Study) Step(term string) string {
	e := s.Effects[term]
	if e.Contrast != nil {
		return e.Contrast.Level + " against " + e.Contrast.Reference
	}
	unit := s.Model.Labels[term].Unit
	if unit == "%" { // which would read as a relative rise
		unit = "percentage points"
	}
	return strings.TrimSpace("+" + readable.Digits(e.Per, 4) + " " + unit)
}

// where words the same as a clause.
func (s Study) where(term string) string {
	e := s.Effects[term]
	switch {
	case e.Contrast != nil:
		return fmt.Sprintf("Where %s is %s rather than %s", e.Contrast.Factor, e.Contrast.Level, e.Contrast.Reference)
	case logOf(term) != "" && s.Name(term) == term:
		return "For each rise of " + readable.Digits(100*math.Expm1(e.Per), 2) + "% in " + s.Name(logOf(term))
	}
	return "For each rise of " + strings.TrimPrefix(s.Step(term), "+") + " in " + s.Name(term)
}

func direction(change float64) string {
	if change < 0 {
		return "lower"
	}
	return "higher"
}

// bounded follows an estimate with its interval, if it has one. Ends on one side of zero are given as sizes.
func bounded(estimate string, lower, upper, level float64, size func(float64) string) string {
	switch {
	case !(lower < upper):
		return estimate
	case lower < 0 && upper > 0:
		return fmt.Sprintf("%s (%s interval %s lower to %s higher)", estimate, Level(level), size(lower), size(upper))
	case upper <= 0:
		lower, upper = upper, lower
	}
	return fmt.Sprintf("%s (%s interval %s to %s)", estimate, Level(level), size(lower), size(upper))
}

// Level writes the coverage of an interval.
func Level(share float64) string { return readable.Digits(100*share, 4) + "%" }

// ratioWords words a change in a logarithm, with its interval.
func ratioWords(change, lower, upper, level float64) string {
	if change >= math.Ln2 && lower > 0 {
		times := func(x float64) string { return readable.Digits(math.Exp(x), 2) }
		return bounded(times(change)+" times as high", lower, upper, level, times)
	}
	percent := func(x float64) string { return readable.Digits(100*math.Abs(math.Expm1(x)), 2) + "%" }
	return bounded(percent(change)+" "+direction(change), lower, upper, level, percent)
}

// amountWords words a change with its interval, all to the decimal place that the interval's width deserves.
func amountWords(change, lower, upper, level float64) string {
	size := func(x float64) string { return readable.Number(math.Abs(x)) }
	if lower < upper {
		unit := math.Pow(10, math.Floor(math.Log10(upper-lower))-1)
		size = func(x float64) string { return readable.Round(math.Round(math.Abs(x)/unit) * unit) }
	}
	return bounded(size(change)+" "+direction(change), lower, upper, level, size)
}

// Change words a change in the linear predictor, as in "23% higher (95% interval 9% to 39%)".
func (s Study) Change(change, lower, upper float64) string {
	if s.InRatios() {
		return ratioWords(change, lower, upper, 0.95)
	}
	return amountWords(change, lower, upper, 0.95)
}

// Shown puts a change in the linear predictor on the reader's scale: a ratio, or a difference.
func (s Study) Shown(change float64) float64 {
	if s.InRatios() {
		return math.Exp(change)
	}
	return change
}

// EffectHeading names what [Study.Shown] gives.
func (s Study) EffectHeading() string {
	switch {
	case s.Family().Link == catalog.Logit:
		return "odds ratio"
	case s.Family().Link == catalog.Log:
		return "rate ratio"
	case s.InRatios():
		return "ratio"
	}
	return "difference"
}

// EffectSentence states one term's effect.
func (s Study) EffectSentence(term string) string {
	e := s.Effects[term]
	if turning := turn(e.Curve); turning != "" {
		return "Other things equal, " + s.outcomeIs() + " " + fmt.Sprintf(turning, s.Name(term)) + "."
	}
	sentence := fmt.Sprintf("%s, %s %s, other things equal", s.where(term), s.outcomeIs(),
		s.Change(float64(e.Estimate), float64(e.Lower), float64(e.Upper)))
	switch {
	case e.Curve != nil:
		sentence += "; that is the average along a curve"
	case s.slopesDiffer():
		sentence += " and on average over the map"
	}
	return sentence + "."
}

func (s Study) slopesDiffer() bool {
	varying, _ := s.Tested()
	return s.Groups > 1 || varying != nil
}

// turn words a curve that clearly changes direction among the usual values, with %s for the term. Otherwise it is "".
func turn(c *summary.EffectCurve) string {
	if c == nil {
		return ""
	}
	from, _ := slices.BinarySearch(c.X, c.Usual[0])
	to, _ := slices.BinarySearch(c.X, c.Usual[1])
	if to-from < 3 {
		return ""
	}
	exceeds := func(a, b int) bool {
		return c.Values[a]-c.Values[b] > NormalQuantile*math.Hypot(c.Errors[a], c.Errors[b])
	}
	usual := c.Values[from:to]
	peak, trough := from+slices.Index(usual, slices.Max(usual)), from+slices.Index(usual, slices.Min(usual))
	switch {
	case exceeds(peak, from) && exceeds(peak, to-1):
		return "highest where %s is near " + readable.Digits(c.X[peak], 2) + ", and lower on both sides"
	case exceeds(from, trough) && exceeds(to-1, trough):
		return "lowest where %s is near " + readable.Digits(c.X[trough], 2) + ", and higher on both sides"
	}
	return ""
}

// Unclear is the line that the terms without a clear link share, or "" if there are none.
func (s Study) Unclear(terms []string) string {
	if len(terms) == 0 {
		return ""
	}
	link := "No clear link with " + s.Response() + " shows for "
	if s.slopesDiffer() {
		link = "For the map as a whole, no clear link with " + s.Response() + " shows for "
	}
	if e, known := s.Effects[terms[0]]; known && len(terms) == 1 && e.Lower < e.Upper {
		where, lower, upper := s.where(terms[0]), float64(e.Lower), float64(e.Upper)
		return fmt.Sprintf("%s%s. %s, %s could be anything from %s to %s.", link, s.listEffects(terms), where,
			s.Outcome(), s.Change(lower, lower, lower), s.Change(upper, upper, upper))
	}
	return link + s.listEffects(terms) + ", which does not prove that there is none."
}

// listEffects names terms in a sentence, and a factor's levels with their reference.
func (s Study) listEffects(terms []string) string {
	return readable.List(Each(terms, func(term string) string {
		if c := s.Effects[term].Contrast; c != nil {
			return c.Factor + " (" + s.Step(term) + ")"
		}
		return s.Name(term)
	}))
}
