package frame

import (
	"fmt"
	"math"
	"slices"

	"github.com/scrpipe/scrpipe/internal/catalog"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/internal/readable"
	"github.com/scrpipe/scrpipe/model"
	"github.com/scrpipe/scrpipe/pipeline/internal/config"
	"github.com/scrpipe/scrpipe/pipeline/internal/journal"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/cell"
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

func (r *Recipe) family() catalog.Family { return catalog.FamilyNamed(string(r.Family)) }

// Counts reports whether the response is a count.
func (r *Recipe) Counts() bool { return r.family().Counts }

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
	if r.family().Counts || guess == model.Gaussian {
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
		j.Warn(fmt.Sprintf("%s holds whole numbers, and %.0f%% of them are 0; family %s should suit it better than %s",
			r.Response, 100*share, guess, r.Family))
	}
}

// settleOutcome settles the family, and what scales the response.
func (r *Recipe) settleOutcome(f *Frame) error {
	wanted := f.Response
	if f.Excluded != nil {
		wanted = cell.Pick(wanted, f.RowsWhere(f.Kept))
	}
	r.settleFamily(f.Log, wanted)
	f.Exposure, f.predictorOffset = Named{Name: r.Exposure, Values: f.exposure.Values}, f.offset.Values
	if f.exposure.Values != nil {
		f.predictorOffset = make([]float64, f.Rows)
		copy(f.predictorOffset, f.offset.Values)
		for row, value := range f.exposure.Values {
			f.predictorOffset[row] += math.Log(value)
		}
	}
	switch family := r.family(); {
	case family.Trials:
		f.Exposure = Named{Name: r.Trials, Values: f.trials.Values}
	case family.Link == catalog.Log && r.Exposure == "" && r.Offset != "":
		f.Exposure = Named{Name: "exp(" + r.Offset + ")"}
		for _, offset := range f.offset.Values {
			f.Exposure.Values = append(f.Exposure.Values, math.Exp(offset))
		}
	}
	if !r.family().Counts {
		return nil
	}
	return r.checkCounts(f)
}

func (r *Recipe) checkCounts(f *Frame) error {
	const largestExact = 1e15
	isCount := func(x float64) bool { return x >= 0 && x == math.Floor(x) && x < largestExact || math.IsNaN(x) }
	refuse := func(name string, row int, value float64, why string) error {
		if cell.IsCode(value) {
			c, _ := f.Lookup(name)
			why += fmt.Sprintf("; if it stands for no value, list it in %s.na", f.About(c).Block)
		}
		return fault.Data.Errorf("%s: %s is %v, %s", f.CellOf(name, row), name, value, why)
	}
	trials, single := f.trials.Values, r.family().Trials && r.Trials == ""
	for row, y := range f.Response {
		switch {
		case !f.Kept(row):
		case !isCount(y):
			return refuse(r.Response, row, y, fmt.Sprintf("and family %s needs counts: whole numbers, none negative",
				r.Family))
		case trials != nil && !isCount(trials[row]):
			return refuse(r.Trials, row, trials[row], "and model.trials needs whole numbers, none negative")
		case trials != nil && y > trials[row]:
			return refuse(r.Response, row, y, fmt.Sprintf("which is more than the %v trials in %s",
				trials[row], r.Trials))
		case single && y > 1:
			return refuse(r.Response, row, y, fmt.Sprintf("and without model.trials family %s needs 0 or 1", r.Family))
		}
	}
	return nil
}

// settleWeights gives a weight to each row to predict, and a total to each row to fit.
func (r *Recipe) settleWeights(f *Frame) error {
	if f.weights.Values != nil && !f.Spec.Saved {
		sorted := slices.Sorted(slices.Values(cell.Pick(f.weights.Values, f.Fitted)))
		r.UsualWeight = sorted[len(sorted)/2]
	}
	if r.UsualWeight > 0 {
		weights := slices.Repeat([]float64{r.UsualWeight}, f.Rows)
		for row, weight := range f.weights.Values {
			if weight > 0 {
				weights[row] = weight
			}
		}
		f.weights.Values = weights
	}
	if f.totals.Values == nil {
		return nil
	}
	f.totals.Values = slices.Clone(f.totals.Values)
	var lacking []int
	for _, row := range f.Fitted {
		switch total := f.totals.Values[row]; {
		case total < 0:
			return fault.Data.Errorf("%s: %s is %v, and model.min_total sums what is never negative",
				f.CellOf(r.total, row), r.total, total)
		case math.IsNaN(total):
			f.totals.Values[row], lacking = 0, append(lacking, row)
		}
	}
	if lacking != nil {
		f.Log.Warn(f.Brief(fmt.Sprintf("%s: %s is missing, so model.min_total counts it as 0; that is so in %s",
			f.CellOf(r.total, lacking[0]), r.total, readable.Plural(len(lacking), "row"))))
	}
	return nil
}
