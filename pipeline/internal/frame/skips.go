package frame

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/scrpipe/scrpipe/pipeline/internal/expression"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/cell"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/formula"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/position"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/sheet"
	"github.com/scrpipe/scrpipe/pipeline/internal/terms"
	"github.com/scrpipe/scrpipe/pipeline/internal/timeline"
)

// settleLevels respells a factor's labels as its levels, and skips the rows whose level the fit knows nothing of.
func (f *Frame) settleLevels(t *terms.Term, labels []string) error {
	if t.Levels == nil {
		if err := t.LearnLevels(f.Sheet, labels, f.Fitted); err != nil {
			return err
		}
	}
	levels := map[string]string{}
	unseen := func(row int) bool {
		level, known := levels[labels[row]]
		if !known {
			level = t.Level(labels[row])
			levels[labels[row]] = level
		}
		labels[row] = level
		if level == "" {
			f.skip(row, &expression.Gap{Why: t.Column + " has a value that no fitted row has", Column: t.Column})
		}
		return level == ""
	}
	f.Fitted, f.Predicted = slices.DeleteFunc(f.Fitted, unseen), slices.DeleteFunc(f.Predicted, unseen)
	return nil
}

var (
	noPosition = &expression.Gap{Why: "the position is missing"}
	tooEarly   = &expression.Gap{Why: "the period is before the first that was fitted"}
	offRecord  = &expression.Gap{Why: "the period is outside input.span"}
)

// isChosen reports a reason that the study itself gives, which needs no warning.
func isChosen(gap *expression.Gap) bool { return gap == formula.Unwanted || gap == offRecord }

// rowTest returns a function that says why a row can be neither fitted nor predicted, or gives nil.
func (r *Recipe) rowTest(f *Frame, parts []terms.Variable) func(row int) *expression.Gap {
	positive := func(v terms.Variable, name string) func(int) *expression.Gap {
		notPositive := &expression.Gap{Why: name + " is not above 0", Column: name}
		return func(row int) *expression.Gap {
			if v.Values != nil && v.Values[row] <= 0 {
				return notPositive
			}
			return v.Gap(row)
		}
	}
	exposure, trials := positive(f.exposure, r.Exposure), positive(f.trials, r.Trials)
	weights := positive(f.weights, r.Weights)
	return func(row int) *expression.Gap {
		if !f.Kept(row) {
			return f.Excluded[row]
		}
		if gap := f.panelGap(row); gap != nil {
			return gap
		}
		for _, v := range parts {
			if gap := v.Gap(row); gap != nil {
				return gap
			}
		}
		gap := cmp.Or(f.positionGap(row), exposure(row), trials(row), f.offset.Gap(row))
		switch unknown := f.response.Gap(row); {
		case gap != nil:
			return gap
		case unknown != nil && unknown.Undefined:
			return unknown
		case !math.IsNaN(f.Response[row]):
			return weights(row)
		}
		return nil
	}
}

func (f *Frame) panelGap(row int) *expression.Gap {
	switch {
	case f.Clock == nil:
	case f.Clock.Ordinals[row] == timeline.None && f.Clock.OnRecord != nil && cell.Label(f.Clock.Column, row) != "":
		return offRecord
	case f.Clock.Ordinals[row] == timeline.None:
		return &expression.Gap{Why: f.Clock.Column.Name + " is missing", Column: f.Clock.Column.Name}
	case f.places.of[row] < 0 && f.ID != nil:
		return &expression.Gap{Why: f.ID.Name + " is missing", Column: f.ID.Name}
	}
	return nil
}

func (f *Frame) positionGap(row int) *expression.Gap {
	switch {
	case sheet.IsPlaced(f.Positions[row]):
		return nil
	case f.Unplaced != nil && f.Unplaced[row] != nil:
		return f.Unplaced[row]
	}
	return noPosition
}

// gapCell names the cell that a gap is about, or else its row.
func (f *Frame) gapCell(gap *expression.Gap, row int) string {
	if gap == f.positionGap(row) {
		return position.Cell(f.Sheet, row)
	}
	return f.CellOf(gap.Column, row)
}

func (f *Frame) skip(row int, gap *expression.Gap) {
	f.Skipped[row] = gap.Why
	at := slices.IndexFunc(f.skips, func(reason skipReason) bool { return reason.Why == gap.Why })
	if at < 0 {
		at, f.skips = len(f.skips), append(f.skips, skipReason{Gap: gap, first: row})
	}
	f.skips[at].first = min(f.skips[at].first, row)
	f.skips[at].rows++
}

// warnOfSkips words each reason once, in the order of the rows.
func (f *Frame) warnOfSkips() {
	slices.SortFunc(f.skips, func(a, b skipReason) int { return a.first - b.first })
	for _, reason := range f.skips {
		if !isChosen(reason.Gap) {
			first := f.Brief(strings.TrimPrefix(f.gapCell(reason.Gap, reason.first), f.Path+", "))
			f.Log.Warn(fmt.Sprintf("skipped %d of %d rows because %s; the first is %s",
				reason.rows, f.Rows, reason.Why, first))
		}
	}
}
