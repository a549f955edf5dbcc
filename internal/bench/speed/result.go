package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/scrpipe/scrpipe/internal/bench/markdown"
)

// result is one row of the table.
type result struct {
	job       string
	ours      usage
	reference reference
	goals     []goal
}

// reference is the process that ours is measured against.
type reference struct {
	name string
	usage
}

// goal is a measured figure beside the one that it must reach.
type goal struct {
	text string
	met  bool
}

func compare(job string, ours usage, against reference) result {
	return result{job: job, ours: ours, reference: against}
}

func (r result) with(met bool, format string, args ...any) result {
	r.goals = append(r.goals, goal{fmt.Sprintf(format, args...), met})
	return r
}

func (r result) fasterBy(least float64) result {
	ratio := r.reference.wall.Seconds() / r.ours.wall.Seconds()
	return r.with(ratio >= least, "%.1f times as fast (at least %g)", ratio, least)
}

func (r result) slowerBy(most float64) result {
	ratio := r.ours.wall.Seconds() / r.reference.wall.Seconds()
	return r.with(ratio <= most, "%.2f times as long (at most %g)", ratio, most)
}

func (r result) within(gigabytes float64) result {
	peak := float64(r.ours.peak) / 1e9
	return r.with(peak > 0 && peak <= gigabytes, "%.2f GB (at most %g)", peak, gigabytes)
}

func (u usage) String() string {
	text := fmt.Sprintf("%.2f s", u.wall.Seconds())
	if u.peak > 0 {
		text += fmt.Sprintf(", %.0f MB", float64(u.peak)/1e6)
	}
	return text
}

// tabulate judges the goals only at the size for which they were set.
func tabulate(results []result, fullSize bool) *markdown.Table {
	table := markdown.NewTable("job", "scrpipe", "reference", "result (goal)", "met")
	for _, r := range results {
		var texts []string
		for _, g := range r.goals {
			texts = append(texts, g.text)
		}
		verdict := "yes"
		if !fullSize {
			verdict = "not judged"
		} else if slices.ContainsFunc(r.goals, func(g goal) bool { return !g.met }) {
			verdict = "**no**"
		}
		against := ""
		if r.reference.name != "" {
			against = r.reference.name + ": " + r.reference.String()
		}
		table.Add(r.job, r.ours.String(), against, strings.Join(texts, "; "), verdict)
	}
	return table
}
