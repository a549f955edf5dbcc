package report

import (
	"maps"
	"slices"
	"strings"

	"github.com/scrpipe/scrpipe/internal/wording"
	"github.com/scrpipe/scrpipe/output/summary"
)

// mapFigures gives each file of maps the field that it draws. One that ends in _ stands for all that start so.
var mapFigures = map[string]string{
	"fitted.svg": "fitted", "rate.svg": "rate", "risk.svg": "risk", "risk_p.svg": "risk_p", "raw_rate.svg": "raw_rate",
	"clusters.svg": "cluster", "background.svg": "background", "residual.svg": "residual",
	"slopes.svg": "b_", "scenarios.svg": "change_",
}

// chartFigures gives each file of charts its plots, of which a study may have none.
var chartFigures = map[string]func(study) []*plot{
	"effects.svg": study.EffectPlots, "curves.svg": study.CurvePlots, "coefficients.svg": study.CoefficientPlots,
	"smooth.svg": study.SmoothPlots, "selection.svg": study.SelectionPlots,
	"series.svg": func(s study) []*plot {
		if s.Panel == nil {
			return nil
		}
		return s.SeriesPlots()
	},
	"validation.svg": func(s study) []*plot {
		if s.Validation == nil {
			return nil
		}
		return s.ValidationPlots()
	},
}

// FigureNames lists every file that [Figures] may give.
func FigureNames() []string {
	return slices.Concat(slices.Sorted(maps.Keys(mapFigures)), slices.Sorted(maps.Keys(chartFigures)))
}

// Figures draws the maps and charts that a study has, as SVG by the file's name. There is always a fitted.svg.
func Figures(results *summary.Summary, atlas Atlas, rows Rows) map[string][]byte {
	s := study{wording.Study{Summary: results}, rows, atlas.Labels, clusterColors(atlas.Themes)}
	files, sheets := map[string][]byte{"fitted.svg": encodeSVG(nil)}, map[int]*mapSheet{}
	for name, field := range mapFigures {
		var panels []panel
		for _, t := range atlas.Themes {
			ofKind := strings.HasSuffix(field, "_") && strings.HasPrefix(t.Field, field)
			// A map of one colour says nothing that a number would not.
			if t.Field != field && !ofKind || len(t.Classes) < 2 && field != "fitted" {
				continue
			}
			period := s.periodToDraw(field)
			if sheets[period] == nil {
				sheets[period] = atlas.newSheet(s, period)
			}
			p := sheets[period].panel(t)
			p.caption = strings.Join(sentences(s.mapUnit(field), p.caption), ". ")
			panels = append(panels, p)
		}
		if panels != nil {
			files[name] = encodeSVG(panels)
		}
	}
	for name, plots := range chartFigures {
		var panels []panel
		for _, p := range plots(s) {
			panels = append(panels, p.panel())
		}
		if panels != nil {
			files[name] = encodeSVG(panels)
		}
	}
	return files
}

// mapUnit says what a map's numbers are, where its title does not.
func (s study) mapUnit(field string) string {
	isRate := field == "risk" || field == "rate" || field == "raw_rate"
	switch {
	case isRate && s.Model.Exposure == "$area_km2":
		return s.Response() + " per km²"
	case isRate && s.Model.Exposure != "":
		return s.Response() + " / " + s.Name(s.Model.Exposure)
	case isRate || field == "fitted" || field == "change_":
		return s.Response()
	case field == "risk_p":
		return "Above " + s.Reference()
	}
	return ""
}

// periodToDraw is a panel's first forecast for the maps of the mean, and else its last fitted period.
func (s study) periodToDraw(field string) int {
	switch {
	case s.Panel == nil:
		return -1
	case field == "fitted" || field == "rate":
		return max(firstForecast(s.Panel), lastFitted(s.Panel))
	}
	return lastFitted(s.Panel)
}
