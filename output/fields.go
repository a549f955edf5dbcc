package output

import (
	"math"
	"slices"
	"strconv"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/model"
)

// field is a result column with the name that QGIS and the report show for it.
type field struct {
	*gis.Column
	alias string
}

// The values of the status field.
const (
	statusFitted    = "fitted"
	statusPredicted = "predicted"
	statusSkipped   = "skipped"
)

const clampedNote = "clamped: covariates were held to the range of the fitted rows"

// part is the fitted or the predicted rows.
type part struct {
	rows      []int
	status    string
	estimates *model.Estimates
	intervals model.Intervals
}

// fieldBuilder puts the parts' estimates in the order of the input rows.
type fieldBuilder struct {
	*Results
	parts []part
	// aligned is set when one part has every row in order, so that its slices serve uncopied.
	aligned bool
	fields  []field
}

func (r *Results) parts() []part {
	var uncertainty model.Uncertainty
	if r.Uncertainty != nil {
		uncertainty = *r.Uncertainty
	}
	var parts []part
	if len(r.Fitted) > 0 {
		parts = append(parts, part{r.Fitted, statusFitted, r.Estimates, uncertainty.Fitted})
	}
	if len(r.Predicted) > 0 {
		parts = append(parts, part{r.Predicted, statusPredicted, r.Predictions, uncertainty.Predicted})
	}
	return parts
}

func resultFields(r *Results) []field {
	b := &fieldBuilder{Results: r, parts: r.parts()}
	b.aligned = len(b.parts) == 1 && isEveryRow(b.parts[0].rows, r.Input.Rows)
	b.addStatus()
	b.addCluster()
	b.addCoefficients()
	b.addMixing()
	b.addFit()
	return b.fields
}

func isEveryRow(rows []int, count int) bool {
	for i, row := range rows {
		if row != i {
			return false
		}
	}
	return len(rows) == count
}

func (b *fieldBuilder) addStatus() {
	n := b.Input.Rows
	status := &gis.Column{Name: "status", Kind: gis.Text, Texts: repeat(statusSkipped, n)}
	note := &gis.Column{Name: "note", Kind: gis.Text, Texts: make([]string, n), Null: repeat(true, n)}
	for row, why := range b.Notes {
		note.Texts[row], note.Null[row] = why, false
	}
	for _, p := range b.parts {
		for i, row := range p.rows {
			status.Texts[row] = p.status
			if p.estimates.Clamped != nil && p.estimates.Clamped[i] {
				note.Texts[row], note.Null[row] = clampedNote, false
			}
		}
	}
	b.fields = append(b.fields, field{status, "Status"}, field{note, "Note"})
}

func (b *fieldBuilder) addCluster() {
	if len(b.Model.Clusters) == 0 {
		return
	}
	n := b.Input.Rows
	cluster := &gis.Column{Name: "cluster", Kind: gis.Integer, Ints: make([]int64, n)}
	if !b.aligned {
		cluster.Null = repeat(true, n)
	}
	for _, p := range b.parts {
		for i, row := range p.rows {
			cluster.Ints[row] = int64(b.Model.Clusters[p.estimates.Labels[i]].Number)
			if !b.aligned {
				cluster.Null[row] = false
			}
		}
	}
	b.fields = append(b.fields, field{cluster, "Cluster"})
}

func (b *fieldBuilder) addCoefficients() {
	terms := b.Model.Terms
	b.addTable(coefficientGroup, terms, func(p part) [][]float64 { return p.estimates.Coefficients })
	if b.Uncertainty == nil {
		b.addTable(errorGroup, terms, func(p part) [][]float64 { return p.estimates.Errors })
	} else {
		b.addTable(errorGroup, terms, func(p part) [][]float64 { return p.intervals.Errors })
		b.addTable(lowerGroup, terms, func(p part) [][]float64 { return p.intervals.Lower })
		b.addTable(upperGroup, terms, func(p part) [][]float64 { return p.intervals.Upper })
		if len(b.Model.Clusters) > 0 {
			b.add("stability", "Stability", b.gather(func(p part) []float64 { return p.intervals.Stability }))
		}
	}
	if b.Model.Settings.Method == model.Ensemble {
		b.addTable(spreadGroup, terms, func(p part) [][]float64 { return p.estimates.Spread })
	}
	b.addTable(smoothGroup, b.Model.SmoothTerms, func(p part) [][]float64 { return p.estimates.Smooth })
}

func (b *fieldBuilder) addMixing() {
	if len(b.Model.Clusters) == 0 {
		return
	}
	numbers := make([]string, len(b.Model.Clusters))
	for g, cluster := range b.Model.Clusters {
		numbers[g] = strconv.Itoa(cluster.Number)
	}
	first := len(b.fields)
	b.addTable(mixingGroup, numbers, func(p part) [][]float64 { return p.estimates.Mixing })
	largest := make([]float64, b.Input.Rows)
	for _, weights := range b.fields[first:] {
		for row, weight := range weights.Reals {
			largest[row] = max(largest[row], weight) // keeps a skipped row's NaN
		}
	}
	b.add("pi_max", "Certainty", largest)
}

func (b *fieldBuilder) addFit() {
	mean := b.gather(func(p part) []float64 { return p.estimates.Mean })
	b.add("dispersion", "Dispersion", b.gather(func(p part) []float64 {
		if !hasDispersion(b.Model.Settings.Family) {
			return nil
		}
		return p.estimates.Dispersion
	}))
	b.add("fitted", "Fitted mean", mean)
	b.add("residual", "Deviance residual", b.gather(func(p part) []float64 { return p.estimates.Residual }))
	b.add("rate", "Fitted rate", b.rate(mean))
}

func hasDispersion(family model.Family) bool {
	return family == model.Gaussian || family == model.NegBinomial
}

// rate divides the mean by the exposure, which is 1 for a count that has none.
func (b *fieldBuilder) rate(mean []float64) []float64 {
	if b.Model.Settings.Family == model.Gaussian {
		return repeat(math.NaN(), len(mean))
	}
	if b.Exposure.Values == nil {
		return mean
	}
	rate := make([]float64, len(mean))
	for row, exposure := range b.Exposure.Values {
		rate[row] = mean[row] / exposure
	}
	return rate
}

// group is a run of fields, one for each term or cluster.
type group struct{ prefix, alias string }

var (
	coefficientGroup = group{"b_", "Coefficient: "}
	errorGroup       = group{"se_", "Standard error: "}
	lowerGroup       = group{"lo_", "Lower bound: "}
	upperGroup       = group{"hi_", "Upper bound: "}
	spreadGroup      = group{"sd_", "Ensemble spread: "}
	smoothGroup      = group{"s_", "Smooth term: "}
	mixingGroup      = group{"pi_", "Weight of cluster "}
)

func realField(name, alias string, values []float64) field {
	return field{&gis.Column{Name: name, Kind: gis.Real, Reals: values}, alias}
}

func (b *fieldBuilder) add(name, alias string, values []float64) {
	b.fields = append(b.fields, realField(name, alias, values))
}

func (b *fieldBuilder) addTable(g group, names []string, table func(part) [][]float64) {
	for k, name := range names {
		b.add(g.prefix+name, g.alias+name, b.gather(func(p part) []float64 {
			if columns := table(p); columns != nil {
				return columns[k]
			}
			return nil
		}))
	}
}

// gather returns a column by input row, NaN where no part has a value.
func (b *fieldBuilder) gather(column func(part) []float64) []float64 {
	if b.aligned {
		if values := column(b.parts[0]); values != nil {
			return values
		}
	}
	values := repeat(math.NaN(), b.Input.Rows)
	for _, p := range b.parts {
		for i, v := range column(p) {
			values[p.rows[i]] = v
		}
	}
	return values
}

func repeat[T any](value T, n int) []T { return slices.Repeat([]T{value}, n) }
