package background

import (
	"cmp"
	"slices"

	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/latent"
	"github.com/scrpipe/scrpipe/model/internal/method"
	"github.com/scrpipe/scrpipe/model/internal/published/selection"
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
