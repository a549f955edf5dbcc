package joint

import (
	"github.com/scrpipe/scrpipe/model/internal/inference"
	"github.com/scrpipe/scrpipe/model/internal/latent"
	"github.com/scrpipe/scrpipe/model/internal/method"
)

func (p *Problem) save(r *Result) *inference.Posterior {
	count := r.Count()
	s := &inference.Posterior{
		Frame: p.Frame, Functions: len(p.Basis.Levels()), Fuzzy: r.Clusters.Shares != nil,
		Clustered: p.part(r), Share: 1, Index: make([]int, count),
	}
	for g := range s.Index {
		s.Index[g] = g
	}
	if count > 1 {
		s.Mixing = make([]uint8, len(r.Mixing))
		for at, place := range p.Places {
			copy(s.Mixing[place*count:], r.Mixing[at*count:][:count])
		}
	}
	return s
}

func (p *Problem) part(r *Result) inference.Part {
	part := inference.Part{
		Structure: r.Structure, Coefficients: r.Coefficients, Variances: r.Variances, Dispersion: r.Dispersion,
		Rests: r.Rests, Level: r.Level, OddShare: r.OddShare, Doubt: r.Doubt, Format3: true,
		Outliers: inference.NewSparse(r.Outlier, 0, p.Order), SpotOf: inference.NewSparse(r.Spots.Labels, -1, p.Order),
	}
	if r.Fine != nil {
		for _, value := range method.Restore(r.Fine, p.Order) {
			part.Fine = append(part.Fine, float32(value))
		}
	}
	part.Clusters, part.Spots = latent.Grouping{Count: r.Count()}, latent.Grouping{Count: r.Spots.Count}
	part.Panel.Place, part.Panel.Period = nil, nil
	return part
}
