package report

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/scrpipe/scrpipe/internal/readable"
	"github.com/scrpipe/scrpipe/output/internal/theme"
)

const (
	// figureVertices is as much outline as print can show.
	figureVertices = 80_000
	// A map's longer side, and its legend's width and lines.
	mapSize, legendWidth, legendLine = 300, 130, 13
)

// mapSheet is the shapes of one period, ready to be coloured.
type mapSheet struct {
	Atlas
	data    mapData
	rows    []int
	caption string
}

func (a Atlas) newSheet(s study, period int) *mapSheet {
	sheet := &mapSheet{Atlas: a}
	var located int
	sheet.rows, located = thin(func(yield func(int) bool) {
		for row := range a.locatedRows() {
			if (period < 0 || int(s.rows.Period[row]) == period) && !yield(row) {
				return
			}
		}
	}, maxLocations)
	var notes []string
	if period >= 0 {
		notes = append(notes, periodName(s.Panel.Periods[period]))
	}
	if len(sheet.rows) < located {
		notes = append(notes,
			"A sample of "+readable.Count(len(sheet.rows))+" of "+readable.Plural(located, "location"))
	}
	sheet.caption = strings.Join(notes, ". ")
	if located > 0 {
		a.addShapes(&sheet.data, sheet.rows, a.Dimensions == 2 && located <= maxPolygons, figureVertices)
	}
	return sheet
}

func (m *mapSheet) panel(t theme.Theme) panel {
	scale := float64(mapSize) / gridSize
	width, height := math.Ceil(scale*float64(m.data.Width)), math.Ceil(scale*float64(m.data.Height))
	out := panel{title: t.Title, caption: m.caption, width: max(width+legendWidth, plotWidth)}
	values := m.Details[slices.IndexFunc(m.Details, func(d Detail) bool { return d.Values.Name == t.Field })]
	classes := append(slices.Clone(t.Classes), theme.Class{Label: "No result", Color: theme.NoResult})
	members := make([][]int, len(classes))
	for i, row := range m.rows {
		class := len(t.Classes)
		if v := values.at(row); finite(v) {
			for class = 0; class < len(t.Classes)-1 && v > t.Classes[class].Upper; {
				class++
			}
		}
		members[class] = append(members[class], i)
	}
	d := &out.body
	d.printf(`<g transform="scale(%g)" fill-rule="evenodd" stroke="#555" stroke-width="%.0f">`, scale,
		min(0.3, 6/math.Sqrt(float64(len(m.rows)+1)))/scale)
	// Rare classes go on top, where crowded dots do not bury them.
	order := make([]int, len(classes))
	for class := range order {
		order[class] = class
	}
	slices.SortStableFunc(order, func(a, b int) int { return len(members[b]) - len(members[a]) })
	for _, class := range order {
		d.printf(`<g fill="%s">`, classes[class].Color)
		for _, i := range members[class] {
			m.drawShape(d, i)
		}
		d.printf("</g>")
	}
	d.printf("</g>")
	if members[len(t.Classes)] == nil {
		classes = classes[:len(t.Classes)]
	}
	if !t.Categorical {
		slices.Reverse(classes[:len(t.Classes)])
	}
	y := 0.0
	for _, class := range classes {
		d.printf(`<rect x="%g" y="%g" width="14" height="10" fill="%s" stroke="#555" stroke-width="0.3"/>`,
			width+14, y, class.Color)
		d.text(width+33, y+8.5, "", class.Label)
		y += legendLine
	}
	m.drawScale(d, width+14, y+legendLine, scale)
	out.height = max(height, y+3*legendLine)
	return out
}

func (m *mapSheet) drawShape(d *drawing, i int) {
	if m.data.Polygons == nil || len(m.data.Polygons[i]) == 0 {
		radius := gridSize * min(0.012, 0.33/math.Sqrt(float64(len(m.rows))))
		d.printf(`<circle cx="%d" cy="%d" r="%.0f"/>`, m.data.Points[2*i], m.data.Points[2*i+1], radius)
		return
	}
	var steps strings.Builder
	for _, ring := range m.data.Polygons[i] {
		fmt.Fprintf(&steps, "M%d %dl%sz", ring[0], ring[1], strings.Trim(fmt.Sprint(ring[2:]), "[]"))
	}
	d.printf(`<path d="%s"/>`, steps.String())
}

// drawScale draws a bar of a round length, if the layer's unit is known.
func (m *mapSheet) drawScale(d *drawing, x, y, scale float64) {
	const shortest, kilometre = 30, 1000
	if m.data.Metres == 0 {
		return
	}
	metres := readable.Step(shortest / scale * m.data.Metres)
	label := readable.Round(metres) + " m"
	if metres >= kilometre {
		label = readable.Round(metres/kilometre) + " km"
	}
	d.printf(`<path fill="none" stroke="%s" d="M%g %gv3h%.1fv-3"/>`, ink, x, y, metres/m.data.Metres*scale)
	d.text(x, y+15, "", label)
}
