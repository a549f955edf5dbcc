package bootstrap

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/scrpipe/scrpipe/model/internal/method"
)

// tally keeps running sums of bootstrap replicates for a set of rows.
type tally struct {
	estimates     *method.Estimates
	count, stayed []float64
	sums, squares [][]float64 // by term, of differences from the estimate
	visits        [][]float64 // by cluster, of mixing weights
	least         [][]float64 // by term, the floors of the errors, or nil
}

func newTally(m *method.Model, e *method.Estimates) *tally {
	rows := len(e.Labels)
	return &tally{
		estimates: e, count: make([]float64, rows), stayed: make([]float64, rows),
		sums: method.NewTable(len(m.Terms), rows), squares: method.NewTable(len(m.Terms), rows),
		visits: method.NewTable(len(m.Clusters), rows),
	}
}

// draw is one replicate, as it is being tallied.
type draw struct {
	coefficients [][]float64 // by term, then by the replicate's cluster
	matches      []int       // each of its clusters' counterpart in the fit, from 1; 0 for none
	mixing       []float64   // of the current row
	fuzzy        bool        // a row's coefficients are mixed too
}

func (t *tally) add(row int, label int32, d *draw) {
	t.count[row]++
	if d.matches[label] == int(t.estimates.Labels[row])+1 {
		t.stayed[row]++
	}
	for g, number := range d.matches {
		if number > 0 {
			t.visits[number-1][row] += d.mixing[g]
		}
	}
	for k, values := range d.coefficients {
		difference := values[label] - t.estimates.Coefficients[k][row]
		for g := 0; d.fuzzy && g < len(values); g++ {
			difference += d.mixing[g] * (values[g] - values[label])
		}
		t.sums[k][row] += difference
		t.squares[k][row] += difference * difference
	}
}

func (t *tally) standardErrors() [][]float64 {
	errors := method.NewTable(len(t.sums), len(t.count))
	for k := range errors {
		for row, count := range t.count {
			sum := t.sums[k][row]
			errors[k][row] = math.Sqrt(max(t.squares[k][row]-sum*sum/count, 0) / (count - 1))
			if t.least != nil && t.least[k][row] > errors[k][row] {
				errors[k][row] = t.least[k][row]
			}
		}
	}
	return errors
}

// intervals gives each row the central interval of a mixture: the clusters that
// it visited, each normal with its own bootstrap error. A row on a border has
// two likely values, which an estimate ± z·se would not reach.
func (t *tally) intervals(m *method.Model, clusterErrors [][]float64, level float64) method.Intervals {
	const leastShare = 1e-4 // of visits; a rarer cluster moves no quantile
	rows, tail := len(t.count), (1-level)/2
	out := method.Intervals{
		Errors: t.standardErrors(),
		Lower:  method.NewTable(len(m.Terms), rows), Upper: method.NewTable(len(m.Terms), rows),
	}
	var parts mixture
	for row, count := range t.count {
		out.Stability = append(out.Stability, t.stayed[row]/count)
		for k := range m.Terms {
			parts = parts[:0]
			for g, visits := range t.visits {
				if visits[row] > leastShare*count && !math.IsNaN(clusterErrors[k][g]) {
					parts = append(parts, component{visits[row], m.Clusters[g].Coefficients[k], clusterErrors[k][g]})
				}
			}
			estimate := t.estimates.Coefficients[k][row]
			out.Lower[k][row] = min(parts.quantile(tail), estimate)
			out.Upper[k][row] = max(parts.quantile(1-tail), estimate)
		}
	}
	return out
}

type component struct{ weight, mean, deviation float64 }

// mixture is a weighted set of normal distributions.
type mixture []component

// quantile is found by bisection between the components' own quantiles.
func (parts mixture) quantile(p float64) float64 {
	const halvings = 30
	if len(parts) == 0 {
		return math.NaN()
	}
	z, own := distuv.UnitNormal.Quantile(p), make([]float64, 0, 8)
	for _, c := range parts {
		own = append(own, c.mean+z*c.deviation)
	}
	low, high := slices.Min(own), slices.Max(own)
	for step := 0; step < halvings && low < high; step++ {
		middle, excess := (low+high)/2, 0.0
		for _, c := range parts {
			excess += c.weight * (math.Erfc((c.mean-middle)/max(c.deviation*math.Sqrt2, 1e-300))/2 - p)
		}
		if excess < 0 {
			low = middle
		} else {
			high = middle
		}
	}
	return (low + high) / 2
}
