package background

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/latent"
	"github.com/scrpipe/scrpipe/model/internal/method"
	"github.com/scrpipe/scrpipe/model/internal/published/search"
	"github.com/scrpipe/scrpipe/model/internal/published/selection"
	"github.com/scrpipe/scrpipe/model/internal/tuning"
)

// arrangePanel puts the places along a Hilbert curve and the rows by place and period,
// so that the order of the data's rows changes nothing.
func (p *Problem) arrangePanel(data method.Data) {
	p.Places = data.Space.Order()
	positions := make([]int32, len(p.Places))
	for at, place := range p.Places {
		positions[place] = int32(at)
	}
	p.Order = make([]int, method.Rows(data))
	for row := range p.Order {
		p.Order[row] = row
	}
	place, period := data.Panel.Place, data.Panel.Period
	slices.SortStableFunc(p.Order, func(a, b int) int {
		return cmp.Or(cmp.Compare(positions[place[a]], positions[place[b]]), cmp.Compare(period[a], period[b]))
	})
	p.Panel = latent.Panel{
		Periods: int(slices.Max(period)) + 1, Places: len(p.Places), Period: glm.Pick(period, p.Order),
	}
	p.Panel.Timeline = latent.NewTimeline(period)
	if p.Model.Settings.Background.Season {
		p.Panel.Timeline.AllowSeasons(data.Panel.PerYear)
	}
	for _, row := range p.Order {
		p.Panel.Place = append(p.Panel.Place, positions[place[row]])
	}
	graph := data.Graph.Select(p.Places, p.Places)
	p.Problem = selection.NewProblem(p.Model, p.Model.OrderedSample(data, p.Order), graph)
	p.Space, p.MinSize = data.Space.Subset(p.Places), selection.MinClusterSize(p.Model, data)
	p.Points = p.Space.Cartesian()
}

// offerRecent adds the term of recent responses to a solution that has been fitted without it,
// and reports whether the study allows that.
func (p *Problem) offerRecent(m *latent.Model, s *Solution) bool {
	// The first two periods only give a place's level and its first departure. What one or two more show
	// may be peculiar to them: three censuses forecast a fourth far worse with the term than without it.
	const fewestPeriods = 6
	if !p.IsPanel() || !p.Model.Settings.Background.Recent || len(p.Panel.Timeline.Seen) < fewestPeriods {
		return false
	}
	recent := &latent.Recent{
		Coefficients: p.Coefficients(s, 0), Seed: search.Random(p.Seed, "forecast paths", 0).Uint64(),
	}
	var columns []int
	for _, term := range p.Model.Design.Terms {
		columns = append(columns, term.Column)
	}
	recent.Changing = m.Changing(&s.Fit, columns)
	if p.Sample.IsGaussian() {
		recent.Sigma = s.Dispersion
	}
	for place := range p.Graph.Len() {
		recent.Neighbors = append(recent.Neighbors, p.closestNeighbors(place))
	}
	s.Panel.Recent = recent
	return true
}

// closestNeighbors bounds the work of a dense graph. It keeps the strongest links, and of equal ones the shortest.
func (p *Problem) closestNeighbors(place int) []int32 {
	const most = 12
	targets, weights := p.Graph.Row(place)
	links := make([]int, len(targets))
	for e := range links {
		links[e] = e
	}
	length := func(e int) float64 { return floats.Distance(p.Points[place][:], p.Points[targets[e]][:], 2) }
	slices.SortStableFunc(links, func(a, b int) int {
		return cmp.Or(cmp.Compare(weights[b], weights[a]), cmp.Compare(length(a), length(b)))
	})
	return glm.Pick(targets, links[:min(most, len(links))])
}

// pruneRecent drops the term of recent responses unless it is proven as a curve must be, and reports whether it did.
func pruneRecent(m *latent.Model, s *Solution) (bool, error) {
	if s.Panel.Recent == nil {
		return false, nil
	}
	factor, err := m.RecentBayesFactor(&s.Fit)
	if err != nil || factor >= tuning.ProvenCurve {
		return false, err
	}
	s.Panel.Recent = nil
	return true, nil
}

// IsPanel reports whether places are seen in several periods.
func (p *Problem) IsPanel() bool { return p.Panel.Periods > 0 }

// ByRow gives each row its place's value. placeOf is nil if the rows are the places.
func ByRow[T any](values []T, placeOf []int32) []T {
	if placeOf == nil || values == nil {
		return values
	}
	spread := make([]T, len(placeOf))
	for row, place := range placeOf {
		spread[row] = values[place]
	}
	return spread
}

// Grouping puts the places into clusters.
func (p *Problem) Grouping(labels []int32, count int) latent.Grouping {
	return latent.Grouping{Count: count, Labels: labels, Via: p.Panel.Place}
}
