package report

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"strings"
)

// panel is one map or chart of a figure, with its origin under its heading.
type panel struct {
	title, caption string
	width, height  float64
	body           drawing
}

// drawing is SVG with every style as an attribute, since drawing programs and typesetters read style sheets unevenly.
type drawing struct{ bytes.Buffer }

func (d *drawing) printf(format string, args ...any) { fmt.Fprintf(d, format+"\n", args...) }

func (d *drawing) text(x, y float64, attributes, text string) {
	var escaped strings.Builder
	_ = xml.EscapeText(&escaped, []byte(text)) // a builder takes all that it is given
	d.printf(`<text x="%.1f" y="%.1f"%s>%s</text>`, x, y, attributes, escaped.String())
}

// encodeSVG lays panels out in two columns. Its sizes are points, so that a pair fills the width of a page.
func encodeSVG(panels []panel) []byte {
	const columns, heading, gap, margin = 2, 34, 16, 8
	var body drawing
	cell, width, top := 0.0, 0.0, float64(margin)
	for _, p := range panels {
		cell = max(cell, p.width)
	}
	for first := 0; first < len(panels); first += columns {
		height := 0.0
		for k, p := range panels[first:min(first+columns, len(panels))] {
			left := margin + float64(k)*(cell+gap)
			body.text(left, top+11, ` font-size="12" font-weight="bold"`, shortened(p.title, int(cell/6.5)))
			body.text(left, top+25, "", shortened(p.caption, int(cell/4.8)))
			body.printf(`<g transform="translate(%g %g)">`+"\n%s</g>", left, top+heading, p.body.Bytes())
			width, height = max(width, left+cell), max(height, p.height)
		}
		top += heading + height + gap
	}
	const pointsPerUnit = 0.72 // 7 pt type, the least that journals take
	var d drawing
	d.printf(`<?xml version="1.0" encoding="UTF-8"?>`)
	d.printf(`<svg xmlns="http://www.w3.org/2000/svg" width="%.0fpt" height="%.0fpt" viewBox="0 0 %g %g" `+
		`font-family="Helvetica, Arial, sans-serif" font-size="10" fill="%s" stroke-linejoin="round">`,
		pointsPerUnit*(width+margin), pointsPerUnit*top, width+margin, top, ink)
	d.printf(`<rect width="100%%" height="100%%" fill="#fff"/>`+"\n%s</svg>", body.Bytes())
	return d.Bytes()
}

// shortened cuts a text to so many characters.
func shortened(text string, most int) string {
	if letters := []rune(text); len(letters) > most {
		return string(letters[:most-1]) + "…"
	}
	return text
}

// strokes repeats the style sheet's styles of lines.
var strokes = map[string]string{
	"zero": ` stroke-opacity="0.4"`, "reference": ` stroke-dasharray="2 4"`,
	"interval": ` stroke-width="1.4"`, "trend": ` stroke-width="1.4"`, "curve": ` stroke-width="2.2"`,
	"forecast": ` stroke-width="2.2" stroke-dasharray="1 4"`, "cloud": ` stroke-width="4" stroke-opacity="0.3"`,
}

func (p *plot) panel() panel {
	out := panel{title: p.Title, caption: p.Caption, width: p.Width, height: p.Height}
	d := &out.body
	for _, t := range p.X.Ticks {
		d.printf(`<path stroke="#e6e6e6" d="M%g %gV%g"/>`, t.At, p.Y.From, p.Y.To)
		d.text(t.At, p.Y.From+15, ` text-anchor="middle"`, t.Label)
	}
	for _, t := range p.Y.Ticks {
		d.printf(`<path stroke="#e6e6e6" d="M%g %gH%g"/>`, p.X.From, t.At, p.X.To)
		d.text(p.X.From-6, t.At+3.5, ` text-anchor="end"`, t.Label)
	}
	d.printf(`<path fill="none" stroke="%s" stroke-width="0.7" d="M%g %gV%gH%g"/>`,
		ink, p.X.From, p.Y.To, p.Y.From, p.X.To)
	for _, line := range p.Paths {
		if line.Style == "band" {
			d.printf(`<path fill="%s" fill-opacity="0.16" d="%s"/>`, line.Color, line.Steps)
			continue
		}
		d.printf(`<path fill="none" stroke="%s" stroke-linecap="round"%s d="%s"/>`,
			line.Color, strokes[line.Style], line.Steps)
	}
	for _, dot := range p.Dots {
		fill, edge := dot.Color, ink
		if dot.Style == "chosen" {
			fill, edge = "#fff", accent
		}
		d.printf(`<circle cx="%g" cy="%g" r="%g" fill="%s" stroke="%s" stroke-width="0.7"/>`,
			dot.X, dot.Y, dot.Radius()-1, fill, edge)
	}
	return out
}
