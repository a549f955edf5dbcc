package pipeline_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/scrpipe/scrpipe/internal/simulate"
	"github.com/scrpipe/scrpipe/output/summary"
	"github.com/scrpipe/scrpipe/pipeline"
)

const tableStudy = `
input: {path: t.csv, coordinates: [east, north]}
neighbors: {k: 2}
model: {family: gaussian, response: y, groups: 1}
output: {layers: [r.csv]}
`

func TestTermsAndFactorsRecoverAnExactRelation(t *testing.T) {
	table := "east,north,a,b,c,kind,zone,y\n"
	for i := range 30 {
		a, b, c, kind, zone := float64(1+i), float64(i*i%7), float64(i%5), []string{"shop", "home", "park"}[i%3], []int{10, 2}[i/4%2]
		y := 1 + 2*math.Log(a) + 3*math.Sqrt(b) + 4*math.Log1p(c) + map[string]float64{"park": 5, "shop": 6}[kind] + 0.7*float64(zone-2)/8
		table += fmt.Sprintln(i, ",", i%4, ",", a, ",", b, ",", c, ",", kind, ",", zone, ",", y)
	}
	d := newDesk(t, tableStudy, "t.csv", table+"0,0,0,1,1,home,2,1\n1,1,1,1,1,lake,2,\n2,2,1,0,0,park,2,\n")
	s := d.run("model.covariates=[log(A), sqrt(b), log1p(c), kind, factor(zone)]")
	for term, want := range map[string]float64{"intercept": 1, "log(A)": 2, "sqrt(b)": 3, "log1p(c)": 4, "kind_park": 5, "kind_shop": 6, "zone_10": 0.7} {
		near(t, term, s.Clusters[0].Coefficients.Get(term), want, 1e-8)
	}
	d.expect("r.csv", "status", strings.Repeat("fitted|", 30)+"skipped|skipped|predicted")
	d.expect("r.csv", "note", strings.Repeat("|", 30)+"log(A) is undefined, as A is too low|kind has a value that no fitted row has|")
	d.refuses("line 32 (row 31): log(a) is undefined", "model.covariates=[log(a)]", "input.missing=error")
	d.refuses("at character 1: there is no function lg; did you mean", "model.covariates=[lg(a)]")
}

func TestStrayWordAmongNumbersIsNoFactor(t *testing.T) {
	d := newDesk(t, tableStudy, "t.csv", "east,north,a,y\n0,0,1,1\n1,0,2,2\n2,0,about 3,4\n3,0,4,3\n")
	d.refuses(`line 4 (row 3): column a (model.covariates): "about 3" is not a number`, "model.covariates=[a]")
}

func TestDecoratedNumbersAreNoFactor(t *testing.T) {
	for _, form := range []string{"(#.5)", "#.5-", "#%", "$#"} {
		table := "east,north,a,y\n"
		for _, digit := range []string{"1", "2", "1", "2", "3", "3"} {
			table += strings.ReplaceAll("#,0,"+form+",#\n", "#", digit)
		}
		newDesk(t, tableStudy, "t.csv", table).refuses(strings.Replace(form, "#", "1", 1)+`" is not a number`, "model.covariates=[a]")
	}
}

func TestExposureFollowsTheMissingPolicy(t *testing.T) {
	d := newDesk(t, tableStudy, "t.csv", "east,north,area,y\n0,0,2,3\n1,0,0,2\n2,0,,4\n3,0,4,9\n,0,1,1\n4,0,3,\n")
	s := d.run("model.family=poisson", "model.exposure=area")
	near(t, "the rate", s.Clusters[0].RateRatios.Get("intercept"), (3+9)/(2+4), 1e-8)
	d.expect("r.csv", "note", "|area is not above 0|area is missing||the position is missing|")
	d.refuses("$area_km2 needs polygons", "model.family=poisson", "model.exposure=$area_km2")
}

func TestJoinKeysMatchWhenUnambiguous(t *testing.T) {
	d := newDesk(t, tableStudy,
		"t.csv", "east,north,code,a\n0,0,01101,1\n1,0,13101,2\n2,0,007,3\n3,0,7,4\n4,0,99,5\n",
		"j.csv", "key,y,a\n1101,10,1\n13101.0,20,2\n7,40,0\n55,50,0\n",
		"twice.csv", "key,y\n7,1\n7,2\n")
	s := d.run("input.join=[{path: j.csv, key: key, layer_key: code}]")
	d.expect("r.csv", "y", "10|20||40|")
	if j := s.Joins[0]; j.Matched != 3 || fmt.Sprint(j.UnmatchedKeys, j.UnusedKeys) != "[007 99] [55]" || !warned(s, `["007" "99"]`) {
		t.Errorf("got %+v", j)
	}
	d.refuses("have a column a, with different values; name a_j", "input.join=[{path: j.csv, key: key, layer_key: code}]", "model.covariates=[a]")
	d.refuses(`line 3 (row 2): the key key = "7" is also that of row 1`, "input.join=[{path: twice.csv, key: key, layer_key: code}]")
}

func TestEventsAreCountedOnceAcrossSystems(t *testing.T) {
	// Three squares of one degree in Web Mercator; events in degrees, one of them outside and one unplaced.
	const degree, top = 111319.49079327357, 111325.14286638486
	squares := "wkt\n"
	for i := range 3 {
		squares += fmt.Sprintf("\"POLYGON((%[1]v 0,%[2]v 0,%[2]v %[3]v,%[1]v %[3]v,%[1]v 0))\"\n", float64(i)*degree, float64(i+1)*degree, top)
	}
	d := newDesk(t, `
input: {path: t.csv, crs: "EPSG:3857", count: [{path: e.csv, coordinates: [lon, lat], as: n}]}
neighbors: {type: rook}
model: {family: poisson, response: n, groups: 1}
output: {layers: [r.csv]}`, "t.csv", squares, "e.csv", "lon,lat\n0.5,0.5\n0.9,0.1\n2.5,0.9\n1.5,1.1\n,1\n", "b.csv", fmt.Sprintf("x,y\n%v,5\n", degree))
	s := d.run()
	if d.expect("r.csv", "n", "2|0|1"); s.Counts[0] != (summary.Count{Path: "e.csv", As: "n", Counted: 3, Outside: 1, Unlocated: 1}) {
		t.Errorf("got %+v", s.Counts)
	}
	d.run("input.count=[{path: b.csv, as: n}]")
	d.expect("r.csv", "n", "1|0|0")
}

func TestColumnNamesSayWhetherPositionsAreDegrees(t *testing.T) {
	// At 60°N, 1.5° east is nearer than 1° north; on a plane it is not.
	for header, want := range map[string]string{"lon,lat": "1 1\n2\n", "x_coord,y_coord": "1 1\n3\n"} {
		d := newDesk(t, tableStudy, "t.csv", header+",y\n0,60,1\n1.5,60,2\n0,61,4\n")
		d.run("input.coordinates=["+header+"]", "neighbors.k=1", "output.weights=w.gal")
		if got := d.read("w.gal"); !strings.Contains(got, "row_number\n"+want) {
			t.Errorf("%s: got %s", header, got)
		}
	}
	newDesk(t, tableStudy, "t.csv", "lon,lat,y\n0,60,1\n").refuses("write [lon, lat]", "input.coordinates=[lat, lon]")
}

func TestFoldsScoreRowsThatTheyDidNotSee(t *testing.T) {
	d := newDesk(t, tableStudy, "t.csv", "east,north,part,y\n0,0,a,1\n1,0,a,3\n2,0,b,5\n3,0,b,7\n4,0,,4\n")
	v := d.run("validate={fold_column: part, compare: [global]}").Validation
	// Each fold is predicted by the mean of the other three rows.
	near(t, "MAE of a", v.Model.Folds[0].MAE, 16.0/3-2, 1e-9)
	near(t, "RMSE of b", v.Global.Folds[1].RMSE, math.Hypot(5-8.0/3, 7-8.0/3)/math.Sqrt2, 1e-9)
	for override, want := range map[string]string{"{folds: 2}": "2 3 ", "{folds: 2, scheme: spatial}": "2 3 ", "{holdout: 2}": "2 "} {
		sizes := ""
		for _, fold := range d.run("validate=" + override).Validation.Model.Folds {
			sizes += fmt.Sprint(fold.N, " ")
		}
		if sizes != want {
			t.Errorf("%s holds out %s", override, sizes)
		}
	}
}

func TestTableLeavesAShapefileOfItsNameAlone(t *testing.T) {
	d := newDesk(t, "input: {path: city.shp, crs: 'EPSG:32627'}\nmodel: {family: negbin, response: crimes, groups: 1}\noutput: {layers: [city.csv]}")
	if err := pipeline.WriteLayer(t.Context(), d.path("city.shp"), simulate.City{Rows: 50}.Draw); err != nil {
		t.Fatal(err)
	}
	before := d.read("city.prj")
	if d.run(); d.read("city.prj") != before {
		t.Error("the input's .prj was replaced")
	}
}

func TestAFactorOfManyLevelsIsPointedToShared(t *testing.T) {
	table, _ := gridTable(21, noisyLine)
	d := newDesk(t, gridStudy, "grid.csv", table)
	for key, want := range map[string]bool{"covariates": true, "shared": false} {
		s := d.run("model."+key+"=factor(east)", "model.groups=[1, 2]", "model.search=paper")
		if warned(s, "has 21 levels") != want {
			t.Errorf("under %s the warnings are %q", key, s.Warnings)
		}
	}
}
