package joint

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/model/internal/inference"
	"github.com/scrpipe/scrpipe/model/internal/latent"
	"github.com/scrpipe/scrpipe/model/internal/method"
	"github.com/scrpipe/scrpipe/model/internal/partition"
	"github.com/scrpipe/scrpipe/model/internal/tuning"
)

// blend adds smooth fields to a model that has been described, as the other part of an ensemble.
func (p *Problem) blend(saved *inference.Posterior, null *partition.Map, clustered, smooth *Result) {
	part, m := p.part(smooth), p.Model
	saved.Fields, saved.Share = &part, clusterShare(null, clustered, smooth)
	m.Blend = &method.Blend{Members: 2, Share: saved.Share}
	for _, contrast := range m.Contrasts() {
		m.Blend.TermEDF = append(m.Blend.TermEDF, smooth.FieldFreedom(contrast.Column))
	}
	m.Common = p.blendCommon(clustered, smooth, saved.Share)
	if !smooth.Converged && saved.Share < 1 {
		m.Candidate.Converged, m.Candidate.Stop = false, method.IterationLimit
		m.Warn("the ensemble's smooth fields had not converged after %d rounds", smooth.Rounds)
	}
}

// blendCommon describes the blend of two backgrounds.
func (p *Problem) blendCommon(clustered, smooth *Result, share float64) *method.Common {
	a, b := p.describeCommon(clustered), p.describeCommon(smooth)
	mix := func(x, y float64) float64 { return share*x + (1-share)*y }
	c := *a
	c.SurfaceEDF, c.SurfaceSD = mix(a.SurfaceEDF, b.SurfaceEDF), mix(a.SurfaceSD, b.SurfaceSD)
	c.FineEDF, c.AreaDispersion = mix(a.FineEDF, b.FineEDF), mix(a.AreaDispersion, b.AreaDispersion)
	c.Curves, c.Outliers = nil, 0
	for t := range c.Periods {
		c.Periods[t] = mix(a.Periods[t], b.Periods[t])
	}
	for row := range p.Sample.Len() {
		if 1-mix(clustered.Trust(row), smooth.Trust(row)) > latent.SetAside {
			c.Outliers++
		}
	}
	for k, curves := range [][]method.Curve{a.Curves, b.Curves} {
		weight := []float64{share, 1 - share}[k]
		for _, curve := range curves {
			if weight > 0 {
				c.Curves = addCurve(c.Curves, curve, weight)
			}
		}
	}
	return &c
}

// addCurve adds a multiple of a curve to the one of its term, which has the same grid.
func addCurve(sums []method.Curve, curve method.Curve, weight float64) []method.Curve {
	at := slices.IndexFunc(sums, func(c method.Curve) bool { return c.Term == curve.Term })
	if at < 0 {
		points := len(curve.X)
		empty := method.Curve{
			Term: curve.Term, X: curve.X, Values: make([]float64, points), Errors: make([]float64, points),
		}
		at, sums = len(sums), append(sums, empty)
	}
	sums[at].EDF += weight * curve.EDF
	floats.AddScaled(sums[at].Values, weight, curve.Values)
	floats.AddScaled(sums[at].Errors, weight, curve.Errors)
	return sums
}

// advantage estimates how much better, in log-likelihood, clusters would predict new rows than fields would.
// A marginal likelihood is already a sum of held-out scores, each row's given those before it (Dawid, 1984), but
// the clusters' is taken at borders that were fitted to the same rows, and their optimism is deducted.
func advantage(clusters, fields *Result) float64 {
	return clusters.SharpMarginal - tuning.Optimism*clusters.BorderCost - fields.LogMarginal
}

// clusterShare is the clusters' weight in an ensemble. It is their posterior probability, but tempered by the noise
// in a difference of log-likelihoods, which grows as the root of what there is to explain. It is capped,
// because the mean of two fits that err differently beats either.
func clusterShare(null *partition.Map, clusters, fields *Result) float64 {
	const most, least = 0.8, 0.01
	noise := max(math.Sqrt(max(fields.LogMarginal-null.LogMarginal, 0)), tuning.ScoreNoise)
	share := most / (1 + math.Exp(-advantage(clusters, fields)/noise))
	if clusters.Count() == 1 || share < least {
		return 0
	}
	return share
}
