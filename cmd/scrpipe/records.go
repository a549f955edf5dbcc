package main

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/scrpipe/scrpipe/internal/readable"
	"github.com/scrpipe/scrpipe/output/summary"
)

// printRecords shows a panel's calendar, and what each period holds. Many periods are put several to a line,
// which then shows their fewest and most, so that an empty one still stands out.
func printRecords(out io.Writer, p *summary.Panel) {
	const mostLines, longestBar = 60, 30
	if p == nil {
		return
	}
	fmt.Fprintf(out, "\nThe panel has %s in %s, which are %s.\n",
		readable.Plural(p.Places, "place"), readable.Plural(len(p.Periods), "period"), printable(p.Calendar))
	each := (len(p.Periods) + mostLines - 1) / mostLines
	for _, r := range p.Records {
		rows := [][]string{{p.Time, r.Of + " of " + r.Column}}
		_, highest := extremes(r.Values)
		for from := 0; from < len(p.Periods); from += each {
			to := min(from+each, len(p.Periods))
			label, value, note := p.Periods[from].Label, "not on record", ""
			if to-from > 1 {
				label += " to " + p.Periods[to-1].Label
			}
			if low, high := extremes(r.Values[from:to]); low <= high {
				if value = readable.Round(low); high > low {
					value += " to " + readable.Round(high)
				}
				length := func(x float64) int { return int(math.Round(longestBar * max(x, 0) / max(highest, 1))) }
				note = strings.Repeat("#", length(low)) + strings.Repeat("-", length(high)-length(low))
				if missing := slices.Max(r.Missing[from:to]); missing > 0 {
					note += " (" + readable.Plural(missing, "place") + " not on record)"
				}
			}
			rows = append(rows, []string{label, value, note})
		}
		fmt.Fprintln(out)
		printTable(out, 3, rows)
	}
}

// extremes passes over missing values. With no other, low is above high.
func extremes(values []summary.Number) (low, high float64) {
	low, high = math.Inf(1), math.Inf(-1)
	for _, value := range values {
		if x := float64(value); !math.IsNaN(x) {
			low, high = min(low, x), max(high, x)
		}
	}
	return low, high
}
