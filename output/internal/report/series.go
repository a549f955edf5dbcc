package report

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/scrpipe/scrpipe/internal/readable"
)

// tally sums some of a panel's rows by period.
type tally struct{ sum, rows []float64 }

func newTally(periods int) tally { return tally{make([]float64, periods), make([]float64, periods)} }

func (t tally) add(period int32, v float64) {
	if finite(v) {
		t.sum[period] += v
		t.rows[period]++
	}
}

// means is NaN for a period without rows.
func (t tally) means() []float64 {
	means := make([]float64, len(t.sum))
	for i, sum := range t.sum {
		means[i] = sum / t.rows[i]
	}
	return means
}

// series follows a set of places through the periods.
type series struct{ observed, fitted, predicted tally }

// series returns that of all places, and then that of each cluster.
func (s study) series() []series {
	periods := len(s.Panel.Periods)
	all := make([]series, 1+len(s.Clusters))
	for i := range all {
		all[i] = series{newTally(periods), newTally(periods), newTally(periods)}
	}
	position := map[int64]int{}
	for g, c := range s.Clusters {
		position[int64(c.Cluster)] = 1 + g
	}
	for row, period := range s.rows.Period {
		if period < 0 || !finite(s.rows.Fitted[row]) {
			continue
		}
		all[0].add(s.rows, row)
		if s.rows.Cluster != nil {
			all[position[s.rows.Cluster.Ints[row]]].add(s.rows, row)
		}
	}
	return all
}

func (x series) add(rows Rows, row int) {
	period := rows.Period[row]
	if rows.Observed == nil || !finite(rows.Observed[row]) {
		x.predicted.add(period, rows.Fitted[row])
		return
	}
	x.observed.add(period, rows.Observed[row])
	x.fitted.add(period, rows.Fitted[row])
}

// SeriesPlots draws the observed, fitted and forecast means of the whole area and of each cluster.
func (s study) SeriesPlots() []*plot {
	all := s.series()
	meanOf := func(locations int) string { return "mean of " + readable.Plural(locations, "location") }
	plots := []*plot{s.seriesPlot("Whole area", meanOf(s.Locations()), accent, all[0])}
	if len(s.Clusters) > 1 {
		for g, c := range s.Clusters {
			title, size := "Cluster "+strconv.Itoa(c.Cluster), meanOf(s.Members(c))
			plots = append(plots, s.seriesPlot(title, size, s.colors[g], all[1+g]))
		}
	}
	var effects []float64
	for _, period := range s.Panel.Periods {
		effects = append(effects, float64(period.Effect))
	}
	if slices.ContainsFunc(effects, finite) {
		p, steps := s.timePlot("Effect of each period", "Shared by all places; on the linear predictor", effects)
		p.line("trend", ink, steps, effects)
		plots = append(plots, p)
	}
	return plots
}

func (s study) seriesPlot(title, caption, color string, x series) *plot {
	observed, fitted, forecast := x.observed.means(), x.fitted.means(), x.predicted.means()
	last := lastFitted(s.Panel)
	for t := range last + 1 {
		forecast[t] = math.NaN()
	}
	p, steps := s.timePlot(title, caption, slices.Concat(observed, fitted, forecast))
	for t, mean := range forecast {
		p.dot("minor", color, steps[t], mean, s.Panel.Periods[t].Label+": "+readable.Number(mean))
	}
	if last >= 0 {
		forecast[last] = fitted[last] // joins the two lines
	}
	p.line("curve", color, steps, fitted)
	p.line("trend", grey, steps, observed)
	p.line("forecast", color, steps, forecast)
	return p
}

// timePlot has the periods across, and room for the values. It returns each period's place on that axis.
func (s study) timePlot(title, caption string, values []float64) (p *plot, steps []float64) {
	const labelRoom = 36 // characters across the axis, with their gaps
	periods, y := s.Panel.Periods, emptySpan()
	y.add(values...)
	p = newPlot(title, caption, span{0, float64(len(periods) - 1)}, y, 130)
	p.Y.addRoundTicks(4, 0, readable.Round)
	labels := max(labelRoom/(len(periods[0].Label)+2), 1)
	every := (len(periods) + labels - 1) / labels
	for 12%every != 0 && every%12 != 0 { // so that months and quarters repeat from year to year
		every++
	}
	for t, period := range periods {
		steps = append(steps, float64(t))
		if t%every == 0 {
			p.X.addTick(float64(t), period.Label)
		}
	}
	return p, steps
}

// forecastFinding gives the first period after the data.
func (s study) forecastFinding() string {
	if s.Panel == nil {
		return ""
	}
	last, next := lastFitted(s.Panel), firstForecast(s.Panel)
	if last < 0 || next < 0 {
		return ""
	}
	whole := s.series()[0]
	kind, expected, seen := "mean", whole.predicted.means()[next], whole.observed.means()[last]
	// Totals mislead unless both periods have as many places.
	if s.Family().Counts && whole.predicted.rows[next] == whole.observed.rows[last] {
		kind, expected, seen = "total", whole.predicted.sum[next], whole.observed.sum[last]
	}
	if len(s.Forecast) > 0 { // so that the page gives one number for it
		expected *= float64(s.Forecast[0].Mean) / whole.predicted.sum[next]
	}
	return fmt.Sprintf("The forecast of %s for %s is a %s of %s over %s, against %s observed in %s. "+
		"The map's slider shows it place by place.",
		s.Response(), s.Panel.Periods[next].Label, kind, readable.Number(expected),
		readable.Plural(int(whole.predicted.rows[next]), "location"), readable.Number(seen),
		s.Panel.Periods[last].Label)
}
