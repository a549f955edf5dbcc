package frame_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/scrpipe/scrpipe/internal/testenv"
	"github.com/scrpipe/scrpipe/neighbor"
)

const longTable = `zone,east,north,year,y,x
c,3,1,2010,5.5,1
a,1,1,2020,2,2
b,2,1,2000,3,3
a,1,1,2000,1,4
c,3,1,2020,6,5
d,4,1,2020,,6
`

func TestLongTableIsAPanelOfPlaces(t *testing.T) {
	s := read(t, "input: {path: t.csv, id: zone, time: year}", "t.csv", longTable).warns()
	fit, fresh, _, err := s.Split(t.Context(), neighbor.Spec{Type: neighbor.KNN, K: 1}, s.Fitted[:4], []int{4, 5})
	if err != nil {
		t.Fatal(err)
	}
	s.equal(s.IDs(fit), "[a b c]").equal(*fit.Data.Panel, "{[2 0 1 0] [1 2 0 0] [] 0.1}").
		equal(fit.Data.Space.Point(2), "[3 1]")
	s.equal(*fresh.Data.Panel, "{[0 1] [2 2] [2 -1] 0.1}")
	s.equal(s.Clock.Step, "10")

	read(t, "input: {path: t.csv, id: zone, time: year}", "t.csv", longTable+"a,1,1,2020,2,2\n").
		refuses("line 8", "row 2 is of the same place and period")
	read(t, "input: {path: t.csv, id: zone, time: year}", "t.csv", longTable+"a,9,1,2010,2,2\n").warns("lies elsewhere")
	s = read(t, "input: {path: t.csv, time: year}", "t.csv", longTable).warns()
	s.equal(s.Places(), "[2 0 1 0 2 3]")
}

func TestOrderOfRowsChangesNoPlace(t *testing.T) {
	lines := strings.Split(strings.TrimSpace(longTable), "\n")
	describe := func(rows []string) (cells []string) {
		s := read(t, "input: {path: t.csv, id: zone, time: year}", "t.csv", lines[0]+"\n"+strings.Join(rows, "\n")).
			sound()
		d := s.Subset(s.Fitted).Data
		for row, place := range d.Panel.Place {
			cells = append(cells, fmt.Sprint(place, d.Space.Point(int(place)), d.Panel.Period[row], d.Response[row]))
		}
		return slices.Sorted(slices.Values(cells))
	}
	want := describe(lines[1:])
	testenv.Property(t, func(t *rapid.T) {
		if got := describe(rapid.Permutation(lines[1:]).Draw(t, "rows")); !slices.Equal(got, want) {
			t.Fatalf("got %v, want %v", got, want)
		}
	})
}

func TestJoinWithPeriods(t *testing.T) {
	files := []string{
		"t.csv", squares(1, 1, 1, "k,size", "a,7 b,8 c,9"),
		"j.csv", "k,when,y\nb,Feb 2024,4.5\na,Feb 2024,2\na,Dec 2023,1\n",
		"later.csv", "k,when,x\na,2023-12,1\na,2024-02,2\nb,2024-02,3\nb,2024-04,4\n",
		"yearly.csv", "k,year,pop\na,2023,10\na,2024,11\nb,2024,20\n",
	}
	for _, input := range []string{"time: when, join: [{path: j.csv, key: k}]",
		"join: [{path: j.csv, key: k, time: when}]"} {
		s := read(t, "input: {path: t.csv, "+input+"}", files...).has("k", "a|a|b|c").has("y", "1|2|4.5|")
		s.warns(`no match in j.csv, such as ["c"]`).equal(s.Clock.Numbers(), "[0 1 1 NaN]")
	}
	s := read(t, "input: {path: t.csv, join: [{path: j.csv, key: k, time: when}, {path: later.csv, key: k, time: "+
		"when}, "+
		"{path: yearly.csv, key: k, time: year}]}\nmodel: {family: auto, response: y, covariates: [when]}", files...)
	s.has("size", "7|7|8|8|9").has("y", "1|2|4.5||").has("x", "1|2|3|4|").has("pop", "10|11|20|20|")
	s.equal(s.Predicted, "[3]").equal(s.Terms[0].Values, "[0 1 1 2 NaN]")
	read(t, "input: {path: t.csv, join: [{path: j.csv, key: k}]}", files...).refuses("input.join.time")
}

func TestDatedEventsFillZeros(t *testing.T) {
	files := []string{
		"t.csv", squares(1, 1, 1, "k", "a b"),
		"e.csv", "x,y,date,kind\n1.5,1.5,01/02/2024,theft\n1.5,1.5,29/02/2024,theft\n" +
			"2.5,1.5,03/04/2024,theft\n2.5,1.5,04/05/2024,arson\n",
		"open.csv", "x,y,date\n1.5,1.5,01/02/2024\n",
		"j.csv", "k,year,pop\na,2024,10\nb,2024,20\n",
	}
	const counted = "input: {path: t.csv, crs: planar, join: [{path: j.csv, key: k, time: year}], count: [{as: y, " +
		"time: date, %s}]}"
	read(t, fmt.Sprintf(counted, "path: e.csv, per: month, where: kind == 'theft'"), files...).warns().
		has("month", "2024-02|2024-03|2024-04|2024-05|2024-02|2024-03|2024-04|2024-05").has("y", "2|0|0|0|0|0|1|0").
		has("pop", "10|10|10|10|20|20|20|20")
	read(t, fmt.Sprintf(counted, "path: e.csv, per: quarter"), files...).has("y", "2|0|0|2")
	read(t, fmt.Sprintf(counted, "path: open.csv, per: month"), files...).refuses("line 2", "input.count.date_order")
	read(t, fmt.Sprintf(counted, "path: open.csv, per: month, date_order: mdy"), files...).
		has("date", "2024-01|2024-01")
	read(t, fmt.Sprintf(counted, "path: e.csv"), files...).refuses("needs per")
}

func TestGapsInTheRecordOfEvents(t *testing.T) {
	try := func(days int, more string) study {
		text := "x,y,date\n"
		for i := range 3 * days {
			text += "1.5,1.5," + time.Date(2024, 1, 1+i/3, 0, 0, 0, 0, time.UTC).Format(time.DateOnly) + "\n"
		}
		return read(t, "input: {path: t.csv, crs: planar, count: [{path: e.csv, as: y, time: date, per: month}]}",
			"t.csv", squares(1, 1, 1, "k", "a"), "e.csv", text+more)
	}
	try(60, "").warns().has("y", "93|87")
	try(70, "").warns("end on 2024-03-10")
	try(60, "1.5,1.5,1900-01-01\n1.5,1.5,\n").warns("line 182 (row 181): date is far from the rest", "date is missing").
		has("y", "93|87")
	try(60, "1.5,1.5,2024-04-30\n").warns("line 182 (row 181): date is far from the rest").has("y", "93|87")
}

func TestForecastCarriesCovariatesForward(t *testing.T) {
	s := read(t, "input: {path: t.csv, id: zone, time: year, forecast: 2, derive: {age: year - 2000}}\n"+
		"model: {family: gaussian, response: y, covariates: [x, age]}",
		"t.csv", "zone,east,north,year,y,x\na,1,1,2000,1.5,1\na,1,1,2001,2,2\na,1,1,2002,,3\n"+
			"b,2,1,2000,3,4\nb,2,1,2002,,\n")
	s.warns().has("zone", "a|a|a|b|b|a|b").has("year", "2000|2001|2002|2000|2002|2003|2003").has("age", "0|1|2|0|2|3|3")
	s.has("x", "1|2|3|4|4|3|4").has("y", "1.5|2||3|||").equal(s.Predicted, "[2 4 5 6]").
		equal(s.Clock.Ordinals, "[2000 2001 2002 2000 2002 2003 2003]")
}

func TestForecastTakesWhatATableGives(t *testing.T) {
	s := read(t, "input: {path: t.csv, crs: planar, forecast: 1, join: [{path: j.csv, key: k, time: year}], "+
		"count: [{path: e.csv, as: y, time: date, per: month}]}\nmodel: {family: poisson, response: y, exposure: pop}",
		"t.csv", squares(1, 1, 1, "k", "a b"), "e.csv", "x,y,date\n1.5,1.5,2024-12-05\n",
		"j.csv", "k,year,pop\na,2020,9\na,2024,10\na,2025,11\nb,2024,20\n")
	s.warns().has("date", "2024-12|2025-01|2024-12|2025-01").has("y", "1||0|").has("pop", "10|11|20|20")
}
