package pipeline

import (
	"slices"

	"github.com/scrpipe/scrpipe/output"
	"github.com/scrpipe/scrpipe/output/summary"
	"github.com/scrpipe/scrpipe/pipeline/internal/frame"
	"github.com/scrpipe/scrpipe/pipeline/internal/timeline"
)

// describePanel lists the periods, for the outputs.
func describePanel(f *frame.Frame) *output.Panel {
	k := f.Clock
	if k == nil {
		return nil
	}
	from, to := k.Extent()
	panel := &output.Panel{
		Time: k.Column.Name, FirstFitted: (k.FirstFitted - from) / k.Step, Place: f.Places(),
		Period: slices.Repeat([]int32{-1}, f.Rows),
	}
	for ordinal := from; ordinal <= to; ordinal += k.Step {
		period := summary.Period{Label: k.Unit.Label(ordinal)}
		if k.Unit != "" {
			period.Start, period.End = k.Unit.Start(ordinal).String(), k.Unit.Start(ordinal+k.Step).String()
		}
		panel.Periods = append(panel.Periods, period)
	}
	for row, ordinal := range k.Ordinals {
		if ordinal != timeline.None {
			panel.Period[row] = int32((int(ordinal) - from) / k.Step)
		}
	}
	return panel
}
