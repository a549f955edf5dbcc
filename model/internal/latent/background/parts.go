package background

import (
	"context"
	"math"
	"slices"

	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/model/internal/design"
	"github.com/scrpipe/scrpipe/model/internal/latent"
	"github.com/scrpipe/scrpipe/model/internal/tuning"
)

// mostFunctions allows a small layer about as many functions as its rows can use, and a larger one fewer
// than it has places, since the last of them add little for their cost. The finest rung is for
// layers whose rows already cost more than it does.
func mostFunctions(places int) int {
	last := tuning.Rungs[len(tuning.Rungs)-3:]
	ample, fine, finest := last[0], last[1], last[2]
	if places >= tuning.PlacesForEachFunction*finest {
		return finest
	}
	return min(max(2*places/3, ample), fine)
}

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
		changed, err := pruneCurves(m, s, tuning.HopefulCurve)
		changed = m.PruneSeasons(&s.Structure, &s.Fit) || changed
		changed = p.offerRecent(m, s) || changed
		for err == nil && (p.refineFields(s, p.searchLimit()) || changed) {
			if m, err = p.Refit(ctx, s, Rough); err == nil {
				changed, err = pruneRecent(m, s)
			}
		}
		if err != nil {
			return nil, err
		}
		return s, p.OfferFine(ctx, s)
	})
}

// searchLimit is the most functions of the surface while clusters are sought. The search
// refits it many times, and a function for each row would tell it no more.
func (p *Problem) searchLimit() int { return max(tuning.FirstSurface, 3*p.Graph.Len()/5) }

// opening is the structure with everything that the settings allow.
func (p *Problem) opening() (s latent.Structure) {
	allowed := p.Model.Settings.Background
	s.Panel = p.Panel
	if allowed.Surface {
		s.Fields = []int{min(tuning.FirstSurface, len(p.Basis.Levels()))}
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

// pruneCurves drops the curves whose log Bayes factor is under the least, and reports whether there were any.
func pruneCurves(m *latent.Model, s *Solution, least float64) (pruned bool, err error) {
	var kept []*latent.Curve
	for _, curve := range s.Curves {
		factor, err := m.LogBayesFactor(&s.Fit, curve)
		if err != nil {
			return false, err
		}
		if factor >= least {
			kept = append(kept, curve)
		}
	}
	pruned, s.Curves = len(kept) < len(s.Curves), kept
	return pruned, nil
}

// detail is the mean effective degrees of freedom of a field's finest functions. Above
// tuning.BusyDetail the data are using them, and finer ones may help.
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

// refineFields moves each busy field up a rung, and reports whether any moved.
func (p *Problem) refineFields(s *Solution, limit int) (refined bool) {
	for column, functions := range s.Fields {
		if functions > 0 && p.detail(s, column) > tuning.BusyDetail && p.refineField(s, column, limit) {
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
	next, _ := slices.BinarySearch(tuning.Rungs, fields[column]+1)
	fields[column] = min(tuning.Rungs[next], all)
	if column == 0 && s.Spacing > 0 {
		limit = min(limit, max(tuning.FirstSurface, len(p.Places)/tuning.PlacesBesideFine))
	}
	if fields[column] > limit || column > 0 && frontWidth(fields) > tuning.WidestFront {
		return false
	}
	s.Fields = fields
	return true
}

// HasSurface reports whether the surface takes up enough of the data to matter.
func (s *Solution) HasSurface() bool {
	return s.FieldFreedom(0) > tuning.NegligibleSurface
}

// FieldFreedom is the effective degrees of freedom of a column's field.
func (s *Solution) FieldFreedom(column int) float64 {
	return s.Freedom(func(c latent.Component) bool { return c.Kind == latent.Field && c.Column == column })
}

// Simplify fits a solution to the end, with just as much background as the data need.
func (p *Problem) Simplify(ctx context.Context, s *Solution, effort latent.Options) (*latent.Model, error) {
	m, err := p.Refit(ctx, s, effort)
	for err == nil {
		var pruned bool
		if pruned, err = pruneCurves(m, s, tuning.ProvenCurve); err != nil {
			break
		}
		pruned = pruneFields(s) || pruned
		if refined := p.refineFields(s, math.MaxInt); !refined && !pruned {
			break
		}
		m, err = p.Refit(ctx, s, effort)
	}
	// doWithout takes a solution that lacks a part, unless the part has gained its margin.
	doWithout := func(simpler Solution) {
		var without *latent.Model
		without, err = p.Refit(ctx, &simpler, effort)
		// A finer surface may stand in for the fine process.
		if err == nil && s.Spacing > 0 && p.refineFields(&simpler, math.MaxInt) {
			without, err = p.Refit(ctx, &simpler, effort)
		}
		if err == nil && simpler.LogMarginal >= s.LogMarginal-tuning.PartMargin {
			m, *s = without, simpler
		}
	}
	if simpler := *s; err == nil && s.Spacing > 0 && s.FineFreedom() < tuning.PlainFine*float64(len(p.Places)) {
		simpler.Spacing, simpler.Linked = 0, false
		doWithout(simpler)
	}
	slight := min(max(tuning.SlightSurface*float64(len(p.Places)), 1), tuning.PlainFreedom)
	if simpler := *s; err == nil && len(s.Fields) > 0 && s.Fields[0] > 0 && s.FieldFreedom(0) <= slight {
		simpler.Fields = slices.Concat([]int{0}, s.Fields[1:])
		doWithout(simpler)
	}
	return m, err
}
