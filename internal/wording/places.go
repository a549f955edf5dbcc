package wording

import (
	"fmt"
	"math"
	"slices"

	"github.com/scrpipe/scrpipe/internal/readable"
	"github.com/scrpipe/scrpipe/output/summary"
)

// AgainstMap reports whether the hot spots are set against the whole map's rate, and not one that the study chose.
func (s Study) AgainstMap() bool { return s.HotSpots.Above == s.HotSpots.MapRate }

// Reference names the rate that the high places exceed.
func (s Study) Reference() string {
	if s.AgainstMap() && s.Panel != nil {
		return "the average of all places and periods"
	} else if s.AgainstMap() {
		return "the whole map's average"
	}
	return readable.Digits(float64(s.HotSpots.Above), 4)
}

// HighSentence says where the response is high, or is "".
func (s Study) HighSentence() string {
	h := s.HotSpots
	if h == nil {
		return ""
	}
	subject, verb := s.rate(), " is"
	if h.Period != "" {
		subject, verb = "in "+Period(h.Period)+" "+subject, " was"
	}
	if h.High.Count == 0 {
		return Capitalised(fmt.Sprintf("%s%s nowhere clearly above %s.", subject, verb, s.Reference()))
	}
	first := h.High.Places[0]
	return Capitalised(fmt.Sprintf("%s%s very likely above %s in %s of %s, led by %s at %s%s.",
		subject, verb, s.Reference(), readable.Count(h.High.Count), readable.Plural(h.Places, "place"),
		first.Names[0], s.height(first, s.AgainstMap(), "that average"), followers(h.High)))
}

// UnexplainedSentence says where the response is higher than the covariates explain. It is "" without covariates.
func (s Study) UnexplainedSentence() string {
	h := s.HotSpots
	if h == nil || len(s.Effects) == 0 {
		return ""
	}
	covariates := "expected from the covariates"
	if terms := slices.Concat(s.Model.Terms[1:], s.Model.Smooth); len(terms) == 1 {
		covariates = "expected from " + s.Name(terms[0])
	}
	if h.Unexplained.Count == 0 {
		return "No place is clearly higher than " + covariates + "."
	}
	first, verb := h.Unexplained.Places[0], "are"
	if h.Unexplained.Count == 1 {
		verb = "is"
	}
	return fmt.Sprintf("%s %s very likely higher than %s, led by %s at %s%s.",
		readable.Plural(h.Unexplained.Count, "place"), verb, covariates, first.Names[0],
		s.height(first, true, "what is expected"), followers(h.Unexplained))
}

// height words a spot's rate with its interval. If relative, that is a multiple of its reference where it can be.
func (s Study) height(spot summary.Spot, relative bool, reference string) string {
	ratio := func(rate summary.Number) float64 { return float64(rate / spot.Reference) }
	if !s.Family().Counts {
		ratio = func(level summary.Number) float64 { return math.Exp(float64(level - spot.Reference)) }
	}
	show, times, against := number, "", ""
	switch {
	case relative && s.InRatios():
		digits := 2
		if ratio(spot.Lower) < 1.5 {
			digits++
		}
		show = func(rate summary.Number) string { return readable.Digits(ratio(rate), digits) }
		times = " times " + reference
	case relative:
		against = " against " + number(spot.Reference)
	}
	return fmt.Sprintf("%s%s (%s interval %s to %s)%s", show(spot.Rate), times, Level(s.HotSpots.Level),
		show(spot.Lower), show(spot.Upper), against)
}

func number(n summary.Number) string { return readable.Number(float64(n)) }

// followers names the next places of a list.
func followers(list summary.SpotList) string {
	var names []string
	for _, spot := range list.Places[1:min(len(list.Places), 3)] {
		names = append(names, spot.Names[0])
	}
	if names == nil {
		return ""
	}
	return ", followed by " + readable.List(names)
}
