package theme

import (
	"math"
	"slices"
	"strconv"

	"github.com/scrpipe/scrpipe/internal/readable"
)

// Ramps by Cynthia Brewer (ColorBrewer), all rated safe for colour-blind readers.
var (
	blueRed = []string{
		"#2166ac", "#4393c3", "#92c5de", "#d1e5f0", "#f7f7f7", "#fddbc7", "#f4a582", "#d6604d", "#b2182b",
	}
	purpleGreen = []string{
		"#762a83", "#9970ab", "#c2a5cf", "#e7d4e8", "#f7f7f7", "#d9f0d3", "#a6dba0", "#5aae61", "#1b7837",
	}
	yellowBlue = []string{"#ffffcc", "#c7e9b4", "#7fcdbb", "#41b6c4", "#2c7fb8", "#253494"}
	yellowRed  = []string{"#ffffb2", "#fed976", "#feb24c", "#fd8d3c", "#fc4e2a", "#e31a1c", "#b10026"}
)

const quantileSample = 20_000

// distribution is a sorted sample of a column's finite values, with their true extremes.
type distribution struct {
	sample   []float64
	min, max float64
}

func newDistribution(values []float64) distribution {
	d := distribution{min: math.Inf(1), max: math.Inf(-1)}
	stride, seen := len(values)/quantileSample+1, 0
	for _, v := range values {
		if math.IsNaN(v) || math.IsInf(v, 0) {
			continue
		}
		if seen%stride == 0 {
			d.sample = append(d.sample, v)
		}
		seen++
		d.min, d.max = min(d.min, v), max(d.max, v)
	}
	slices.Sort(d.sample)
	return d
}

// varies is false for a column that is empty, or constant but for rounding error.
func (d distribution) varies() bool {
	return d.max-d.min > 1e-7*max(math.Abs(d.min), math.Abs(d.max))
}

func (d distribution) quantile(p float64) float64 {
	return d.sample[int(p*float64(len(d.sample)-1))]
}

// classes cuts the range at rising breaks, between which the colours lie, and
// leaves out the classes beyond the extremes.
func (d distribution) classes(breaks []float64, colors []string) []Class {
	if len(d.sample) == 0 {
		return nil
	}
	first, _ := slices.BinarySearch(breaks, d.min)
	last, _ := slices.BinarySearch(breaks, d.max)
	// Formats that store decimal text may round a value just past the extremes.
	margin := 1e-6 * max(math.Abs(d.min), math.Abs(d.max))
	var classes []Class
	for i := first; i <= last; i++ {
		class := Class{Lower: d.min - margin, Upper: d.max + margin, Color: colors[i]}
		if i > first {
			class.Lower = breaks[i-1]
		}
		if i < last {
			class.Upper = breaks[i]
		}
		switch {
		case !d.varies():
			class.Label = readable.Number(d.min)
		case first == last:
			class.Label = readable.Number(d.min) + " to " + readable.Number(d.max)
		case i == first:
			class.Label = "up to " + readable.Round(class.Upper)
		case i == last:
			class.Label = "above " + readable.Round(class.Lower)
		default:
			class.Label = readable.Round(class.Lower) + " to " + readable.Round(class.Upper)
		}
		classes = append(classes, class)
	}
	return classes
}

// Diverging classes signed values, blue below zero and red above. Values that
// all lie far to one side would share one class, so they diverge from their
// median instead, in other hues.
func Diverging(values []float64) []Class {
	d := newDistribution(values)
	if !d.varies() {
		return d.classes([]float64{-math.SmallestNonzeroFloat64, 0}, []string{blueRed[2], blueRed[4], blueRed[6]})
	}
	low, high := d.quantile(0.02), d.quantile(0.98)
	if high-low < 1e-3*(d.max-d.min) {
		low, high = d.min, d.max
	}
	centre, colors := 0.0, blueRed
	if low > high-low || -high > high-low {
		centre, colors = d.quantile(0.5), purpleGreen
	}
	step := readable.Step(max(high-centre, centre-low) / (float64(len(colors)) / 2))
	centre = math.Round(centre/step) * step
	breaks := make([]float64, len(colors)-1)
	for i := range breaks {
		breaks[i] = centre + step*(float64(i)-3.5)
	}
	return d.classes(breaks, colors)
}

// Shares classes probabilities, darker as they near 1.
func Shares(values []float64) []Class {
	return newDistribution(values).classes([]float64{0.5, 0.7, 0.8, 0.9, 0.99}, yellowBlue)
}

// SetAside is the share of its weight that a row must lose to count as an outlier.
const SetAside = 0.5

// Outliers classes how far rows were set aside, so that the few which were stand out.
func Outliers(values []float64) []Class {
	if len(newDistribution(values).sample) == 0 {
		return nil
	}
	const untouched = 0.1
	return []Class{
		{0, untouched, "Ordinary", blueRed[4]},
		{untouched, SetAside, "Given less weight", yellowRed[2]},
		{SetAside, 1, "Set aside", yellowRed[6]},
	}
}

// Signs classes -1, 0 and 1.
func Signs() []Class {
	return []Class{
		{-1, -0.5, "Below zero", blueRed[1]},
		{-0.5, 0.5, "Not significant", blueRed[4]},
		{0.5, 1, "Above zero", blueRed[7]},
	}
}

// Between returns two quantiles of the finite values, or NaN if there are none.
func Between(values []float64, low, high float64) (from, to float64) {
	d := newDistribution(values)
	if len(d.sample) == 0 {
		return math.NaN(), math.NaN()
	}
	return d.quantile(low), d.quantile(high)
}

// Quantiles classes amounts into groups of about equal size, with rounded bounds.
func Quantiles(values []float64) []Class {
	d := newDistribution(values)
	if !d.varies() {
		return d.classes(nil, yellowRed)
	}
	spread := d.quantile(0.9) - d.quantile(0.1)
	digits := 2
	if spread > 0 { // values far from zero need more digits to be told apart
		digits += int(max(0, math.Ceil(math.Log10(math.Abs(d.quantile(0.5))/spread))))
	}
	var breaks []float64
	for i := 1; i < len(yellowRed); i++ {
		exact := d.quantile(float64(i) / float64(len(yellowRed)))
		rounded, _ := strconv.ParseFloat(strconv.FormatFloat(exact, 'g', digits, 64), 64)
		breaks = append(breaks, rounded)
	}
	return d.classes(slices.Compact(breaks), yellowRed)
}
