package frame

import (
	"fmt"
	"math"
	"slices"

	"github.com/scrpipe/scrpipe/model"
	"github.com/scrpipe/scrpipe/pipeline/internal/config"
	"github.com/scrpipe/scrpipe/pipeline/internal/journal"
)

// GuessFamily judges a response by its values alone.
func GuessFamily(values []float64) model.Family {
	switch {
	case slices.ContainsFunc(values, func(x float64) bool { return x < 0 || x != math.Floor(x) && !math.IsNaN(x) }):
		return model.Gaussian
	case slices.ContainsFunc(values, func(x float64) bool { return x > 1 }):
		return model.NegBinomial
	}
	return model.Binomial
}

// settleFamily resolves family auto, and warns of a Gaussian model for small counts.
func (r *Recipe) settleFamily(j *journal.Journal, response []float64) {
	// Where zeros are this common, a Gaussian cluster that holds only them beats any real region.
	const manyZeros = 0.1
	guess := GuessFamily(response)
	switch {
	case r.Trials != "":
		guess = model.Binomial
	case r.Exposure != "":
		guess = model.NegBinomial
	}
	if r.Family == config.AutoFamily {
		r.Family = guess
		j.Note("model.family auto chose %s for %s", guess, r.Response)
	}
	if r.Family != model.Gaussian || guess == model.Gaussian {
		return
	}
	zeros, known := 0, 0
	for _, y := range response {
		if y == 0 {
			zeros++
		}
		if !math.IsNaN(y) {
			known++
		}
	}
	if share := float64(zeros) / float64(known); share > manyZeros {
		j.Warn(fmt.Sprintf("%s holds whole numbers, and %.0f%% of them are 0; family %s should suit it better than gaussian", r.Response, 100*share, guess))
	}
}
