package joint

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/scrpipe/scrpipe/model/internal/clusters"
	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/inference"
	"github.com/scrpipe/scrpipe/model/internal/latent"
	"github.com/scrpipe/scrpipe/model/internal/latent/background"
	"github.com/scrpipe/scrpipe/model/internal/method"
	"github.com/scrpipe/scrpipe/model/internal/partition"
	"github.com/scrpipe/scrpipe/model/internal/published/search"
	"github.com/scrpipe/scrpipe/model/internal/published/selection"
	"github.com/scrpipe/scrpipe/model/internal/tuning"
)

// describe fills in all that the model says of its clusters and their background, and returns the state to save.
func (p *Problem) describe(data method.Data, found partition.Search, r *Result) *inference.Posterior {
	m := p.Model
	whole := &search.Partition{Labels: background.ByRow(p.Labels(&r.Solution), p.Panel.Place)}
	for g := range int32(r.Count()) {
		params := &glm.Params{Beta: p.Coefficients(&r.Solution, g)}
		if m.Family.Dispersed() {
			params.Dispersion = r.Dispersion
		}
		params.Beta[0] += r.Level
		whole.Params = append(whole.Params, params)
	}
	sample := p.Sample.WithFamily(m.Family)
	for g, group := range whole.Groups() {
		c := clusters.DescribeOne(m, sample, group, p.covariance(r, g))
		c.Size = len(group.Rows)
		m.Clusters = append(m.Clusters, c)
	}
	m.Labels, m.Params = method.Restore(whole.Labels, p.Order), whole.Params
	saved := p.save(r)
	saved.RivalVariances = p.rivalVariances(found)
	saved.Reorder(clusters.Number(m, r.Origin, selection.StartNumbers(data.Start)))
	p.describeSelection(found, r)
	m.Common = p.describeCommon(r)
	p.warn(r)
	if strays := selection.DescribeStrays(m, data); strays != "" {
		m.Warn("%s; their rows join clusters that they do not touch", strays)
	}
	if !p.IsPanel() {
		clusters.WarnOfSpeckle(m, data.Graph)
	}
	return saved
}

// rivalVariances is what a map with more clusters that lost adds to each local slope's variance: its
// probability, times the variance over the places of what it would change.
func (p *Problem) rivalVariances(found partition.Search) (variances []float64) {
	best, rival := found.Best, found.Rival
	if rival == nil {
		return nil
	}
	lead := best.Score() - rival.Score()
	if best.Count() > 1 {
		lead /= tuning.ScoreNoise
	}
	contrasts, changes := p.Model.Contrasts(), make([]float64, len(p.Places))
	variances = make([]float64, len(contrasts))
	for k := 1; k < len(contrasts); k++ {
		weights := contrasts[k].Weights[:p.Sample.Own]
		for place, g := range p.Labels(&best.Solution) {
			changes[place] = floats.Dot(weights, p.Departure(&rival.Solution, rival.Clusters.Labels[place])) -
				floats.Dot(weights, p.Departure(&best.Solution, g))
		}
		variances[k] = stat.PopVariance(changes, nil) / (1 + math.Exp(lead))
	}
	return variances
}

func (p *Problem) covariance(r *Result, g int) glm.Inference {
	columns := p.Sample.Columns
	in := glm.Inference{Freedom: make([]float64, columns), Held: make([]bool, columns)}
	beta := p.Coefficients(&r.Solution, int32(g))
	for j := range columns {
		in.Covariance, in.Freedom[j] = append(in.Covariance, r.Covariances[g][j*columns:][:columns]), 1
		if beta[j] == 0 && r.Path != nil {
			in.Freedom[j] = 0
		}
	}
	// A smooth term's wiggles are partly common and partly the cluster's.
	for _, span := range p.Sample.Wiggles {
		freedom := r.Freedom(func(c latent.Component) bool { return c.Kind == latent.Wiggle && c.Column == span.From })
		for j := span.From; j < span.To; j++ {
			in.Freedom[j] = freedom / float64(r.Count()*(span.To-span.From))
		}
	}
	return in
}

func (p *Problem) candidate(t partition.Trial) method.Candidate {
	c := method.Candidate{
		Groups: t.Clusters, Clusters: t.Clusters, Objective: t.Score,
		Converged: t.Converged, Stop: method.FixedPoint, Iterations: t.Rounds,
	}
	if !t.Converged {
		c.Stop = method.IterationLimit
	}
	if p.Sample.Family.Dispersed() {
		t.Freedom++
	}
	method.SetLikelihood(&c, t.LogLik, t.Freedom, p.Sample.Len())
	return c
}

// describeSelection lists the search's trials. The chosen one is shown as it was finished, with the score that
// chose it.
func (p *Problem) describeSelection(found partition.Search, r *Result) {
	m, chosen := p.Model, partition.Trial{
		Clusters: r.Count(), Score: found.Best.Score(), LogLik: r.LogLik, Freedom: r.Freedom(latent.AnyComponent),
		Rounds: r.Rounds, Converged: r.Converged,
	}
	finished := func(step PathStep) method.Candidate {
		t := chosen
		if r.Path != nil {
			t.LogLik, t.Freedom = t.LogLik+r.Path[r.Chosen].Loss-step.Loss, t.Freedom-step.Dropped
		}
		c := p.candidate(t)
		if r.Path != nil {
			c.Lambda = &step.Lambda
		}
		if p.Price() == 0 && p.Start == nil {
			c.Groups = p.MostClusters()
		}
		return c
	}
	path := r.Path
	if path == nil {
		path = []PathStep{{}}
	}
	m.Candidate = finished(path[r.Chosen])
	for _, t := range found.Tried {
		if t.Clusters != chosen.Clusters {
			m.Selection = append(m.Selection, p.candidate(t))
			continue
		}
		for _, step := range path {
			m.Selection = append(m.Selection, finished(step))
		}
	}
	switch {
	case p.Start != nil:
		m.ChosenBy = method.ByStart
	case p.Price() == 0:
		m.ChosenBy = method.ByGroups
	default:
		m.ChosenBy = method.ByEvidence
	}
}

func (p *Problem) describeCommon(r *Result) *method.Common {
	c := &method.Common{
		SurfaceEDF: r.FieldFreedom(0), SurfaceSD: r.SurfaceSD, HotSpots: r.Spots.Count, Phi: p.Phi,
		Outliers: floats.Count(func(outlier float64) bool { return outlier > latent.SetAside }, r.Outlier),
	}
	c.FineEDF = r.FineFreedom()
	if !p.Model.Family.Dispersed() {
		c.AreaDispersion = r.Dispersion
	}
	m := latent.New(p.Sample, p.Grid, r.Structure)
	c.Periods = slices.Clone(r.Periods)
	if t := r.Panel.Timeline; t != nil {
		c.Seasons = t.Seasons(&r.Fit)
	}
	c.RecentEDF = r.Freedom(func(c latent.Component) bool { return c.Kind == latent.Lag })
	for k, curve := range r.Curves {
		coefficients := r.Coefficients[m.Start(latent.Bend, curve.Column):][:curve.Width()]
		described := p.describeCurve(curve, coefficients, r.CurveCovariances[k])
		described.EDF = r.Freedom(func(c latent.Component) bool {
			return (c.Kind == latent.Bend || c.Kind == latent.Tail) && c.Column == curve.Column
		})
		c.Curves = append(c.Curves, described)
	}
	return c
}

func (p *Problem) describeCurve(curve *latent.Curve, coefficients, covariance []float64) method.Curve {
	const gridPoints = 50
	term, table, width := p.Model.Design.TermAt(curve.Column), curve.Tabulate(), curve.Width()
	described, row := method.Curve{Term: term.Name}, mat.NewVecDense(width, nil)
	for _, x := range curve.Grid(gridPoints) {
		table.Fill(row.RawVector().Data, x)
		described.X = append(described.X, term.Centre+term.Scale*x)
		described.Values = append(described.Values, floats.Dot(row.RawVector().Data, coefficients))
		variance := mat.Inner(row, mat.NewDense(width, width, covariance), row)
		described.Errors = append(described.Errors, math.Sqrt(max(variance, 0)))
	}
	return described
}

func (p *Problem) warn(r *Result) {
	const manyOdd = 0.05
	m := p.Model
	if !r.Converged {
		m.Warn("the fit of the clusters and their background had not converged after %d rounds", r.Rounds)
	}
	if limit := p.MostClusters(); m.ChosenBy == method.ByGroups && r.Count() < limit {
		m.Warn("the fit kept %d of %d clusters: the data did not support the others", r.Count(), limit)
	} else if m.ChosenBy == method.ByEvidence && r.Count() == limit {
		m.Warn("the largest candidate, groups %d, was chosen; more clusters might fit better", limit)
	}
	if m.Settings.Criterion == method.CV || m.Settings.Criterion == method.AIC && r.Path == nil {
		m.Warn("criterion %s has no effect with a background, outliers, shrinkage or phi: auto, "+
			"where the marginal likelihood chooses the clusters", m.Settings.Criterion)
	}
	if share := float64(m.Common.Outliers) / float64(p.Sample.Len()); share > manyOdd {
		m.Warn("%.0f%% of the rows were set aside as outliers, which suggests that the family does not suit the "+
			"response; try another family or a logged response, or outliers: keep", 100*share)
	}
	if p.Overdispersed(&r.Map) {
		m.Warn("the counts vary more than the %s family allows, so the errors are too small and clusters may be "+
			"noise; add areas to background, or use family: negbin", m.Settings.Family)
	}
}
