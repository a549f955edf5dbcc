package timeline

import (
	"math"
	"slices"

	"github.com/scrpipe/scrpipe/pipeline/internal/calendar"
)

// Lulls finds the runs of periods with no event at all, in which events were due by the periods on each side.
// They are given by their indices in counts, where NaN is not on record.
func Lulls(counts []float64) (lulls []Stretch) {
	// Where the periods beside have under this share of the mean, a disease is out of season.
	const inSeason = 0.2
	known := slices.DeleteFunc(slices.Clone(counts), math.IsNaN)
	least := inSeason * runningSum(known)[len(known)] / float64(len(known))
	for from := 0; from < len(counts); from++ {
		to := from
		for to < len(counts) && counts[to] == 0 {
			to++
		}
		if to > from && Expected(counts, from, to) >= max(due, least*float64(to-from)) {
			lulls = append(lulls, Stretch{int32(from), int32(to - 1)})
		}
		from = to
	}
	return lulls
}

// Expected is the fewest events that the periods from one index up to another should have, by those beside them.
// The nearest periods count as well as a longer stretch, since a season may be fading.
func Expected(counts []float64, from, to int) float64 {
	const shortest = 3
	rate, length := math.Inf(1), to-from
	for _, width := range []int{1, max(shortest, length/4), max(shortest, length)} {
		for _, side := range [][]float64{counts[max(from-width, 0):from], counts[to:min(to+width, len(counts))]} {
			if known := slices.DeleteFunc(slices.Clone(side), math.IsNaN); len(known) > 0 {
				rate = min(rate, runningSum(known)[len(known)]/float64(len(known)))
			}
		}
	}
	if math.IsInf(rate, 0) {
		return 0
	}
	return rate * float64(length)
}

// IsDue reports so many events that none is no chance.
func IsDue(expected float64) bool { return expected >= due }

// Uncovered reports whether a file's dates fall short of the start of a stretch's first period, and of the end
// of its last: by 15% of the period, and so many events that it is no chance. It returns the days that they do reach.
func Uncovered(
	dates []calendar.Date, periods calendar.Periods, s Stretch,
) (before, after bool, first, last calendar.Date) {
	const share, weekend = 0.15, 2
	start, end := periods.Start(int(s.First)).Day, periods.Start(int(s.Last)+1).Day-1
	seen, total := make([]bool, end-start+1), 0
	for _, d := range dates {
		if d.Known() && !d.Unit.Finer(periods.Unit) {
			return false, false, first, last
		}
		if d.Known() && d.Day >= start && d.Day <= end {
			seen[d.Day-start], total = true, total+1
		}
	}
	var days []calendar.Date
	var steps []int32
	for i, has := range seen {
		if day := start + int32(i); has {
			if days != nil {
				steps = append(steps, day-days[len(days)-1].Day)
			}
			days = append(days, calendar.Date{Day: day, Unit: calendar.Day})
		}
	}
	if steps == nil || total < due {
		return false, false, first, last
	}
	// A date stands for as many days as lie between it and the next: a month, if all were rounded to theirs.
	slices.Sort(steps)
	first, last = days[0], days[len(days)-1]
	var slack int32
	if grain := (calendar.Periods{Unit: calendar.Infer(days)}); grain.Unit != calendar.Day {
		first, last.Day = grain.Start(grain.Ordinal(first)), grain.Start(grain.Ordinal(last)+1).Day-1
	} else {
		slack = steps[len(steps)/2] - 1
	}
	perDay := float64(total) / float64(last.Day-first.Day+1+slack)
	lacks := func(ordinal, days int32) bool {
		length := periods.Start(int(ordinal)+1).Day - periods.Start(int(ordinal)).Day
		return days > weekend && float64(days) > share*float64(length) && float64(days)*perDay > due
	}
	return lacks(s.First, first.Day-slack-start), lacks(s.Last, end-slack-last.Day), first, last
}
