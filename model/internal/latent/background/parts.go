package background

import (
	"context"
	"math"
	"slices"

	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/model/internal/design"
	"github.com/scrpipe/scrpipe/model/internal/latent"
)

// rungs are the sizes that a field can have: all the functions of a square map down to 2, 4, ... 128 cells across.
var rungs = []int{25, 61, 161, 485, 1641, 5997, 22897}

// firstSurface is the rung that the surface starts from.
const firstSurface = 485

// mostFunctions allows a small layer about as many functions as its rows can use, and a larger one fewer
// than it has places, since the last of them add little for their cost. The finest rung is for
// layers whose rows already cost more than it does.
func mostFunctions(places int) int {
	const placesForEach = 20
	finest, fine, ample := rungs[len(rungs)-1], rungs[len(rungs)-2], rungs[len(rungs)-3]
	if places >= placesForEach*finest {
		return finest
	}
	return min(max(2*places/3, ample), fine)
}

// Log Bayes factors that a curve needs: to be carried into the search, and to be reported.
// The second is reached by about one straight effect in fifty.
const hopefulCurve, provenCurve = 0.5, 2.0

// FitOneCluster fits the model with one cluster.
func (p *Problem) FitOneCluster(ctx context.Context) (*Solution, error) {
	return task.One(ctx, "background", func(ctx context.Context) (*Solution, error) {
		s := &Solution{Structure: p.opening(), Fit: *latent.Begin(p.Sample, p.Global)}
		if err := p.warmUp(ctx, s); err != nil {
			return nil, err
		}
		m, err := p.Refit(ctx, s, Rough)
		if err != nil {
			return nil, err
		}
		// A curve may only show once the rows of a streak are back.
		if p.spareFindings(s) {
			if m, err = p.Refit(ctx, s, Rough); err != nil {
				return nil, err
			}
		}
		changed := pruneCurves(m, s, hopefulCurve)
		changed = m.PruneSeasons(&s.Structure, &s.Fit) || changed
		for ; p.refineFields(s, p.searchLimit()) || changed; changed = false {
			if _, err = p.Refit(ctx, s, Rough); err != nil {
				return nil, err
			}
		}
		return s, nil
	})
}

// searchLimit is the most functions of the surface while clusters are sought. The search
// refits it many times, and a function for each row would tell it no more.
func (p *Problem) searchLimit() int { return max(firstSurface, 3*p.Graph.Len()/5) }

// opening is the structure with everything that the settings allow.
func (p *Problem) opening() (s latent.Structure) {
	allowed := p.Model.Settings.Background
	s.Panel, s.Ridge = p.Panel, p.Model.Settings.Shrink && p.Model.Settings.Penalty.Type == ""
	if allowed.Surface {
		s.Fields = []int{min(firstSurface, len(p.Basis.Levels()))}
	}
	for _, term := range p.Model.Design.Terms {
		if !allowed.Curves || term.Role == design.Smooth {
			continue
		}
		if curve := latent.NewCurve(p.Sample, term.Column); curve != nil {
			s.Curves = append(s.Curves, curve)
		}
	}
	if p.IsPanel() {
		s.Panel.Timeline = p.Panel.Timeline.WithContrasts(p.Sample, s.Curves, p.Panel.Period)
	}
	return s
}

// spareFindings takes back the odd rows that form hot spots or streaks, and reports whether there were any.
func (p *Problem) spareFindings(s *Solution) bool {
	if s.Outlier == nil {
		return false
	}
	var rows []int32
	for _, term := range p.Model.Design.Terms {
		rows = append(rows, s.Streaks(p.Sample, term.Column)...)
	}
	s.Fit = *s.Spare(rows)
	if p.IsPanel() {
		// A lasting hot spot is its places' own effects.
		return len(rows) > 0
	}
	spots := s.HotSpots(p.Sample, p.Graph)
	for row, spot := range spots.Labels {
		if spot >= 0 {
			rows = append(rows, int32(row))
		}
	}
	s.Fit = *s.Spare(rows)
	// Without a surface nothing can hold a hot spot, and its rows simply count.
	if p.Model.Settings.Background.Surface {
		s.Spots = spots
	}
	return len(rows) > 0
}

// pruneCurves drops the curves that are worth less than the least, and reports whether there were any.
func pruneCurves(m *latent.Model, s *Solution, least float64) bool {
	before := len(s.Curves)
	s.Curves = slices.DeleteFunc(slices.Clone(s.Curves), func(c *latent.Curve) bool {
		return m.LogBayesFactor(&s.Fit, c) < least
	})
	return len(s.Curves) < before
}

// detail is the mean effective degrees of freedom of a field's finest functions. Above
// busyDetail the data are using them, and finer ones may help.
func (p *Problem) detail(s *Solution, column int) float64 {
	levels := p.Basis.Levels()[:s.Fields[column]]
	finest, count := slices.Sorted(slices.Values(levels))[len(levels)/2], 0.0
	for _, level := range levels {
		if level >= finest {
			count++
		}
	}
	return s.Freedom(func(c latent.Component) bool {
		return c.Kind == latent.Field && c.Column == column && c.Level >= int(finest)
	}) / count
}

const busyDetail = 0.04

// refineFields moves each busy field up a rung, and reports whether any moved.
func (p *Problem) refineFields(s *Solution, limit int) (refined bool) {
	for column, functions := range s.Fields {
		if functions > 0 && p.detail(s, column) > busyDetail && p.refineField(s, column, limit) {
			refined = true
		}
	}
	return refined
}

// refineField moves one field up a rung, unless that passes the limit or makes too much work.
func (p *Problem) refineField(s *Solution, column, limit int) bool {
	fields, all := slices.Clone(s.Fields), len(p.Basis.Levels())
	if fields[column] == all {
		return false
	}
	next, _ := slices.BinarySearch(rungs, fields[column]+1)
	fields[column] = min(rungs[next], all)
	if fields[column] > limit || column > 0 && frontWidth(fields) > widestFront {
		return false
	}
	s.Fields = fields
	return true
}

// HasSurface reports whether the surface takes up enough of the data to matter.
func (s *Solution) HasSurface() bool {
	const negligible = 3 // effective degrees of freedom
	return s.FieldFreedom(0) > negligible
}

// FieldFreedom is the effective degrees of freedom of a column's field.
func (s *Solution) FieldFreedom(column int) float64 {
	return s.Freedom(func(c latent.Component) bool { return c.Kind == latent.Field && c.Column == column })
}

// Simplify fits a solution to the end, with just as much background as the data need.
func (p *Problem) Simplify(ctx context.Context, s *Solution, effort latent.Options) (*latent.Model, error) {
	// A surface with more freedom than this has earned it, and one with less must gain the margin.
	const plainlyNeeded, margin = 15, 1.0
	m, err := p.Refit(ctx, s, effort)
	for err == nil {
		pruned := pruneCurves(m, s, provenCurve)
		pruned = pruneFields(s) || pruned
		if refined := p.refineFields(s, math.MaxInt); !refined && !pruned {
			break
		}
		m, err = p.Refit(ctx, s, effort)
	}
	if err != nil || len(s.Fields) == 0 || s.Fields[0] == 0 || s.FieldFreedom(0) > plainlyNeeded {
		return m, err
	}
	flat := *s
	flat.Fields = slices.Concat([]int{0}, s.Fields[1:])
	without, err := p.Refit(ctx, &flat, effort)
	if err != nil || flat.LogMarginal < s.LogMarginal-margin {
		return m, err
	}
	*s = flat
	return without, nil
}
