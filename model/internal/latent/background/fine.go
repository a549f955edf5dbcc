package background

import (
	"context"
	"math"
	"slices"

	"github.com/scrpipe/scrpipe/model/internal/latent"
	"github.com/scrpipe/scrpipe/model/internal/tuning"
)

// OfferFine tries the fine process on what the rest of the background has left, and keeps it if it earns its place.
func (p *Problem) OfferFine(ctx context.Context, s *Solution) error {
	if !p.Model.Settings.Background.Fine || p.IsPanel() {
		return nil
	}
	if p.Sample.Len() >= tuning.ManyRows && p.residualCorrelation(s) < tuning.LeastFineCorrelation {
		return nil
	}
	with := *s
	if with.Spacing = p.Grid.Spacing(); with.Spacing == 0 {
		return nil
	}
	// The surface need not follow what the process can hold.
	if len(s.Fields) > 0 && p.Sample.Len() < tuning.ManyRows {
		with.Fields = slices.Concat([]int{min(s.Fields[0], tuning.FirstSurface)}, s.Fields[1:])
	}
	if _, err := p.Refit(ctx, &with, Rough); err != nil {
		return err
	}
	if with.LogMarginal > s.LogMarginal+tuning.PartMargin {
		*s = with
	}
	return nil
}

// residualCorrelation is that of each row's standardised residual with the next row's, which lies beside it.
func (p *Problem) residualCorrelation(s *Solution) float64 {
	var products, squares, last float64
	for row, eta := range s.Eta {
		weight, change := p.Sample.Working(int32(row), eta, s.Dispersion)
		residual := s.Trust(row) * math.Sqrt(weight) * change
		products, squares, last = products+last*residual, squares+residual*residual, residual
	}
	return products / squares
}

// FineFreedom is the effective degrees of freedom of the fine process.
func (s *Solution) FineFreedom() float64 { return s.Freedom(isFine) }

func isFine(c latent.Component) bool { return c.Kind == latent.Fine }
