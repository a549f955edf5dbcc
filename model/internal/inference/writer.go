package inference

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/model/internal/inference/estimate"
	"github.com/scrpipe/scrpipe/model/internal/latent"
	"github.com/scrpipe/scrpipe/model/internal/method"
)

// writer writes one row's results at a time. Each goroutine needs its own.
type writer struct {
	*rowSet
	out      *method.Estimates
	readings []*reading
	ranges   [][][2]float64
	clusters *estimate.Writer
}

func (w *writer) write(at int) {
	row, mixing := int32(w.first+at), w.clusters.Mixing
	clear(mixing)
	w.grouping.Each(row, func(g int32, share float64) { mixing[slices.Index(w.Index, int(g))] = share })
	w.clusters.TakeClusters(at, int32(slices.Index(w.Index, int(w.label(row)))))
	x := w.sample.Row(row)
	smooth := w.out.Smooth
	for k := range w.model.Design.Terms {
		if term := &w.model.Design.Terms[k]; term.Spline != nil {
			smooth[0][at], smooth = term.SmoothValue(x, w.clusters.Beta), smooth[1:]
		}
	}
	if w.Fields == nil {
		w.widenErrors(at)
	} else {
		w.blendCoefficients(at)
	}
	w.predict(at)
}

// doubt is the mean squared difference between a value and those of the clusters that the row may be in.
func (w *writer) doubt(value float64, ofCluster func(g int) float64) (variance float64) {
	for g, share := range w.clusters.Mixing {
		if share > 0 {
			variance += share * (ofCluster(g) - value) * (ofCluster(g) - value)
		}
	}
	return variance
}

// widenErrors lets a row's standard errors allow for its being in another cluster.
func (w *writer) widenErrors(at int) {
	for k, errors := range w.out.Errors {
		doubt := w.doubt(w.out.Coefficients[k][at], func(g int) float64 { return w.model.Clusters[g].Coefficients[k] })
		if w.RivalVariances != nil {
			doubt += w.RivalVariances[k]
		}
		errors[at] = math.Sqrt(errors[at]*errors[at] + doubt)
	}
}

// blendCoefficients writes the mean of the parts' coefficients. Their errors are taken as perfectly correlated,
// since they rest on the same rows, and the spread is that between the parts and among the clusters.
func (w *writer) blendCoefficients(at int) {
	for k := range w.out.Coefficients {
		var mean, deviation, between, spread float64
		for _, r := range w.readings {
			mean += r.share * r.values[k][at]
		}
		for _, r := range w.readings {
			doubt := 0.0
			if r.clustered {
				ofCluster := func(g int) float64 { return w.model.Clusters[g].Coefficients[k] }
				mixed := 0.0
				for g, share := range w.clusters.Mixing {
					mixed += share * ofCluster(g)
				}
				doubt = w.doubt(mixed, ofCluster)
			}
			deviation += r.share * math.Sqrt(r.variances[k][at]+doubt)
			between += r.share * (r.values[k][at] - mean) * (r.values[k][at] - mean)
			spread += r.share * doubt
		}
		w.out.Coefficients[k][at], w.out.Errors[k][at] = mean+0, math.Sqrt(deviation*deviation+between)
		w.out.Spread[k][at] = math.Sqrt(spread + between)
	}
}

func (w *writer) predict(at int) {
	row := int32(w.first + at)
	x := w.sample.Row(row)
	var eta, lift, variance, dispersion float64
	for _, r := range w.readings {
		own, ownVariance := r.eta[at], r.etaVariance[at]
		if r.clustered && w.grouping.Count > 1 {
			own += w.restraint(at)
			ownVariance += w.doubt(floats.Dot(x, w.clusters.Beta), func(g int) float64 {
				return floats.Dot(x, w.model.Params[g].Beta)
			})
		}
		eta, variance = eta+r.share*own, variance+r.share*ownVariance
		dispersion += r.share * r.dispersion
		if len(r.outlooks) > 0 {
			lift += r.share * r.outlooks[at].Lift
		}
	}
	mean := w.sample.Family.Mean(eta+lift, w.sample.Trials(row))
	w.out.Mean[at] = mean
	if w.out.Dispersion != nil {
		w.out.Dispersion[at] = dispersion
	}
	if w.out.Residual != nil {
		deviance := w.sample.Deviance(row, mean, dispersion)
		w.out.Residual[at] = math.Copysign(math.Sqrt(deviance), w.sample.Response(row)-mean)
	}
	w.clusters.Bound(at, row, w.sample.Family.Mean(eta, w.sample.Trials(row)), variance, dispersion)
}

// restraint is the change in a new row's η when each cluster's departure from the common
// slope fades beyond the values that the cluster has seen.
func (w *writer) restraint(at int) (change float64) {
	const reach, noticeable = 0.5, 0.1 // in standard deviations of the covariate, and of the response
	if w.ranges == nil {
		return 0
	}
	row, grouping := int32(w.first+at), w.grouping
	if !w.Fuzzy {
		grouping.Shares = nil
	}
	x := w.sample.Row(row)
	grouping.Each(row, func(g int32, share float64) {
		departure := w.Clustered.Coefficients[w.sample.Columns+int(g)*w.sample.Own:]
		for j, bounds := range w.ranges[g] {
			change += share * departure[j] * (latent.DrawIn(x[j], bounds, reach) - x[j])
		}
	})
	if math.Abs(change)*w.Share*math.Sqrt(w.sample.UnitPrecision(w.model.Params[0])) > noticeable {
		w.out.Clamped[at] = true
	}
	return change
}
