package suspect

import (
	"cmp"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/readable"
	"github.com/scrpipe/scrpipe/neighbor"
	"github.com/scrpipe/scrpipe/pipeline/internal/calendar"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/cell"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/sheet"
	"github.com/scrpipe/scrpipe/pipeline/internal/timeline"
)

// Lines names the first few of some rows' cells.
func Lines(s *sheet.Sheet, c *gis.Column, rows []int) string {
	const shown = 4
	text := s.Cell(c, rows[0])
	for _, row := range rows[1:min(len(rows), shown)] {
		text += "; " + strings.TrimPrefix(s.Brief(s.Cell(c, row)), filepath.Base(s.About(c).Origin.File.Path)+", ")
	}
	if len(rows) > shown {
		text += "; …"
	}
	return text
}

// StrayPeriods finds the few rows of a table whose periods stretch its axis, or make its step finer.
// The doubt is grave if one that is far from the rest matters.
func StrayPeriods(s *sheet.Sheet, matters func(row int) bool) *sheet.Suspicion {
	// More than one row in the first number is no slip, and more than one in the second need not be.
	const mostInEach, slipsInEach = 10, 100
	k := s.Clock
	rows := s.RowsWhere(func(row int) bool { return s.Kept(row) && k.Ordinals[row] != timeline.None })
	h := timeline.NewHistogram(cell.PickOr(k.Ordinals, rows, timeline.None))
	if len(h) < 2 {
		return nil
	}
	full := h.Full()
	if len(full) == len(h) {
		return nil
	}
	among := func(odd func(ordinal int32) bool) []int {
		found := slices.DeleteFunc(slices.Clone(rows), func(row int) bool { return !odd(k.Ordinals[row]) })
		if len(found) == 0 || len(found) > max(len(rows)/mostInEach, 1) {
			return nil
		}
		return found
	}
	for _, adjacent := range []bool{false, true} {
		main := h.WithoutStragglers(adjacent)
		odd := among(func(ordinal int32) bool { return !main.Holds(ordinal) })
		if odd == nil || k.OnRecord != nil || adjacent && !slices.ContainsFunc(odd, matters) {
			continue
		}
		return &sheet.Suspicion{
			Grave: !adjacent && len(odd) <= max(len(rows)/slipsInEach, 2) && slices.ContainsFunc(odd, matters),
			Text: fmt.Sprintf("%s: %s is beyond the rest, which run from %s, in only %s; mend the date, or set "+
				"input.span to the periods on record, as in %s", Lines(s, k.Column, odd), k.Column.Name,
				k.Range(int(main.First), int(main.Last)), readable.Plural(len(odd), "row"), main.Span(k.Periods)),
		}
	}
	step := int32(timeline.Step(full.Ordinals()))
	if odd := among(func(ordinal int32) bool { return step > 1 && (ordinal-full[0].Ordinal)%step != 0 }); odd != nil {
		return &sheet.Suspicion{Text: fmt.Sprintf("%s: %s is out of step with the rest, which are %d %ss apart, in "+
			"only %s, and so makes the periods shorter; mend the date, or set a longer per", Lines(s, k.Column, odd),
			k.Column.Name,
			step, cmp.Or(k.Unit, "number"), readable.Plural(len(odd), "row"))}
	}
	return nil
}

// OddDates finds the few dates that alone decide what a table's periods are, as one odd day among months does.
func OddDates(s *sheet.Sheet, c *gis.Column, dates []calendar.Date, unit calendar.Unit) *sheet.Suspicion {
	const mostInEach = 20
	var distinct []calendar.Date
	numbers, ordinals := map[calendar.Date]int32{}, slices.Repeat([]int32{timeline.None}, len(dates))
	for row, d := range dates {
		if d.Second = 0; !d.Known() {
			continue
		}
		if _, seen := numbers[d]; !seen {
			numbers[d], distinct = int32(len(distinct)), append(distinct, d)
		}
		ordinals[row] = numbers[d]
	}
	full := timeline.NewHistogram(ordinals).Full().Ordinals()
	var usual []calendar.Date
	for _, number := range full {
		usual = append(usual, distinct[number])
	}
	meant := calendar.Infer(usual)
	if len(usual) < 2 || meant == unit {
		return nil
	}
	fits := make([]bool, len(distinct))
	for number, d := range distinct {
		fits[number] = calendar.Infer(append(usual[:len(usual):len(usual)], d)) == meant
	}
	odd := s.RowsWhere(func(row int) bool { return ordinals[row] != timeline.None && !fits[ordinals[row]] })
	if len(odd) == 0 || len(odd) > max(len(dates)/mostInEach, 1) {
		return nil
	}
	return &sheet.Suspicion{Grave: true, Text: fmt.Sprintf("%s: %s is %.40q, and the other dates stand for %ss; %s "+
		"would make the periods %ss, so mend the date, or set %s.per", Lines(s, c, odd), c.Name, c.String(odd[0]),
		meant,
		readable.Plural(len(odd), "such row"), unit, s.Block)}
}

// Silence is places that have 0 for some periods, in which they were due many events.
type Silence struct {
	Rows   []int
	Places int
	Text   string // names the places and periods
}

// Silences searches a panel's counts, which are NaN where not on record. place numbers each row's from 0, or is -1.
func Silences(s *sheet.Sheet, place []int32, counts []float64) (found []Silence) {
	k := s.Clock
	rows := s.RowsWhere(func(row int) bool {
		return place[row] >= 0 && k.Ordinals[row] != timeline.None && !math.IsNaN(counts[row]) &&
			sheet.IsPlaced(s.Positions[row])
	})
	periods := timeline.NewHistogram(cell.PickOr(k.Ordinals, rows, timeline.None)).Ordinals()
	sites, siteOf := []int{}, slices.Repeat([]int{-1}, len(place))
	for _, row := range rows {
		if siteOf[place[row]] < 0 {
			siteOf[place[row]], sites = len(sites), append(sites, row)
		}
	}
	// Places that are seldom seen together say nothing of each other.
	const sparsest = 4
	if len(periods) < 3 || len(periods)*len(sites) > sparsest*len(rows) {
		return nil
	}
	grid, rowAt := make([][]float64, len(periods)), make([][]int32, len(periods))
	for t := range grid {
		grid[t], rowAt[t] = slices.Repeat([]float64{math.NaN()}, len(sites)), make([]int32, len(sites))
	}
	for _, row := range rows {
		t, _ := slices.BinarySearch(periods, k.Ordinals[row])
		grid[t][siteOf[place[row]]], rowAt[t][siteOf[place[row]]] = counts[row], int32(row)
	}
	for _, o := range timeline.Outages(grid, neighbor.NewSpace(cell.PickOr(s.Positions, sites, sheet.Nowhere),
		s.Placed)) {
		silence := Silence{Places: len(o.Places)}
		for t := o.Periods.First; t <= o.Periods.Last; t++ {
			for _, site := range o.Places {
				if grid[t][site] == 0 {
					silence.Rows = append(silence.Rows, int(rowAt[t][site]))
				}
			}
		}
		silence.Text = fmt.Sprintf("%s (%s) in %s, where about %s were due", readable.Plural(len(o.Places), "place"),
			namePlaces(s, cell.PickOr(sites, o.Places, 0)),
			k.Range(int(periods[o.Periods.First]), int(periods[o.Periods.Last])),
			readable.Digits(o.Expected, 2))
		found = append(found, silence)
	}
	return found
}

func namePlaces(s *sheet.Sheet, rows []int) string {
	const shown = 12
	var names []string
	for _, row := range rows[:min(len(rows), shown)] {
		if s.ID != nil {
			names = append(names, fmt.Sprintf("%.40s", cell.Key(s.ID, row)))
		} else {
			names = append(names, "row "+strconv.Itoa(s.Home.Row(row)+1))
		}
	}
	if len(rows) > shown {
		names = append(names, "…")
	}
	return strings.Join(names, ", ")
}

// DescribeSilences words the largest few.
func DescribeSilences(silences []Silence) string {
	const shown = 3
	var texts []string
	for _, silence := range silences[:min(len(silences), shown)] {
		texts = append(texts, silence.Text)
	}
	if len(silences) > shown {
		texts = append(texts, readable.Plural(len(silences)-shown, "smaller such group"))
	}
	return strings.Join(texts, "; nor in ")
}
