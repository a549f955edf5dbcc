package frame

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/scrpipe/scrpipe/pipeline/internal/expression"
)

var (
	noPosition = &expression.Gap{Why: "the position is missing"}
	tooEarly   = &expression.Gap{Why: "the period is before the first that was fitted"}
)

// rowTest returns a function that says why a row can be neither fitted nor predicted, or gives nil.
func (r *Recipe) rowTest(f *Frame, terms []variable) func(row int) *expression.Gap {
	positive := func(v variable, name string) func(int) *expression.Gap {
		notPositive := &expression.Gap{Why: name + " is not above 0", Column: name}
		return func(row int) *expression.Gap {
			if v.values != nil && v.values[row] <= 0 {
				return notPositive
			}
			return v.gap(row)
		}
	}
	exposure, trials := positive(f.exposure, r.Exposure), positive(f.trials, r.Trials)
	weights := positive(f.weights, r.Weights)
	return func(row int) *expression.Gap {
		if !f.kept(row) {
			return f.excluded[row]
		}
		if gap := f.panelGap(row); gap != nil {
			return gap
		}
		for _, v := range terms {
			if gap := v.gap(row); gap != nil {
				return gap
			}
		}
		gap := cmp.Or(f.positionGap(row), exposure(row), trials(row), f.offset.gap(row))
		switch unknown := f.response.gap(row); {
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
	case f.clock == nil:
	case f.clock.ordinals[row] == noTime:
		return &expression.Gap{Why: f.clock.column.Name + " is missing", Column: f.clock.column.Name}
	case f.places.of[row] < 0 && f.ID != nil:
		return &expression.Gap{Why: f.ID.Name + " is missing", Column: f.ID.Name}
	}
	return nil
}

func (f *Frame) positionGap(row int) *expression.Gap {
	switch {
	case isPlaced(f.Positions[row]):
		return nil
	case f.unplaced != nil && f.unplaced[row] != nil:
		return f.unplaced[row]
	}
	return noPosition
}

// gapCell names the cell that a gap is about, or else its row.
func (f *Frame) gapCell(gap *expression.Gap, row int) string {
	if gap == f.positionGap(row) {
		return f.positionCell(row)
	}
	return f.cellOf(gap.Column, row)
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
		if reason.Gap != unwanted {
			first := f.brief(strings.TrimPrefix(f.gapCell(reason.Gap, reason.first), f.Path+", "))
			f.log.Warn(fmt.Sprintf("skipped %d of %d rows because %s; the first is %s",
				reason.rows, f.Rows, reason.Why, first))
		}
	}
}
