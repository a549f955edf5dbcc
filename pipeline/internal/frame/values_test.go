package frame_test

import (
	"fmt"
	"strings"
	"testing"
)

const onX = "\nmodel: {family: gaussian, response: y, covariates: [x]}"

func TestMarks(t *testing.T) {
	rows := table("code,y,x", "-999,1,-999.0 2,-,5 3,4,Suppressed 4,–,7 5,X,8")
	read(t, "input: {path: t.csv}"+onX, "t.csv", rows).refuses("t.csv, line 4", `input.na: ["Suppressed"]`)
	read(t, `input: {path: t.csv, id: code, na: [-999, suppressed], zero: "-"}`+onX, "t.csv", rows).
		has("x", "|5||7|8").has("y", "1|0|4|0|").has("code", "-999|2|3|4|5")

	point := `{"type":"Feature","geometry":{"type":"Point","coordinates":[1,2]},"properties":{"y":%s}}` + "\n"
	read(t, `input: {path: t.geojsonl, na: withheld, zero: "-"}`, "t.geojsonl",
		fmt.Sprintf(strings.Repeat(point, 3), `"-"`, `"withheld"`, "3")).has("y", "0||3")
}

func TestDashesAmongCountsWithoutZero(t *testing.T) {
	files := []string{"t.csv", table("k", "a b c"), "j.csv", "k,y\nc,1\nb,-\na,3\n"}
	const joined = "input: {path: t.csv, join: [{path: j.csv, key: k}]"
	read(t, joined+"}", files...).warns(`j.csv, line 3 (row 2): y has "-" in 1 row and 0 in none`, "input.join.zero")
	read(t, "version: 2\n"+joined+"}", files...).refuses("input.join.zero")
	read(t, "version: 2\n"+joined+`, na: "-"}`, files...).warns().has("y", "3||1")
	read(t, `input: {path: t.csv, zero: "-", join: [{path: j.csv, key: k, na: "-"}]}`, files...).has("y", "3||1")
	read(t, "input: {path: t.csv}\nmodel: {family: poisson, response: y}", "t.csv", table("y", "0 - 3")).warns()
}

func TestCodesForNoData(t *testing.T) {
	rows := func(xs string) string { return table("y,x", "1.5,"+strings.ReplaceAll(xs, " ", " 2.5,")) }
	for xs, code := range map[string]string{
		"20000 -999 90000": "-999", "1 2 99999 40": "99999", "-3 -9999.9 4": "-9999.9", "18 999 70 999 500": "999",
		"0 1 99 1": "99", "5 -32768 900": "-32768",
	} {
		read(t, "input: {path: t.csv}"+onX, "t.csv", rows(xs)).warns("x is "+code, "input.na: ["+code+"]")
	}
	for _, xs := range []string{"12 999 700", "-1200 -999 30", "0 -1 1", "20000 99999 90000", "3 99 80",
		"1 2 1000000"} {
		read(t, "version: 2\ninput: {path: t.csv}"+onX, "t.csv", rows(xs)).warns()
	}
	coded := rows("5 -999 7")
	read(t, "version: 2\ninput: {path: t.csv, derive: {z: x * 2}}\nmodel: {family: gaussian, response: y, covariates: "+
		"z}",
		"t.csv", coded).refuses("line 3", "input.na: [-999]")
	read(t, "version: 2\ninput: {path: t.csv, where: x > 0}"+onX, "t.csv", coded).warns()
	read(t, "version: 2\ninput: {path: t.csv}", "t.csv", coded).warns()
	s := read(t, "input: {path: t.csv}"+onX, "t.csv", rows("5 -666666666 7")).warns("taken as missing")
	s.equal(s.Fitted, "[0 2]")
}

func TestMessagesNameTheJoinedFile(t *testing.T) {
	const joined = "input: {path: t.csv, missing: %s, join: [{path: j.csv, key: k, where: keep}]}\n" +
		"model: {family: poisson, response: y, covariates: log(x)}"
	try := func(policy, cells string) study {
		return read(t, fmt.Sprintf(joined, policy), "t.csv", table("k", "a b"), "j.csv",
			"k,keep,y,x\na,0,1,1\nb,1,1,1\na,1,"+cells)
	}
	try("skip", "1,#REF!").refuses("j.csv, line 4")
	try("skip", "1.5,1").refuses("j.csv, line 4", "needs counts")
	try("error", "1,0").refuses("j.csv, line 4", "undefined")
	try("skip", "1,").warns("the first is j.csv, line 4")
}

func TestKeysKeepTheirText(t *testing.T) {
	const joined = "input: {path: t.csv, id: k, join: [{path: j.csv, key: k}]}"
	read(t, joined, "t.csv", table("k", "100.10 100.1 1E5 100000"), "j.csv",
		"k,y\n100000,4\n100.1,2\n1E5,3\n100.10,1\n").
		warns().has("k", "100.10|100.1|1E5|100000").has("y", "1|2|3|4")
	read(t, joined, "t.csv", table("k", "100.10 200.00 1E5"), "j.csv", "k,y\n100000,3\n100.1,1\n200,2\n").
		has("y", "1|2|3")
}

func TestAreasInSeveralRows(t *testing.T) {
	files := []string{"t.csv", squares(5e5, 0, 1000, "k,part,x,pop", "a,1,,7 b,1,4,0 a,2,3,0"), "j.csv",
		"k,y\na,10\nb,20\n"}
	const joined = "input: {path: t.csv, crs: 'EPSG:32631', join: [{path: j.csv, key: k}]"
	read(t, joined+"}", files...).warns("goes whole to both", "input.dissolve")
	read(t, joined+", id: k}", files...).warns(`k "a" is also that of row 1`, "input.dissolve")
	read(t, "version: 2\n"+joined+", id: k}", files...).refuses("input.dissolve")
	read(t, "version: 2\n"+joined+", id: k, where: part == 1}", files...).warns()
	read(t, joined+`, id: k, dissolve: true, derive: {area: "round($area_km2 * 0.9996^2, 4)"}}`, files...).
		warns().has("y", "10|20").has("x", "3|4").has("pop", "7|0").has("area", "2|1")
	read(t, joined+", id: k, dissolve: true, where: part > 0}", files...).
		refuses("line 4", "part is 2 here and 1 in another")
}

func TestPartsThatRepeatTheirAttributes(t *testing.T) {
	read(t, "input: {path: t.csv}", "t.csv", squares(1, 1, 1, "geoid,y", "a,4 b,5 c,4 a,4")).warns("input.id: geoid")
	read(t, "input: {path: t.csv}", "t.csv", squares(1, 1, 1, "geoid,y", "a,4 b,5 c,4 a,0")).warns()
}

func TestCategories(t *testing.T) {
	rows := func(xs string) string { return table("y,x", "1.5,"+strings.ReplaceAll(xs, " ", " 2.5,")) }
	s := read(t, "input: {path: t.csv}"+onX, "t.csv", rows("Urban urban urban ｕｒｂａｎ café cafe\u0301 café None n/a -"))
	s.warns("which a factor takes as").equal(s.names(), "[x_café x_urban]").equal(len(s.Fitted), "8")
	s.equal(s.Subset(s.Fitted).Data.Terms[1].Values, "[1 1 1 1 0 0 0 0]")
	s = read(t, "input: {path: t.csv}"+onX, "t.csv", rows("Cs CS + -")).warns("keeps apart")
	s.equal(s.names(), "[x_- x_CS x_Cs]")

	rare := rows("a" + strings.Repeat(" b c c", 12))
	read(t, "input: {path: t.csv}"+onX, "t.csv", rare).warns(`factor(x, "c")`)
	s = read(t, "version: 2\ninput: {path: t.csv}"+onX, "t.csv", rare).warns()
	s.equal(s.names(), "[x_a x_b]")
	s = read(t, "input: {path: t.csv}\nmodel: {family: auto, response: y, covariates: ['factor(x, \"b\")']}", "t.csv",
		rare).warns()
	s.equal(s.names(), "[x_a x_c]")
	read(t, `input: {path: t.csv, where: x != "park"}`, "t.csv", rows("park Park shop")).
		warns(`"Park", which input.where does not`)
}

func TestColumnsThatLookLikeExpressions(t *testing.T) {
	s := read(t, "input: {path: t.csv}\nmodel: {family: auto, response: log(house price), "+
		"covariates: [a-b, a - b, sqrt(a-b), 'a:b', 'house age:b', '`house age`^2']}",
		"t.csv", table("house price,a,b,a-b,a:b,house age", "1,5,3,49,8,4 0,5,3,49,8,4 ,5,3,49,8,4")).sound()
	var values []float64
	for _, term := range s.Terms {
		values = append(values, term.Values[0])
	}
	// An undefined response is skipped, and a missing one predicted.
	s.equal(values, "[49 2 7 8 12 16]").equal([][]int{s.Fitted, s.Predicted}, "[[0] [2]]")
}

func TestWhereSkipsWithoutWarning(t *testing.T) {
	rows := table("y,x", "1,1 -5,secret 2,2 3,3")
	s := read(t, "input: {path: t.csv, missing: error, where: y > 0}\nmodel: {family: poisson, response: y, "+
		"covariates: x}", "t.csv", rows)
	s.warns().equal(s.Skipped, "map[1:input.where leaves it out]")
	read(t, "input: {path: t.csv, where: y > 9}", "t.csv", rows).refuses("holds for none")
	read(t, "input: {path: t.csv, derive: {a: b, b: y}}", "t.csv", rows).refuses("input.derive.a", `no column "b"`)
	read(t, "input: {path: t.csv, derive: {Y: 1}}", "t.csv", rows).refuses("already has a column y")
}

func TestFaultyPositionsAmongGoodOnes(t *testing.T) {
	points := func(header string, x, y, step float64, more string) string {
		text := header + ",y\n"
		for i := range 20 {
			text += fmt.Sprintf("%v,%v,1.5\n", x+step*float64(i%5), y+step*float64(i/5))
		}
		return text + more
	}
	s := read(t, "input: {path: t.csv}", "t.csv",
		points("lon,lat", 13.3, 52.4, 0.01, "0,0,1\n52.41,13.31,1\n-201,52.4,1\n13.31,0,1\n-1,-1,1\n11.5,48.1,1\n"))
	s.warns("far from all others", "swapped", "not on the earth").equal(len(s.Skipped), "5").
		equal(s.Placed.EPSG(), "4326")
	read(t, "input: {path: t.csv, crs: 'EPSG:27700'}", "t.csv", points("east,north", 2e5, 1e5, 1e5, "0,0,1\n")).
		warns("skipped 1 of 21")
	read(t, "input: {path: t.csv}", "t.csv", points("east,north", 0, 0, 1, "")).warns()
	read(t, "input: {path: t.csv}", "t.csv", points("lon,lat", -20, -10, 10, "")).warns()
	read(t, "input: {path: t.csv, crs: 'EPSG:4326'}", "t.csv", points("lon,lat", 35.6, 139.7, 0.01, "")).
		refuses("check their order")
}

func TestEachPointOfAMultipointCounts(t *testing.T) {
	read(t, "input: {path: t.csv, crs: planar, count: [{path: e.csv, as: y}]}", "t.csv", squares(1, 1, 1, "k", "a b c"),
		"e.csv", "wkt\n\"MULTIPOINT((1.5 1.5),(3.5 1.5),(3.6 1.5))\"\nPOINT(1.2 1.2)\n").warns().has("y", "2|0|2")
}

func TestEventsGoToTheRowsInUse(t *testing.T) {
	twice := squares(1, 1, 1, "year", "2010 2010") + strings.TrimPrefix(squares(1, 1, 1, "year", "2020 2020"),
		"year,wkt\n")
	read(t, "input: {path: t.csv, crs: planar, where: year == 2020, count: [{path: e.csv, as: y}]}",
		"t.csv", twice, "e.csv", "x,y\n1.5,1.5\n2.5,1.5\n2.6,1.5\n").has("y", "0|0|1|2")
}

func TestDegreesBesideAnOldDatum(t *testing.T) {
	// In Tokyo, the old datum's longitudes are 0.0032° greater and its latitudes as much smaller.
	files := []string{"t.csv", squares(139.7, 35.6, 0.01, "k", "a b"), "e.csv", "lon,lat\n139.709,35.607\n"}
	const counted = "input: {path: t.csv, crs: 'EPSG:%d', count: [{path: e.csv, as: y%s}]}"
	read(t, fmt.Sprintf(counted, 4301, ""), files...).warns("input.count.crs").has("y", "0|1")
	read(t, fmt.Sprintf(counted, 4301, ", crs: 'EPSG:4301'"), files...).warns().has("y", "1|0")
	read(t, fmt.Sprintf(counted, 6668, ""), files...).warns().has("y", "1|0")
}
