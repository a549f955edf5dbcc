package joint

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/model/internal/dense"
	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/latent"
	"github.com/scrpipe/scrpipe/model/internal/method"
	"github.com/scrpipe/scrpipe/model/internal/mosaic"
	"github.com/scrpipe/scrpipe/model/internal/selection"
)

// arrangePanel puts the places along a Hilbert curve and the rows by place and period,
// so that the order of the data's rows changes nothing.
func (p *Problem) arrangePanel(data method.Data) {
	p.places = data.Space.Order()
	positions := make([]int32, len(p.places))
	for at, place := range p.places {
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
	p.panel = latent.Panel{
		Periods: int(slices.Max(period)) + 1, Places: len(p.places), Period: glm.Pick(period, p.Order),
	}
	for _, row := range p.Order {
		p.panel.Place = append(p.panel.Place, positions[place[row]])
	}
	graph := data.Graph.Select(p.places, p.places)
	p.Problem = selection.NewProblem(p.model, p.model.OrderedSample(data, p.Order), graph)
	p.Space, p.MinSize = data.Space.Subset(p.places), selection.MinClusterSize(p.model, data)
	p.Points = p.Space.Cartesian()
}

func (p *Problem) isPanel() bool { return p.panel.Periods > 0 }

// byRow gives each row its place's value. placeOf is nil if the rows are the places.
func byRow[T any](values []T, placeOf []int32) []T {
	if placeOf == nil || values == nil {
		return values
	}
	spread := make([]T, len(placeOf))
	for row, place := range placeOf {
		spread[row] = values[place]
	}
	return spread
}

// grouping puts the places into clusters.
func (p *Problem) grouping(labels []int32, count int) latent.Grouping {
	return latent.Grouping{Count: count, Labels: labels, Via: p.panel.Place}
}

// respondInPanel is respond for a panel. The places' own effects stay in the response, and [working.add] integrates
// them out, so that the many periods of one odd place are one piece of evidence.
func (p *Problem) respondInPanel(ctx context.Context, w *working, s *Solution) error {
	m := latent.New(p.Sample, p.grid, s.Structure)
	own, err := m.System().Evaluate(ctx, s.Coefficients, m.PlaceProbe())
	if err != nil {
		return err
	}
	for row, eta := range s.Eta {
		weight, change := p.Sample.Working(int32(row), eta, s.Dispersion)
		w.response[row], w.weight[row] = change, weight*s.Trust(row)
	}
	w.temper()
	floats.Add(w.response, own)
	w.panel, w.courses = &p.panel, p.panel.Courses()
	w.precisions = m.Precisions(&s.Fit)[m.Start(latent.Place, 0):][:1+p.panel.Steps()]
	return nil
}

// addPlace adds the moments of one place's rows that are left once its own effects are eliminated.
func (w *working) addPlace(place int32, m mosaic.Moments) {
	from, _ := slices.BinarySearch(w.panel.Place, place)
	to, _ := slices.BinarySearch(w.panel.Place, place+1)
	own := len(w.precisions)
	size := own + w.columns + 1
	rows, gram := dense.Borrow(to-from, size), dense.Borrow(size, size)
	defer rows.Release()
	defer gram.Release()
	for i := from; i < to; i++ {
		row := rows.Row(i - from)
		copy(row, w.courses[w.panel.Period[i]])
		copy(row[own:], w.row(i))
		row[size-1] = w.response[i]
		floats.Scale(math.Sqrt(w.weight[i]), row)
	}
	dense.AddGram(gram, rows, 1)
	for k, precision := range w.precisions {
		gram.Row(k)[k] += precision
	}
	dense.Eliminate(gram, w.precisions)
	m.AddProducts(w.columns, func(j, k int) float64 { return gram.Row(own + j)[own+k] })
}

// periodEffects returns what each fitted period adds to η.
func (p *Problem) periodEffects(m *latent.Model, r *Result) (effects []float64) {
	if !p.isPanel() {
		return nil
	}
	for t, course := range p.panel.Courses() {
		effect := r.Rest(int32(t))
		if first := m.Start(latent.Period, 0); first >= 0 {
			effect += floats.Dot(course[1:], r.Coefficients[first:][:len(course)-1])
		}
		effects = append(effects, effect)
	}
	return effects
}
