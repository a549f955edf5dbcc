package calendar_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/scrpipe/scrpipe/internal/testenv"
	"github.com/scrpipe/scrpipe/pipeline/internal/calendar"
)

func read(column string, order calendar.Order) ([]calendar.Date, *calendar.Error) {
	texts := strings.Split(column, "|")
	return readWith(calendar.Reader{Order: order}, texts...)
}

func readWith(r calendar.Reader, texts ...string) ([]calendar.Date, *calendar.Error) {
	column, err := r.Read(len(texts), func(row int) string { return texts[row] })
	if err != nil {
		return nil, err
	}
	return column.Dates, nil
}

func TestDatesAsPeopleWriteThem(t *testing.T) {
	for want, forms := range map[string]string{
		"2024-03-15 day": "2024-03-15|2024/3/15|2024.03.15|20240315|20240315233000|15.03.2024|3/15/2024|" +
			"3/15/24 11:30 PM|" +
			"15 Mar 2024|March 15th, 2024|Fri, 15 Mar 2024 23:10:00 -0800|Fri Mar 15 10:00:00 UTC 2024|15. März 2024|" +
			"15 de marzo de 2024|2024年3月15日|２０２４年３月１５日（金）|令和6年3月15日|R6.3.15|2024-03-15T23:59:59+09:00|15MAR2024|" +
			"15-Mar-24|45366.5|1710500000|1710500000123|2024031514|2024-W11-5|15MAR24:14:30:00|2024. 3. 15.",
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
		{"2023-W53", "", "only 52"},
		{"45366", "", "2024-03-15"},
		{"2024-03-14|2024-03-13|45366", "", "serial number"},
		{"01-Jan-24|15-Feb-24", "", "2024-01-01"},
		{"24-Jan-15", calendar.YMD, "2024-01-15"},
		{strings.Repeat("02/01/2024|03/01/2024|", 30) + "13/01/2024", "", "almost alone"},
		{"15-Jan", "", "no year"},
		{"Jan 15|Jan 16", "", "no year"},
		{"15/01", "", "no year"},
		{"202311|202312|202313", "", "is no month"},
		{"202349|202350|202351|202401", "", "2023-12-04"},
		{"20232|20233|20241", "", "2023-04-01"},
		{"2023-2|2023-4|2024-1", "", "2023-04-01"},
		{"15032024", "", "is not a date"},
		{"1032024", calendar.DMY, "2024-03-01"},
		{"2018/19|2019/20|2020/22", "", "is not a date"},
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

func must(t rapid.TB, zone, week, year string) calendar.Calendar {
	c, err := calendar.New(zone, week, year)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func TestTimesAreUnderstoodWholeOrRefused(t *testing.T) {
	chicago := calendar.Reader{Calendar: must(t, "America/Chicago", "", "")}
	for want, forms := range map[string]string{
		"2024-03-15T14:30:00": "2024-03-15 14:30|15/03/2024 02:30:00 p. m.|15/03/2024 2:30 p.m.|3/15/2024 2:30PM|" +
			"2024年3月15日午後2時30分|2024. 3. 15. 오후 2:30:00|15MAR2024:14:30:00|15-MAR-24 02.30.00.000000 PM|15/03/2024 " +
			"14h30|" +
			"15.03.2024 14:30 Uhr|20240315T143000|14:30 15/03/2024|2024-03-15 1430|Fri Mar 15 14:30:00 CDT 2024|" +
			"2024-03-15T19:30:00Z|2024-03-16T04:30:00+09:00|2024-03-15 19:30:00+00|1710531000000|1710531000|" +
			"Fri Mar 15 19:30:00 +0000 2024|Fri Mar 15 2024 14:30:00 GMT-0500 (Central Daylight Time)",
		"2024-03-15T00:10:00": "15/03/2024 12:10 a. m.|3/15/2024 12:10:00 AM",
		"2024-01-31T23:00:00": "2024-02-01T05:00:00.000Z",
		"2024-02-01T00:00:00": "2024-02-01T00:00:00Z", // a plain date, as a database stores it
		"refused": "2024-03-15 2:30 in the afternoon|2024-03-15 25:00|2024-03-15 13:00 AM|2024-03-15 PM|" +
			"2024-03-15 14:30 JST|2024-03-15 14:30 to 15:00|2024-03-15 14:61|2024H1|2024-03-15 14:30 7",
	} {
		for form := range strings.SplitSeq(forms, "|") {
			got := "refused"
			if dates, err := readWith(chicago, form); err == nil {
				got = dates[0].Moment()
			}
			if got != want {
				t.Errorf("%s is %s, want %s", form, got, want)
			}
		}
	}
	if _, err := calendar.New("Local", "", ""); err == nil {
		t.Error("a study may depend on its machine's zone")
	}
}

// The MMWR weeks are those of the CDC's calendars.
func TestWeeksAndYearsStartWhereTheStudySays(t *testing.T) {
	r := calendar.Reader{Calendar: must(t, "", "sunday", "april")}
	for text, want := range map[string]string{
		"2025-W53": "2025-12-28", "2026-W01": "2026-01-04", "2020-W01": "2019-12-29", "2014-W53": "2014-12-28",
		"2019/20": "2019-04-01", "2019/20 Q4": "2020-01-01", "2019年度": "2019-04-01", "2019": "2019-01-01",
	} {
		if dates, err := readWith(r, text); err != nil || dates[0].String() != want {
			t.Errorf("%s is %v (%v), want %s", text, dates, err, want)
		}
	}
}

func TestEveryDayLiesInItsPeriodWhoseLabelReadsBack(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		day := calendar.Date{Day: rapid.Int32Range(-60_000, 60_000).Draw(t, "day")}
		weekday, month := time.Weekday(rapid.IntRange(0, 6).Draw(t, "weekday")),
			time.Month(rapid.IntRange(1, 12).Draw(t, "month"))
		c := must(t, "", weekday.String(), month.String())
		for _, unit := range []calendar.Unit{calendar.Year, calendar.Quarter, calendar.Month, calendar.Week,
			calendar.Day} {
			p := c.Periods(unit)
			ordinal := p.Ordinal(day)
			start := p.Start(ordinal)
			dates, err := readWith(calendar.Reader{Calendar: c}, p.Label(ordinal), p.Label(ordinal+1))
			if err != nil {
				t.Fatal(err)
			}
			again := dates[0]
			if start.Day > day.Day || p.Start(ordinal+1).Day <= day.Day || again != start ||
				unit == calendar.Week && start.Time().Weekday() != weekday || unit == calendar.Year &&
				start.Time().Month() != month {
				t.Fatalf("%s is in the %s %s, which starts on %s and reads as %s", day, unit, p.Label(ordinal), start,
					again)
			}
		}
		if year, week := day.Time().ISOWeek(); weekday == time.Monday {
			if got := c.Periods(calendar.Week); got.Label(got.Ordinal(day)) != fmt.Sprintf("%04d-W%02d", year, week) {
				t.Fatalf("%s is not in its ISO week", day)
			}
		}
	})
}

func FuzzRead(f *testing.F) {
	for i, seed := range []string{
		"3/15/24 11:30 PM|令和6年3月|2024-W11", "2024-03-15T19:30:00.5+05:30|15MAR24:14:30:00 p. m.", "45366.5|45000",
		"2019/20|FY2020 Q1", "202349|202401", "1710531000000|0", "01-Jan-24|Jan-24|2024年3月15日午後2時30分",
	} {
		f.Add(seed, uint8(i))
	}
	calendars := []calendar.Calendar{{}, must(f, "America/Sao_Paulo", "sunday", "april")}
	f.Fuzz(func(t *testing.T, column string, choice uint8) {
		r := calendar.Reader{Calendar: calendars[choice%2],
			Order: []calendar.Order{"", "dmy", "mdy", "ymd"}[choice/2%4]}
		r.Parts = []calendar.Unit{"", calendar.Week, calendar.Quarter}[choice/8%3]
		dates, err := readWith(r, strings.Split(column, "|")...)
		if err != nil && err.Error() == "" {
			t.Errorf("%q fails without a word", column)
		}
		for _, d := range dates {
			p := r.Periods(d.Unit)
			if d.Second < 0 || d.Second >= 24*60*60 || d.Known() && d.Unit != calendar.Year &&
				p.Start(p.Ordinal(d)).Day != d.Day {
				t.Errorf("%q gives %+v", column, d)
			}
		}
	})
}
