package gis_test

import (
	"bytes"
	"encoding/json"
	"flag"
	"fmt"
	"maps"
	"math"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/planar"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/internal/epsg"
	"github.com/scrpipe/scrpipe/internal/testenv"
)

var allCodes = flag.Bool("all-codes", false, "compare every built-in code with PROJ, not a sample")

const metresPerDegree = 111e3

const pythonPrelude = `
import json, math, sys
from pyproj import *

def load(x):
    return CRS("urn:ogc:def:crs:%s::%d" % (x["Authority"], x["Code"]))

def spots(crs):
    """The middle of a system's area of use and places near two of its corners, in degrees from Greenwich."""
    west, south, east, north = crs.area_of_use.bounds
    width = east - west + 360 * (east < west)
    if width > 300 and crs.coordinate_operation.method_name.startswith(("Transverse", "Cassini")):
        west, width = -10, 20  # their series hold only near the central meridian
    return [[math.remainder(west + s * width, 360), south + s * (north - south)] for s in (0.51, 0.1, 0.9)]

def project(crs, points):
    base = crs.geodetic_crs
    unit = math.degrees(base.axis_info[0].unit_conversion_factor)
    meridian = math.degrees(base.prime_meridian.longitude * base.prime_meridian.unit_conversion_factor)
    try:
        move = Transformer.from_crs(base, crs, always_xy=True)
    except exceptions.ProjError:
        return []
    if move.definition.startswith("unavailable") and round(unit, 9) == 1 and meridian == 0:
        move = Proj(crs.to_proj4())  # for a few ESRI codes, PROJ would go to another datum and back
    given = [[math.remainder(x - meridian, 360) / unit, y / unit] for x, y in points]
    return [pair for pair in ([p, move.transform(*p)] for p in given) if math.isfinite(pair[1][0])]

def forms(crs):
    return [crs.to_wkt(v) or "" for v in ("WKT1_ESRI", "WKT1_GDAL", "WKT2_2015", "WKT2_2019")] + [crs.to_json()]

def apart(known, text):
    """How far PROJ puts places from where the code has them, if it is given the text."""
    try:
        want, got = Proj(known.to_proj4()), Proj(CRS(text).to_proj4())
    except exceptions.ProjError:
        return 1e9
    return max((math.dist(want(*p), got(*p)) for p in spots(known) if math.isfinite(want(*p)[0])), default=0)
`

// askPROJ runs a Python expression, with pyproj at hand, on each of the items as x.
func askPROJ[Answer, Item any](t *testing.T, expression string, items []Item) (answers []Answer) {
	t.Helper()
	const python = "/usr/bin/python3"
	if exec.Command(python, "-c", "import pyproj").Run() != nil {
		testenv.Missing(t, "needs %s with pyproj", python)
	}
	input, err := json.Marshal(items)
	if err != nil {
		t.Fatal(err)
	}
	program := pythonPrelude + "json.dump([(" + expression + ") for x in json.load(sys.stdin)], sys.stdout)"
	command := exec.Command(python, "-W", "ignore", "-c", program)
	command.Stdin, command.Stderr = bytes.NewReader(input), os.Stderr
	output, err := command.Output()
	if err == nil {
		err = json.Unmarshal(output, &answers)
	}
	if err != nil || len(answers) != len(items) {
		t.Fatalf("PROJ gave %d answers for %d items: %v", len(answers), len(items), err)
	}
	return answers
}

func crsOfEntry(tb testing.TB, e epsg.Entry) gis.CRS {
	return parseCRS(tb, fmt.Sprint(e.Authority, ":", e.Code))
}

func allProjected() (all []epsg.Projected) {
	for _, base := range epsg.AllGeographic() {
		all = slices.AppendSeq(all, epsg.ProjectedFrom(base.Code))
	}
	return all
}

func supported(tb testing.TB, p epsg.Projected) bool { return crsOfEntry(tb, p.Entry).WKT() != "" }

// sampleProjected lists the first supported system of each method and kind of axes, and every stride-th one.
func sampleProjected(t *testing.T, stride int) (sample []epsg.Projected) {
	seen := map[string]bool{}
	for i, p := range allProjected() {
		base, _ := epsg.FindGeographic(p.Base)
		kind := fmt.Sprint(p.Method, p.Axes, base.Unit, base.Meridian != 0)
		if (i%stride == 0 || !seen[kind] && !p.Deprecated) && supported(t, p) {
			seen[kind], sample = !p.Deprecated || seen[kind], append(sample, p)
		}
	}
	return sample
}

// stride thins out a comparison with PROJ, unless all codes are asked for.
func stride(quick, full int) int {
	if *allCodes {
		return full
	}
	return quick
}

func TestMostOfEPSGIsCovered(t *testing.T) {
	const currentInRegistry = 5135 // projected systems of EPSG 10.076 that are not deprecated
	covered, rest := 0, map[string][]int{}
	for _, p := range allProjected() {
		if p.Authority != "EPSG" || p.Deprecated {
			continue
		}
		if supported(t, p) {
			covered++
		} else {
			rest[p.Method] = append(rest[p.Method], p.Code)
		}
	}
	manual, err := os.ReadFile("../docs/crs.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, method := range slices.Sorted(maps.Keys(rest)) {
		if !bytes.Contains(manual, []byte(method)) {
			t.Errorf("docs/crs.md does not name %s: %v", method, rest[method])
		}
	}
	t.Logf("%d of %d", covered, currentInRegistry)
	if covered < currentInRegistry*97/100 {
		t.Error("too few systems are covered")
	}
}

func TestProjectedCodesAgreeWithPROJ(t *testing.T) {
	t.Parallel()
	systems, worst, compared := sampleProjected(t, stride(100, 1)), 0.0, 0
	for i, pairs := range askPROJ[[][2]orb.Point](t, `project(c := load(x), spots(c))`, systems) {
		base, projected := crsOfCode(t, systems[i].Base), crsOfEntry(t, systems[i].Entry)
		compared += min(len(pairs), 1)
		for _, pair := range pairs {
			back := convert(t, projected, base, pair[1])
			east, north := base.GroundScale(pair[0])
			turn, _ := base.Wraps()
			off := max(planar.Distance(convert(t, base, projected, pair[0]), pair[1])*systems[i].Unit,
				math.Hypot(math.Remainder(back[0]-pair[0][0], turn)*east, (back[1]-pair[0][1])*north))
			if !(off < 0.01) {
				t.Errorf("%s (%s) is %g m off at %v", projected, systems[i].Method, off, pair[0])
				break
			}
			worst = max(worst, off)
		}
	}
	t.Logf("%d of %d systems compared, at worst %.2g m off", compared, len(systems), worst)
	if compared < len(systems)*95/100 {
		t.Error("PROJ answered for too few systems")
	}
}

func TestDatumShiftsAgreeWithPROJ(t *testing.T) {
	t.Parallel()
	var datums []epsg.Geographic
	for i, g := range epsg.AllGeographic() {
		if g.Operation != 0 && g.Unit == 1 && g.Meridian == 0 && i%stride(20, 1) == 0 {
			datums = append(datums, g)
		}
	}
	const expression = `Transformer.from_pipeline("EPSG:%d" % x["Operation"]).transform(*x["Centre"][::-1])[::-1]`
	worst := 0.0
	for i, want := range askPROJ[orb.Point](t, expression, datums) {
		from, to, at := crsOfEntry(t, datums[i].Entry), crsOfCode(t, 4326), orb.Point(datums[i].Centre)
		apart := func(a, b orb.Point) float64 {
			return math.Hypot(math.Remainder(a[0]-b[0], 360)*math.Cos(a[1]*math.Pi/180), a[1]-b[1]) * metresPerDegree
		}
		off := apart(convert(t, from, to, at), want)
		worst = max(worst, off)
		// The way back starts from another height, which moves a point a little.
		if back := apart(convert(t, to, from, want), at); !(off < 0.05 && back < 0.25) {
			t.Errorf("%s by EPSG:%d is %g m off, and %g m on the way back", from, datums[i].Operation, off, back)
		}
	}
	t.Logf("%d datums, at worst %.2g m off", len(datums), worst)
}

func TestGeographicCodesHavePROJsEllipsoid(t *testing.T) {
	t.Parallel()
	var systems []epsg.Geographic
	for some := range slices.Chunk(epsg.AllGeographic(), stride(10, 1)) {
		systems = append(systems, some[0])
	}
	const expression = `(e := load(x).ellipsoid).semi_major_metre, e.inverse_flattening`
	for i, want := range askPROJ[[2]float64](t, expression, systems) {
		if e := systems[i].Ellipsoid; math.Abs(e.A-want[0]) > 1e-6 || math.Abs(e.InverseFlattening-want[1]) > 1e-9 {
			t.Errorf("%d has %v, want %v", systems[i].Code, e, want)
		}
	}
}

var commonCodes = []int{
	4326, 4612, 6668, 4269, 4258, 4301, 4267, 4148, 4807, 3857, 6677, 2451, 30169, 3095, 32654, 32756, 26918, 25832,
	25835, 27700, 2154, 5070, 2263, 2223, 3435, 31467, 3577, 2193, 28992, 2056, 21781, 5514, 3035, 3413, 3031, 3395,
	23700, 27572, 3375, 2053, 5880, 28191, 27200,
}

func TestPROJsDescriptionsOfCommonSystemsAreRecognised(t *testing.T) {
	t.Parallel()
	for i, forms := range askPROJ[[]string](t, `forms(CRS(x))`, commonCodes) {
		code := commonCodes[i]
		for _, text := range forms {
			// Without its code, a description has to be understood to be recognised.
			for _, text := range []string{text, strings.ReplaceAll(text, `"EPSG"`, `"none"`)} {
				crs := parseCRS(t, text)
				if crs.EPSG() != code || crs.Geographic() != crsOfCode(t, code).Geographic() || !crs.HasUnit() {
					t.Errorf("EPSG:%d was read as %s (%d) from %.40s", code, crs.Name(), crs.EPSG(), text)
				}
			}
		}
	}
}

// A description that we misread would be taken to contradict its code, or would misplace points.
func TestPROJsDescriptionsOfEveryMethodAreUnderstood(t *testing.T) {
	t.Parallel()
	systems := sampleProjected(t, stride(1000, 10))
	for i, forms := range askPROJ[[]string](t, `forms(load(x))`, systems) {
		known := crsOfEntry(t, systems[i].Entry)
		base, _ := epsg.FindGeographic(systems[i].Base)
		for form, text := range forms {
			if text == "" {
				continue
			}
			crs := parseCRS(t, text)
			if _, code := crs.Code(); form > 0 && code != systems[i].Code {
				t.Errorf("%s was read as code %d from %s", known, code, text)
				continue
			}
			if _, err := gis.NewAreaMeasure(crs); err != nil {
				t.Errorf("%s on %s: %v, from %s", known, base.Name, err, text)
			}
		}
	}
}

func TestPROJRecognisesOurDescriptions(t *testing.T) {
	t.Parallel()
	var texts []string
	for i, code := range commonCodes {
		if crs := crsOfCode(t, code); i%stride(3, 1) == 0 {
			texts = append(texts, crs.ESRIWKT(), crs.WKT(), crs.PROJJSON())
		}
	}
	for i, got := range askPROJ[int](t, `CRS(x).to_epsg(25) or 0`, texts) {
		want := commonCodes[i/3*stride(3, 1)]
		if ours := parseCRS(t, texts[i]).EPSG(); got != want || ours != want {
			t.Errorf("EPSG:%d is %d to PROJ and %d to us: %s", want, got, ours, texts[i])
		}
	}
}

func TestOurPROJJSONIsTheCodesOwn(t *testing.T) {
	t.Parallel()
	type description struct {
		Code int
		Text string
	}
	var all []description
	for _, code := range append([]int{32661, 32761, 3571, 5513}, commonCodes...) {
		all = append(all, description{code, crsOfCode(t, code).PROJJSON()})
	}
	for i, equal := range askPROJ[bool](t, `CRS(x["Text"]) == CRS(x["Code"])`, all) {
		if !equal {
			t.Errorf("EPSG:%d is another system as %s", all[i].Code, all[i].Text)
		}
	}
}

func TestOurDescriptionsOfEveryMethodMeanTheSameToPROJ(t *testing.T) {
	t.Parallel()
	type description struct {
		epsg.Entry
		Text string
	}
	var all []description
	for _, p := range sampleProjected(t, stride(1000, 20)) {
		crs := crsOfEntry(t, p.Entry)
		for _, text := range []string{crs.ESRIWKT(), crs.WKT(), crs.PROJJSON()} {
			all = append(all, description{p.Entry, text})
			again := parseCRS(t, text)
			if again.WKT() == "" || text != crs.ESRIWKT() && again.String() != crs.String() {
				t.Errorf("%s reads back as %s from %s", crs, again, text)
			}
		}
	}
	const expression = `min(apart(load(x), x["Text"]), 1e9)`
	for i, off := range askPROJ[float64](t, expression, all) {
		if off > 0.01 {
			t.Errorf("%d is %g off in %s", all[i].Code, off, all[i].Text)
		}
	}
}

func TestADefinitionsOwnShiftIsUsedAndWritten(t *testing.T) {
	t.Parallel()
	at := orb.Point{127, 37.5}
	for _, shift := range []string{"-115.8,474.99,674.11,1.16,-2.31,-1.63,6.43", "0,0,0,0,0,0,0"} {
		given := strings.Replace(crsOfCode(t, 4301).WKT(), "]],PRIMEM", "],TOWGS84["+shift+"]],PRIMEM", 1)
		crs := parseCRS(t, given)
		if crs.EPSG() != 0 {
			t.Errorf("TOWGS84[%s] kept the code", shift)
		}
		theirs := askPROJ[[]string](t, `forms(CRS(x))[3:]`, []string{given})[0]
		texts := append(theirs, given, crs.String(), crs.WKT(), crs.ESRIWKT(), crs.PROJJSON())
		const expression = `Transformer.from_crs(CRS(x), 4326, always_xy=True).transform(127, 37.5)`
		answers := askPROJ[orb.Point](t, expression, texts)
		for i, text := range texts {
			ours := convert(t, parseCRS(t, text), crsOfCode(t, 4326), at)
			if max(planar.Distance(ours, answers[2]), planar.Distance(answers[i], answers[2]))*metresPerDegree > 0.01 {
				t.Errorf("we give %v and PROJ %v, want %v, from %s", ours, answers[i], answers[2], text)
			}
		}
	}
}
