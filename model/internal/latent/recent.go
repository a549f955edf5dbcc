package latent

import (
	"math"
	"slices"
)

// Recent lets η follow how a place, its neighbours and its region have lately run against what was expected. For each
// of those three and each memory λ it adds γ z, with
//
//	z = log((1 + R) / 2),   R = (Σ_k λ^k y_(t−1−k) + ½) / (Σ_k λ^k e_(t−1−k) + ½).
//
// e is the row's share of its period's total, given its covariates and its place's level so far. The 1 beside R is the
// endemic part of Held, Höhle and Hofmann (2005): cases breed cases, but a lull does not rule them out. In the
// Gaussian family z is a discounted mean of y − e.
//
// So z holds nothing of what lasts at a place or is common to a period, and takes nothing from their covariates. It
// rests on earlier periods alone, so the likelihood is that of forecasts one period ahead.
type Recent struct {
	Coefficients []float64  `json:"coefficients"`    // the common ones of a fit without this term, which give e
	Sigma        float64    `json:"sigma,omitempty"` // of that fit, if it is Gaussian
	Neighbors    [][]int32  `json:"neighbors"`       // by place
	Changing     []Changing `json:"changing,omitempty"`
	Seed         uint64     `json:"seed"` // of the paths behind a forecast of several periods
}

// memories are the λ. Their sum can follow a lag that fades at any rate between them.
var memories = [...]float64{0, 0.5, 0.9, 0.98}

// reaches are the numbers of links to the place itself, its neighbours and its region. Each is a Level of Lag.
var reaches = [...]int{0, 1, 3}

// lagColumns holds the z of each memory, reach by reach.
const lagColumns = len(reaches) * len(memories)

func (r *Recent) sound(places, columns int) bool {
	stray := func(place int32) bool { return place < 0 || int(place) >= places }
	return len(r.Coefficients) == columns && len(r.Neighbors) == places && r.Sigma >= 0 &&
		!slices.ContainsFunc(r.Changing, func(c Changing) bool { return c.Column < 0 || c.Column >= columns }) &&
		!slices.ContainsFunc(r.Neighbors, func(near []int32) bool { return slices.ContainsFunc(near, stray) })
}

// tally is a sum of responses beside what was expected of them. In the Gaussian family it is a sum of
// residuals beside their number.
type tally struct{ found, expected float64 }

// tallies has one for each memory.
type tallies [len(memories)]tally

// cell is one place in one period.
type cell struct {
	place   int32
	base, y float64 // the mean that its covariates alone would give, and its response
}

// history is all that z needs of the periods before one.
type history struct {
	*Recent
	period int32
	levels []tally   // by place, over all periods
	sums   []tallies // by place, discounted
}

func (h *history) additive() bool { return h.Sigma > 0 }

func (h *history) clone() *history {
	return &history{h.Recent, h.period, slices.Clone(h.levels), slices.Clone(h.sums)}
}

// advance moves on to a later period, and learns nothing on the way.
func (h *history) advance(period int32) {
	for k, memory := range memories {
		discount := math.Pow(memory, float64(period-h.period))
		for place := 0; discount < 1 && place < len(h.sums); place++ {
			sum := &h.sums[place][k]
			sum.found, sum.expected = discount*sum.found, discount*sum.expected
		}
	}
	h.period = period
}

// record takes in the cells of the present period, and moves on to the next.
func (h *history) record(cells []cell) {
	h.advance(h.period + 1)
	if h.additive() {
		h.recordDifferences(cells)
	} else {
		h.recordRatios(cells)
	}
}

func (h *history) add(place int32, found, expected float64) {
	for k := range memories {
		h.sums[place][k].found += found
		h.sums[place][k].expected += expected
	}
}

// recordRatios takes a count as its base, times a factor of its place, times one of its period.
func (h *history) recordRatios(cells []cell) {
	usual := func(c cell) float64 {
		return c.base * (h.levels[c.place].found + 1) / (h.levels[c.place].expected + 1)
	}
	ofPeriod := func() float64 {
		found, expected := 0.0, math.SmallestNonzeroFloat64
		for _, c := range cells {
			found, expected = found+c.y, expected+usual(c)
		}
		return found / expected
	}
	factor := ofPeriod()
	for _, c := range cells {
		h.levels[c.place].found += c.y
		h.levels[c.place].expected += factor * c.base
	}
	factor = ofPeriod()
	for _, c := range cells {
		h.add(c.place, c.y, factor*usual(c))
	}
}

// recordDifferences is recordRatios with sums for products. No logarithm tames a faulty value here, so a bound does.
func (h *history) recordDifferences(cells []cell) {
	const farthest = 6 // in σ
	level := func(c cell) float64 { return h.levels[c.place].found / max(h.levels[c.place].expected, 1) }
	miss := func(c cell) float64 { return (c.y-c.base)/h.Sigma - level(c) }
	ofPeriod := func() (mean float64) {
		for _, c := range cells {
			mean += miss(c) / float64(len(cells))
		}
		return mean
	}
	bounded := func(x float64) float64 { return min(max(x, -farthest), farthest) }
	shift := ofPeriod()
	for _, c := range cells {
		surprise := miss(c) - shift
		if h.levels[c.place].expected > 0 {
			surprise = bounded(surprise)
		}
		h.levels[c.place].found += level(c) + surprise
		h.levels[c.place].expected++
	}
	shift = ofPeriod()
	for _, c := range cells {
		h.add(c.place, bounded(miss(c)-shift), 1)
	}
}

// features writes the z of each place in the present period, place by place.
func (h *history) features(z []float64) {
	const prior = 0.5 // half a case, or half a residual of zero
	sums, links := h.sums, 0
	for level, reach := range reaches {
		for ; links < reach; links++ {
			sums = h.spread(sums)
		}
		for place := range sums {
			out := z[place*lagColumns+level*len(memories):]
			for k, t := range &sums[place] {
				if h.additive() {
					out[k] = t.found / (t.expected + prior)
				} else {
					out[k] = math.Log((1 + (t.found+prior)/(t.expected+prior)) / 2)
				}
			}
		}
	}
}

// spread gives each place the sum of its neighbours' tallies.
func (h *history) spread(sums []tallies) []tallies {
	around := make([]tallies, len(sums))
	for place, neighbors := range h.Neighbors {
		for _, other := range neighbors {
			for k, t := range &sums[other] {
				around[place][k].found += t.found
				around[place][k].expected += t.expected
			}
		}
	}
	return around
}

// lagTerm is [Recent] laid over some rows.
type lagTerm struct {
	values     []float64 // each row's z, from the observed rows alone; 0 for a place that was not fitted
	covariates []float64 // each row's columns for the covariates' past
	latest     *history  // as of the period after the last observed one
}

func (t *lagTerm) row(row int32) []float64 { return t.values[int(row)*lagColumns:][:lagColumns] }

// rowsByPeriod lists the rows of fitted places from one on, in groups by rising period.
func (p *Panel) rowsByPeriod(first int) (groups [][]int32) {
	seen := NewTimeline(p.Period[first:]).Seen
	groups = make([][]int32, len(seen))
	for row := first; row < len(p.Period); row++ {
		if at, _ := slices.BinarySearch(seen, p.Period[row]); p.Place[row] >= 0 {
			groups[at] = append(groups[at], int32(row))
		}
	}
	return slices.DeleteFunc(groups, func(rows []int32) bool { return rows == nil })
}

func (m *Model) cell(row int32, y float64) cell {
	return cell{m.Panel.Place[row], m.Sample.Mean(m.Panel.Recent.Coefficients, row), y}
}

func (m *Model) addRecent() {
	p := &m.Panel
	t := &lagTerm{values: make([]float64, len(p.Period)*lagColumns)}
	h := &history{Recent: p.Recent, levels: make([]tally, p.Places), sums: make([]tallies, p.Places)}
	z, cells := make([]float64, p.Places*lagColumns), []cell{}
	groups := p.rowsByPeriod(0)
	for _, rows := range groups {
		period := p.Period[rows[0]]
		h.advance(max(period, h.period))
		h.features(z)
		cells = cells[:0]
		for _, row := range rows {
			copy(t.row(row), z[int(p.Place[row])*lagColumns:])
			if int(row) < p.observed() {
				cells = append(cells, m.cell(row, m.Sample.Response(row)))
			}
		}
		if len(cells) > 0 {
			h.record(cells)
		}
		if int(period) == p.Periods-1 {
			t.latest = h.clone()
		}
	}
	m.lags = t
	m.add(Lag, 0, &grouped{Grouping{Count: 1}, t.row, lagColumns}, func(j int) Component {
		return Component{Kind: Lag, Level: j / len(memories)}
	})
	if width := len(p.Recent.Changing) * len(covariateMemories); width > 0 {
		t.covariates = m.covariatePast(groups)
		past := func(row int32) []float64 { return t.covariates[int(row)*width:] }
		m.add(Past, 0, &grouped{Grouping{Count: 1}, past, width}, func(int) Component { return Component{Kind: Past} })
	}
}

// KeepPast gives a model the past of another with the same structure and rows,
// so that the two differ by what their covariates do within each period.
func (m *Model) KeepPast(other *Model) {
	if m.lags != nil {
		*m.lags = *other.lags
	}
}

// RecentBayesFactor is the log Bayes factor for the term of recent responses.
func (m *Model) RecentBayesFactor(f *Fit) (float64, error) {
	return m.logBayesFactor(f, m.Start(Lag, 0), lagColumns)
}
