package output

import (
	"slices"

	"github.com/scrpipe/scrpipe/output/summary"
)

// Panel says where and when each input row is.
type Panel struct {
	Time string // the name of the column that holds the period
	// Periods lists every step from the first to the last, those without rows and those forecast too.
	Periods []summary.Period
	// FirstFitted is the index in Periods of the period that [model.Panel] numbers 0.
	FirstFitted int
	// Place numbers each row's place from 0, and Period is its index in Periods. Both are -1 where unknown.
	Place, Period []int32
	// Calendar and Records are as in [summary.Panel].
	Calendar string
	Records  []summary.Record
}

// dated reports whether there is a panel whose periods are spans of days, and not mere numbers.
func (p *Panel) dated() bool { return p != nil && len(p.Periods) > 0 && p.Periods[0].Start != "" }

// oneRowEach keeps the first of the given rows for each place. Without a panel every row is a place.
func (p *Panel) oneRowEach(rows []int) []int {
	if p == nil || len(rows) == 0 {
		return rows
	}
	seen := make([]bool, slices.Max(p.Place)+1)
	var kept []int
	for _, row := range rows {
		if place := p.Place[row]; place >= 0 && !seen[place] {
			seen[place] = true
			kept = append(kept, row)
		}
	}
	return kept
}

func (r *Results) describePanel() *summary.Panel {
	p := r.Panel
	if p == nil {
		return nil
	}
	periods := make([]summary.PeriodResults, len(p.Periods))
	for t, period := range p.Periods {
		periods[t] = summary.PeriodResults{Period: period, Effect: missing}
	}
	for _, row := range r.Fitted {
		t := int(p.Period[row])
		periods[t].Fitted++
		if common, step := r.Model.Common, t-p.FirstFitted; common != nil && step >= 0 && step < len(common.Periods) {
			periods[t].Effect = summary.Number(common.Periods[step])
		}
	}
	for _, row := range r.Predicted {
		periods[p.Period[row]].Predicted++
	}
	return &summary.Panel{
		Time: p.Time, Places: len(p.oneRowEach(r.Fitted)), Periods: periods, Calendar: p.Calendar, Records: p.Records,
	}
}
