package lattice

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/spatial/r3"
)

// depth is the finest level: a cell there is a millionth of the map's width.
const depth = 20

// Frame maps positions onto the unit square.
type Frame struct {
	// Centre is the direction of the map's middle from the Earth's, or zero for a planar map.
	Centre [3]float64 `json:"centre"`
	Corner [2]float64 `json:"corner"`
	Width  float64    `json:"width"`
}

// NewFrame returns the square that holds the bulk of the points, which are planar or on the globe.
func NewFrame(points [][3]float64) Frame {
	var f Frame
	onGlobe := false
	for _, p := range points {
		onGlobe = onGlobe || p[2] != 0
		floats.Add(f.Centre[:], p[:])
	}
	length := floats.Norm(f.Centre[:], 2)
	switch {
	case !onGlobe:
		f.Centre = [3]float64{}
	case length == 0:
		f.Centre = [3]float64{1, 0, 0}
	default:
		floats.Scale(1/length, f.Centre[:])
	}
	var low, high [2]float64
	flatten, stride := f.flattening(), 1+len(points)/mostProbes
	for axis := range low {
		var probes []float64
		low[axis], high[axis] = math.Inf(1), math.Inf(-1)
		for i, p := range points {
			x := flatten(p)[axis]
			low[axis], high[axis] = min(low[axis], x), max(high[axis], x)
			if i%stride == 0 {
				probes = append(probes, x)
			}
		}
		low[axis], high[axis] = withoutStrays(low[axis], high[axis], probes)
	}
	// The margin keeps the outermost points inside.
	const margin = 1.001
	f.Corner, f.Width = low, margin*max(high[0]-low[0], high[1]-low[1])
	if !(f.Width > 0) {
		f.Width = 1
	}
	return f
}

// mostProbes points are enough to find the bulk of a map.
const mostProbes = 10_000

// withoutStrays narrows a range that a few remote places, such as a city's far islands, would stretch many times over.
func withoutStrays(low, high float64, probes []float64) (float64, float64) {
	const strays = 0.01
	slices.Sort(probes)
	cut := int(math.Ceil(strays * float64(len(probes))))
	if len(probes) < 10*cut {
		return low, high
	}
	first, last := probes[cut], probes[len(probes)-1-cut]
	if first == last {
		return low, high
	}
	return max(low, first-(last-first)), min(high, last+(last-first))
}

// flattening is Lambert's azimuthal projection about the centre, which has no seam but at the antipode.
func (f Frame) flattening() func([3]float64) [2]float64 {
	if f.Centre == [3]float64{} {
		return func(p [3]float64) [2]float64 { return [2]float64{p[0], p[1]} }
	}
	centre := r3.Vec{X: f.Centre[0], Y: f.Centre[1], Z: f.Centre[2]}
	east := r3.Vec{Y: 1}
	if centre.X != 0 || centre.Y != 0 {
		east = r3.Unit(r3.Cross(r3.Vec{Z: 1}, centre))
	}
	north := r3.Cross(centre, east)
	return func(p [3]float64) [2]float64 {
		const nearAntipode = 1e-12
		direction := r3.Unit(r3.Vec{X: p[0], Y: p[1], Z: p[2]})
		scale := math.Sqrt(2 / max(1+r3.Dot(direction, centre), nearAntipode))
		return [2]float64{scale * r3.Dot(direction, east), scale * r3.Dot(direction, north)}
	}
}

// site is a position in the square, in cells of the finest level.
type site [2]uint32

// sites places points. One outside the square goes to its edge, so a surface is level beyond the data.
func (f Frame) sites(points [][3]float64) []site {
	const cells = 1 << depth
	flatten, sites := f.flattening(), make([]site, len(points))
	for i, p := range points {
		for axis, x := range flatten(p) {
			sites[i][axis] = uint32(min(max((x-f.Corner[axis])/f.Width*cells, 0), cells-1))
		}
	}
	return sites
}

// cell is the site's cell at a level.
func (s site) cell(level int) site { return site{s[0] >> (depth - level), s[1] >> (depth - level)} }

// code is the site's place along Morton's curve, which keeps each cell of each level together.
func (s site) code() uint64 { return spread(s[0])<<1 | spread(s[1]) }

func spread(value uint32) uint64 {
	x := uint64(value)
	x = (x | x<<16) & 0x0000ffff0000ffff
	x = (x | x<<8) & 0x00ff00ff00ff00ff
	x = (x | x<<4) & 0x0f0f0f0f0f0f0f0f
	x = (x | x<<2) & 0x3333333333333333
	return (x | x<<1) & 0x5555555555555555
}

// Square returns the points' positions in the unit square.
func (f Frame) Square(points [][3]float64) [][2]float64 {
	flatten, square := f.flattening(), make([][2]float64, len(points))
	for i, p := range points {
		for axis, x := range flatten(p) {
			square[i][axis] = min(max((x-f.Corner[axis])/f.Width, 0), 1)
		}
	}
	return square
}
