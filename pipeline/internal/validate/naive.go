package validate

import (
	"cmp"
	"math"
	"slices"

	"github.com/scrpipe/scrpipe/internal/catalog"
	"github.com/scrpipe/scrpipe/model"
)

// The rival naive smooths each place's own earlier responses exponentially (Brown, 1959), and pulls the result
// toward that of the whole map. With y a row's response and e its exposure or trials,
//
//	Yᵢ ← memory·Yᵢ + y        Eᵢ ← memory·Eᵢ + e        rateᵢ = (1 − pull) Yᵢ/Eᵢ + pull ΣY/ΣE
//
// The memory, the pull and the spread are those that would have forecast the later half of the history best.
// Each list starts with the value to take when the history is too short to tell.
var (
	memories = []float64{0.65, 0, 0.1, 0.3, 0.5, 0.8, 0.9, 0.95, 0.98}
	pulls    = []float64{0.05, 0.002, 0.01, 0.15, 0.4}
)

// record is one row of a panel. Its amount has the mean rate × size; a Gaussian row's size is its weight.
type record struct {
	place, period int32
	amount, size  float64
	offset        float64 // of a Gaussian row
}

// naive forecasts a panel from its history, a number of periods ahead.
type naive struct {
	family  catalog.Family
	history []record // in order of time
	places  int
	horizon int32
}

func (s *Study) records(rows []int) []record {
	family, d := s.family(), s.Data
	valueOr := func(column []float64, at int, absent float64) float64 {
		if column == nil {
			return absent
		}
		return column[at]
	}
	records := make([]record, len(rows))
	for i, row := range rows {
		at, _ := slices.BinarySearch(s.Fitted, row)
		r := record{place: d.Panel.Place[at], period: d.Panel.Period[at], amount: d.Response[at]}
		switch family.Link {
		case catalog.Log:
			r.size = math.Exp(valueOr(d.Offset, at, 0))
		case catalog.Logit:
			r.size = valueOr(d.Trials, at, 1)
		default:
			r.size, r.offset = valueOr(d.Weights, at, 1), valueOr(d.Offset, at, 0)
			r.amount = r.size * (r.amount - r.offset)
		}
		records[i] = r
	}
	return records
}

// forecastNaively returns the distribution of each held-out row.
func (s *Study) forecastNaively(fitRows, heldRows []int) []forecast {
	n := naive{s.family(), s.records(fitRows), s.Data.Space.Len(), int32(s.horizon())}
	slices.SortFunc(n.history, func(a, b record) int {
		return cmp.Or(cmp.Compare(a.period, b.period), cmp.Compare(a.place, b.place))
	})
	return n.forecast(s.records(heldRows))
}

func (n naive) forecast(targets []record) []forecast {
	trials := n.trials()
	memory, pull, least := memories[0], pulls[0], math.Inf(1)
	for _, m := range memories {
		levels := n.smooth(m, trials)
		for _, p := range pulls {
			if loss := n.loss(trials, levels, p); loss < least {
				memory, pull, least = m, p, loss
			}
		}
	}
	spread := n.spread(trials, n.smooth(memory, trials), pull)
	forecasts := make([]forecast, len(targets))
	for i, l := range n.smooth(memory, targets) {
		p := n.predictive(targets[i], l.rate(pull), spread)
		forecasts[i] = forecast{p.Mean, p}
	}
	return forecasts
}

// trials is the later half of the history, less the rows with nothing before them unless there are no others.
func (n naive) trials() []record {
	first, last := n.history[0].period, n.history[len(n.history)-1].period
	from := max(first+n.horizon, (first+last+1)/2)
	return n.history[max(slices.IndexFunc(n.history, func(r record) bool { return r.period >= from }), 0):]
}

// level is the smoothed rate of a place and of the whole map.
type level struct{ own, whole float64 }

func (l level) rate(pull float64) float64 { return (1-pull)*l.own + pull*l.whole }

// smooth gives each target the levels as they stood a horizon before it. A place
// with no history yet takes the map's, and a map with none the mean of all the history.
func (n naive) smooth(memory float64, targets []record) []level {
	order := make([]int, len(targets))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(targets[a].period, targets[b].period) })
	sums, levels, unread := make([]record, n.places), make([]level, len(targets)), n.history
	whole := n.overall(n.history)
	for _, i := range order {
		before := len(unread)
		for ; len(unread) > 0 && unread[0].period <= targets[i].period-n.horizon; unread = unread[1:] {
			sum := &sums[unread[0].place]
			sum.amount, sum.size = memory*sum.amount+unread[0].amount, memory*sum.size+unread[0].size
		}
		if len(unread) < before {
			whole = n.overall(sums)
		}
		levels[i] = level{whole, whole}
		if sum := sums[targets[i].place]; sum.size > 0 {
			levels[i].own = sum.amount / sum.size
		}
	}
	return levels
}

// overall is the rate of some rows together. Half an event keeps a count possible after a quiet spell.
func (n naive) overall(rows []record) float64 {
	var amount, size float64
	if n.family.Counts {
		amount = 0.5
	}
	if n.family.Trials {
		size = 1
	}
	for _, r := range rows {
		amount, size = amount+r.amount, size+r.size
	}
	return amount / size
}

// loss is the Poisson, binomial or Gaussian deviance, less what no forecast can change.
func (n naive) loss(trials []record, levels []level, pull float64) (sum float64) {
	for i, r := range trials {
		switch rate := levels[i].rate(pull); n.family.Link {
		case catalog.Log:
			sum += rate*r.size - r.amount*math.Log(rate)
		case catalog.Logit:
			sum -= r.amount*math.Log(rate) + (r.size-r.amount)*math.Log1p(-rate)
		default:
			sum += (r.amount - rate*r.size) * (r.amount - rate*r.size) / r.size
		}
	}
	return sum
}

// spread is that with the best log score: σ², 1/ν, or the variance of the logit.
func (n naive) spread(trials []record, levels []level, pull float64) (best float64) {
	const narrowest, widest, step, enough = 1e-6, 100, 1.3, 10_000 // enough rows to settle one number
	if !n.family.Counts {
		return n.loss(trials, levels, pull) / float64(len(trials))
	}
	least := math.Inf(1)
	for spread := narrowest; spread < widest; spread *= step {
		score := 0.0
		for i := 0; i < len(trials); i += 1 + len(trials)/enough {
			score += n.predictive(trials[i], levels[i].rate(pull), spread).LogScore(trials[i].amount)
		}
		if score < least {
			best, least = spread, score
		}
	}
	return best
}

// predictive is negative binomial in either family of counts, since a smoothed count is no known mean.
func (n naive) predictive(r record, rate, spread float64) model.Predictive {
	switch n.family.Link {
	case catalog.Log:
		return model.Predictive{Family: model.NegBinomial, Mean: rate * r.size, Dispersion: 1 / spread}
	case catalog.Logit:
		return model.Predictive{Family: model.Binomial, Mean: rate * r.size, Trials: r.size, Variance: spread}
	}
	return model.Predictive{Family: model.Gaussian, Mean: rate + r.offset, Dispersion: math.Sqrt(spread / r.size)}
}
