package shapefile

import (
	"fmt"

	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/gis/internal/rings"
)

// The types of a MultiPatch's parts.
const (
	triangleStrip = iota
	triangleFan
	outerRing
	innerRing
	firstRing
	laterRing
)

// patches turns the parts of a MultiPatch into a polygon for each face.
func patches(types []uint32, parts []rings.Path) (faces orb.MultiPolygon, heights []float64, err error) {
	open := false // the last face takes holes
	for i, part := range parts {
		switch kind := types[i]; {
		case kind == triangleStrip || kind == triangleFan:
			open = false
			for last := 2; last < len(part.Points); last++ {
				first := last - 2
				if kind == triangleFan {
					first = 0
				}
				var ring orb.Ring
				for _, corner := range []int{first, last - 1, last, first} {
					ring, heights = append(ring, part.Points[corner]), append(heights, part.Heights[corner])
				}
				faces = append(faces, orb.Polygon{ring})
			}
		case kind > laterRing:
			return nil, nil, fmt.Errorf("%d is not a type of a MultiPatch's parts", kind)
		default:
			part = part.Closed()
			if !open || kind == outerRing || kind == firstRing {
				faces, open = append(faces, nil), kind != laterRing
			}
			faces[len(faces)-1], heights = append(faces[len(faces)-1], part.Points), append(heights, part.Heights...)
		}
	}
	return faces, heights, nil
}
