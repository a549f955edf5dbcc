package latent

import (
	"math"
	"slices"

	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/linalg/frontal"
)

// Grouping puts rows into groups.
type Grouping struct {
	Count  int     `json:"count"`
	Labels []int32 `json:"-"` // negative for a row in no group; nil puts all rows in one
	// Shares, unless nil, spreads each row over the groups in proportion to its Count entries.
	Shares []uint8 `json:"-"`
	// Via, unless nil, gives each row's place, and Labels and Shares are then by place.
	Via []int32 `json:"-"`
}

// Each visits the groups that a row is in, with its share in each.
func (g *Grouping) Each(row int32, visit func(group int32, share float64)) {
	if g.Via != nil {
		row = g.Via[row]
	}
	switch {
	case g.Shares != nil:
		shares, total := g.Shares[int(row)*g.Count:][:g.Count], 0.0
		for _, share := range shares {
			total += float64(share)
		}
		for group, share := range shares {
			if share > 0 {
				visit(int32(group), float64(share)/total)
			}
		}
	case g.Labels == nil:
		visit(0, 1)
	case g.Labels[row] >= 0:
		visit(g.Labels[row], 1)
	}
}

// grouped is the first of some covariates, with coefficients of their own in each group of rows.
type grouped struct {
	Grouping
	covariates func(row int32) []float64
	columns    int
}

func (t *grouped) Width() int { return t.Count * t.columns }

func (t *grouped) Support(_ int, rows []int32) frontal.Support {
	s := groupedSupport{grouped: t}
	for _, row := range rows {
		t.Each(row, func(group int32, _ float64) {
			if at, found := slices.BinarySearch(s.present, group); !found {
				s.present = slices.Insert(s.present, at, group)
			}
		})
	}
	for _, group := range s.present {
		for k := range int32(t.columns) {
			s.touched = append(s.touched, group*int32(t.columns)+k)
		}
	}
	return s
}

type groupedSupport struct {
	*grouped
	present, touched []int32
}

func (s groupedSupport) Columns() []int32 { return s.touched }

func (s groupedSupport) Fill(b frontal.Block) {
	for at, row := range b.Members {
		x, out := b.Covariates, b.Row(at)
		if x == nil {
			x = s.covariates(row)
		}
		// Most terms put every row in one group, and this loop is much of a fit's time.
		if s.Shares == nil && s.Labels == nil {
			for k, value := range x[:s.columns] {
				out[b.Slots[k]] = value
			}
			continue
		}
		s.Each(row, func(group int32, share float64) {
			slots := b.Slots[slices.Index(s.present, group)*s.columns:]
			for k, value := range x[:s.columns] {
				out[slots[k]] = share * value
			}
		})
	}
}

// bent is a curve's columns. It has them in every leaf, so it is its own support.
type bent struct {
	*Table
	sample *glm.Sample
}

func (t bent) Support(int, []int32) frontal.Support { return t }

func (t bent) Columns() []int32 {
	columns := make([]int32, t.Width())
	for k := range columns {
		columns[k] = int32(k)
	}
	return columns
}

func (t bent) Fill(b frontal.Block) {
	values := make([]float64, t.Width())
	for at, row := range b.Members {
		t.Table.Fill(values, t.sample.Row(row)[t.Column])
		out := b.Row(at)
		for k, value := range values {
			out[b.Slots[k]] = value
		}
	}
}

// Quantise writes weights as 255ths of their sum.
func Quantise(out []uint8, weights []float64) {
	total := 0.0
	for _, weight := range weights {
		total += weight
	}
	for g, weight := range weights {
		out[g] = uint8(math.Round(math.MaxUint8 * weight / total))
	}
}
