package background

import (
	"context"
	"math"
	"slices"

	"github.com/scrpipe/scrpipe/model/internal/latent"
	"github.com/scrpipe/scrpipe/model/internal/latent/lattice"
	"github.com/scrpipe/scrpipe/model/internal/tuning"
	"github.com/scrpipe/scrpipe/neighbor"
)

// OfferFine tries the fine process on what the rest of the background has left, by straight lines and along the
// graph, and keeps the better if it earns its place.
func (p *Problem) OfferFine(ctx context.Context, s *Solution) error {
	if !p.Model.Settings.Background.Fine || p.IsPanel() {
		return nil
	}
	if p.Sample.Len() >= tuning.ManyRows && p.residualCorrelation(s) < tuning.LeastFineCorrelation {
		return nil
	}
	without, spacing := *s, p.Grid.Spacing()
	for _, linked := range []bool{false, true} {
		with := without
		with.Linked, with.Spacing = linked, spacing
		if linked {
			with.Spacing = lattice.LinkResistance
		}
		if with.Spacing == 0 || linked && p.Grid.Links == nil {
			continue
		}
		// The surface need not follow what the process can hold.
		if len(s.Fields) > 0 && p.Sample.Len() < tuning.ManyRows {
			with.Fields = slices.Concat([]int{min(without.Fields[0], tuning.FirstSurface)}, without.Fields[1:])
		}
		if _, err := p.Refit(ctx, &with, Rough); err != nil {
			return err
		}
		if with.LogMarginal > max(s.LogMarginal, without.LogMarginal+tuning.PartMargin) {
			*s = with
		}
	}
	return nil
}

// link lets the fine process follow the neighbour graph, if its links are mutual, as those of polygons that touch
// are. A graph of nearest neighbours knows nothing that the distances do not.
func (p *Problem) link(given *neighbor.Graph) {
	graph, links, mutual := p.Graph, 0, 0
	for row := 0; row < given.Len() && given.Len() < tuning.ManyRows; row++ {
		targets, _ := given.Row(row)
		both, _ := graph.Row(row)
		links, mutual = links+len(targets), mutual+len(both)
	}
	if links > 0 && float64(mutual) < tuning.MutualLinks*float64(links) {
		p.Grid.Links = func(row int32) []int32 {
			targets, _ := graph.Row(int(row))
			return targets
		}
	}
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
