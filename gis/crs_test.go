package gis_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/planar"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/internal/epsg"
	"github.com/scrpipe/scrpipe/internal/testenv"
)

func parseCRS(tb testing.TB, text string) gis.CRS {
	tb.Helper()
	crs, err := gis.ParseCRS(text)
	if err != nil {
		tb.Fatal(err)
	}
	return crs
}

func crsOfCode(tb testing.TB, code int) gis.CRS { return parseCRS(tb, fmt.Sprint("EPSG:", code)) }

func convert(t *testing.T, from, to gis.CRS, p orb.Point) orb.Point {
	t.Helper()
	transform, err := gis.NewTransform(from, to)
	if err != nil {
		t.Fatal(err)
	}
	return transform.Point(p)
}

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
	command := exec.Command(python, "-c", "import json, sys\nfrom pyproj import *\njson.dump([("+expression+") for x in json.load(sys.stdin)], sys.stdout)")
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

func TestEveryProjectedCodeAgreesWithPROJ(t *testing.T) {
	t.Parallel()
	type probe struct {
		Code int
		At   orb.Point
	}
	systems := epsg.AllProjected()
	probes := make([]probe, len(systems))
	for i, s := range systems {
		latitude := s.Parameters.Parallel1 + 3
		if s.Parameters.Parallel1 == 0 {
			latitude = 41
		}
		probes[i] = probe{s.Code, orb.Point{math.Remainder(s.Parameters.Longitude+3.5, 360), min(latitude, 85)}}
	}
	worst := 0.0
	for i, want := range askPROJ[orb.Point](t, `Proj(x["Code"])(*x["At"])`, probes) {
		base, projected := crsOfCode(t, systems[i].Base), crsOfCode(t, systems[i].Code)
		const metresPerDegree = 111e3
		off := max(planar.Distance(convert(t, base, projected, probes[i].At), want)*systems[i].Unit,
			planar.Distance(convert(t, projected, base, want), probes[i].At)*metresPerDegree)
		if worst = max(worst, off); !(off < 0.001) {
			t.Errorf("%s is %g m off", projected, off)
		}
	}
	t.Logf("%d systems, at worst %.2g m off", len(systems), worst)
}

func TestEveryGeographicCodeHasPROJsEllipsoid(t *testing.T) {
	t.Parallel()
	systems := epsg.AllGeographic()
	for i, want := range askPROJ[[2]float64](t, `(e := CRS(x["Code"]).ellipsoid).semi_major_metre, e.inverse_flattening`, systems) {
		if e := systems[i].Ellipsoid; math.Abs(e.A-want[0]) > 1e-6 || math.Abs(e.InverseFlattening-want[1]) > 1e-9 {
			t.Errorf("EPSG:%d has %v, want %v", systems[i].Code, e, want)
		}
	}
}

var commonCodes = []int{4326, 4612, 6668, 4269, 4258, 4301, 4267, 4148, 3857, 6677, 2451, 30169, 3095, 32654, 32756, 26918, 25832, 25835, 27700, 2154, 5070, 2263, 2223, 3435, 31467, 3577, 2193}

func TestPROJsDescriptionsAreRecognised(t *testing.T) {
	t.Parallel()
	forms := askPROJ[[]string](t, `[CRS(x).to_wkt(v) for v in ("WKT1_ESRI", "WKT1_GDAL", "WKT2_2015", "WKT2_2019")] + [CRS(x).to_json()]`, commonCodes)
	for i, code := range commonCodes {
		known := crsOfCode(t, code)
		for _, text := range forms[i] {
			// Without its code, a description has to be understood to be recognised.
			for _, text := range []string{text, strings.ReplaceAll(text, `"EPSG"`, `"none"`)} {
				if crs := parseCRS(t, text); crs.EPSG() != code || crs.Geographic() != known.Geographic() || !crs.HasUnit() {
					t.Errorf("EPSG:%d was read as %s (%d) from %.40s", code, crs.Name(), crs.EPSG(), text)
				}
			}
		}
	}
}

func TestPROJRecognisesOurDescriptions(t *testing.T) {
	t.Parallel()
	var texts []string
	for _, code := range commonCodes {
		crs := crsOfCode(t, code)
		texts = append(texts, crs.ESRIWKT(), crs.WKT(), crs.PROJJSON())
	}
	for i, got := range askPROJ[int](t, `CRS(x).to_epsg(25) or 0`, texts) {
		if want := commonCodes[i/3]; got != want || parseCRS(t, texts[i]).EPSG() != want {
			t.Errorf("EPSG:%d is %d to PROJ and %d to us: %s", want, got, parseCRS(t, texts[i]).EPSG(), texts[i])
		}
	}
}

func TestDatumShiftsAgreeWithPROJ(t *testing.T) {
	t.Parallel()
	cases := []struct {
		Code, Operation int
		At              orb.Point
	}{
		{4230, 1133, orb.Point{2, 47}}, {4267, 1173, orb.Point{-100, 40}}, {4277, 1314, orb.Point{-1, 52}},
		{4301, 15484, orb.Point{139.7, 35.7}}, {4313, 15929, orb.Point{4.4, 50.8}}, {4314, 1777, orb.Point{9, 50}},
	}
	for i, want := range askPROJ[orb.Point](t, `Transformer.from_pipeline("EPSG:%d" % x["Operation"]).transform(*x["At"][::-1])[::-1]`, cases) {
		from, to := crsOfCode(t, cases[i].Code), crsOfCode(t, 4326)
		if got := convert(t, from, to, cases[i].At); planar.Distance(got, want) > 1e-7 {
			t.Errorf("from %s: %v, want %v", from, got, want)
		}
		if back := convert(t, to, from, want); planar.Distance(back, cases[i].At) > 2e-7 {
			t.Errorf("to %s: %v, want %v", from, back, cases[i].At)
		}
	}
}

const polarWKT = `PROJCS["Polar",GEOGCS["GCS_WGS_1984",DATUM["D_WGS_1984",SPHEROID["WGS_1984",6378137,298.257223563]],PRIMEM["Greenwich",0],` +
	`UNIT["Degree",0.0174532925199433]],PROJECTION["Stereographic_North_Pole"],PARAMETER["Standard_Parallel_1",70],UNIT["Meter",1]]`

func TestOtherSystemsPassThroughAndAreRefusedClearly(t *testing.T) {
	for text, cause := range map[string]string{
		polarWKT: "the projection of Polar", "EPSG:3413": "not among the built-in codes", "planar": "not known", "EPSG:4201": "shift between their datums",
	} {
		crs := parseCRS(t, text)
		if _, err := gis.NewTransform(crs, crs); crs.String() != text || err != nil {
			t.Errorf("%s became %s: %v", text, crs, err)
		}
		if _, err := gis.NewTransform(crs, crsOfCode(t, 4326)); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%s: got %v, want %q", text, err, cause)
		}
	}
	if crs := parseCRS(t, polarWKT); crs.WKT() != polarWKT || crs.ESRIWKT() != polarWKT {
		t.Error("the WKT was changed")
	}
}

func TestSpellingsOfCodes(t *testing.T) {
	for text, want := range map[string]int{
		"epsg:6677": 6677, "urn:ogc:def:crs:EPSG::6677": 6677, "urn:ogc:def:crs:EPSG:6.6:6677": 6677, "EPSG:900913": 3857, "EPSG:4979": 4326,
		"http://www.opengis.net/def/crs/EPSG/0/6677": 6677, "urn:ogc:def:crs:OGC:1.3:CRS84": 4326, "\ufeffEPSG:4326\r\n": 4326,
	} {
		if got := parseCRS(t, text).EPSG(); got != want {
			t.Errorf("%q is %d, want %d", text, got, want)
		}
	}
	for _, text := range []string{"", "Tokyo", `GEOGCS["open`, "{", strings.Repeat("A[", 100)} {
		if _, err := gis.ParseCRS(text); err == nil {
			t.Errorf("%q was accepted", text)
		}
	}
}

func FuzzParseCRS(f *testing.F) {
	f.Add(polarWKT)
	for _, code := range []int{4326, 2263, 3857} {
		f.Add(crsOfCode(f, code).WKT())
		f.Add(crsOfCode(f, code).PROJJSON())
	}
	degrees := crsOfCode(f, 4326)
	f.Fuzz(func(t *testing.T, text string) {
		crs, err := gis.ParseCRS(text)
		if err != nil {
			return
		}
		if again, err := gis.ParseCRS(crs.String()); err != nil || again.EPSG() != crs.EPSG() {
			t.Fatalf("%q does not read back from %q: %v", text, crs, err)
		}
		_, _, _ = crs.WKT(), crs.ESRIWKT(), crs.PROJJSON()
		if transform, err := gis.NewTransform(crs, degrees); err == nil {
			transform.Point(orb.Point{1, 1})
		}
	})
}
