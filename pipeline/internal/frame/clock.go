package frame

import (
	"cmp"
	"math"
	"slices"
	"strconv"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/pipeline/internal/calendar"
	"github.com/scrpipe/scrpipe/pipeline/internal/config"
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

func (a Axis) units() string { return string(cmp.Or(a.Unit, "number")) + "s" }

// numeric reports periods that are numbers as they stand.
func (a Axis) numeric() bool { return a.Unit == "" || a.Unit == calendar.Year }

const (
	noTime = math.MinInt32
	// mostPeriods allows the days of fifty years.
	mostPeriods = 20_000
)

// clock holds the period of each row.
type clock struct {
	Axis
	column   *gis.Column
	ordinals []int32
	long     bool   // the layer's own file has a row for each place and period
	invented bool   // a layer to predict had no periods, and was given those to come
	ahead    *int32 // the first period after those of counted events, or nil
}

func (k *clock) isAhead(row int) bool {
	return k != nil && k.ahead != nil && k.ordinals[row] >= *k.ahead
}

// overlaps returns a test of whether a row of another clock, whose periods are no shorter, lies within this one's span.
func (k *clock) overlaps(other *clock) func(row int) bool {
	first, last := span(k.ordinals)
	first, last = k.within(other.Unit, first), k.within(other.Unit, last)
	return func(row int) bool {
		return other.ordinals[row] == noTime || other.ordinals[row] >= first && other.ordinals[row] <= last
	}
}

// within returns the period of a longer unit in which one of this clock's starts.
func (k *clock) within(unit calendar.Unit, ordinal int32) int32 {
	if unit == k.Unit {
		return ordinal
	}
	return int32(unit.Ordinal(k.Unit.Start(int(ordinal))))
}

func (k *clock) label(row int) string { return k.Unit.Label(int(k.ordinals[row])) }

// numbers is time as a covariate: the year or number itself, and otherwise the periods since the first.
func (k *clock) numbers() []float64 {
	values := make([]float64, len(k.ordinals))
	for row, ordinal := range k.ordinals {
		switch {
		case ordinal == noTime:
			values[row] = math.NaN()
		case k.numeric():
			values[row] = float64(ordinal)
		default:
			values[row] = float64(int(ordinal)-k.Origin) / float64(k.Step)
		}
	}
	return values
}

func (k *clock) starts() []calendar.Date {
	dates := make([]calendar.Date, len(k.ordinals))
	for row, ordinal := range k.ordinals {
		if ordinal != noTime {
			dates[row] = k.Unit.Start(int(ordinal))
		}
	}
	return dates
}

// set gives a row a period, which it writes in the form of the column.
func (k *clock) set(row int, ordinal int32) {
	k.ordinals[row] = ordinal
	c := k.column
	if c.Texts == nil && k.numeric() {
		setNumber(c, row, int(ordinal))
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
		setNumber(c, row, digits)
	case gis.Date:
		c.Texts[row] = k.Unit.Start(int(ordinal)).String()
	case gis.DateTime:
		c.Texts[row] = k.Unit.Start(int(ordinal)).String() + "T00:00:00"
	case gis.JSON:
		c.Texts[row] = strconv.Quote(k.label(row))
	default:
		c.Texts[row] = k.label(row)
	}
}

// readClock reads the periods of a long table.
func (s *Source) readClock(spec config.Timing) error {
	c, err := s.Column(s.block+".time", spec.Time)
	if err != nil {
		return err
	}
	k := &clock{Axis: Axis{Unit: calendar.Unit(spec.Per)}, column: c, long: true}
	for row, x := range c.Reals {
		if x > math.Floor(x) {
			return fault.Data.Errorf("%s: column %s: %v is neither a date nor a whole number",
				s.cell(c, row), c.Name, x)
		}
	}
	dates, err := s.dates(c, s.order)
	if err != nil {
		// Periods may be mere numbers, such as the waves of a survey.
		k.ordinals = wholeNumbers(c)
		if k.ordinals == nil || k.Unit != "" {
			return err
		}
		s.clock = k
		return nil
	}
	if k.Unit == "" {
		k.Unit = calendar.Infer(dates)
		// A few dates cannot show that they stand for longer periods.
		if saved := s.spec.savedAxis(); saved != nil && s.block == "input" && saved.Unit != "" {
			k.Unit = saved.Unit
		}
	}
	if k.ordinals, err = s.periodsOf(c, dates, k.Unit); err != nil {
		return err
	}
	s.clock = k
	return nil
}

func wholeNumbers(c *gis.Column) []int32 {
	const largest = 1e9
	values, err := c.Numbers()
	if err != nil {
		return nil
	}
	numbers := make([]int32, len(values))
	for row, x := range values {
		switch {
		case math.IsNaN(x):
			numbers[row] = noTime
		case x != math.Floor(x) || math.Abs(x) > largest:
			return nil
		default:
			numbers[row] = int32(x)
		}
	}
	return numbers
}

// periodsOf gives the ordinal of the period that holds each date.
func (s *Source) periodsOf(c *gis.Column, dates []calendar.Date, unit calendar.Unit) ([]int32, error) {
	if !slices.ContainsFunc(dates, calendar.Date.Known) {
		return nil, fault.Data.Errorf("%s.time: %s is empty in every row of %s", s.block, c.Name, s.Path)
	}
	ordinals := slices.Repeat([]int32{noTime}, len(dates))
	for row, d := range dates {
		if unit.Finer(d.Unit) {
			return nil, fault.Data.Errorf("%s: column %s: %.40q is a whole %s, which does not say the %s",
				s.cell(c, row), c.Name, c.String(row), d.Unit, unit)
		}
		if d.Known() {
			ordinals[row] = int32(unit.Ordinal(d))
		}
	}
	return ordinals, nil
}

// span returns the first and last period of some ordinals. They are noTime if there is none.
func span(ordinals []int32) (first, last int32) {
	first, last = noTime, noTime
	for _, ordinal := range ordinals {
		if ordinal != noTime && (first == noTime || ordinal < first) {
			first = ordinal
		}
		last = max(last, ordinal)
	}
	return first, last
}

// settleAxis finds the step between periods, or holds them to those of a saved model.
func (s *Source) settleAxis() error {
	k, saved := s.clock, s.spec.savedAxis()
	first, last := span(k.ordinals)
	if saved != nil && saved.Unit != k.Unit {
		return fault.Data.Errorf("the periods of %s are %s, and those of the model %s",
			s.Path, k.units(), saved.units())
	}
	if saved != nil {
		k.Axis = *saved
	} else {
		k.Name, k.Origin = k.column.Name, int(first)
	}
	for row, ordinal := range k.ordinals {
		switch since := int(ordinal) - k.Origin; {
		case ordinal == noTime:
		case saved == nil:
			k.Step = greatestCommonDivisor(k.Step, since)
		case since%k.Step != 0:
			return fault.Data.Errorf("%s: the model's periods are %d %s apart, from %s on, and this is none of them",
				s.cell(k.column, row), k.Step, k.units(), k.Unit.Label(k.Origin))
		}
	}
	k.Step = max(k.Step, 1)
	if steps := (max(int(last), k.Origin) - min(int(first), k.Origin)) / k.Step; steps >= mostPeriods {
		return fault.Data.Errorf("%s runs from %s to %s, which is more than %d periods; check those dates, or set per",
			k.column.Name, k.Unit.Label(int(first)), k.Unit.Label(int(last)), mostPeriods)
	}
	return nil
}

func greatestCommonDivisor(a, b int) int {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}

// spreadOverPeriods gives each row a copy for each of some periods, and returns the row that each came from.
func (s *Source) spreadOverPeriods(name string, unit calendar.Unit, first, count, step int) ([]int, error) {
	if err := gis.CheckSize(s.Rows*count, len(s.Columns)+1); err != nil || count > mostPeriods {
		return nil, fault.Data.Errorf("%d places by %d periods from %s on are too many rows; choose a longer per, "+
			"or a where",
			s.Rows, count, unit.Label(first))
	}
	rows := make([]int, s.Rows*count)
	for at := range rows {
		rows[at] = at / count
	}
	if err := s.takeRows(rows); err != nil {
		return nil, err
	}
	k := &clock{Axis: Axis{Unit: unit}, column: &gis.Column{Name: name}, ordinals: make([]int32, s.Rows)}
	if s.named(name) != nil {
		k.column.Name = s.freeName("period")
	}
	if k.numeric() {
		k.column.Kind, k.column.Ints = gis.Integer, make([]int64, s.Rows)
	} else {
		k.column.Texts = make([]string, s.Rows)
	}
	for row := range s.Rows {
		k.ordinals[row] = int32(first + row%count*step)
		if row < count {
			k.set(row, k.ordinals[row])
		} else {
			copyCell(k.column, row, row-count)
		}
	}
	s.clock, s.Columns = k, append(s.Columns, k.column)
	return rows, nil
}
