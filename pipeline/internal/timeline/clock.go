// Package timeline holds a panel's time: its axis, and the period of each row.
package timeline

import (
	"math"
	"strconv"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/pipeline/internal/calendar"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/cell"
)

// Axis is a panel's time. A saved model keeps it. Periods are known by the ordinals of [calendar.Periods].
type Axis struct {
	Name string `json:"name"` // of the column that holds the periods
	calendar.Periods
	Step int `json:"step"` // in units, as 10 for censuses
	// Origin is the input's first period, from which time as a covariate counts.
	Origin      int `json:"origin"`
	FirstFitted int `json:"first_fitted"`
	LastFitted  int `json:"last_fitted"`
	// Wary says that the study took silence among events as not on record, which version 1 does not.
	Wary bool `json:"wary,omitempty"`
}

// PerYear is the number of periods in a year, or 0 where they are mere numbers.
func (a Axis) PerYear() float64 { return a.Unit.PerYear() / float64(a.Step) }

// Numeric reports periods that are numbers as they stand.
func (a Axis) Numeric() bool { return a.Unit == "" || a.Unit == calendar.Year }

const (
	// None is the ordinal of no period.
	None = math.MinInt32
	// MostPeriods allows the days of fifty years.
	MostPeriods = 20_000
)

// Clock holds the period of each row.
type Clock struct {
	Axis
	Column   *gis.Column
	Style    calendar.Style // of the column
	Ordinals []int32
	// OnRecord is the periods of input.span, or nil. A later row has no response, whatever the input says.
	OnRecord *Stretch
	Long     bool   // the layer's own file has a row for each place and period
	Invented bool   // a layer to predict had no periods, and was given those to come
	Ahead    *int32 // the first period after those of counted events, or nil
}

// IsAhead reports a row that is there only to be forecast.
func (k *Clock) IsAhead(row int) bool {
	return k != nil && k.Ahead != nil && k.Ordinals[row] >= *k.Ahead
}

// Overlaps returns a test of whether a row of another clock, whose periods are no shorter, lies within this one's span.
func (k *Clock) Overlaps(other *Clock) func(row int) bool {
	first, last := Span(k.Ordinals)
	first, last = k.Holder(other.Periods, first), k.Holder(other.Periods, last)
	return func(row int) bool {
		return other.Ordinals[row] == None || other.Ordinals[row] >= first && other.Ordinals[row] <= last
	}
}

// Holder returns the one of some longer periods that holds one of this clock's.
func (k *Clock) Holder(longer calendar.Periods, ordinal int32) int32 {
	if longer.Unit == k.Unit {
		return ordinal
	}
	return int32(longer.Ordinal(k.Start(int(ordinal))))
}

// Label names a row's period.
func (k *Clock) Label(row int) string { return k.Periods.Label(int(k.Ordinals[row])) }

// Numbers is time as a covariate: the year or number itself, and otherwise the periods since the first.
func (k *Clock) Numbers() []float64 {
	values := make([]float64, len(k.Ordinals))
	for row, ordinal := range k.Ordinals {
		switch {
		case ordinal == None:
			values[row] = math.NaN()
		case k.Numeric():
			values[row] = float64(ordinal)
		default:
			values[row] = float64(int(ordinal)-k.Origin) / float64(k.Step)
		}
	}
	return values
}

// Starts gives the first day of each row's period.
func (k *Clock) Starts() []calendar.Date {
	dates := make([]calendar.Date, len(k.Ordinals))
	for row, ordinal := range k.Ordinals {
		if ordinal != None {
			dates[row] = k.Start(int(ordinal))
		}
	}
	return dates
}

// Set gives a row a period, which it writes in the form of the column.
func (k *Clock) Set(row int, ordinal int32) {
	k.Ordinals[row] = ordinal
	c := k.Column
	if c.Texts == nil && k.Unit == "" {
		cell.SetNumber(c, row, int(ordinal))
		return
	}
	if c.Null != nil {
		c.Null[row] = false
	}
	switch c.Kind {
	case gis.Integer, gis.Real:
		cell.SetNumber(c, row, k.Style.Number(k.Start(int(ordinal))))
	case gis.Date:
		c.Texts[row] = k.Start(int(ordinal)).String()
	case gis.DateTime:
		c.Texts[row] = k.Style.Moment(k.Start(int(ordinal)))
	case gis.JSON:
		c.Texts[row] = strconv.Quote(k.Label(row))
	default:
		c.Texts[row] = k.Label(row)
	}
}

// Span returns the first and last period of some ordinals. They are None if there is none.
func Span(ordinals []int32) (first, last int32) {
	first, last = None, None
	for _, ordinal := range ordinals {
		if ordinal != None && (first == None || ordinal < first) {
			first = ordinal
		}
		last = max(last, ordinal)
	}
	return first, last
}

// Extent returns the first and last period that has a row or was fitted.
func (k *Clock) Extent() (from, to int) {
	first, last := Span(k.Ordinals)
	return min(int(first), k.FirstFitted), max(int(last), k.LastFitted)
}

// Step is the largest step that leads from any of some periods to all the others, or 0 for a single one.
func Step(ordinals []int32) (step int) {
	first, _ := Span(ordinals)
	for _, ordinal := range ordinals {
		for since := int(ordinal) - int(first); ordinal != None && step != 1 && since != 0; {
			step, since = since, step%since
		}
	}
	return step
}
