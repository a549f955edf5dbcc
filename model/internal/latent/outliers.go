package latent

import (
	"context"
	"math"

	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/tuning"
)

// Rows are a mixture (Box and Tiao, 1968): the surprise r of an ordinary row is standard normal,
// and that of an odd one is several times as wide. The share of odd rows is learnt.

// LeaveOneOut is what the other rows say about a row: its η without its own response, and the variance of that.
// It undoes the row's part in the last step of scoring.
func (f *Fit) LeaveOneOut(sample *glm.Sample, row int32) (eta, variance float64) {
	weight, change := sample.Scoring(row, f.Eta[row], f.Dispersion)
	weight *= f.Trust(int(row))
	variance = f.EtaVariance[row] / (1 - min(weight*f.EtaVariance[row], tuning.MostLeverage))
	return f.Eta[row] - variance*weight*change, variance
}

// Surprise is a row's signed root deviance from what the other rows predict, allowing for their uncertainty:
//
//	r² = min over η of  D(y, η) + (η − η₋ᵢ)² / Var(η₋ᵢ).
func (f *Fit) Surprise(sample *glm.Sample, row int32) float64 {
	const steps, close = 12, 1e-3
	others, variance := f.LeaveOneOut(sample, row)
	eta := f.Eta[row]
	for range steps {
		weight, change := sample.Working(row, eta, f.Dispersion)
		step := (variance*weight*change + others - eta) / (1 + variance*weight)
		eta += step
		if weight*step*step < close {
			break
		}
	}
	y, mean := sample.Response(row), sample.Family.Mean(eta, sample.Trials(row))
	squared := f.deviance(sample, row, eta) + (eta-others)*(eta-others)/max(variance, math.SmallestNonzeroFloat64)
	return math.Copysign(math.Sqrt(squared), y-mean)
}

// deviance is twice the log-likelihood by which a row falls short of a perfect fit.
func (f *Fit) deviance(sample *glm.Sample, row int32, eta float64) float64 {
	mean := sample.Family.Mean(eta, sample.Trials(row))
	if sample.IsGaussian() {
		return sample.Deviance(row, mean, f.Dispersion) / (f.Dispersion * f.Dispersion)
	}
	// A prior weight repeats a count, which makes it no more surprising.
	return sample.Family.Deviance(sample.Response(row), mean, sample.Trials(row), f.Dispersion)
}

// oddRows is one step of expectation and maximisation.
type oddRows struct {
	outlier []float64
	share   float64
	logLik  float64 // the part of the variational bound that is not the ordinary rows' likelihood, before the step
	gain    float64
}

func (f *fitter) judgeRows(ctx context.Context) *oddRows {
	const opening, leastWeight = 0.01, 1e-3
	n := float64(f.Sample.Len())
	odd := &oddRows{outlier: make([]float64, f.Sample.Len())}
	share := f.OddShare
	if share == 0 {
		share = opening
	}
	odd.logLik = n*math.Log1p(-share) + f.sum(ctx, func(row int32) float64 {
		if f.IsHeld(int(row)) {
			return 0
		}
		r, before := f.Surprise(f.Sample, row), 1-f.Trust(int(row))
		logOdds := math.Log(share/(1-share)/glm.OddScale) - r*r/(2*glm.OddScale*glm.OddScale)
		if math.Abs(r) > tuning.LeastSurprise && (f.Spared == nil || !f.Spared[row]) {
			odd.outlier[row] = 1 / (1 + math.Exp(-logOdds-r*r/2))
		}
		if odd.outlier[row] < leastWeight {
			odd.outlier[row] = 0
		}
		if before == 0 {
			return 0
		}
		perfect := f.Sample.LogDensityAt(f.params, row, f.Eta[row]) + f.deviance(f.Sample, row, f.Eta[row])/2
		return before*(perfect+logOdds) + entropy(before)
	})
	total := 0.0
	for row := range odd.outlier {
		if f.IsHeld(row) {
			continue
		}
		before := 1 - f.Trust(row)
		change := f.pace(row, odd.outlier[row]-before)
		if change != odd.outlier[row]-before {
			odd.outlier[row] = before + change
		}
		total, odd.gain = total+odd.outlier[row], odd.gain+change*change
	}
	odd.share = min((total+0.5)/n, tuning.MostOdd)
	return odd
}

// pace shortens a row's change by half for each time that it has turned back (Kesten, 1958). Two neighbours
// that are each odd only beside the other would otherwise be set aside and taken back together, without end.
func (f *fitter) pace(row int, change float64) float64 {
	const slight = 0.05
	if change == 0 {
		return 0
	}
	if f.turns == nil {
		f.turns = map[int]turning{}
	}
	t, known := f.turns[row]
	if math.Abs(change) > slight {
		if known && t.rising != (change > 0) {
			t.count++
		}
		t.rising = change > 0
		f.turns[row] = t
	}
	return math.Ldexp(change, -t.count)
}

type turning struct {
	count  int
	rising bool
}

func entropy(p float64) float64 {
	if p >= 1 {
		return 0
	}
	return -p*math.Log(p) - (1-p)*math.Log1p(-p)
}

// Voice is the share of a row's weight that counts when its cluster is chosen. A row may be odd only because it is
// in the wrong cluster, so it keeps enough to outvote a border, though not all of its neighbours.
func (f *Fit) Voice(sample *glm.Sample, row int32) float64 {
	const mostGain = 4 // in log-likelihood
	trust := f.Trust(int(row))
	if trust == 1 || f.IsHeld(int(row)) {
		return trust
	}
	return min(max(trust, 2*mostGain/f.deviance(sample, row, f.Eta[row])), 1)
}
