package inference

import (
	"cmp"
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/internal/catalog"
	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/model/answer"
	"github.com/scrpipe/scrpipe/model/internal/inference/estimate"
)

const (
	// leastProbability keeps a long list of certain places from carrying doubtful ones along.
	leastProbability = 0.9
	// A reader looks through this many places, and this many runs.
	listedPlaces, listedRuns = 15, 5
)

// candidate is a place that may exceed a reference rate.
type candidate struct {
	row                    int
	reference, probability float64
}

func (q *inquiry) findHotSpots(ctx context.Context, a *average) error {
	var high []candidate
	for row := range q.fitted {
		if q.panel.Periods == 0 || int(q.panel.Period[row]) == q.panel.Periods-1 {
			high = append(high, candidate{row, q.out.Above, q.out.Risks.Exceeds[row]})
		}
	}
	q.out.Examined = len(high)
	// With no event at all, every rate would exceed a reference of 0.
	hasEvent := func(c candidate) bool { return q.sample.Response(int32(c.row)) > 0 }
	if !q.sample.IsGaussian() && !slices.ContainsFunc(high, hasEvent) {
		return nil
	}
	unexplained, err := a.againstCovariates(ctx, high)
	if err != nil {
		return err
	}
	high, unexplained = q.discoveries(high), q.discoveries(unexplained)
	isUnexplained := make([]bool, q.fitted)
	for _, c := range unexplained {
		isUnexplained[c.row] = true
	}
	var groupings []answer.Grouping
	lists := []*answer.HotSpots{&q.out.High, &q.out.Unexplained}
	for k, found := range [][]candidate{high, unexplained} {
		list, grouping := lists[k], answer.Grouping{Of: slices.Repeat([]int32{-1}, len(q.own))}
		for at, c := range found {
			list.Rows, list.Mistaken = append(list.Rows, c.row), list.Mistaken+1-c.probability
			if at < listedPlaces {
				list.Places = append(list.Places, q.spot(found[at:at+1], isUnexplained))
			}
		}
		for _, run := range q.runs(found) {
			for _, c := range run {
				grouping.Of[c.row] = int32(grouping.Count)
			}
			list.Runs, grouping.Count = append(list.Runs, q.spot(run, isUnexplained)), grouping.Count+1
		}
		groupings = append(groupings, grouping)
	}
	totals, err := q.totals(ctx, groupings, false)
	for k := range totals {
		for at, total := range totals[k] {
			run, exposure := &lists[k].Runs[at], 0.0
			for _, row := range run.Rows {
				exposure += q.exposure(row)
			}
			run.Rate.Lower, run.Rate.Upper = total.Lower/exposure, total.Upper/exposure
		}
	}
	return err
}

// againstCovariates sets each place against the rate that the whole map's regression predicts for it, with the
// intercept at which those predictions add up to the places' responses: indirect standardisation.
func (a *average) againstCovariates(ctx context.Context, places []candidate) ([]candidate, error) {
	terms := a.model.Design.Terms
	if len(terms) == 0 {
		return nil, nil
	}
	explained := make([]float64, a.fitted)
	for k := range terms {
		floats.Add(explained, a.contributions(k))
	}
	eta, observed := make([]float64, len(places)), 0.0
	for at, c := range places {
		eta[at] = a.sample.Offset(int32(c.row)) + explained[c.row]
		observed += a.sample.Response(int32(c.row))
	}
	floats.AddConst(a.intercept(places, eta, observed), eta)
	// The doubt of a prediction is that of its distance from the mean place, and matters only for a likely one.
	features := func(r *regression, row int, out []float64) {
		for k := range terms {
			r.fill(out, &terms[k], a.rows.Fitted.Terms[k].Values[row])
		}
	}
	centres := map[*regression][]float64{}
	for _, r := range a.regressions {
		centres[r] = make([]float64, len(r.values))
		own := make([]float64, len(r.values))
		for _, c := range places {
			features(r, c.row, own)
			floats.AddScaled(centres[r], 1/float64(len(places)), own)
		}
	}
	found := slices.Clone(places)
	return found, task.Each(ctx, len(found), estimate.Chunk, func(from, to int) {
		for at := from; at < to; at++ {
			c := &found[at]
			c.reference, c.probability = a.mean(c.row, eta[at])/a.exposure(c.row), a.own[c.row].Exceeds(eta[at], 0)
			if c.probability >= leastProbability {
				_, doubt := a.estimate(func(r *regression, out []float64) {
					features(r, c.row, out)
					floats.Sub(out, centres[r])
				})
				c.probability = a.own[c.row].Exceeds(eta[at], doubt*doubt)
			}
		}
	})
}

// intercept is what must be added to some places' linear predictors for their means to add up to a total.
func (q *inquiry) intercept(places []candidate, eta []float64, total float64) (shift float64) {
	const steps, longest, close = 100, 2, 1e-9
	for range steps {
		gap, slope := total, 0.0
		for at, c := range places {
			mean := q.mean(c.row, eta[at]+shift)
			gap -= mean
			switch q.model.Response.Link {
			case catalog.Identity:
				slope++
			case catalog.Log:
				slope += mean
			default:
				slope += mean * (1 - mean/q.exposure(c.row))
			}
		}
		step := gap / slope
		if q.sample.IsGaussian() || !(step > close || step < -close) {
			return shift + step
		}
		shift += min(max(step, -longest), longest)
	}
	return shift
}

// discoveries keeps the most probable places for as long as their mean probability of being false stays within the
// bound (Newton and others, 2004). It ranks them by the lower bound of their excess.
func (q *inquiry) discoveries(all []candidate) []candidate {
	all = slices.DeleteFunc(slices.Clone(all), func(c candidate) bool { return !(c.probability >= leastProbability) })
	slices.SortStableFunc(all, func(a, b candidate) int { return cmp.Compare(b.probability, a.probability) })
	mistaken := 0.0
	for at, c := range all {
		if mistaken += 1 - c.probability; mistaken > answer.FalseDiscoveries*float64(at+1) {
			all = all[:at]
			break
		}
	}
	excess := func(c candidate) float64 {
		if q.sample.IsGaussian() {
			return q.out.Risks.Lower[c.row] - c.reference
		}
		return q.out.Risks.Lower[c.row] / c.reference
	}
	slices.SortStableFunc(all, func(a, b candidate) int { return cmp.Compare(excess(b), excess(a)) })
	return all
}

// runs divides some places into connected sets, and returns those of two or more with the most excess in all.
func (q *inquiry) runs(found []candidate) (runs [][]candidate) {
	data := q.rows.Fitted
	// Union–find on positions in the list, with the best ranked as each root.
	position, parent := slices.Repeat([]int32{-1}, data.Space.Len()), make([]int32, len(found))
	placeOf := func(c candidate) int {
		if data.Panel != nil {
			return int(data.Panel.Place[c.row])
		}
		return c.row
	}
	root := func(at int32) int32 {
		for parent[at] != at {
			parent[at] = parent[parent[at]]
			at = parent[at]
		}
		return at
	}
	for at, c := range found {
		position[placeOf(c)], parent[at] = int32(at), int32(at)
	}
	for at, c := range found {
		neighbours, _ := data.Graph.Row(placeOf(c))
		for _, place := range neighbours {
			if position[place] >= 0 {
				a, b := root(int32(at)), root(position[place])
				parent[max(a, b)] = min(a, b)
			}
		}
	}
	runs = make([][]candidate, len(found))
	excess := map[int]float64{} // by a run's first row
	for at, c := range found {
		first := root(int32(at))
		runs[first] = append(runs[first], c)
		excess[found[first].row] += q.own[c.row].Mean - c.reference*q.exposure(c.row)
	}
	runs = slices.DeleteFunc(runs, func(run []candidate) bool { return len(run) < 2 })
	slices.SortStableFunc(runs, func(a, b []candidate) int { return cmp.Compare(excess[b[0].row], excess[a[0].row]) })
	return runs[:min(len(runs), listedRuns)]
}

// spot pools some places. Its interval is the first one's.
func (q *inquiry) spot(places []candidate, isUnexplained []bool) (s answer.Spot) {
	exposure := 0.0
	for _, c := range places {
		s.Rows, s.Observed = append(s.Rows, c.row), s.Observed+q.sample.Response(int32(c.row))
		s.Rate.Estimate, s.Reference = s.Rate.Estimate+q.own[c.row].Mean, s.Reference+c.reference*q.exposure(c.row)
		s.Probability, exposure = s.Probability+c.probability/float64(len(places)), exposure+q.exposure(c.row)
		if isUnexplained[c.row] {
			s.Unexplained++
		}
	}
	s.Rate.Estimate, s.Reference = s.Rate.Estimate/exposure, s.Reference/exposure
	s.Rate.Lower, s.Rate.Upper = q.out.Risks.Lower[places[0].row], q.out.Risks.Upper[places[0].row]
	return s
}
