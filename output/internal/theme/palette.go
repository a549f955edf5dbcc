package theme

import (
	"math"
	"strconv"
)

// palette starts with Paul Tol's nine muted colours. Each later one is the
// soft colour farthest from all before it, for the eye that sees them closest.
var palette = []string{
	"#88ccee", "#cc6677", "#ddcc77", "#117733", "#332288", "#aa4499", "#999933", "#882255", "#44aa99",
	"#553311", "#aa99ff", "#6677dd", "#ffaabb", "#dd88cc", "#4444aa", "#99ffaa", "#bbbb11", "#ff7766",
	"#668811", "#445511", "#885566", "#664477", "#661144", "#9977aa", "#44cc99", "#7755bb", "#bb77cc",
	"#88aa77", "#8888ee", "#ffdd77", "#bbddff", "#556688", "#442266", "#995511", "#996655", "#77aadd",
}

// distinctColors is how many of the first colours differ enough in every pair.
const distinctColors = 8

type matrix [3][3]float64

func (m matrix) apply(v [3]float64) (result [3]float64) {
	for i, row := range m {
		result[i] = row[0]*v[0] + row[1]*v[1] + row[2]*v[2]
	}
	return result
}

// eyes map linear RGB to what is seen with typical vision, protanopia,
// deuteranopia and tritanopia (Machado, Oliveira and Fernandes, 2009).
var eyes = [...]matrix{
	{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}},
	{{0.152286, 1.052583, -0.204868}, {0.114503, 0.786281, 0.099216}, {-0.003882, -0.048116, 1.051998}},
	{{0.367322, 0.860646, -0.227968}, {0.280085, 0.672501, 0.047413}, {-0.011820, 0.042940, 0.968881}},
	{{1.255528, -0.076749, -0.178779}, {-0.078411, 0.930809, 0.147602}, {0.004733, 0.691367, 0.303900}},
}

// The two steps from linear RGB to Oklab, where distance follows perception (Ottosson, 2020).
var (
	toCones = matrix{
		{0.4122214708, 0.5363325363, 0.0514459929},
		{0.2119034982, 0.6806995451, 0.1073969566},
		{0.0883024619, 0.2817188376, 0.6299787005},
	}
	toOklab = matrix{
		{0.2104542553, 0.7936177850, -0.0040720468},
		{1.9779984951, -2.4285922050, 0.4505937099},
		{0.0259040371, 0.7827717662, -0.8086757660},
	}
)

// appearance is a colour in Oklab as each of the eyes sees it.
type appearance [len(eyes)][3]float64

func appearanceOf(hex string) (seen appearance) {
	var linear [3]float64
	for i := range linear {
		level, _ := strconv.ParseUint(hex[1+2*i:3+2*i], 16, 8)
		v := float64(level) / 255
		if v <= 0.04045 {
			linear[i] = v / 12.92
		} else {
			linear[i] = math.Pow((v+0.055)/1.055, 2.4)
		}
	}
	for e, eye := range eyes {
		rgb := eye.apply(linear)
		for i, v := range rgb {
			rgb[i] = min(1, max(0, v))
		}
		cones := toCones.apply(rgb)
		seen[e] = toOklab.apply([3]float64{math.Cbrt(cones[0]), math.Cbrt(cones[1]), math.Cbrt(cones[2])})
	}
	return seen
}

// contrast is the distance between two colours for the eye that sees them closest. Black to white is 1.
func (a appearance) contrast(b appearance) float64 {
	least := math.Inf(1)
	for e := range a {
		least = min(least, math.Hypot(a[e][0]-b[e][0], math.Hypot(a[e][1]-b[e][1], a[e][2]-b[e][2])))
	}
	return least
}
