package latent

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/model/internal/glm"
)

// A fit's work grows with the square of the periods' columns, so there are at most ten years of weeks.
// A longer panel keeps a column for each of its latest periods, and pools the others in stretches.
const mostPeriods, latestPeriods, stretches = 530, 200, 130

// pooled is the number of periods that share their columns. Their effects are split in three:
//
//	α_t = mean of its stretch + Σ_k Contrasts[k][t] c_k + r_t.
//
// The contrasts are orthonormal, and span what the covariates do within the stretches. Means and c have the prior
// that follows from α's, so a slope's error is as it would be with a column for each period. The rest r is
// orthogonal to both, and so says nothing of any slope; it is fitted as an offset.
func (t *Timeline) pooled() int {
	if len(t.Seen) <= mostPeriods {
		return 0
	}
	return len(t.Seen) - latestPeriods
}

// column is the indicator column of the period at an index of Seen.
func (t *Timeline) column(at int) int {
	switch pooled := t.pooled(); {
	case pooled == 0:
		return at
	case at < pooled:
		return at * stretches / pooled
	default:
		return stretches + at - pooled
	}
}

// eachColumn visits the ranges of Seen that share a column, as far as an index.
func (t *Timeline) eachColumn(end int, visit func(from, to int)) {
	for from, to := 0, 1; to <= end; to++ {
		if to == end || t.column(to) != t.column(from) {
			visit(from, to)
			from = to
		}
	}
}

// averages says what each coefficient of a fit is.
func (t *Timeline) averages() (all []average) {
	for _, contrast := range t.Contrasts {
		all = append(all, average{t.Seen[:len(contrast)], contrast})
	}
	t.eachColumn(len(t.Seen), func(from, to int) { all = append(all, meanOf(t.Seen[from:to])) })
	return all
}

func (t *Timeline) contrastTerm(periods []int32) *grouped {
	count := len(t.Contrasts)
	table := make([]float64, (t.pooled()+1)*count) // its last row is for all other periods
	for k, contrast := range t.Contrasts {
		for at, value := range contrast {
			table[at*count+k] = value
		}
	}
	pooled := t.Seen[:t.pooled()]
	return &grouped{Grouping{Count: 1}, func(row int32) []float64 {
		at, found := slices.BinarySearch(pooled, periods[row])
		if !found {
			at = len(pooled)
		}
		return table[at*count:][:count]
	}, count}
}

// keepRest takes from values of the pooled periods all that the stretches and the contrasts can hold.
func (t *Timeline) keepRest(values []float64) {
	t.eachColumn(len(values), func(from, to int) {
		floats.AddConst(-floats.Sum(values[from:to])/float64(to-from), values[from:to])
	})
	for _, contrast := range t.Contrasts {
		floats.AddScaled(values, -floats.Dot(values, contrast), contrast)
	}
}

// WithContrasts gives a very long panel a contrast for each column, of a covariate or of its curve,
// that owes a fair share of its variance to what the stretches would hide.
func (t Timeline) WithContrasts(sample *glm.Sample, curves []*Curve, periods []int32) *Timeline {
	const fairShare = 0.01
	pooled := t.Seen[:t.pooled()]
	if len(pooled) == 0 {
		return &t
	}
	var tables []*Table
	width := sample.Columns
	for _, curve := range curves {
		tables, width = append(tables, curve.Tabulate()), width+curve.Width()
	}
	x, counts, sums := make([]float64, width), make([]float64, len(pooled)), make([][]float64, width)
	squares := make([]float64, width)
	for k := range sums {
		sums[k] = make([]float64, len(pooled))
	}
	for row, period := range periods {
		at, found := slices.BinarySearch(pooled, period)
		if !found {
			continue
		}
		filled := copy(x, sample.Row(int32(row)))
		for _, table := range tables {
			table.Fill(x[filled:][:table.Width()], x[table.Column])
			filled += table.Width()
		}
		counts[at]++
		for k, value := range x {
			sums[k][at], squares[k] = sums[k][at]+value, squares[k]+value*value
		}
	}
	rows := floats.Sum(counts)
	for k := 1; k < width; k++ {
		variance, means := squares[k]/rows-math.Pow(floats.Sum(sums[k])/rows, 2), sums[k]
		floats.Div(means, counts)
		t.keepRest(means)
		if hidden := floats.Dot(means, means); hidden/float64(len(means)) > max(fairShare*variance, 1e-12) {
			floats.Scale(1/math.Sqrt(hidden), means)
			t.Contrasts = append(t.Contrasts, means)
		}
	}
	return &t
}

// stepRests moves each pooled period's r_t toward its posterior mean given all else, and returns the gain.
func (f *fitter) stepRests() (gain float64) {
	p := &f.Panel
	if p.Timeline == nil || p.Timeline.pooled() == 0 {
		return 0
	}
	before, pooled := make([]float64, p.Periods), p.Timeline.Seen[:p.Timeline.pooled()]
	copy(before, f.Rests)
	weights, sums := make([]float64, p.Periods), make([]float64, p.Periods)
	for row, t := range p.Period {
		weight, change := f.Sample.Working(int32(row), f.Eta[row], f.Dispersion)
		weight *= f.Trust(row)
		weights[t], sums[t] = weights[t]+weight, sums[t]+weight*(change+before[t])
	}
	// Their variance is found by moments, each period weighted by its information.
	excess, total := 0.0, math.SmallestNonzeroFloat64
	for _, t := range pooled {
		if weights[t] > 0 {
			excess, total = excess+sums[t]*sums[t]/weights[t]-1, total+weights[t]
		}
	}
	variance, rests := max(excess, 0)/total, make([]float64, len(pooled))
	for at, t := range pooled {
		rests[at] = sums[t] * variance / (1 + weights[t]*variance)
	}
	p.Timeline.keepRest(rests)
	f.Rests, f.restLogLik = make([]float64, p.Periods), 0
	for at, t := range pooled {
		f.Rests[t] = rests[at]
		gain += weights[t] * (f.Rests[t] - before[t]) * (f.Rests[t] - before[t]) / 2
		if variance > 0 {
			f.restLogLik -= (f.Rests[t]*f.Rests[t]/variance + math.Log1p(weights[t]*variance)) / 2
		}
	}
	for row, t := range p.Period {
		f.Eta[row] += f.Rests[t] - before[t]
	}
	return gain
}
