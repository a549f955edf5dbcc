package latent

import (
	"math"

	"github.com/scrpipe/scrpipe/model/internal/glm"
)

// Changing is a covariate whose own past is a term beside [Recent]. One that persists in time goes with the recent
// responses, so its slope would otherwise be a mix of its effects now and before, with too small an error. This way the
// slope is the effect within one period, as in an autoregressive distributed lag.
// The past is the covariate's discounted departure from its mean so far at the place.
type Changing struct {
	Column int `json:"column"`
	// Scale is the prior standard deviation of the past's coefficients, in units of σ. It is not learnt, since the
	// data would take it to nothing wherever the past only serves to widen the slope's error.
	Scale float64 `json:"scale"`
}

// Changing lists those of some columns that need their past, given a fit without [Recent] whose factor the model has.
// The past may matter as much as the slope could. A flat prior would ruin the forecast of a covariate
// that has only just changed.
func (m *Model) Changing(f *Fit, columns []int) (changing []Changing) {
	const errors = 3
	columns = m.Panel.changingLocally(m.Sample, columns)
	if len(columns) == 0 {
		return nil
	}
	covariance := m.Covariance(len(columns), func(k int, set func(int, float64)) { set(columns[k], 1) })
	for k, column := range columns {
		size := math.Abs(f.Coefficients[column]) + errors*math.Sqrt(covariance.At(k, k))
		changing = append(changing, Changing{column, size / math.Sqrt(m.unit(f.Dispersion))})
	}
	return changing
}

// covariateMemories follow a covariate that changes step by step, and a noisy one that changes slowly.
var covariateMemories = [...]float64{0, 0.7}

// changingLocally lists the columns whose changes over time differ from place to place. Rows must be in order of
// place and period. The places' and the periods' effects already account for the other columns' past.
func (p *Panel) changingLocally(sample *glm.Sample, columns []int) (changing []int) {
	const rounding = 1e-9
	for _, column := range columns {
		changes := map[[2]int32]float64{}
		for row := int32(1); int(row) < len(p.Place); row++ {
			if p.Place[row] != p.Place[row-1] {
				continue
			}
			between, change := [2]int32(p.Period[row-1:]), sample.Row(row)[column]-sample.Row(row - 1)[column]
			if other, found := changes[between]; found && math.Abs(other-change) > rounding {
				changing = append(changing, column)
				break
			}
			changes[between] = change
		}
	}
	return changing
}

// covariatePast returns each row's columns. Within the fitted periods only the observed rows count,
// so that what else is predicted changes nothing.
func (m *Model) covariatePast(groups [][]int32) []float64 {
	type past struct {
		period      int32
		rows, total float64
		sums        [len(covariateMemories)]float64
	}
	p := &m.Panel
	width := len(p.Recent.Changing) * len(covariateMemories)
	values := make([]float64, len(p.Period)*width)
	for j, c := range p.Recent.Changing {
		pasts := make([]past, p.Places)
		for _, rows := range groups {
			for _, row := range rows {
				h, period := &pasts[p.Place[row]], p.Period[row]
				out := values[int(row)*width+j*len(covariateMemories):]
				for k, memory := range covariateMemories {
					out[k] = h.sums[k] * math.Pow(memory, float64(max(period-h.period-1, 0)))
				}
				if int(row) >= p.observed() && int(period) < p.Periods {
					continue
				}
				x := c.Scale * m.Sample.Row(row)[c.Column]
				h.period, h.rows, h.total = period, h.rows+1, h.total+x
				for k, memory := range covariateMemories {
					h.sums[k] = memory*out[k] + (1-memory)*(x-h.total/h.rows)
				}
			}
		}
	}
	return values
}
