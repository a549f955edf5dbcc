package neighbor

import (
	"context"
	"slices"
)

func contiguityEdges(ctx context.Context, spec Spec, p pairing) (*Graph, error) {
	c := p.to.coverage()
	g, err := buildRows(ctx, len(p.from.Shapes), func() func(int, *Graph) {
		t := &toucher{}
		var found []int32
		return func(row int, out *Graph) {
			// Among its own rows a pair is compared once, from the earlier one.
			least, position := row, p.from.Space.Point(row)
			var own figure
			if p.own {
				own = c.figure(row)
			} else {
				least = -1
				own, _ = newFigure(p.from.Shapes[row], position, c.world)
			}
			found = found[:0]
			c.around(t, own, position, spec.Snap, least, func(other int) {
				if ctx.Err() == nil && (t.touches(spec.Type, spec.Snap) || t.nested()) {
					found = append(found, int32(other))
				}
			})
			slices.Sort(found)
			for _, other := range slices.Compact(found) {
				out.add(other, 1)
			}
		}
	})
	if err == nil {
		err = ctx.Err()
	}
	if err != nil {
		return nil, err
	}
	if !p.own {
		return g, nil
	}
	return combine(g, 1, g.transposed(), 1), nil
}
