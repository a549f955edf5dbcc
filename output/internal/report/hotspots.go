package report

import (
	"fmt"
	"math"
	"strings"

	"github.com/scrpipe/scrpipe/internal/readable"
	"github.com/scrpipe/scrpipe/internal/wording"
	"github.com/scrpipe/scrpipe/output/summary"
)

// spotList is one list of hot spots, as the page shows it.
type spotList struct {
	Title, Note string
	Tables      []*table
}

// HotSpotNote tells how the places were chosen.
func (s study) HotSpotNote() string {
	h, note := s.HotSpots, "A place's level is estimated from its own value, its neighbours and its covariates."
	if s.Family().Counts {
		note = "A place's risk is its underlying rate, estimated from its own count, its neighbours and its " +
			"covariates, so a small place does not top the list by chance."
	}
	note += fmt.Sprintf(" A listed place has a probability of at least 90%% of being above, and at most %s of each "+
		"list are expected to be false discoveries. Places are ranked by the low end of their %s intervals.",
		readable.Percent(h.FalseDiscoveries), level(h.Level))
	if h.Period != "" {
		note += " The lists are for " + wording.Period(h.Period) + ", the last period on record."
	}
	return note
}

// HotSpotLists gives the places that are high, and those that are higher than their covariates explain.
func (s study) HotSpotLists() []spotList {
	h, reference := s.HotSpots, s.Reference()
	if s.AgainstMap() {
		reference += " (" + number(h.Above) + ")"
	}
	lists := []spotList{s.spotList("High", "above "+reference, h.High, len(s.Effects) > 0)}
	if len(s.Effects) > 0 {
		lists = append(lists, s.spotList("Higher than the covariates explain",
			"above what their covariates predict", h.Unexplained, false))
	}
	return lists
}

func (s study) spotList(title, above string, list summary.SpotList, marked bool) spotList {
	if list.Count == 0 {
		return spotList{Title: title, Note: "No places are clearly " + above + "."}
	}
	shown := spotList{Title: title, Note: fmt.Sprintf("Places very likely %s: %s of %s. The expected number of false "+
		"discoveries among them is %s.", above, readable.Count(list.Count), readable.Count(s.HotSpots.Places),
		readable.Round(math.Ceil(10*float64(list.Mistaken))/10))}
	places := s.spotTable("Places", list.Places, marked)
	if list.Count > len(list.Places) {
		places.Title = fmt.Sprintf("The first %d places", len(list.Places))
	}
	shown.Tables = []*table{places}
	if len(list.Runs) > 0 {
		shown.Tables = append(shown.Tables, s.spotTable("Runs of neighbours, by their total excess", list.Runs, marked))
	}
	return shown
}

func (s study) spotTable(title string, spots []summary.Spot, marked bool) *table {
	t := &table{Title: title, Header: []string{
		title, "Observed", "Risk", level(s.HotSpots.Level) + " interval", "Against", "Ratio", "Probability",
	}}
	if !s.Family().Counts {
		t.Header[2], t.Header[5] = "Level", "Difference"
	}
	if marked {
		t.Header = append(t.Header, "Higher than the covariates explain")
	}
	for _, spot := range spots {
		observed, excess := spot.Observed, spot.Rate/spot.Reference
		if !s.Family().Counts {
			observed, excess = observed/summary.Number(spot.Size), spot.Rate-spot.Reference
		}
		rate := estimate{value: float64(spot.Rate), lower: float64(spot.Lower), upper: float64(spot.Upper)}
		row := cells(strings.Join(spot.Names, ", "), readable.Digits(float64(observed), 4), rate.format(rate.value),
			rate.interval(), number(spot.Reference), number(excess), probability(spot.Probability))
		row[0].Prose = true
		if more := spot.Size - len(spot.Names); more > 0 {
			row[0].Note = "and " + readable.Count(more) + " more"
		}
		switch {
		case !marked:
		case spot.Size > 1:
			row = append(row, cell{Text: readable.Count(spot.Unexplained) + " of " + readable.Count(spot.Size)})
		case spot.Unexplained > 0:
			row = append(row, cell{Text: "yes", Strong: true})
		default:
			row = append(row, cell{Text: "not clearly"})
		}
		t.Rows = append(t.Rows, row)
	}
	return t
}

// probability never claims certainty.
func probability(p summary.Number) string {
	if p > 1-leastP {
		return "> " + wording.Level(1-leastP)
	}
	return percent(p)
}
