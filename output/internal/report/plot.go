package report

import (
	"fmt"
	"math"
	"strings"
	"unicode/utf8"

	"github.com/scrpipe/scrpipe/internal/readable"
)

// span is an interval that grows to hold the finite values added to it.
type span struct{ low, high float64 }

func emptySpan() span { return span{math.Inf(1), math.Inf(-1)} }

func (s *span) add(values ...float64) {
	for _, v := range values {
		if finite(v) {
			s.low, s.high = min(s.low, v), max(s.high, v)
		}
	}
}

func (s span) size() float64 { return s.high - s.low }

// padded leaves room at both ends, and gives an empty or single-valued span a size.
func (s span) padded() span {
	if s.low > s.high {
		return span{0, 1}
	}
	margin := 0.06 * s.size()
	if size := max(math.Abs(s.low), math.Abs(s.high)); margin <= 1e-9*size {
		margin = 0.1 * size
	}
	if margin == 0 {
		margin = 1
	}
	return span{s.low - margin, s.high + margin}
}

// axis maps values to the drawing's units.
type axis struct {
	span
	From, To float64
	Ticks    []tick
}

type tick struct {
	At    float64
	Label string
}

// at holds values beyond the span to its ends.
func (a *axis) at(v float64) float64 {
	share := min(1, max(0, (v-a.low)/a.size()))
	return math.Round(10*(a.From+share*(a.To-a.From))) / 10
}

func (a *axis) addTick(v float64, label string) { a.Ticks = append(a.Ticks, tick{a.at(v), label}) }

// addRoundTicks marks at most count round values, no closer than minStep.
func (a *axis) addRoundTicks(count int, minStep float64, label func(float64) string) {
	step := readable.Step(max(minStep, a.size()/float64(count)))
	first := math.Ceil(a.low / step)
	for i := range count + 1 {
		if v := (first + float64(i)) * step; v <= a.high {
			a.addTick(v, label(v))
		}
	}
}

// addCountTicks marks round counts on an axis of log(1 + count).
func (a *axis) addCountTicks() {
	const crowded = 7 // past a thousand, only powers of ten fit
	for power := 1.0; math.Log1p(power) <= a.high; power *= 10 {
		for _, count := range []float64{power, 3 * power} {
			at := math.Log1p(count)
			if a.low <= at && at <= a.high && (count == power || a.size() < crowded) {
				a.addTick(at, readable.Round(count))
			}
		}
	}
	if a.low <= 0 {
		a.addTick(0, "0")
	}
}

// plot is a chart that the template draws as SVG. Styles are classes of the style sheet.
type plot struct {
	Title, Caption string
	Width, Height  float64
	X, Y           *axis
	Paths          []path
	Dots           []dot
}

type path struct{ Steps, Style, Color string }

type dot struct {
	X, Y              float64
	Style, Color, Tip string
}

const (
	plotWidth = 330
	rowHeight = 19
	ink       = "#27303b"
	accent    = "#0f6674"
	grey      = "#8a929c"
)

func newPlot(title, caption string, x, y span, height float64) *plot {
	const left, right, top, bottom = 60, 14, 6, 22
	return &plot{
		Title: title, Caption: caption, Width: plotWidth, Height: top + height + bottom,
		X: &axis{span: x.padded(), From: left, To: plotWidth - right},
		Y: &axis{span: y.padded(), From: top + height, To: top},
	}
}

// newRowPlot has a labelled row at y = 0, -1, -2 and so on down.
func newRowPlot(title, caption string, x span, labels []string) *plot {
	rows := float64(len(labels))
	p := newPlot(title, caption, x, span{}, rowHeight*rows)
	p.Y.span = span{0.5 - rows, 0.5}
	const longest, letter, gap = 32, 5.4, 10
	for i, label := range labels {
		label = shortened(label, longest)
		p.Y.addTick(float64(-i), label)
		p.X.From = max(p.X.From, math.Ceil(gap+letter*float64(utf8.RuneCountInString(label))))
	}
	return p
}

// line joins the points whose coordinates are finite.
func (p *plot) line(style, color string, xs, ys []float64) {
	var steps strings.Builder
	command := 'M'
	for i, x := range xs {
		if finite(x) && finite(ys[i]) {
			fmt.Fprintf(&steps, "%c%g %g", command, p.X.at(x), p.Y.at(ys[i]))
			command = 'L'
		}
	}
	if steps.Len() > 0 {
		p.Paths = append(p.Paths, path{steps.String(), style, color})
	}
}

// cloud marks many points in one path, which takes a tenth of the room of as many dots.
func (p *plot) cloud(color string, xs, ys []float64) {
	var steps strings.Builder
	for i, x := range xs {
		fmt.Fprintf(&steps, "M%g %gh0", p.X.at(x), p.Y.at(ys[i]))
	}
	p.Paths = append(p.Paths, path{steps.String(), "cloud", color})
}

// rule draws a vertical line, if x is in view.
func (p *plot) rule(style string, x float64) {
	if p.X.low <= x && x <= p.X.high {
		p.line(style, ink, []float64{x, x}, []float64{p.Y.low, p.Y.high})
	}
}

func (p *plot) dot(style, color string, x, y float64, tip string) {
	if finite(x) && finite(y) {
		p.Dots = append(p.Dots, dot{p.X.at(x), p.Y.at(y), style, color, tip})
	}
}

// Radius is an attribute, since not every browser reads it from a style sheet.
func (d dot) Radius() float64 {
	if d.Style == "minor" || d.Style == "fold" {
		return 3
	}
	return 5
}
