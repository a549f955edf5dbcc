package frame_test

import (
	"fmt"
	"regexp"
	"strings"
	"testing"
)

// long has a row for each zone in each of some periods, with 2 in the first, 3 in the next and so on.
func long(column string, periods ...string) string {
	text := "id," + column + ",y\n"
	for t, period := range periods {
		for zone := range side * side {
			text += fmt.Sprintf("z%d,%s,%d\n", zone, period, t+2)
		}
	}
	return text
}

func joined(t *testing.T, input, entry, table string) study {
	t.Helper()
	return read(t, "version: 2\ninput: {path: t.csv, id: id, crs: planar, join: [{path: j.csv, key: id, "+
		""+entry+"}], "+input+"}\n"+
		"model: {family: poisson, response: y}", "t.csv", town(), "j.csv", table)
}

func TestStrayRowsStretchNoAxis(t *testing.T) {
	years := long("year", "2020", "2021", "2022")
	for _, typo := range []string{"2202", "2027", "1900"} {
		joined(t, "", "time: year", years+"z3,"+typo+",4\n").refuses("line 110", "input.span", "[2020, 2022]")
		joined(t, "span: [2020, 2022]", "time: year", years+"z3,"+typo+",4\n").warns().sums("2020 72 108 144")
		joined(t, "", "time: year, absent: zero", years+"z3,"+typo+",4\n").refuses("line 110", "input.span")
	}
	joined(t, "", "time: year", years+"z3,2023,4\n").warns("line 110", "beyond the rest")
	joined(t, "", "time: year", long("year", "2000", "2010", "2020")+"z3,2001,4\n").warns("line 110", "out of step")
	months := long("date", "2024-01-01", "2024-02-01", "2024-03-01")
	oddDay := strings.Replace(months, "2024-02-01", "2024-02-11", 1)
	joined(t, "", "time: date", oddDay).refuses("line 38", "input.join.per")
	joined(t, "", "time: date, per: month", oddDay).warns().sums("2024-01 72 108 144")

	// What a table has after the span is forecast.
	s := joined(t, "span: [2020, 2021], forecast: 1", "time: year", years).warns()
	s.equal(len(s.Fitted), "72").equal(len(s.Predicted), "36").equal(s.Clock.LastFitted, "2021")
}

func TestDigitsAreNeverMereNumbersInSilence(t *testing.T) {
	for periods, want := range map[string]string{
		"202350 202351 202352 202401": "2023-W50", "20233 20234 20241 20242": "2023-Q3",
		"45292 45323 45352 45383": "2024-01",
		"1 2 3 4":                 "1",
	} {
		s := joined(t, "forecast: 1", "time: t", long("t", strings.Fields(periods)...)).warns().
			sums(want + " 72 108 144 180 -")
		next := map[string]string{"2023-W50": "202402", "2023-Q3": "20243", "2024-01": "45413", "1": "5"}[want]
		s.equal(s.Clock.Column.String(s.Rows-1), next)
	}
	joined(t, "", "time: epiweek", long("epiweek", "202401", "202402")).warns().sums("2024-W01 72 108")
	joined(t, "", "time: t", long("t", "202311", "202312")+"z1,202313,2\n").refuses("line 74", "per: week")
	quarters := long("t", "202303", "202304", "202401")
	joined(t, "", "time: t", quarters).warns("per to quarter")
	joined(t, "", "time: t, per: quarter", quarters).warns().sums("2023-Q3 72 108 144")
	counted(t, "", "per: week", "e.csv", "x,y,date\n1050,5050,2024-01\n1050,5050,2024-02\n").
		refuses("does not say the week")
	joined(t, "", "time: t", long("t", "19723", "19730", "19737")).warns("mere numbers")
}

func TestOneCalendarForCountsJoinsAndConditions(t *testing.T) {
	const events = "x,y,date\n1050,5050,2023-03-31\n1050,5050,2023-04-02\n"
	years := strings.Replace(long("year", "2022/23", "2023/24"), ",y\n", ",v\n", 1)
	const join = "join: [{path: j.csv, key: id, time: year}], "
	counted(t, join, "", "e.csv", events, "j.csv", years).refuses("input.year_start")
	s := counted(t, join+"year_start: april", "", "e.csv", events, "j.csv", years).warns()
	s.equal(s.totals("v"), "2023-03 72 108")
	s = counted(t, join+"year_start: april", "", "e.csv", events, "j.csv",
		strings.NewReplacer("2022/23", "2022", "2023/24", "2023").Replace(years))
	s.equal(s.totals("v"), "2023-03 108 108")
	counted(t, "year_start: april", "per: year", "e.csv", events).warns().sums("2022/23 1 1")

	sundays := strings.Replace(long("year", "2023-03-26", "2023-04-02"), ",y\n", ",v\n", 1)
	counted(t, join, "per: week", "e.csv", events, "j.csv", sundays).warns("week_start: sunday")
	s = counted(t, join+"week_start: sunday", "per: week", "e.csv", events, "j.csv", sundays).warns().
		sums("2023-W13 1 1")
	s.equal(s.totals("v"), "2023-W13 72 108")
	joined(t, "", "time: week", long("week", "2025-W52", "2025-W53")).refuses("week_start: sunday")

	for table, conditions := range map[string][]string{
		long("t", "2019-W52", "2020-W01"): {`t >= "2020"`, "year(t) == 2020", `t == "2020-01-02"`,
			"month(t) == 1"},
		long("t", "202352", "202401", "202350", "202351"): {"t >= 202401"},
		long("t", "31/01/2024", "29/02/2024"):             {`t >= "01/02/2024"`, `t == "2024-02-29"`},
		long("t", "2010/11", "2011/12"):                   {`t >= "2011/12"`, "t == 2011"},
	} {
		for _, where := range conditions {
			s := joined(t, "where: "+where, "time: t", table).warns()
			s.equal(len(s.Fitted), "36").equal(s.Response[s.Fitted[0]], "3")
		}
	}
}

func TestInstantsAreLocalOrWarnedOf(t *testing.T) {
	const events = "x,y,date\n1050,5050,2024-02-01T04:30:00Z\n1050,5050,2024-02-10T18:00:00Z\n"
	counted(t, "", "", "e.csv", events).warns("input.time_zone").sums("2024-02 2")
	counted(t, "", "per: year", "e.csv", events).warns()
	counted(t, "time_zone: America/Chicago", "where: hour(date) >= 22", "e.csv", events).warns().sums("2024-01 1 0")
	counted(t, "time_zone: Mars/Olympus", "", "e.csv", events).refuses("input.time_zone")
	joined(t, "time_zone: Europe/Berlin", "time: t", long("t", "2018-12-31T23:00:00Z", "2019-12-31T23:00:00Z")).warns().
		sums("2019 72 108")
}

func TestAbsentRowsAreZerosWhenTheStudySaysSo(t *testing.T) {
	text := "id,month,y,pop\n"
	for zone := range 12 {
		text += fmt.Sprintf("z%d,2024-01,1,%d\nz%[1]d,2024-0%[3]d,%[3]d,%[2]d\n", zone, 100+zone, 2+2*(zone%2))
	}
	joined(t, "", "time: month", text).warns("absent: zero")
	s := joined(t, "forecast: 1", "time: month, absent: zero", text).warns().sums("2024-01 12 12 0 24 -")
	s.equal(len(s.Fitted), "144").equal(s.Response[:8], "[1 2 0 0 1 0 0 4]")
	pop, _ := s.ColumnNumbers("", "pop")
	s.equal(pop[:5], "[100 100 100 100 101]")
	joined(t, "", "absent: zero", "id,y\nz1,4\n").warns().has("y", "0|4"+strings.Repeat("|0", 34))

	stops := regexp.MustCompile(`(?m)^(z[016]|z7|z1[23]),2024,\d+$`).ReplaceAllString(long("year", strings.Fields("2015 2016 2017 2018 2019 2020 2021 2022 2023 2024")...), "$1,2024,0")
	joined(t, "", "time: year", stops).warns("never above 0 in 6 places")
}

func TestAColumnForEachPeriod(t *testing.T) {
	const wide = "id,n_2019,n_2020,n_total,n_2021\nz0,1,2,9,6\nz1,3,,7,4\n"
	joined(t, "", "time: year", wide).refuses(`wide: "n_*"`)
	s := joined(t, "where: n_total > 0", `time: year, wide: "n_*", as: y`, wide)
	s.equal(s.sound().Response[:6], "[1 2 6 3 NaN 4]").equal(s.Clock.Origin, "2019")
	s = joined(t, "where: n_total > 0", `time: year, wide: "n_*", as: y, absent: zero`,
		strings.Replace(wide, "z0,1", "z0,NA", 1))
	s.equal(s.sound().Response[:6], "[NaN 2 6 3 0 4]")
	joined(t, "", `time: day, wide: "*", as: y`, "id,1/22/20,1/23/20\nz0,1,2\n").sums("2020-01-22 1 2")
	joined(t, "", `time: year, wide: "m_*", as: y`, wide).refuses("no column")
}

func TestAHugePanelIsRefusedWithItsSize(t *testing.T) {
	places := table("id", strings.TrimSpace(strings.Repeat("a ", 9000)))
	read(t, "input: {path: t.csv, crs: planar, count: [{path: e.csv, key: east, as: y, time: date, per: day}]}",
		"t.csv", places, "e.csv", "east,date\n100,1980-01-01\n101,2020-01-01\n").
		refuses("9,000 places by 14,611 periods", "longer per")
}

func TestExpressionsMeanWhatTheirWritersDo(t *testing.T) {
	rows := table("y,x,flag,2022,start,end", "1.5,2,True,7,2024-03-15T08:00,2024-03-15T09:00 "+
		"2,3,False,8,2024-03-15T17:00,2024-03-15T16:00")
	try := func(input, terms string) study {
		return read(t, "input: {path: t.csv, coordinates: [east, north], "+input+"}\nmodel: {family: gaussian, "+
			"response: y, covariates: ["+terms+"]}", "t.csv", rows)
	}
	try(`derive: {kept: flag != "True", later: end > start}`, "x").warns().
		has("kept", "false|true").has("later", "true|false")
	try(`derive: {when: "coalesce(start, \"2024-01-01\")", h: hour(when)}`, "x").
		has("when", "2024-03-15T08:00:00|2024-03-15T17:00:00").has("h", "8|17")
	s := try("", `"x:flag"`)
	s.equal(s.names(), "[x:flag_false x:flag_true]").equal(s.Terms[0].Values, "[0 3]")
	s = try("", `x, "x:flag"`)
	s.equal(s.names(), "[x x:flag]")
	try("", `"log(2022 / x)"`).warns("`2022`")
}

func TestAdviceKeepsGoodRows(t *testing.T) {
	bands := table("y,age", "1.5,Under.40 2,40.59 3,60.69 4,70+ 5,40.59")
	s := read(t, "input: {path: t.csv}\nmodel: {family: gaussian, response: y, covariates: [age]}", "t.csv", bands)
	if s.refuses("factor(age)"); strings.Contains(s.err.Error(), ".na") {
		t.Error(s.err)
	}
	read(t, "input: {path: t.csv}\nmodel: {family: gaussian, response: y, covariates: [zone]}",
		"t.csv", table("y,zone", strings.Repeat("1.5,rural 2,urban ", 5)+"3,rural.")).
		warns("line 12", "only by punctuation")
	counted(t, "", "", "e.csv", "x,y,date\n1050,5050,2024-01-01\n1050,5050,unknown\n").refuses("input.count.na")
	counted(t, "", "", "e.csv", "x,y,date\n1050,5050,2024-02-01\n1050,5050,13/01/2024\n1050,5050,2024-03-01\n").
		warns("two spellings")
}
