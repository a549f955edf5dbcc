package estimate

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/scrpipe/scrpipe/internal/catalog"
	"github.com/scrpipe/scrpipe/model/internal/clusters"
	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/method"
	"github.com/scrpipe/scrpipe/model/internal/published/search"
	"github.com/scrpipe/scrpipe/model/internal/published/selection"
)

// clusterSpread gives the variance behind a clustered fit's prediction intervals. For a row with
// linear predictor η and mixing weights π, under clusters with covariances Σ_g, it is
//
//	Σ_g π_g [xᵀΣ_g x + (η_g − η)²] + excess
//
// Labels are chosen to suit the responses, so the clusters' dispersions understate the error
// of a new row. The excess makes that up, as far as the fitted rows can show it.
type clusterSpread struct {
	inferences []glm.Inference
	// student is, by cluster, (t/z)² for Student's t with its residual degrees of freedom; unbiased
	// is n/(n − p). With them one Gaussian cluster has the interval of R's predict.lm. Both are 1 in other families.
	student, unbiased []float64
	excess            float64
}

// newClusterSpread returns nil unless the model's intervals rest on its clusters.
func newClusterSpread(m *method.Model, fitted method.Data) *clusterSpread {
	if m.Settings.Interval == 0 || len(m.Clusters) == 0 || m.Surface != nil {
		return nil
	}
	sample := m.Sample(fitted, nil)
	p := selection.NewProblem(m, sample, nil)
	t := &search.Partition{Labels: m.Labels, Params: sample.BindAll(m.Params)}
	groups := t.Groups()
	if m.Line.Has(catalog.Fuzzy) {
		p.Graph = selection.Votes(m, fitted.Graph, 0, sample.Len())
		groups = p.FuzzyGroups(t)
	}
	s := &clusterSpread{inferences: p.Solver(glm.Exact).Infer(groups...)}
	upper := (1 + m.Settings.Interval) / 2
	for g, c := range m.Clusters {
		ratio, unbiased := 1.0, 1.0
		if sample.IsGaussian() {
			shared := float64((sample.Columns-sample.Own)*c.Size) / float64(sample.Len())
			freedom := max(float64(c.Size)-(m.Params[g].Dimension-1)-shared, 1)
			ratio = distuv.StudentsT{Sigma: 1, Nu: freedom}.Quantile(upper) / distuv.UnitNormal.Quantile(upper)
			unbiased = float64(c.Size) / freedom
		}
		s.student, s.unbiased = append(s.student, ratio*ratio), append(s.unbiased, unbiased)
	}
	if len(m.Clusters) > 1 {
		s.excess = Excess(sample, m.Settings.Interval, s.byNeighbours(m, sample, fitted))
	}
	return s
}

// take sets the variance of the writer's current row, if s is not nil.
func (s *clusterSpread) take(w *Writer, row int) {
	if s == nil {
		return
	}
	x := w.sample.Row(int32(row))
	eta := floats.Dot(x, w.Beta)
	w.Variance = s.excess
	for g, weight := range w.Mixing {
		if weight == 0 {
			continue
		}
		gap := floats.Dot(x, w.Params[g].Beta) - eta
		variance := s.student[g]*s.inferences[g].Variance(x) + gap*gap
		if w.sample.IsGaussian() {
			sigma := w.Params[g].Dispersion
			variance += (s.student[g]*s.unbiased[g] - 1) * sigma * sigma / w.sample.Weight(int32(row))
		}
		w.Variance += weight * variance
	}
}

// byNeighbours predicts fitted rows as new ones would be: by their neighbours' votes, not their own response.
func (s *clusterSpread) byNeighbours(m *method.Model, sample *glm.Sample, fitted method.Data) (trials []Trial) {
	places := fitted.Space.Cartesian()
	voters := clusters.Voters{Labels: m.Labels, Places: places, Sharpness: m.Settings.Phi * m.Settings.Delta}
	w := NewWriter(m, sample, nil)
	for row := 0; row < sample.Len(); row += TrialStride(sample.Len()) {
		targets, weights := clusters.Links(fitted, fitted, row)
		w.mixParams(voters.Vote(places[row], targets, weights, w.Mixing))
		s.take(w, row)
		trials = append(trials, Trial{int32(row), sample.Mean(w.Beta, int32(row)), w.Variance, w.Dispersion})
	}
	return trials
}

// Trial is the prediction of a row from others.
type Trial struct {
	Row                        int32
	Mean, Variance, Dispersion float64
}

// TrialStride spaces the trials among some rows. Five thousand pin a coverage down to half a percent.
func TrialStride(rows int) int { return 1 + rows/5000 }

// Excess is the least variance to add to the trials' for their intervals to cover their
// responses at the given level, found by bisection. It is 0 if they do so as they are.
func Excess(sample *glm.Sample, level float64, trials []Trial) float64 {
	const (
		first     = 1.0 / 1024 // of the unit variance: too little to widen an interval
		doublings = 24         // to where a count's interval has long stopped growing
		halvings  = 6          // to within 2%
	)
	covers := func(excess float64) bool {
		covered := 0
		for _, t := range trials {
			lower, upper := sample.Interval(t.Row, level, t.Mean, t.Variance+excess, t.Dispersion)
			if y := sample.Response(t.Row); lower <= y && y <= upper {
				covered++
			}
		}
		return float64(covered) >= level*float64(len(trials))
	}
	if covers(0) {
		return 0
	}
	unit := 0.0
	for _, t := range trials {
		unit += 1 / sample.UnitPrecision(&glm.Params{Dispersion: t.Dispersion}) / float64(len(trials))
	}
	low, high := 0.0, first*unit
	for step := 0; step < doublings && !covers(high); step++ {
		low, high = high, 2*high
	}
	for range halvings {
		if middle := (low + high) / 2; covers(middle) {
			high = middle
		} else {
			low = middle
		}
	}
	return high
}
