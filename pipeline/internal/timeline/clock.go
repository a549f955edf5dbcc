// Package timeline holds a panel's time: its axis, and the period of each row.
package timeline

import (
	"cmp"
	"math"
	"strconv"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/pipeline/internal/calendar"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/cell"
)

// Axis is a panel's time. A saved model keeps it. Periods are known by the ordinals of [calendar.Unit].
type Axis struct {
	Name string        `json:"name"`           // of the column that holds the periods
	Unit calendar.Unit `json:"unit,omitempty"` // "" where periods are mere numbers
	Step int           `json:"step"`           // in units, as 10 for censuses
	// Origin is the input's first period, from which time as a covariate counts.
	Origin      int `json:"origin"`
	FirstFitted int `json:"first_fitted"`
	LastFitted  int `json:"last_fitted"`
}

func (a Axis) Units() string { return string(cmp.Or(a.Unit, "number")) + "s" }

// Numeric reports periods that are numbers as they stand.
func (a Axis) Numeric() bool { return a.Unit == "" || a.Unit == calendar.Year }

const (
	None = math.MinInt32
	// MostPeriods allows the days of fifty years.
	MostPeriods = 20_000
)

// Clock holds the period of each row.
type Clock struct {
	Axis
	Column   *gis.Column
	Ordinals []int32
	Long     bool   // the layer's own file has a row for each place and period
	Invented bool   // a layer to predict had no periods, and was given those to come
	Ahead    *int32 // the first period after those of counted events, or nil
}

func (k *Clock) IsAhead(row int) bool {
	return k != nil && k.Ahead != nil && k.Ordinals[row] >= *k.Ahead
}

// Overlaps returns a test of whether a row of another clock, whose periods are no shorter, lies within this one's span.
func (k *Clock) Overlaps(other *Clock) func(row int) bool {
	first, last := Span(k.Ordinals)
	first, last = k.Within(other.Unit, first), k.Within(other.Unit, last)
	return func(row int) bool {
		return other.Ordinals[row] == None || other.Ordinals[row] >= first && other.Ordinals[row] <= last
	}
}

// Within returns the period of a longer unit in which one of this clock's starts.
func (k *Clock) Within(unit calendar.Unit, ordinal int32) int32 {
	if unit == k.Unit {
		return ordinal
	}
	return int32(unit.Ordinal(k.Unit.Start(int(ordinal))))
}

func (k *Clock) Label(row int) string { return k.Unit.Label(int(k.Ordinals[row])) }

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

func (k *Clock) Starts() []calendar.Date {
	dates := make([]calendar.Date, len(k.Ordinals))
	for row, ordinal := range k.Ordinals {
		if ordinal != None {
			dates[row] = k.Unit.Start(int(ordinal))
		}
	}
	return dates
}

// Set gives a row a period, which it writes in the form of the column.
func (k *Clock) Set(row int, ordinal int32) {
	k.Ordinals[row] = ordinal
	c := k.Column
	if c.Texts == nil && k.Numeric() {
		cell.SetNumber(c, row, int(ordinal))
		return
	}
	if c.Null != nil {
		c.Null[row] = false
	}
	switch c.Kind {
	case gis.Integer, gis.Real:
		year, month, day := k.Unit.Start(int(ordinal)).Time().Date()
		digits := 100*year + int(month)
		if k.Unit.Finer(calendar.Month) {
			digits = 100*digits + day
		}
		cell.SetNumber(c, row, digits)
	case gis.Date:
		c.Texts[row] = k.Unit.Start(int(ordinal)).String()
	case gis.DateTime:
		c.Texts[row] = k.Unit.Start(int(ordinal)).String() + "T00:00:00"
	case gis.JSON:
		c.Texts[row] = strconv.Quote(k.Label(row))
	default:
		c.Texts[row] = k.Label(row)
	}
}

// Span returns the first and last period of some ordinals. They are noTime if there is none.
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
