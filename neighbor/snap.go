package neighbor

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
)

const (
	// widestGap is the widest gap that may be a fault of drawing, as a share of the typical polygon's width.
	widestGap = 0.02
	// toleratedFaults is the share of borders that may look faulty in a clean layer, as beside a thin polygon.
	toleratedFaults = 0.02
	// toleratedCount does the same for a layer with few borders.
	toleratedCount = 2
	// hairline is a gap, in metres, too narrow to be a road or a river.
	hairline = 1.0
	// brokenShare of borders with gaps leaves contiguity of little use, whatever the gaps are.
	brokenShare = 1.0 / 3
	// closedShare of the gaps are closed by the chosen tolerance. The widest few are the likeliest to be real.
	closedShare = 0.98
)

// borderSurvey describes the borders of a sample of polygons. A border is a pair of polygons
// that run side by side within reach.
type borderSurvey struct {
	reach    float64
	borders  int
	overlaps int       // borders whose two sides cross
	gaps     []float64 // for each border whose sides do not meet, the least round tolerance that joins them; rising
}

// exceedsTolerated reports whether more borders are faulty than a clean layer would show.
func (b borderSurvey) exceedsTolerated(faulty int) bool {
	return float64(faulty) > max(toleratedFaults*float64(b.borders), toleratedCount)
}

// gapReach is widestGap of the median width of every stride-th polygon, to one significant digit.
func (c *coverage) gapReach(stride int) float64 {
	var widths []float64
	for row := 0; row < len(c.boxes); row += stride {
		x, y := c.Space.crs.GroundScale(c.Space.Point(row))
		box := c.boxes[row]
		widths = append(widths, math.Sqrt((box.Max[0]-box.Min[0])*x*(box.Max[1]-box.Min[1])*y))
	}
	slices.Sort(widths)
	reach, _ := strconv.ParseFloat(strconv.FormatFloat(widestGap*widths[len(widths)/2], 'e', 0, 64), 64)
	return reach
}

// surveyBorders looks at the borders of every stride-th polygon, taking sides within snap to meet.
func (c *coverage) surveyBorders(ctx context.Context, stride int, snap, reach float64) (borderSurvey, error) {
	survey, tolerances := borderSurvey{reach: reach}, roundValues(snap, reach)
	t := &toucher{}
	for row := 0; row < len(c.boxes) && ctx.Err() == nil; row += stride {
		c.around(t, c.figure(row), c.Space.Point(row), reach, row, func(int) {
			if !t.touches(Rook, reach) {
				return
			}
			survey.borders++
			if !t.touches(Queen, snap) {
				joins := slices.IndexFunc(tolerances, func(gap float64) bool { return t.touches(Queen, gap) })
				survey.gaps = append(survey.gaps, tolerances[joins])
			} else if t.crosses(snap) {
				survey.overlaps++
			}
		})
	}
	slices.Sort(survey.gaps)
	return survey, ctx.Err()
}

// roundValues lists the numbers 1, 2, 5, 10, 20, ... of any magnitude between low and high, and then high.
func roundValues(low, high float64) (values []float64) {
	const decades = 9 // below high; finer differences are rounding errors
	top := int(math.Floor(math.Log10(high)))
	for exponent := top - decades; exponent <= top; exponent++ {
		for _, digit := range []int{1, 2, 5} {
			value, _ := strconv.ParseFloat(fmt.Sprintf("%de%d", digit, exponent), 64)
			if low < value && value < high {
				values = append(values, value)
			}
		}
	}
	return append(values, high)
}

// WithAutoSnap returns the spec with the Snap that the gaps between the sites' polygons call for, which
// is never below the one it has. Rules other than Queen and Rook come back as they are.
//
// Outlines that were drawn or simplified one by one overlap about as often as they part, whereas a river
// or a road only parts them. So gaps are closed when borders overlap too, or when so many have gaps that
// the graph falls apart. Otherwise only hairlines are.
func (s Spec) WithAutoSnap(ctx context.Context, sites Sites) (Spec, error) {
	const probes = 2000 // polygons; enough to place a high quantile of the gaps
	if !s.contiguity() {
		return s, nil
	}
	if err := s.check(sites); err != nil {
		return s, err
	}
	s.snapChosen = true
	c, stride := newCoverage(sites), 1+len(sites.Shapes)/probes
	reach := c.gapReach(stride)
	if !(reach > s.Snap) || math.IsInf(reach, 0) {
		return s, nil
	}
	survey, err := c.surveyBorders(ctx, stride, s.Snap, reach)
	if err != nil {
		return s, err
	}
	s.Snap = max(s.Snap, survey.tolerance(sites.Space.crs.HasUnit()))
	return s, nil
}

// tolerance closes the gaps that are faults of drawing. It is 0 if there are none.
func (b borderSurvey) tolerance(inMetres bool) float64 {
	faults := b.gaps
	if !b.exceedsTolerated(b.overlaps) && float64(len(b.gaps)) <= brokenShare*float64(b.borders) {
		narrow := b.reach / 100 // without a unit, a hairline is judged by the polygons' size
		if inMetres {
			narrow = hairline
		}
		faults = slices.DeleteFunc(slices.Clone(faults), func(gap float64) bool { return gap > narrow })
		if len(faults) <= toleratedCount {
			return 0
		}
	}
	if len(faults) == 0 {
		return 0
	}
	return faults[int(math.Ceil(closedShare*float64(len(faults))))-1]
}

// suggestSnap warns when borders cross, or run side by side without meeting, at a snap that the user chose.
func suggestSnap(ctx context.Context, spec Spec, c *coverage) (warning string, err error) {
	const (
		probes      = 300 // polygons; enough to tell a share from toleratedFaults
		closeEnough = 0.1 // a snap of this share of the reach was chosen with the gaps in mind
	)
	stride := 1 + len(c.boxes)/probes
	reach := c.gapReach(stride)
	if spec.snapChosen || !(spec.Snap < closeEnough*reach) || math.IsInf(reach, 0) {
		return "", nil
	}
	survey, err := c.surveyBorders(ctx, stride, spec.Snap, reach)
	faulty := survey.overlaps + len(survey.gaps)
	if err != nil || !survey.exceedsTolerated(faulty) {
		return "", err
	}
	return fmt.Sprintf("about %.0f%% of the borders between polygons have gaps or overlaps, so contiguity may miss "+
		"neighbours; try neighbors.snap: %g", 100*float64(faulty)/float64(survey.borders), reach), nil
}
