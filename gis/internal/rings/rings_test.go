package rings

import (
	"math"
	"testing"

	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/gis/internal/layertest"
)

func TestALongOutlineFindsItsManyHoles(t *testing.T) {
	const corners, radius = 500, 100
	var paths []Path
	var coast []orb.Point
	for i := range corners {
		y, x := math.Sincos(-2 * math.Pi * float64(i) / corners)
		coast = append(coast, orb.Point{radius * x, radius * y})
	}
	lakes, islands := 0, 0
	for x := -95.0; x < radius; x += 10 {
		for y := -95.0; y < radius; y += 10 {
			switch distance := math.Hypot(x, y); {
			case distance < radius-2:
				lakes++
			case distance > radius+2:
				islands++
			default:
				continue
			}
			paths = append(paths, Path{Points: layertest.Square(x, y, 1)})
		}
	}
	g, _ := Assemble(append(paths, Path{Points: coast}))
	polygons, _ := g.(orb.MultiPolygon)
	if len(polygons) != islands+1 || len(polygons[islands]) != lakes+1 {
		t.Errorf("got %d polygons, want %d", len(polygons), islands+1)
	}
}
