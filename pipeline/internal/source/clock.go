package source

import (
	"math"
	"slices"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/pipeline/internal/calendar"
	"github.com/scrpipe/scrpipe/pipeline/internal/config"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/cell"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/sheet"
	"github.com/scrpipe/scrpipe/pipeline/internal/timeline"
)

// ReadClock reads the periods of a long table.
func ReadClock(s *sheet.Sheet, spec config.Timing) error {
	c, err := s.Column(s.Block+".time", spec.Time)
	if err != nil {
		return err
	}
	k := &timeline.Clock{Axis: timeline.Axis{Unit: calendar.Unit(spec.Per)}, Column: c, Long: true}
	for row, x := range c.Reals {
		if x > math.Floor(x) {
			return fault.Data.Errorf("%s: column %s: %v is neither a date nor a whole number",
				s.Cell(c, row), c.Name, x)
		}
	}
	dates, err := s.Dates(c, s.Order)
	if err != nil {
		// Periods may be mere numbers, such as the waves of a survey.
		k.Ordinals = wholeNumbers(c)
		if k.Ordinals == nil || k.Unit != "" {
			return err
		}
		s.Clock = k
		return nil
	}
	if k.Unit == "" {
		k.Unit = calendar.Infer(dates)
		// A few dates cannot show that they stand for longer periods.
		if saved := s.Spec.SavedAxis; saved != nil && s.Block == "input" && saved.Unit != "" {
			k.Unit = saved.Unit
		}
	}
	if k.Ordinals, err = periodsOf(s, c, dates, k.Unit); err != nil {
		return err
	}
	s.Clock = k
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
			numbers[row] = timeline.None
		case x != math.Floor(x) || math.Abs(x) > largest:
			return nil
		default:
			numbers[row] = int32(x)
		}
	}
	return numbers
}

// periodsOf gives the ordinal of the period that holds each date.
func periodsOf(s *sheet.Sheet, c *gis.Column, dates []calendar.Date, unit calendar.Unit) ([]int32, error) {
	if !slices.ContainsFunc(dates, calendar.Date.Known) {
		return nil, fault.Data.Errorf("%s.time: %s is empty in every row of %s", s.Block, c.Name, s.Path)
	}
	ordinals := slices.Repeat([]int32{timeline.None}, len(dates))
	for row, d := range dates {
		if unit.Finer(d.Unit) {
			return nil, fault.Data.Errorf("%s: column %s: %.40q is a whole %s, which does not say the %s",
				s.Cell(c, row), c.Name, c.String(row), d.Unit, unit)
		}
		if d.Known() {
			ordinals[row] = int32(unit.Ordinal(d))
		}
	}
	return ordinals, nil
}

// settleAxis finds the step between periods, or holds them to those of a saved model.
func settleAxis(s *sheet.Sheet) error {
	k, saved := s.Clock, s.Spec.SavedAxis
	first, last := timeline.Span(k.Ordinals)
	if saved != nil && saved.Unit != k.Unit {
		return fault.Data.Errorf("the periods of %s are %s, and those of the model %s",
			s.Path, k.Units(), saved.Units())
	}
	if saved != nil {
		k.Axis = *saved
	} else {
		k.Name, k.Origin = k.Column.Name, int(first)
	}
	for row, ordinal := range k.Ordinals {
		switch since := int(ordinal) - k.Origin; {
		case ordinal == timeline.None:
		case saved == nil:
			k.Step = greatestCommonDivisor(k.Step, since)
		case since%k.Step != 0:
			return fault.Data.Errorf("%s: the model's periods are %d %s apart, from %s on, and this is none of them",
				s.Cell(k.Column, row), k.Step, k.Units(), k.Unit.Label(k.Origin))
		}
	}
	k.Step = max(k.Step, 1)
	if steps := (max(int(last), k.Origin) - min(int(first), k.Origin)) / k.Step; steps >= timeline.MostPeriods {
		return fault.Data.Errorf("%s runs from %s to %s, which is more than %d periods; check those dates, or set per",
			k.Column.Name, k.Unit.Label(int(first)), k.Unit.Label(int(last)), timeline.MostPeriods)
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
func spreadOverPeriods(s *sheet.Sheet, name string, unit calendar.Unit, first, count, step int) ([]int, error) {
	if err := gis.CheckSize(s.Rows*count, len(s.Columns)+1); err != nil || count > timeline.MostPeriods {
		return nil, fault.Data.Errorf("%d places by %d periods from %s on are too many rows; choose a longer per, "+
			"or a where",
			s.Rows, count, unit.Label(first))
	}
	rows := make([]int, s.Rows*count)
	for at := range rows {
		rows[at] = at / count
	}
	if err := s.TakeRows(rows); err != nil {
		return nil, err
	}
	k := &timeline.Clock{Axis: timeline.Axis{Unit: unit}, Column: &gis.Column{Name: name}, Ordinals: make([]int32, s.Rows)}
	if s.Named(name) != nil {
		k.Column.Name = s.FreeName("period")
	}
	if k.Numeric() {
		k.Column.Kind, k.Column.Ints = gis.Integer, make([]int64, s.Rows)
	} else {
		k.Column.Texts = make([]string, s.Rows)
	}
	for row := range s.Rows {
		k.Ordinals[row] = int32(first + row%count*step)
		if row < count {
			k.Set(row, k.Ordinals[row])
		} else {
			cell.Copy(k.Column, row, row-count)
		}
	}
	s.Clock, s.Columns = k, append(s.Columns, k.Column)
	return rows, nil
}
