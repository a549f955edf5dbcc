package latent

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/model/internal/linalg/frontal"
)

// Panel says where and when each row is. It adds to η
//
//	α(t) + r_t + a_place + d_place(t).
//
// The shared course α and each place's drift d are random walks, which makes a forecast a kind of exponential
// smoothing whose discount the data choose. a is the place's lasting effect. In a long panel the walks
// are straight between a dozen knots, and r_t holds what is left of each period's effect, such as a season.
type Panel struct {
	Periods int `json:"periods"` // the fitted ones; 0 if there is no panel
	Places  int `json:"places"`
	// Place is negative for a place that was not fitted, and Period may lie beyond the fitted ones.
	Place  []int32 `json:"-"`
	Period []int32 `json:"-"`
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
	if p.Steps() > 0 {
		steps := func(row int32) []float64 { return course(row)[1:] }
		m.add(Period, 0, &grouped{Grouping{Count: 1}, steps, p.Steps()}, func(int) Component {
			return Component{Kind: Period}
		})
	}
	m.add(Place, 0, &grouped{Grouping{Count: p.Places, Labels: p.Place}, course, 1 + p.Steps()}, func(j int) Component {
		return Component{Kind: Place, Level: min(j%(1+p.Steps()), 1)}
	})
}

// PlaceProbe picks the places' own effects.
func (m *Model) PlaceProbe() frontal.Probe {
	return m.Probe(func(kind Kind, _ int) bool { return kind == Place })
}

// Rest is the part r_t of a period's effect, or 0 if the fit has none.
func (f *Fit) Rest(period int32) float64 {
	if period < 0 || len(f.Rests) == 0 {
		return 0
	}
	if int(period) < len(f.Rests) {
		return f.Rests[period]
	}
	c, last := f.season(), len(f.Rests)-1
	carried := f.Rests[last] - seasonalMean(f.Rests, last, c.lag)
	return seasonalMean(f.Rests, int(period), c.lag) + carried*math.Pow(c.memory, float64(int(period)-last))
}

// seasonalMean is the mean of the values at the same point of earlier cycles, drawn in as if there were one more at 0.
func seasonalMean(values []float64, at, lag int) float64 {
	if lag == 0 {
		return 0
	}
	sum, count := 0.0, 0.0
	for t := at % lag; t < min(at, len(values)); t += lag {
		sum, count = sum+values[t], count+1
	}
	return sum / (count + 0.5)
}

// cycle forecasts the rests: r_t = seasonal mean + e_t, where e_t = memory · e_(t−1) + noise.
type cycle struct {
	lag                int // 0 for no season
	memory, meanSquare float64
}

// season returns the cycle that would have forecast the rests best, one period ahead. Its mean square is that of e.
func (f *Fit) season() (best cycle) {
	if len(f.Rests) == 0 {
		return best
	}
	least, e := math.Inf(1), make([]float64, len(f.Rests))
	// Quarters, days of the week, months and weeks.
	for _, lag := range []int{0, 4, 7, 12, 52} {
		for t, rest := range f.Rests {
			e[t] = rest - seasonalMean(f.Rests, t, lag)
		}
		c, squares := cycle{lag: lag}, floats.Dot(e, e)
		if squares > 0 {
			c.memory, c.meanSquare = max(floats.Dot(e[1:], e[:len(e)-1])/squares, 0), squares/float64(len(e))
		}
		if left := c.meanSquare * (1 - c.memory*c.memory); left < least {
			best, least = c, left
		}
	}
	return best
}

// stepRests moves each period's r_t to its posterior mean given all else, and returns the gain.
func (f *fitter) stepRests() (gain float64) {
	p := &f.Panel
	if p.Steps() >= p.Periods-1 {
		return 0
	}
	before := make([]float64, p.Periods)
	copy(before, f.Rests)
	weights, sums := make([]float64, p.Periods), make([]float64, p.Periods)
	for row, t := range p.Period {
		weight, change := f.Sample.Working(int32(row), f.Eta[row], f.Dispersion)
		weight *= f.Trust(row)
		weights[t], sums[t] = weights[t]+weight, sums[t]+weight*(change+before[t])
	}
	// Their variance is found by moments, each period weighted by its information.
	var excess, total float64
	for t, weight := range weights {
		if weight > 0 {
			excess, total = excess+sums[t]*sums[t]/weight-1, total+weight
		}
	}
	variance := max(excess, 0) / total
	f.Rests, f.restLogLik = make([]float64, p.Periods), 0
	for t, weight := range weights {
		f.Rests[t] = sums[t] * variance / (1 + weight*variance)
		gain += weight * (f.Rests[t] - before[t]) * (f.Rests[t] - before[t]) / 2
		f.restLogLik -= (f.Rests[t]*sums[t]/(1+weight*variance) + math.Log1p(weight*variance)) / 2
	}
	for row, t := range p.Period {
		f.Eta[row] += f.Rests[t] - before[t]
	}
	return gain
}

// Unseen returns a function for the variance that a row's η has beyond the coefficients': from
// a place that was not fitted, and from the walks' steps between the fitted periods and the row's.
func (m *Model) Unseen(f *Fit) func(row int) float64 {
	p := &m.Panel
	if p.Periods == 0 {
		return func(int) float64 { return 0 }
	}
	variance := func(c Component) float64 {
		for _, v := range f.Variances {
			if v.Component == c {
				return m.unit(f.Dispersion) * math.Exp(v.Log)
			}
		}
		return 0
	}
	lasting, drift := variance(Component{Kind: Place}), variance(Component{Kind: Place, Level: 1})
	shared, courses := variance(Component{Kind: Period}), p.Courses()
	rest := f.season().meanSquare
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
