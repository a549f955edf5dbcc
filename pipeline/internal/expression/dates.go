package expression

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/expr-lang/expr/ast"

	"github.com/scrpipe/scrpipe/pipeline/internal/calendar"
)

// fullYear tells a date from a code such as R2, which is also a year of a Japanese era.
var fullYear = regexp.MustCompile(`^\d{4}[-/年]|^\d\d?[-/.]\d\d?[-/.]\d{4}`)

func isDate(text string) bool { return fullYear.MatchString(text) && calendar.IsDate(text) }

// holdDates reports texts that can be put in order after all, since they are dates.
func (c *compiler) holdDates(parts []operand) bool {
	return !slices.ContainsFunc(parts, func(part operand) bool {
		if part.constant != nil {
			return !calendar.IsDate(part.constant.text)
		}
		_, err := c.as(part, Date)
		return err != nil
	})
}

// readDates reads the columns among some parts as dates, and the constants as the first of those columns is read.
func (c *compiler) readDates(parts []operand) (err error) {
	column := ""
	for i, part := range parts {
		if part.constant != nil {
			continue
		}
		if parts[i].cells, err = c.as(part, Date); err != nil {
			return err
		}
		if column = cmp.Or(column, part.column); part.column != "" {
			_, parts[i].periods = c.table.Dating(part.column)
		}
	}
	for i, part := range parts {
		if part.constant == nil {
			continue
		}
		if parts[i], err = c.dateConstant(part, column); err != nil {
			return err
		}
	}
	return nil
}

func (c *compiler) dateConstant(o operand, column string) (operand, error) {
	style, own := c.table.Dating(column)
	d, periods, ok := style.Parse(o.constant.text)
	if !ok {
		return o, c.fail(o.node, `%q is not a date; write one as "2024-03-15"`, o.constant.text)
	}
	if (style.Financial || periods.Unit == calendar.Year && style.IsFinancial(o.constant.text)) &&
		own.Unit != periods.Unit && !style.YearGiven {
		return o, c.fail(o.node, "a year such as 2019/20 can be compared with a date once input.year_start names "+
			"its first month")
	}
	if o.cells = constant(Value{Number: d.Days()}); d.Second == 0 && !strings.Contains(o.constant.text, ":") {
		o.periods = periods
	}
	return o, nil
}

// coarsen compares dates by the longest periods among them: date <= "2024-03" holds through all of March,
// and month == "2024-03-31" in March. Moments are compared as they are, unless a constant is a whole day.
func coarsen(dates []operand) {
	var longest calendar.Periods
	for _, part := range dates {
		if longest.Unit.Finer(part.periods.Unit) && (part.constant != nil || part.periods.Unit != calendar.Day) {
			longest = part.periods
		}
	}
	for i, part := range dates {
		if longest.Unit != "" {
			dates[i].cells = mapped(part.cells, func(v Value) Value {
				return Value{Number: float64(longest.Ordinal(part.date(v)))}
			})
		}
	}
}

func (o operand) date(v Value) calendar.Date {
	d := calendar.AtDays(v.Number)
	d.Unit = o.periods.Unit
	return d
}

func ofDate(part func(time.Time) int) function {
	return ofCalendar(func(d calendar.Date) int { return part(d.Time()) })
}

// ofPeriod is ofDate for a part that is longer than a week, which may begin in one and belong to the next.
func ofPeriod(part func(time.Time) int) function {
	return ofCalendar(func(d calendar.Date) int { return part(d.Anchor().Time()) })
}

func ofCalendar(part func(calendar.Date) int) function {
	return ofArguments(1, 1, func(c *compiler, args []ast.Node) (operand, error) {
		o, err := c.compile(args[0])
		parts := []operand{o}
		if err == nil {
			err = c.readDates(parts)
		}
		return operand{kind: Number, cells: mapped(parts[0].cells, func(v Value) Value {
			return Value{Number: float64(part(parts[0].date(v)))}
		})}, err
	})
}
