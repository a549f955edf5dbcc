package latent

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/model/internal/linalg/frontal"
)

// Panel says where and when each row is. It adds to η
//
//	α_t + a_place + d_place(t).
//
// α is shared by all places; see [Timeline]. a is the place's lasting effect, and its drift d is a random walk, which
// makes a forecast a kind of exponential smoothing whose discount the data choose. In a long panel that walk is
// straight between a dozen knots.
type Panel struct {
	Periods int `json:"periods"` // the fitted ones; 0 if there is no panel
	Places  int `json:"places"`

	Timeline *Timeline `json:"timeline,omitempty"`
	Recent   *Recent   `json:"recent,omitempty"`

	// Place is negative for a place that was not fitted, and Period may lie beyond the fitted ones.
	Place  []int32 `json:"-"`
	Period []int32 `json:"-"`
	// Unobserved counts the last rows, which are only predicted.
	Unobserved int `json:"-"`
}

// observed is the number of rows that have responses.
func (p *Panel) observed() int { return len(p.Period) - p.Unobserved }

// Sound reports whether the parts of a stored panel hold together and suit the fitted rows' periods and columns.
func (p *Panel) Sound(periods []int32, columns int) bool {
	if p.Timeline == nil {
		return p.Recent == nil
	}
	return p.Timeline.sound(periods) && (p.Recent == nil || p.Recent.sound(p.Places, columns))
}

// mostSteps bounds the coefficients of one walk, and with them the work for each row.
const mostSteps = 12

// Steps is the number of a walk's increments.
func (p *Panel) Steps() int { return min(p.Periods-1, mostSteps) }

// stepsIn is the number of increments in so many periods.
func (p *Panel) stepsIn(periods int) float64 {
	return float64(periods*p.Steps()) / float64(max(p.Periods-1, 1))
}

// Courses gives each fitted period's columns: 1, then the share of each increment that has passed, less its mean.
func (p *Panel) Courses() [][]float64 {
	courses, means := make([][]float64, p.Periods), make([]float64, 1+p.Steps())
	for t := range courses {
		courses[t] = []float64{1}
		for k := range p.Steps() {
			share := min(max(p.stepsIn(t)-float64(k), 0), 1)
			courses[t], means[1+k] = append(courses[t], share), means[1+k]+share/float64(p.Periods)
		}
	}
	for _, course := range courses {
		for k, mean := range means {
			course[k] -= mean
		}
	}
	return courses
}

// Within holds a period to the fitted ones, since a walk is expected to stay where it is.
func (p *Panel) Within(period int32) int { return min(max(int(period), 0), p.Periods-1) }

func (m *Model) addPanel() {
	p, courses := &m.Panel, m.Panel.Courses()
	course := func(row int32) []float64 { return courses[p.Within(p.Period[row])] }
	if p.Timeline == nil {
		m.addKnots(course)
	}
	m.add(Place, 0, &grouped{Grouping{Count: p.Places, Labels: p.Place}, course, 1 + p.Steps()}, func(j int) Component {
		return Component{Kind: Place, Level: min(j%(1+p.Steps()), 1)}
	})
	if p.Recent != nil {
		m.addRecent()
	}
	if p.Timeline != nil {
		m.addPeriods()
	}
}

// PlaceProbe picks the places' own effects.
func (m *Model) PlaceProbe() frontal.Probe {
	return m.Probe(func(kind Kind, _ int) bool { return kind == Place })
}

// rest is the part of a period's effect that is not in the system; see [Timeline.pooled].
func (m *Model) rest(f *Fit, period int32) float64 {
	switch {
	case period >= 0 && int(period) < len(f.Rests):
		return f.Rests[period]
	case period < 0 || len(f.Rests) == 0 || m.Panel.Timeline != nil:
		return 0
	}
	return f.carriedRest(int(period))
}

// PeriodEffects returns what each period adds to η, by Panel.Period. One without rows has 0.
func (m *Model) PeriodEffects(ctx context.Context, f *Fit) ([]float64, error) {
	byRow, err := m.system.Evaluate(ctx, f.Coefficients, m.Probe(func(kind Kind, _ int) bool { return kind == Period }))
	effects := make([]float64, m.Panel.Periods)
	for row, period := range m.Panel.Period {
		effects[period] = byRow[row] + m.rest(f, period)
	}
	return effects, err
}

// unseen returns a function for the variance that a row's η has beyond the coefficients': from
// a place that was not fitted, and from the walks' steps between the fitted periods and the row's.
func (m *Model) unseen(f *Fit) func(row int) float64 {
	p := &m.Panel
	variance := func(c Component) float64 {
		for _, v := range f.Variances {
			if v.Component == c {
				return m.unit(f.Dispersion) * math.Exp(v.Log)
			}
		}
		return 0
	}
	lasting, drift := variance(Component{Kind: Place}), variance(Component{Kind: Place, Level: 1})
	shared, rest, courses := 0.0, 0.0, p.Courses()
	if p.Timeline == nil {
		shared, rest = variance(Component{Kind: Period}), f.season().meanSquare
	}
	return func(row int) (sum float64) {
		within := p.Within(p.Period[row])
		if beyond := int(p.Period[row]) - within; beyond != 0 {
			sum = math.Abs(p.stepsIn(beyond))*(drift+shared) + rest
		}
		if p.Place[row] < 0 {
			sum += lasting + drift*floats.Dot(courses[within][1:], courses[within][1:])
		}
		return sum
	}
}
