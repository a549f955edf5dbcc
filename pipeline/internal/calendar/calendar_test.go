package calendar_test

import (
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/scrpipe/scrpipe/internal/testenv"
	"github.com/scrpipe/scrpipe/pipeline/internal/calendar"
)

func read(column string, order calendar.Order) ([]calendar.Date, *calendar.Error) {
	texts := strings.Split(column, "|")
	return calendar.Read(len(texts), func(row int) string { return texts[row] }, order)
}

func TestDatesAsPeopleWriteThem(t *testing.T) {
	for want, forms := range map[string]string{
		"2024-03-15 day": "2024-03-15|2024/3/15|2024.03.15|20240315|20240315233000|15.03.2024|3/15/2024|" +
			"3/15/24 11:30 PM|" +
			"15 Mar 2024|March 15th, 2024|Fri, 15 Mar 2024 23:10:00 -0800|Fri Mar 15 10:00:00 UTC 2024|15. März 2024|" +
			"15 de marzo de 2024|2024年3月15日|２０２４年３月１５日（金）|令和6年3月15日|R6.3.15|2024-03-15T23:59:59+09:00|15MAR2024",
		"2024-03-11 week":    "2024-W11|2024W11|week 11 2024",
		"2024-03-01 month":   "2024-03|2024/3|03/2024|202403|2024M03|March 2024|Mar-24|2024年3月",
		"2024-04-01 quarter": "2024Q2|2024-Q2|Q2 2024",
		"2024-01-01 year":    "2024|2024年|2024年度|FY2024|2024/25|2024-2025",
		"2019-05-01 day":     "令和元年5月1日",
	} {
		for form := range strings.SplitSeq(forms, "|") {
			dates, err := read(form, "")
			if err != nil {
				t.Errorf("%s: %v", form, err)
			} else if got := dates[0].String() + " " + string(dates[0].Unit); got != want {
				t.Errorf("%s is %s, want %s", form, got, want)
			}
		}
	}
}

func TestDayAgainstMonthIsNeverGuessed(t *testing.T) {
	for _, c := range []struct {
		column string
		order  calendar.Order
		want   string
	}{
		{"01/02/2024||13/02/2024", "", "2024-02-01"},
		{"01/02/2024|02/13/2024", "", "2024-01-02"},
		{"01/01/2024|02/02/2024", "", "2024-01-01"},
		{"01/02/2024|01/03/2024", "", "could be 1 February 2024 or 2 January 2024"},
		{"15/03/24", "", "could be 15 March 2024 or 24 March 2015"},
		{"01/02/03", calendar.YMD, "2001-02-03"},
		{"01/02/2024", calendar.MDY, "2024-01-02"},
		{"13/02/2024|02/13/2024", "", "in another order"},
		{"13/02/2024", calendar.MDY, "is not a date"},
		{"2023-02-29", "", "is not a date"},
		{"2023-W53", "", "is not a date"},
		{"45366", "", "is not a date"},
		{"2011-12|2012-01", "", "2011-12-01"},
		{"2011-12|2012-13", "", "2011-01-01"},
	} {
		var got string
		if dates, err := read(c.column, c.order); err != nil {
			got = err.Error()
		} else {
			got = dates[0].String()
		}
		if !strings.Contains(got, c.want) {
			t.Errorf("%s: got %s, want %s", c.column, got, c.want)
		}
	}
}

func TestDatesShowThePeriodsTheyStandFor(t *testing.T) {
	for column, want := range map[string]calendar.Unit{
		"2020-07-01|2021-07-01": calendar.Year, "2020-03-31|2020-06-30": calendar.Quarter,
		"2020-01-31|2020-02-29": calendar.Month, "2020-01-15|2020-02-15": calendar.Month,
		"2020-01-06|2020-01-13": calendar.Day, "2020-01|2021-01": calendar.Month,
	} {
		if dates, _ := read(column, ""); calendar.Infer(dates) != want {
			t.Errorf("%s: got %s, want %s", column, calendar.Infer(dates), want)
		}
	}
}

func TestEveryDayLiesInItsPeriodWhoseLabelReadsBack(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		day := calendar.Date{Day: rapid.Int32Range(-60_000, 60_000).Draw(t, "day")}
		for _, unit := range []calendar.Unit{calendar.Year, calendar.Quarter, calendar.Month, calendar.Week,
			calendar.Day} {
			ordinal := unit.Ordinal(day)
			start := unit.Start(ordinal)
			again, ok := calendar.Parse(unit.Label(ordinal))
			if start.Day > day.Day || unit.Start(ordinal+1).Day <= day.Day || !ok || again != start ||
				unit == calendar.Week && start.Time().Weekday() != time.Monday {
				t.Fatalf("%s is in the %s %s, which starts on %s and reads as %s",
					day, unit, unit.Label(ordinal), start, again)
			}
		}
	})
}

func FuzzRead(f *testing.F) {
	f.Add("3/15/24 11:30 PM|令和6年3月|2024-W11")
	f.Fuzz(func(t *testing.T, column string) {
		dates, _ := read(column, "")
		for _, d := range dates {
			if d.Second < 0 || d.Known() && d.Unit.Start(d.Unit.Ordinal(d)).Day != d.Day {
				t.Errorf("%q gives %+v", column, d)
			}
		}
	})
}
