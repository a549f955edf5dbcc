package output

import (
	"math"
	"slices"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/model"
)

// part is the fitted or the predicted rows.
type part struct {
	rows      []int
	status    string
	estimates *model.Estimates
	intervals model.Intervals
	evidence  model.Evidence // empty for predicted rows
}

// fieldBuilder puts the parts' estimates in the order of the input rows.
type fieldBuilder struct {
	*Results
	parts []part
	// aligned is set when one part has every row in order, so that its slices serve uncopied.
	aligned bool
	fields  []field
	nulls   []float64 // serves every field that has no value
}

// has reports whether the fitted or the predicted rows have a kind of estimate.
func (r *Results) has(column func(*model.Estimates) []float64) bool {
	return r.Estimates != nil && column(r.Estimates) != nil || r.Predictions != nil && column(r.Predictions) != nil
}

func (r *Results) parts() []part {
	var uncertainty model.Uncertainty
	if r.Uncertainty != nil {
		uncertainty = *r.Uncertainty
	}
	var evidence model.Evidence
	if r.Evidence != nil {
		evidence = *r.Evidence
	}
	var parts []part
	if len(r.Fitted) > 0 {
		parts = append(parts, part{r.Fitted, statusFitted, r.Estimates, uncertainty.Fitted, evidence})
	}
	if len(r.Predicted) > 0 {
		parts = append(parts, part{
			r.Predicted, statusPredicted, r.Predictions, uncertainty.Predicted, model.Evidence{},
		})
	}
	return parts
}

func isEveryRow(rows []int, count int) bool {
	for i, row := range rows {
		if row != i {
			return false
		}
	}
	return len(rows) == count
}

func realField(name, alias string, values []float64) field {
	return field{&gis.Column{Name: name, Kind: gis.Real, Reals: values}, alias}
}

func (b *fieldBuilder) add(name, alias string, values []float64) {
	b.fields = append(b.fields, realField(name, alias, values))
}

// addIntegers adds a field that is null outside the given parts.
func (b *fieldBuilder) addIntegers(name, alias string, parts []part, value func(p *part, i int) int) {
	column := &gis.Column{Name: name, Kind: gis.Integer, Ints: make([]int64, b.Input.Rows)}
	if len(parts) != 1 || len(parts[0].rows) < b.Input.Rows {
		column.Null = repeat(true, b.Input.Rows)
	}
	for k := range parts {
		for i, row := range parts[k].rows {
			column.Ints[row] = int64(value(&parts[k], i))
			if column.Null != nil {
				column.Null[row] = false
			}
		}
	}
	b.fields = append(b.fields, field{column, alias})
}

// addOptional adds a field if the model has its estimates.
func (b *fieldBuilder) addOptional(name, alias string, column func(*model.Estimates) []float64) {
	if b.has(column) {
		b.add(name, alias, b.gather(func(p part) []float64 { return column(p.estimates) }))
	}
}

func (b *fieldBuilder) addTable(g group, terms []string, table func(part) [][]float64) {
	for k, term := range terms {
		b.add(g.prefix+term, g.alias+b.names().WithUnit(term), b.gatherColumn(k, table))
	}
}

func (b *fieldBuilder) gatherColumn(k int, table func(part) [][]float64) []float64 {
	return b.gather(func(p part) []float64 {
		if columns := table(p); columns != nil {
			return columns[k]
		}
		return nil
	})
}

// gather returns a column by input row, NaN where no part has a value.
func (b *fieldBuilder) gather(column func(part) []float64) []float64 {
	if !slices.ContainsFunc(b.parts, func(p part) bool { return column(p) != nil }) {
		return b.allNull()
	}
	if b.aligned {
		return column(b.parts[0])
	}
	values := repeat(math.NaN(), b.Input.Rows)
	for _, p := range b.parts {
		for i, v := range column(p) {
			values[p.rows[i]] = v
		}
	}
	return values
}

func (b *fieldBuilder) allNull() []float64 {
	if b.nulls == nil {
		b.nulls = repeat(math.NaN(), b.Input.Rows)
	}
	return b.nulls
}

func repeat[T any](value T, n int) []T { return slices.Repeat([]T{value}, n) }
