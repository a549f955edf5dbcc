package frame_test

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/scrpipe/scrpipe/internal/testenv"
)

const side = 6 // of the town, in zones

// town is square zones 100 apart, named z0 and on from west to east and then north.
func town() string {
	text := "id,wkt\n"
	for zone := range side * side {
		x, y := 1000+100*(zone%side), 5000+100*(zone/side)
		text += fmt.Sprintf("z%d,\"POLYGON((%[2]d %[3]d,%[4]d %[3]d,%[4]d %[5]d,%[2]d %[5]d,%[2]d %[3]d))\"\n", zone, x,
			y, x+100, y+100)
	}
	return text
}

// pointIn is a position in a zone, which differs with n.
func pointIn(zone, n int) string {
	return fmt.Sprintf("%d,%d", 1001+100*(zone%side)+n%97, 5001+100*(zone/side)+n/97%97)
}

// incidents gives each zone and month from January 2023 on as many events as a function says, spread over the month.
func incidents(months int, count func(zone, month int) int) string {
	var text strings.Builder
	text.WriteString("x,y,date\n")
	n := 0
	for month := range months {
		for zone := range side * side {
			for range count(zone, month) {
				n++
				fmt.Fprintf(&text, "%s,%s\n", pointIn(zone, n),
					time.Date(2023, time.Month(1+month), 1+n%28, 0, 0, 0, 0, time.UTC).Format(time.DateOnly))
			}
		}
	}
	return text.String()
}

func each(count int) func(int, int) int { return func(int, int) int { return count } }

// counted reads a study of version 2 with more keys for its input, and for its first entry of events, e.csv.
func counted(t *testing.T, input, entry string, files ...string) study {
	t.Helper()
	defaults := ""
	for _, key := range []string{"path: e.csv", "time: date", "per: month"} {
		if name, _, _ := strings.Cut(key, " "); !strings.Contains(entry, name) {
			defaults += key + ", "
		}
	}
	return read(t, "version: 2\ninput: {path: t.csv, id: id, crs: planar, count: [{as: y, "+defaults+entry+"}], "+
		""+input+"}\n"+
		"model: {family: poisson, response: y}", append(files, "t.csv", town())...)
}

// totals adds up a column in each period, with - where nothing is on record.
func (s study) totals(name string) string {
	s.t.Helper()
	values, err := s.sound().ColumnNumbers("", name)
	if err != nil {
		s.t.Fatal(err)
	}
	sums := map[int]float64{}
	for row, x := range values {
		if !math.IsNaN(x) {
			sums[int(s.Clock.Ordinals[row])] += x
		}
	}
	first, last := s.Clock.Extent()
	texts := []string{s.Clock.Periods.Label(first)}
	for ordinal := first; ordinal <= last; ordinal += s.Clock.Step {
		if sum, known := sums[ordinal]; known {
			texts = append(texts, fmt.Sprint(sum))
		} else {
			texts = append(texts, "-")
		}
	}
	return strings.Join(texts, " ")
}

func (s study) sums(want string) study {
	s.t.Helper()
	return s.equal(s.totals("y"), want)
}

func TestStrayEventsStretchNoAxis(t *testing.T) {
	clean := incidents(4, each(1))
	for _, date := range []string{"2024-02-03", "2203-02-03", "2022-09-30", "2023-05-02"} {
		counted(t, "", "", "e.csv", clean+"1050,5050,"+date+"\n").warns("line 146", "input.count.span").
			sums("2023-01 36 36 36 36")
	}
	counted(t, "", "span: [2023-01, 2023-04]", "e.csv", clean+"1050,5050,2024-02-03\n").warns().
		sums("2023-01 36 36 36 36")
	counted(t, "span: [2023, 2023Q1]", "", "e.csv", clean).warns().sums("2023-01 36 36 36")
	counted(t, "", "span: [2023-01, 2023-05]", "e.csv", clean).warns("fitted as 0").sums("2023-01 36 36 36 36 0")
	counted(t, "", "span: [2020, 2021]", "e.csv", clean).refuses("they run from 2023-01 to 2023-04")

	lateReports := incidents(12, func(zone, month int) int {
		return map[bool]int{true: 3,
			false: max(1-zone, 0)}[month >= 8]
	})
	counted(t, "", "", "e.csv", lateReports).warns("seems to begin in 2023-09").sums("2023-09 108 108 108 108")
	epidemic := incidents(9, func(zone, month int) int { return (1<<min(month, 12-month)*4 + zone) / 36 })
	counted(t, "", "", "e.csv", epidemic).warns().sums("2023-01 4 8 16 32 64 128 256 128 64")
}

func TestSilenceIsNotZero(t *testing.T) {
	westStops := incidents(6, func(zone, month int) int { return map[bool]int{false: 3}[zone%side < 2 && month >= 4] })
	s := counted(t, "", "", "e.csv", westStops).warns("12 places (z0, z1, z6,", "2023-05 to 2023-06", "not on record")
	s.equal(len(s.Predicted), "24")
	s = counted(t, "", "silence: missing", "e.csv", westStops).warns()
	s.equal(len(s.Predicted), "24")
	s = counted(t, "", "silence: zero", "e.csv", westStops).warns()
	s.equal(len(s.Predicted), "0")
	s = read(t, "input: {path: t.csv, crs: planar, count: [{path: e.csv, as: y, time: date, per: month}]}",
		"t.csv", town(), "e.csv", westStops).warns("fitted as 0")
	s.equal(len(s.Predicted), "0")

	elsewhere := incidents(3, each(1)) + strings.Repeat("9000,9000,2023-04-15\n9001,9000,2023-05-28\n", 30)
	counted(t, "", "", "e.csv", elsewhere).warns("within the layer in 2023-04 to 2023-05").sums("2023-01 36 36 36 - -")

	noMarch := incidents(5, func(_, month int) int { return map[bool]int{false: 1}[month == 2] })
	counted(t, "", "", "e.csv", noMarch).warns("no event at all in 2023-03").sums("2023-01 36 36 - 36 36")
	counted(t, "", "per: year", "e.csv", regexp.MustCompile(`-\d\d\n`).ReplaceAllString(incidents(18, each(1)), "\n")).
		warns("2024 are of part of a year", "span: [2023, 2023]")

	const calls = "}, {path: calls.csv, as: calls, time: date"
	two := func(first string) study {
		return read(t, "version: 2\ninput: {path: t.csv, crs: planar, count: [{path: e.csv, as: y, time: date, per: "+
			"month"+calls+"}]}",
			"t.csv", town(), "e.csv", first, "calls.csv", incidents(4, each(1)))
	}
	two(incidents(2, each(1))).warns("e.csv has events only in 2023-01 to 2023-02").sums("2023-01 36 36 - -")
	two("x,y,date\n1050,5050,2023-02-01\n1050,5050,2023-03-09\n").warns().sums("2023-01 0 1 1 0")
}

func TestChanceZerosAreNoSilence(t *testing.T) {
	for seed := range uint64(12) {
		rng := rand.New(rand.NewPCG(seed, 1))
		level, total := []float64{0.01, 0.1, 0.5, 3}[seed%4], 0
		events := incidents(24, func(zone, month int) int {
			// Places differ, seasons too, and each count has a rate of its own.
			mean := level * math.Exp(math.Sin(float64(zone))+0.5*math.Sin(float64(month)/2)) * rng.ExpFloat64()
			count := 0
			for wait := rng.ExpFloat64(); wait < mean; wait += rng.ExpFloat64() {
				count++
			}
			total += count
			return count
		})
		s := counted(t, "", "", "e.csv", events).warns()
		values, _ := s.ColumnNumbers("", "y")
		s.equal(floats.Sum(values), strconv.Itoa(total))
	}
}

func TestTheSpanIsTheFilesAndNotTheFilters(t *testing.T) {
	events := strings.ReplaceAll(incidents(4, each(1)), "\n", ",theft,2023\n") + "1050,5050,2023-02-03,arson,2023\n" +
		"1050,5050,2022-12-03,theft,2022\n"
	events = strings.Replace(events, "theft,2023", "kind,year", 1)
	for where, want := range map[string]string{
		`kind == "arson" and year == 2023`: "2023-01 0 1 0 0", `kind == "arson" and date >= "2023-02"`: "2023-02 1 0 0",
		`year > 2022 and date != "2023-03"`: "2023-01 36 37 - 36",
	} {
		counted(t, "", "where: "+where, "e.csv", events).warns().sums(want)
	}
}

func TestSeveralFilesAreReadAsOne(t *testing.T) {
	files := []string{
		"in/2023-01/a-street.csv", "x,y,date\n1050,5050,2023-01\n1150,5050,2023-01\n", "in/readme.txt",
		"About these files",
		"in/2023-02/a-street.csv", "date,Y,X\n2023-02,5050.5,1050.5\n",
	}
	var packed bytes.Buffer
	archive := zip.NewWriter(&packed)
	for pair := range slices.Chunk(append(files, "in/outcomes.csv", "x,y,date,outcome\n1050,5050,2023-01,none\n"), 2) {
		w, err := archive.Create(pair[0])
		if _, errWrite := io.WriteString(w, pair[1]); errors.Join(err, errWrite) != nil {
			t.Fatal(err, errWrite)
		}
	}
	if err := archive.Close(); err != nil {
		t.Fatal(err)
	}
	files = append(files, "all.zip", packed.String())
	for _, path := range []string{"in", `"in/*/*-street.csv"`, `"in/**/*.csv"`,
		"[in/2023-02, in/2023-01/a-street.csv, in]", `all.zip, layer: "*-street.csv"`} {
		counted(t, "", "path: "+path, files...).warns().sums("2023-01 2 1")
	}
	counted(t, "", "path: all.zip", files...).warns("outcome")
	counted(t, "", `path: "in/*.tsv"`, files...).refuses("gives no file")
	counted(t, "", "path: in", append(files, "in/z.csv", "x,y,date\n1,1,2023-01\n1,1,2023-31\n")...).
		refuses("z.csv, line 3")
	counted(t, "", "path: in", append(files, "in/z.csv", "x,y,when\n1,1,2023-01\n")...).refuses("z.csv lacks date")
}

func TestEventsByCodeWeightAndID(t *testing.T) {
	const cases = "code,date,number,case_id\nz0,2023-01-05,2,a\nz0,2023-01-05,2,a\nz1,2023-01-09,3,\n" +
		"z1,2023-02-01,1,\nz9,2023-02-07,4,b\n"
	const byCode = "key: code, layer_key: id, weight: number"
	counted(t, "", byCode, "e.csv", cases).warns("line 3", "unique: case_id").sums("2023-01 7 5")
	s := counted(t, "", byCode+", unique: case_id", "e.csv", cases).warns().sums("2023-01 5 5")
	s.equal(s.Response[:6], "[2 0 3 1 0 0]")
	s = counted(t, "", byCode+", unique: case_id", "e.csv", cases+"z2,2023-01-09,,c\nq7,2023-01-09,6,d\n").
		warns("number is missing", `6 one that the layer lacks, such as ["q7"]`)
	s.equal(s.Response[:6], "[2 0 3 1 NaN 0]")
	counted(t, "", "", "e.csv", cases).refuses("input.count.key")
	read(t, "input: {path: t.csv, join: [{path: e.csv, key: code, layer_key: id, time: date, per: month}]}", "t.csv",
		town(), "e.csv", cases).
		refuses("input.count", "weight")
	counted(t, "", "", "e.csv", incidents(2, each(2))+strings.Repeat("1250,5250,2023-01-15\n", 25)).
		warns("25 of the 169 events", "(1250, 5250)")
}

func TestEventsCountInThePolygonsOfTheirPeriod(t *testing.T) {
	box := func(id string, year, west, east int) string {
		return fmt.Sprintf("%s,%d,\"POLYGON((%[3]d 10,%[4]d 10,%[4]d 20,%[3]d 20,%[3]d 10))\"\n", id, year, west, east)
	}
	layer := "id,year,wkt\n" + box("a", 2019, 10, 30) + box("b", 2019, 30, 50) +
		box("a1", 2020, 10, 20) + box("a2", 2020, 20, 35) + box("b", 2020, 35, 50)
	read(t, "input: {path: t.csv, id: id, time: year, crs: planar, count: [{path: e.csv, as: y, time: year}, {path: "+
		"e.csv, as: all}]}",
		"t.csv", layer, "e.csv", "x,y,year\n15,15,2019\n32,15,2019\n15,15,2020\n25,15,2020\n32,15,2020\n40,15,2020\n").
		has("y", "1|1|1|2|1").has("all", "3|3|2|3|1")
}

// spellings write a local time, or for the last four the instant that it is.
var spellings = []func(time.Time) string{
	layout("2006-01-02"), layout("2006/1/2 15:04"), layout("20060102"), layout("02.01.2006"),
	layout("1/2/2006 3:04 PM"),
	layout("02-Jan-06"), layout("02Jan2006:15:04:05"), layout("Mon Jan 2 15:04:05 2006"), layout("2006年1月2日"),
	layout("2 January 2006"), layout("20060102150405"),
	func(t time.Time) string {
		return strings.NewReplacer("AM", "a. m.", "PM", "p. m.").Replace(t.Format("02/01/2006 03:04:05 PM"))
	},
	func(t time.Time) string {
		_, offset := t.Zone()
		return fmt.Sprintf("%.6f", 25569+float64(t.Unix()+int64(offset))/86400)
	},
	func(t time.Time) string { return t.UTC().Format(time.RFC3339) },
	func(t time.Time) string { return t.In(time.FixedZone("", 19800)).Format(time.RFC3339) },
	func(t time.Time) string { return strconv.FormatInt(t.Unix(), 10) },
	func(t time.Time) string { return strconv.FormatInt(t.UnixMilli(), 10) },
}

func layout(form string) func(time.Time) string {
	return func(t time.Time) string { return t.Format(form) }
}

// The counts to expect come from package time alone.
func TestEverySpellingZoneAndCalendarGivesTheSameCounts(t *testing.T) {
	testenv.Property(t, func(r *rapid.T) {
		name := rapid.SampledFrom([]string{"UTC", "America/Chicago", "Asia/Kolkata", "Pacific/Auckland",
			"America/Sao_Paulo"}).Draw(r, "zone")
		zone, _ := time.LoadLocation(name)
		weekday, month := time.Weekday(rapid.IntRange(0, 6).Draw(r, "weekday")),
			time.Month(rapid.IntRange(1, 12).Draw(r, "month"))
		per := rapid.SampledFrom([]string{"day", "week", "month", "quarter", "year"}).Draw(r, "per")
		begins := map[string]func(time.Time) bool{
			"day":     func(time.Time) bool { return true },
			"week":    func(d time.Time) bool { return d.Weekday() == weekday },
			"month":   func(d time.Time) bool { return d.Day() == 1 },
			"quarter": func(d time.Time) bool { return d.Day() == 1 && d.Month()%3 == 1 },
			"year":    func(d time.Time) bool { return d.Day() == 1 && d.Month() == month },
		}[per]
		spell := spellings[rapid.IntRange(0, len(spellings)-1).Draw(r, "spelling")]
		rng := rand.New(rand.NewPCG(rapid.Uint64().Draw(r, "seed"), 1))
		start, text, want := time.Date(2005+rng.IntN(20), 12, 1, 0, 0, 0, 0, zone), "id,date\n", map[string]float64{}
		for i := range 90 { // a day apart or more, so that the days show their order
			at := start.Add(time.Duration(i*map[bool]int{true: 24,
				false: 200}[per == "day"]*3600+rng.IntN(86400)) * time.Second)
			place, day := rng.IntN(3), time.Date(at.Year(), at.Month(), at.Day(), 0, 0, 0, 0, time.UTC)
			for !begins(day) {
				day = day.AddDate(0, 0, -1)
			}
			text += fmt.Sprintf("z%d,%s\n", place, spell(at))
			want[fmt.Sprintf("z%d %s", place, day.Format(time.DateOnly))]++
		}
		s := read(t, fmt.Sprintf("input: {path: t.csv, time_zone: %s, week_start: %s, year_start: %s, count: "+
			"[{path: e.csv, key: id, as: y, time: date, per: %s}]}",
			name, weekday, month, per), "t.csv", table("id", "z0 z1 z2"), "e.csv", text)
		if s.err != nil {
			r.Fatal(s.err)
		}
		got := map[string]float64{}
		for row, day := range s.Clock.Starts() {
			if s.Response[row] != 0 {
				got[s.Columns[2].String(row)+" "+day.String()] = s.Response[row]
			}
		}
		if !maps.Equal(got, want) {
			r.Fatalf("got %v, want %v", got, want)
		}
	})
}

func TestOneSpoiltDateLeavesTheAxisOrIsNamed(t *testing.T) {
	testenv.Property(t, func(r *rapid.T) {
		long := rapid.Bool().Draw(r, "long")
		spell := spellings[rapid.IntRange(0, len(spellings)-1).Draw(r, "spelling")]
		if long && rapid.Bool().Draw(r, "as months") {
			spell = layout(rapid.SampledFrom([]string{"2006-01", "200601", "Jan 2006"}).Draw(r, "form"))
		}
		var dates []string
		for i := range 6 * side * side {
			dates = append(dates, spell(time.Date(2023, time.Month(3+i/(side*side)),
				map[bool]int{true: 15, false: 1 + i%28}[long], 12, 0, 0, 0, time.UTC)))
		}
		row := rapid.IntRange(0, len(dates)-1).Draw(r, "row")
		letters := []rune(dates[row])
		at := rapid.IntRange(0, len(letters)-1).Draw(r, "at")
		dates[row] = string(letters[:at]) + rapid.StringMatching(`[0-9]{0,2}`).Draw(r, "slip") + string(letters[at+1:])
		text := "id,date,y\n"
		for i, date := range dates {
			text += fmt.Sprintf("z%d,%s,%d\n", i%(side*side), date, 2+i%5)
		}
		entry := "count: [{path: e.csv, key: id, as: y, time: date, per: month}]"
		if long {
			entry = "join: [{path: e.csv, key: id, time: date}]"
		}
		s := read(t, "version: 2\ninput: {path: t.csv, time_zone: UTC, "+entry+"}", "t.csv", town(), "e.csv", text)
		said := fmt.Sprint(s.err, s.warnings)
		if strings.Contains(said, fmt.Sprintf("line %d ", row+2)) ||
			strings.Contains(said, fmt.Sprintf("has row %d ", row+1)) {
			return
		}
		if s.err != nil {
			r.Fatalf("%q: %s", dates[row], said)
		}
		if first, last := s.Clock.Extent(); s.Clock.Range(first, last) != "2023-03 to 2023-08" || s.Clock.Step != 1 {
			r.Fatalf("%q gives %s: %s", dates[row], s.Clock.Range(first, last), said)
		}
	})
}
