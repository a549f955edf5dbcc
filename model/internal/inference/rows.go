package inference

import (
	"context"
	"math"
	"slices"

	"github.com/scrpipe/scrpipe/internal/catalog"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/model/internal/clusters"
	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/latent"
	"github.com/scrpipe/scrpipe/model/internal/latent/background"
	"github.com/scrpipe/scrpipe/model/internal/latent/lattice"
	"github.com/scrpipe/scrpipe/model/internal/method"
	"github.com/scrpipe/scrpipe/neighbor"
)

// rowSet is the fitted rows of a saved model, followed by any new ones. Those have no weight, so one
// factorisation gives their variances too.
type rowSet struct {
	*Posterior
	model  *method.Model
	sample *glm.Sample
	grid   *lattice.Grid

	fittedSpace, freshSpace *neighbor.Space // nil without new rows

	fitted   int             // the number of fitted rows
	first    int             // the first row to report
	grouping latent.Grouping // of the fitted places and then the new ones, with Shares if there are several clusters
	panel    latent.Panel
	nearest  []int32 // each new place's nearest fitted one
	clamped  []bool  // new rows whose covariates were drawn in
}

func newRows(m *method.Model, s *Posterior, fitted method.Data, fresh *method.Data) (*rowSet, error) {
	points := fitted.Space.Cartesian()
	basis := lattice.NewBasis(s.Frame, points, s.Functions)
	if len(basis.Levels()) != s.Functions || fresh != nil && (fresh.Panel == nil) != (fitted.Panel == nil) {
		return nil, errMisfit
	}
	x := &rowSet{Posterior: s, model: m, fitted: method.Rows(fitted), panel: s.Clustered.Panel}
	x.grouping = latent.Grouping{Count: len(s.Index), Labels: method.PlaceLabels(fitted, m.Labels), Shares: s.Mixing}
	x.grouping.Labels = slices.Clone(x.grouping.Labels)
	for place, g := range x.grouping.Labels {
		x.grouping.Labels[place] = int32(s.Index[g])
	}
	all := fitted
	if fresh != nil {
		x.first, points = x.fitted, slices.Concat(points, fresh.Space.Cartesian())
		x.fittedSpace, x.freshSpace = fitted.Space, fresh.Space
		x.vote(fitted, *fresh)
		all = x.join(fitted, *fresh)
	}
	if fitted.Panel != nil {
		x.followPanel(fitted, fresh)
	}
	x.sample, x.grid = m.Sample(all, nil), basis.LayBeside(background.ByRow(points, x.grouping.Via), x.fitted)
	if s.Clustered.Linked || s.Fields != nil && s.Fields.Linked {
		if fitted.Graph == nil || fitted.Graph.Len() != x.fitted {
			return nil, errMisfit
		}
		x.link(fitted, fresh)
	}
	return x, nil
}

// followPanel gives each row its period, its place in the grouping, and its place among those that
// have effects of their own, which are numbered along the Hilbert curve.
func (x *rowSet) followPanel(fitted method.Data, fresh *method.Data) {
	positions := make([]int32, fitted.Space.Len())
	for at, place := range fitted.Space.Order() {
		positions[place] = int32(at)
	}
	x.grouping.Via, x.panel.Period = slices.Clone(fitted.Panel.Place), fitted.Panel.Period
	x.panel.Place = background.ByRow(positions, fitted.Panel.Place)
	if fresh == nil {
		return
	}
	x.panel.Period, x.panel.Unobserved = slices.Concat(x.panel.Period, fresh.Panel.Period), len(fresh.Panel.Period)
	for _, place := range fresh.Panel.Place {
		via, position := int32(len(positions))+place, int32(-1)
		if known := knownPlace(*fresh, int(place)); known >= 0 && int(known) < len(positions) {
			via, position = known, positions[known]
		}
		x.grouping.Via, x.panel.Place = append(x.grouping.Via, via), append(x.panel.Place, position)
	}
}

// knownPlace is a new place's index among the fitted ones, or -1.
func knownPlace(fresh method.Data, place int) int32 {
	if place >= len(fresh.Panel.Known) {
		return -1
	}
	return fresh.Panel.Known[place]
}

// label is a row's cluster, by its place in the coefficients.
func (x *rowSet) label(row int32) int32 {
	if x.grouping.Via != nil {
		row = x.grouping.Via[row]
	}
	return x.grouping.Labels[row]
}

var errMisfit = fault.Data.Errorf("the model is damaged, or was not fitted on these rows")

// vote gives each new place the mean of its fitted neighbours' mixing weights, and the cluster that leads them.
func (x *rowSet) vote(fitted, fresh method.Data) {
	count := x.grouping.Count
	x.grouping.Shares = slices.Clip(x.grouping.Shares)
	mixing, shares := make([]float64, count), make([]uint8, count)
	for place := range fresh.Space.Len() {
		nearest := fitted.Space.Nearest(fresh.Space.Point(place), 1, nil)[0].Row
		x.nearest = append(x.nearest, nearest)
		if count == 1 {
			x.grouping.Labels = append(x.grouping.Labels, 0)
			continue
		}
		clear(mixing)
		// The nearest row breaks a tie, so that it does not hang on the numbering.
		const tieBreak = 1e-6
		mixing[x.grouping.Labels[nearest]] = tieBreak
		targets, weights := clusters.Links(fitted, fresh, place)
		for e, j := range targets {
			x.grouping.Each(j, func(g int32, share float64) { mixing[g] += weights[e] * share })
		}
		latent.Quantise(shares, mixing)
		x.grouping.Labels = append(x.grouping.Labels, int32(slices.Index(mixing, slices.Max(mixing))))
		x.grouping.Shares = append(x.grouping.Shares, shares...)
	}
}

// join appends the new rows to the fitted ones.
func (x *rowSet) join(fitted, fresh method.Data) method.Data {
	added := method.Rows(fresh)
	both := func(a, b []float64, usual float64) []float64 {
		if a == nil && b == nil {
			return nil
		}
		joined := slices.Repeat([]float64{usual}, x.fitted+added)
		copy(joined, a)
		copy(joined[x.fitted:], b)
		return joined
	}
	all := method.Data{
		Response: both(fitted.Response, nil, 0), Offset: both(fitted.Offset, fresh.Offset, 0),
		Trials: both(fitted.Trials, fresh.Trials, 1), Weights: both(fitted.Weights, fresh.Weights, 1),
		Terms: slices.Clone(fitted.Terms), Panel: &method.Panel{Place: make([]int32, x.fitted+added)},
	}
	x.clamped = make([]bool, added)
	for k := range all.Terms {
		all.Terms[k].Values = both(fitted.Terms[k].Values, fresh.Terms[k].Values, 0)
		x.drawIn(k, all.Terms[k].Values[x.fitted:])
	}
	return all
}

// drawIn tames new values of a term that lie beyond the fitted ones, where exp() would run wild. A value a
// little beyond the range, as the largest city's is when it is left out, hardly moves.
func (x *rowSet) drawIn(k int, values []float64) {
	const reach, noticeable = 2, 0.1 // standard deviations
	if x.model.Response.Link != catalog.Log || x.model.Extrapolates() {
		return
	}
	term := &x.model.Design.Terms[k]
	for row, value := range values {
		values[row] = latent.DrawIn(value, [2]float64{term.Low, term.High}, reach*term.Scale)
		moved := math.Abs(values[row]-value) > noticeable*term.Scale
		if x.model.Clamps() {
			values[row] = min(max(value, term.Low), term.High)
			moved = values[row] != value
		}
		x.clamped[row] = x.clamped[row] || moved
	}
}

// restore rebuilds a part's model and its factor.
func (x *rowSet) restore(ctx context.Context, part *Part) (*latent.Model, *latent.Fit, error) {
	rows, structure := x.sample.Len(), part.Structure
	if structure.Clusters.Count > 1 {
		structure.Clusters = x.grouping
		if !x.Fuzzy {
			structure.Clusters.Shares = nil
		}
	}
	fit := &latent.Fit{
		Coefficients: part.Coefficients, Variances: part.Variances, Dispersion: part.Dispersion,
		Rests: part.Rests, Outlier: part.Outliers.Expand(rows, 0), Doubt: part.Doubt, Format2: !part.Format3,
	}
	for _, value := range part.Fine {
		fit.Fine = append(fit.Fine, float64(value))
	}
	for row := x.fitted; row < rows; row++ {
		fit.Outlier[row] = 1
	}
	structure.Panel = x.panel
	if structure.Spots.Count > 0 {
		structure.Spots.Labels = part.SpotOf.Expand(rows, -1)
		for at, nearest := range x.nearest {
			structure.Spots.Labels[x.fitted+at] = structure.Spots.Labels[nearest]
		}
	}
	m := latent.New(x.sample.WithFamily(glm.FittedAs(x.sample.Family, part.Dispersion)), x.grid, structure)
	if m.FittedWidth() != len(part.Coefficients) {
		return nil, nil, errMisfit
	}
	return m, fit, m.Restore(ctx, fit)
}
