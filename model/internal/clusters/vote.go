package clusters

import (
	"math"
	"slices"

	"github.com/scrpipe/scrpipe/model/internal/method"
	"github.com/scrpipe/scrpipe/model/internal/published/search"
)

// Voters are the fitted rows, as they vote on a row that has no response.
type Voters struct {
	Labels    []int32
	Places    [][3]float64
	Sharpness float64 // δφ
}

// Vote fills in a new row's mixing weights, which are proportional to exp(δφ·votes), and returns its
// cluster. A tie goes to the cluster of the nearest voter, so it does not hang on the numbering.
func (v Voters) Vote(place [3]float64, targets []int32, weights, mixing []float64) (label int32) {
	const tie = 1e-9 // sums of the same weights in another order differ by less
	clear(mixing)
	for e, j := range targets {
		mixing[v.Labels[j]] += weights[e]
	}
	most, nearest := slices.Max(mixing), math.Inf(1)
	for _, j := range targets {
		distance := 0.0
		for axis, x := range v.Places[j] {
			distance += (x - place[axis]) * (x - place[axis])
		}
		if mixing[v.Labels[j]] > most-tie && distance < nearest {
			label, nearest = v.Labels[j], distance
		}
	}
	search.Softmax(mixing, v.Sharpness)
	return label
}

// Links returns the fitted places that a new place is linked to, or the nearest one if it has no link.
func Links(fitted, fresh method.Data, place int) (targets []int32, weights []float64) {
	targets, weights = fresh.Graph.Row(place)
	if slices.ContainsFunc(weights, func(w float64) bool { return w > 0 }) {
		return targets, weights
	}
	return []int32{fitted.Space.Nearest(fresh.Space.Point(place), 1, nil)[0].Row}, []float64{1}
}
