package pipeline

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/scrpipe/scrpipe/internal/readable"
	"github.com/scrpipe/scrpipe/output"
	"github.com/scrpipe/scrpipe/output/summary"
	"github.com/scrpipe/scrpipe/pipeline/internal/frame"
	"github.com/scrpipe/scrpipe/pipeline/internal/journal"
	"github.com/scrpipe/scrpipe/pipeline/internal/timeline"
)

// describePanel lists the periods, for the outputs.
func describePanel(f *frame.Frame, recipe *frame.Recipe) *output.Panel {
	k := f.Clock
	if k == nil {
		return nil
	}
	from, to := k.Extent()
	panel := &output.Panel{
		Time: k.Column.Name, FirstFitted: (k.FirstFitted - from) / k.Step, Place: f.Places(),
		Period: slices.Repeat([]int32{-1}, f.Rows), Calendar: describeCalendar(f),
	}
	for ordinal := from; ordinal <= to; ordinal += k.Step {
		period := summary.Period{Label: k.Periods.Label(ordinal)}
		if k.Unit != "" {
			period.Start, period.End = k.Start(ordinal).String(), k.Start(ordinal+k.Step).String()
		}
		panel.Periods = append(panel.Periods, period)
	}
	for row, ordinal := range k.Ordinals {
		if ordinal != timeline.None {
			panel.Period[row] = int32((int(ordinal) - from) / k.Step)
		}
	}
	response, _ := f.Lookup(recipe.Response)
	if !f.About(response).Timed || !f.About(response).Counted {
		panel.Records = append(panel.Records, recordOf(f, panel, recipe.Response, f.Response, recipe.Counts()))
	}
	for _, c := range f.Columns {
		if about := f.About(c); about.Counted && about.Timed {
			counts, _ := c.Numbers()
			panel.Records = append(panel.Records, recordOf(f, panel, c.Name, counts, true))
		}
	}
	return panel
}

func describeCalendar(f *frame.Frame) string {
	text := f.Clock.Describe()
	if f.Clock.Step > 1 {
		text += fmt.Sprintf(", %d apart", f.Clock.Step)
	}
	if f.Spec.TimeZone != "" {
		text += ", in the time of " + f.Spec.TimeZone
	}
	return text
}

// recordOf adds up a column in each period, or counts its rows there.
func recordOf(f *frame.Frame, panel *output.Panel, name string, values []float64, events bool) summary.Record {
	periods := len(panel.Periods)
	r := summary.Record{
		Column: name, Of: "rows", Missing: make([]int, periods),
		Values: slices.Repeat([]summary.Number{summary.Number(math.NaN())}, periods),
	}
	if events {
		r.Of = "events"
	}
	for row, t := range panel.Period {
		switch x := values[row]; {
		case t < 0 || !f.Kept(row):
		case math.IsNaN(x):
			r.Missing[t]++
		default:
			if math.IsNaN(float64(r.Values[t])) {
				r.Values[t] = 0
			}
			if !events {
				x = 1
			}
			r.Values[t] += summary.Number(x)
		}
	}
	return r
}

// showTime logs a panel's calendar and what each period holds. Of a long one it gives the ends, where faults gather.
func (p *prepared) showTime(j *journal.Journal) {
	const ends = 12
	panel := describePanel(p.Frame, p.recipe)
	if panel == nil {
		return
	}
	for _, r := range panel.Records {
		var parts []string
		for t, period := range panel.Periods {
			switch x := float64(r.Values[t]); {
			case t > ends && t < len(panel.Periods)-ends:
			case t == ends && len(panel.Periods) > 2*ends+1:
				parts = append(parts, "…")
			case math.IsNaN(x):
				parts = append(parts, period.Label+" not on record")
			default:
				parts = append(parts, period.Label+" "+readable.Round(x))
			}
		}
		j.Note("the periods are %s, with these %s of %s: %s", panel.Calendar, r.Of, r.Column, strings.Join(parts, "; "))
	}
}

// timeOf is a panel's periods and records, before any fit.
func (p *prepared) timeOf() *summary.Panel {
	panel := describePanel(p.Frame, p.recipe)
	if panel == nil {
		return nil
	}
	shown := &summary.Panel{Time: panel.Time, Places: len(p.fit.Places), Calendar: panel.Calendar,
		Records: panel.Records}
	for _, period := range panel.Periods {
		shown.Periods = append(shown.Periods, summary.PeriodResults{Period: period})
	}
	return shown
}
