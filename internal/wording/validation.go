package wording

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/scrpipe/scrpipe/internal/catalog"
	"github.com/scrpipe/scrpipe/internal/readable"
	"github.com/scrpipe/scrpipe/output/summary"
)

const naiveRival = "naive"

// RivalTitle names a rival in a sentence.
func RivalTitle(name string) string {
	switch name {
	case "global":
		return "one plain regression"
	case naiveRival:
		return "each place's own recent values"
	}
	return cmp.Or(catalog.MethodNamed(name, 2).Title, name)
}

// CRPS picks the score by which rivals are ranked.
func CRPS(s summary.Scores) summary.Number { return s.CRPS }

// Strongest returns the rival with the lowest of some score, if any rival has that score.
func Strongest(v *summary.Validation, score func(summary.Scores) summary.Number) (best summary.Rival, found bool) {
	of := func(r summary.Rival) summary.Number { return score(Scores(r.Performance)) }
	rivals := slices.DeleteFunc(v.Rivals(), func(r summary.Rival) bool { return !of(r).Exists() })
	if len(rivals) == 0 {
		return best, false
	}
	return slices.MinFunc(rivals, func(a, b summary.Rival) int { return cmp.Compare(of(a), of(b)) }), true
}

// ValidationLine sets the model's held-out errors against those of its strongest rival. It is empty without validation.
func (s Study) ValidationLine() string {
	v := s.Validation
	if v == nil || v.Model == nil {
		return ""
	}
	own := Scores(v.Model)
	text := "On held-out rows, predictions miss by " + readable.Number(float64(own.MAE)) + " on average"
	rival, found := Strongest(v, CRPS)
	if !found {
		return text + "."
	}
	other := Scores(rival.Performance)
	text += fmt.Sprintf(", against %s for the strongest rival, %s (%s).",
		readable.Number(float64(other.MAE)), rival.Name, RivalTitle(rival.Name))
	const noticeable = 0.001
	switch gain := float64(1 - own.CRPS/other.CRPS); {
	case gain > noticeable:
		text += " By the CRPS, which judges the whole forecast, the model is " + readable.Percent(gain) + " better."
	case gain < -noticeable:
		text += " By the CRPS, which judges the whole forecast, the model is " + readable.Percent(-gain) + " worse."
	}
	return text
}

// HitLine gives the shares of events in the top of the forecast, beside those of the rival naive. It may be empty.
func (s Study) HitLine() string {
	v := s.Validation
	if v == nil || v.Model == nil || v.Model.HitRates == nil {
		return ""
	}
	text := fmt.Sprintf("The top 1%%, 5%% and 10%% of the %s by forecast held %s of the events",
		v.Model.HitRates.Of, readable.List(HitShares(v.Model.HitRates)))
	for _, rival := range v.Rivals() {
		if rival.Name == naiveRival && rival.HitRates != nil {
			text += ", against " + readable.List(HitShares(rival.HitRates)) + " for naive"
		}
	}
	return text + "."
}

// HitShares writes hit rates to a tenth of a percent, since rivals often differ by no more.
func HitShares(h *summary.HitRates) (shares []string) {
	for _, share := range []summary.Number{h.Top1, h.Top5, h.Top10} {
		shares = append(shares, fmt.Sprintf("%.1f%%", 100*share))
	}
	return shares
}
