package latent

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/internal/task"
)

// Outlook is what the prediction of a row needs beyond its coefficients' posterior.
type Outlook struct {
	Shift    float64 // of the centre of η
	Variance float64 // of η; it is taken as independent from row to row
	// Lift takes η from its centre to where the family's mean is the forecast. That averages over the responses
	// in between, but not over new shocks: their log-normal tail would raise it far above most outcomes.
	Lift float64
}

// Outlooks returns that of each row that is only predicted, given the posterior variances of all rows' η.
func (m *Model) Outlooks(ctx context.Context, f *Fit, variances []float64) ([]Outlook, error) {
	const largestVariance = 3 // as in the family's predictive distribution
	p := &m.Panel
	first, unseen := m.grid.Fitted, m.unresolved(f)
	if p.Periods > 0 {
		first, unseen = p.observed(), m.unseen(f)
	}
	outlooks := make([]Outlook, len(variances)-first)
	for at := range outlooks {
		outlooks[at].Variance = unseen(first + at)
	}
	if p.Timeline == nil || p.Unobserved == 0 {
		return outlooks, nil
	}
	latest := p.latestRows()
	lags, err := m.simulateLags(ctx, f, latest)
	for at := range outlooks {
		o, row, lag := &outlooks[at], int32(first+at), lags[at]
		skew := m.skew(f.Eta[row])
		// A fit's exp(η) is already the posterior mean of exp(η), since the fitted counts add up to the observed. So
		// the centre lies under it by half the variance that the place's latest fitted row had.
		fitted := 0.0
		if p.Place[row] >= 0 && latest[p.Place[row]] >= 0 {
			fitted = min(variances[latest[p.Place[row]]], variances[row], largestVariance)
		}
		o.Lift, o.Variance = skew*(lag.variance+fitted)/2, o.Variance+lag.variance
		o.Shift = lag.shift + skew*lag.lift - o.Lift
	}
	return outlooks, err
}

// skew is μ″ / μ′ at η: 1 on a log scale, 1 − 2p on a logit scale, and 0 for the identity.
// To second order, the mean of μ(η) is μ(E η + skew · Var η / 2).
func (m *Model) skew(eta float64) float64 {
	mean := func(change float64) float64 { return m.Sample.Family.Mean(eta+change, 1) }
	if m.Sample.IsGaussian() || !(mean(1) > mean(0) && mean(0) > mean(-1)) {
		return 0
	}
	return math.Log((mean(1) - mean(0)) / (mean(0) - mean(-1)))
}

// latestRows gives each place its last observed row, or -1.
func (p *Panel) latestRows() []int32 {
	latest := slices.Repeat([]int32{-1}, p.Places)
	for row, place := range p.Place[:p.observed()] {
		if latest[place] < 0 || p.Period[row] > p.Period[latest[place]] {
			latest[place] = int32(row)
		}
	}
	return latest
}

// lagDoubt describes the change c in a row's term of recent responses, once the responses
// that lie between it and the fitted periods have come.
type lagDoubt struct{ shift, variance, lift float64 } // E c, Var c, and log E exp(c − E c)

// moments are sums over paths, of c, c² and exp(c).
type moments [3]float64

// simulateLags returns the doubt of each row that is only predicted. Paths of the responses to come are drawn period
// by period, each from the ones before it.
func (m *Model) simulateLags(ctx context.Context, f *Fit, latest []int32) ([]lagDoubt, error) {
	// More places average out more of the noise of few paths.
	const batches, fewest, most, cells = 8, 16, 128, 16_000
	p, doubts := &m.Panel, make([]lagDoubt, m.Panel.Unobserved)
	if m.lags == nil {
		return doubts, nil
	}
	s := simulation{Model: m, fit: f, gamma: f.Coefficients[m.Start(Lag, 0):][:lagColumns], latest: latest}
	s.groups = slices.DeleteFunc(p.rowsByPeriod(p.observed()), func(rows []int32) bool {
		return int(p.Period[rows[0]]) < p.Periods
	})
	each, sums := min(max(cells/p.Places, fewest), most), make([][]moments, batches)
	err := task.Each(ctx, batches, 1, func(batch, _ int) {
		sums[batch] = make([]moments, p.Unobserved)
		for path := 0; path < each && len(s.groups) > 0 && ctx.Err() == nil; path++ {
			// A path has its own stream, so that a forecast does not depend on how many periods follow it.
			s.draw(rand.New(rand.NewPCG(p.Recent.Seed, uint64(batch*each+path))), sums[batch])
		}
	})
	if err != nil {
		return doubts, err
	}
	for _, row := range slices.Concat(s.groups...) {
		at, mean := int(row)-p.observed(), moments{}
		for _, batch := range sums {
			floats.AddScaled(mean[:], 1/float64(batches*each), batch[at][:])
		}
		doubts[at] = lagDoubt{mean[0], max(mean[1]-mean[0]*mean[0], 0), 0}
		if !m.Sample.IsGaussian() {
			doubts[at].lift = math.Log(mean[2]) - mean[0]
		}
	}
	// Nothing is known of the past of a place that was not fitted.
	spread := 0.0
	for row := range int32(p.observed()) {
		spread += math.Pow(floats.Dot(s.gamma, m.lags.row(row)), 2) / float64(p.observed())
	}
	for at, place := range p.Place[p.observed():] {
		if place < 0 {
			doubts[at].variance = spread
		}
	}
	return doubts, ctx.Err()
}

// simulation draws paths. A place that has no row in some period is taken to be as in its latest row.
type simulation struct {
	*Model
	fit    *Fit
	gamma  []float64
	latest []int32   // by place
	groups [][]int32 // the rows after the fitted periods
}

// draw adds one path to the sums.
func (s *simulation) draw(rng *rand.Rand, sums []moments) {
	const forgotten = 30 // periods, after which a path no longer recalls where it began
	p, h, latest := &s.Panel, s.lags.latest.clone(), slices.Clone(s.latest)
	z, cells := make([]float64, p.Places*lagColumns), make([]cell, 0, p.Places)
	h.features(z)
	change := func(row int32) float64 {
		return floats.Dot(s.gamma, z[int(p.Place[row])*lagColumns:][:lagColumns]) - floats.Dot(s.gamma, s.lags.row(row))
	}
	for _, rows := range s.groups {
		h.period = max(h.period, p.Period[rows[0]]-forgotten)
		for h.period < p.Period[rows[0]] {
			cells = cells[:0]
			for _, row := range latest {
				if row >= 0 {
					mean := s.Sample.Family.Mean(s.fit.Eta[row]+change(row), s.Sample.Trials(row))
					cells = append(cells, s.cell(row, s.Sample.Draw(rng, row, mean, s.fit.Dispersion)))
				}
			}
			h.record(cells)
			h.features(z)
		}
		for _, row := range rows {
			c, sum := change(row), &sums[int(row)-p.observed()]
			sum[0], sum[1], sum[2] = sum[0]+c, sum[1]+c*c, sum[2]+math.Exp(c)
			latest[p.Place[row]] = row
		}
	}
}
