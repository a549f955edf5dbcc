package inference

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/scrpipe/scrpipe/model/internal/design"
	"github.com/scrpipe/scrpipe/model/internal/latent"
)

// average is the whole map's regression: each slope averaged over the fitted rows, with the shared curves.
// It is linear in the coefficients, so its posterior needs no draws.
type average struct {
	*inquiry
	steps       []float64 // by term
	regressions []*regression
}

// regression is one part's average. Its features are the design's columns, then those of each curve. After the
// features' coefficients, values and covariance hold each term's effect.
type regression struct {
	*restored
	curves   map[int]featureCurve // by column
	features int
	values   []float64
	cov      *mat.SymDense
}

type featureCurve struct {
	*latent.Table
	first int
}

func (q *inquiry) newAverage() *average {
	a := &average{inquiry: q}
	for _, term := range q.rows.Fitted.Terms {
		step, given := q.Steps[term.Name]
		if !given {
			step = roundStep(term.Values)
		}
		a.steps = append(a.steps, step)
	}
	for _, p := range q.parts {
		a.regressions = append(a.regressions, a.newRegression(p))
	}
	return a
}

// fill writes a term's features at a value, and leaves the others as they are.
func (r *regression) fill(features []float64, term *design.Column, value float64) {
	term.Fill(features, value)
	if c, bends := r.curves[term.Column]; bends {
		c.Fill(features[c.first:][:c.Width()], features[term.Column])
	}
}

// featuresOf lists a term's features.
func (r *regression) featuresOf(term *design.Column) []int {
	features := []int{term.Column}
	for j := term.Wiggles.From; j < term.Wiggles.To; j++ {
		features = append(features, j)
	}
	if c, bends := r.curves[term.Column]; bends {
		for j := range c.Width() {
			features = append(features, c.first+j)
		}
	}
	return features
}

func (a *average) newRegression(p *restored) *regression {
	r := &regression{restored: p, curves: map[int]featureCurve{}, features: a.sample.Columns}
	coefficientOf := make([]int, r.features)
	for j := range coefficientOf {
		coefficientOf[j] = j
	}
	for _, curve := range p.Curves {
		r.curves[curve.Column], r.features = featureCurve{curve.Tabulate(), r.features}, r.features+curve.Width()
		for j := range curve.Width() {
			coefficientOf = append(coefficientOf, p.Start(latent.Bend, curve.Column)+j)
		}
	}
	shares, moves := a.meanMoves(r)
	fields := make([][]float64, r.features)
	for column := 1; column < len(p.Fields); column++ {
		fields[column] = p.FieldMean(column)
	}
	// combine sets the coefficients behind a feature, whose mean in the rows of each cluster adds up to its weight.
	combine := func(feature int, byCluster []float64, set func(int, float64)) {
		weight := floats.Sum(byCluster)
		set(coefficientOf[feature], weight)
		for g := 0; len(byCluster) > 1 && feature < a.sample.Own && g < len(byCluster); g++ {
			set(p.Start(latent.Cluster, 0)+g*a.sample.Own+feature, byCluster[g])
		}
		for j, mean := range fields[feature] {
			set(j, weight*mean)
		}
	}
	terms := a.model.Design.Terms
	r.values = make([]float64, r.features+len(terms))
	r.cov = p.Covariance(len(r.values), func(k int, set func(int, float64)) {
		record := func(j int, weight float64) {
			r.values[k] += weight * p.fit.Coefficients[j]
			set(j, weight)
		}
		if k < r.features {
			combine(k, shares, record)
			return
		}
		for _, feature := range r.featuresOf(&terms[k-r.features]) {
			combine(feature, moves[feature], record)
		}
	})
	return r
}

// meanMoves gives each cluster's share of the fitted rows and, by feature and cluster, its rows' part in the mean
// change that a step of the term makes.
func (a *average) meanMoves(r *regression) (shares []float64, moves [][]float64) {
	grouping, each := r.Clusters, 1/float64(a.fitted)
	if grouping.Count < 2 {
		grouping = latent.Grouping{Count: 1}
	}
	shares, moves = make([]float64, grouping.Count), make([][]float64, r.features)
	for row := range int32(a.fitted) {
		grouping.Each(row, func(g int32, share float64) { shares[g] += each * share })
	}
	from, to := make([]float64, r.features), make([]float64, r.features)
	for k := range a.model.Design.Terms {
		term := &a.model.Design.Terms[k]
		features := r.featuresOf(term)
		for _, j := range features {
			moves[j] = make([]float64, grouping.Count)
		}
		for row, value := range a.rows.Fitted.Terms[k].Values {
			r.fill(from, term, value)
			r.fill(to, term, value+a.steps[k])
			grouping.Each(int32(row), func(g int32, share float64) {
				for _, j := range features {
					moves[j][g] += each * share * (to[j] - from[j])
				}
			})
		}
	}
	return shares, moves
}

// estimate blends what the parts say of some combination of their values. Their errors are taken as perfectly
// correlated, as those of a row's coefficients are.
func (a *average) estimate(weights func(r *regression, out []float64)) (mean, deviation float64) {
	var square float64
	for _, r := range a.regressions {
		w := make([]float64, len(r.values))
		weights(r, w)
		value, vector := floats.Dot(w, r.values), mat.NewVecDense(len(w), w)
		mean, square = mean+r.share*value, square+r.share*value*value
		deviation += r.share * math.Sqrt(max(mat.Inner(vector, r.cov, vector), 0))
	}
	return mean, math.Sqrt(deviation*deviation + max(square-mean*mean, 0))
}

// contributions returns what a term adds to each fitted row's linear predictor.
func (a *average) contributions(k int) []float64 {
	term, out := &a.model.Design.Terms[k], make([]float64, a.fitted)
	for _, r := range a.regressions {
		features, own := make([]float64, r.features), r.featuresOf(term)
		for row, value := range a.rows.Fitted.Terms[k].Values {
			r.fill(features, term, value)
			for _, j := range own {
				out[row] += r.share * features[j] * r.values[j]
			}
		}
	}
	return out
}
