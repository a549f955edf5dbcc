package neighbor

import (
	"context"
	"math"
)

// kernelReach is where the kernel is cut, in bandwidths; its weight there is 0.00012.
const kernelReach = 3

func bandEdges(ctx context.Context, spec Spec, p pairing) (*Graph, error) {
	return edgesWithin(ctx, p, spec.Radius, func(float64) float64 { return 1 })
}

func kernelEdges(ctx context.Context, spec Spec, p pairing) (*Graph, error) {
	return edgesWithin(ctx, p, kernelReach*spec.Bandwidth, func(distance float64) float64 {
		u := distance / spec.Bandwidth
		return math.Exp(-u * u)
	})
}

func edgesWithin(ctx context.Context, p pairing, radius float64, weight func(float64) float64) (*Graph, error) {
	const probes = 100
	rows, found := p.from.Space.Len(), 0
	stride := 1 + rows/probes
	for row := 0; row < rows; row += stride {
		found += stride * len(p.to.Space.Within(p.from.Space.Point(row), radius, nil))
	}
	if err := checkEdges(float64(found)); err != nil {
		return nil, err
	}
	return buildRows(ctx, rows, func() func(int, *Graph) {
		var hits []Hit
		return func(row int, out *Graph) {
			hits = p.to.Space.Within(p.from.Space.Point(row), radius, hits[:0])
			for _, hit := range hits {
				if !p.own || int(hit.Row) != row {
					out.add(hit.Row, weight(hit.Distance))
				}
			}
		}
	})
}
