package output

import (
	"math"

	"github.com/scrpipe/scrpipe/internal/catalog"
	"github.com/scrpipe/scrpipe/model"
	"github.com/scrpipe/scrpipe/output/summary"
)

func (r *Results) describeClusters() []summary.Cluster {
	clusters := make([]summary.Cluster, len(r.Model.Clusters))
	var places [][]int
	if r.Panel != nil && r.Estimates != nil {
		places = r.members([]part{{rows: r.Fitted, estimates: r.Estimates}})
	}
	for g, fit := range r.Model.Clusters {
		c := summary.Cluster{
			Cluster: fit.Number, Size: fit.Size, Regression: r.regression(fit), Curves: fit.Curves, Condition: missing,
		}
		if places != nil {
			c.Places = len(places[g])
		}
		if r.Model.Settings.Penalty.Type != "" {
			c.Kept = r.slopesWhere(func(k int) bool { return fit.Coefficients[k] != 0 })
		}
		if r.Uncertainty != nil {
			c.Bootstrap = r.clusterIntervals(g)
		}
		if r.Evidence != nil && r.Evidence.Agreement != nil {
			c.Agreement = new(r.meanInCluster(g, r.Evidence.Agreement))
		}
		if r.Diagnostics != nil {
			d := r.Diagnostics.Clusters[g]
			c.VIF, c.Condition, c.Pieces = r.byTerm(d.VIF)[1:], summary.Number(d.Condition), d.Pieces
		}
		clusters[g] = c
	}
	return clusters
}

// meanInCluster averages values by fitted row over the members of a cluster.
func (r *Results) meanInCluster(g int, values []float64) summary.Number {
	var sum, count float64
	for i, v := range values {
		if int(r.Estimates.Labels[i]) == g && !math.IsNaN(v) {
			sum, count = sum+v, count+1
		}
	}
	return summary.Number(sum / count)
}

func (r *Results) regression(fit model.Cluster) summary.Regression {
	errors := repeat(math.NaN(), len(r.Model.Terms))
	for k, se := range fit.Errors {
		if se != nil {
			errors[k] = *se
		}
	}
	ratios := make([]float64, len(fit.Coefficients))
	for k, coefficient := range fit.Coefficients {
		ratios[k] = math.Exp(coefficient)
	}
	result := summary.Regression{Coefficients: r.byTerm(fit.Coefficients), SE: r.byTerm(errors), Dispersion: missing}
	family := r.family()
	if family.Dispersion != "" {
		result.Dispersion = summary.Number(fit.Dispersion)
	}
	switch family.Link {
	case catalog.Logit:
		result.OddsRatios = r.byTerm(ratios)
	case catalog.Log:
		result.RateRatios = r.byTerm(ratios)
	}
	return result
}

func (r *Results) clusterIntervals(g int) *summary.Intervals {
	of := func(table [][]float64) summary.ByTerm {
		values := make([]float64, len(table))
		for k := range table {
			values[k] = table[k][g]
		}
		return r.byTerm(values)
	}
	all := r.Uncertainty.Clusters
	return &summary.Intervals{
		SE: of(all.Errors), Lower: of(all.Lower), Upper: of(all.Upper),
		Stability: r.meanInCluster(g, r.Uncertainty.Fitted.Stability),
	}
}
