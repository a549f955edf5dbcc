package gis_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/planar"

	"github.com/scrpipe/scrpipe/gis"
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

const robinsonWKT = `PROJCS["World",GEOGCS["GCS_WGS_1984",DATUM["D_WGS_1984",` +
	`SPHEROID["WGS_1984",6378137,298.257223563]],PRIMEM["Greenwich",0],UNIT["Degree",0.0174532925199433]],` +
	`PROJECTION["Robinson"],PARAMETER["Central_Meridian",70],UNIT["Meter",1]]`

func TestOtherSystemsPassThroughAndAreRefusedClearly(t *testing.T) {
	unnamedDatum := `GEOGCS["Mine",DATUM["Mine",SPHEROID["Mine",6378000,300]],UNIT["Degree",0.0174532925199433]]`
	for text, cause := range map[string]string{
		robinsonWKT: "(Robinson) is not supported", "ESRI:54030": "ogr2ogr",
		"EPSG:99999":                   "not among the built-in codes",
		"urn:ogc:def:crs:IGNF::LAMB93": "IGNF:LAMB93 is not among", "planar": "not known",
		unnamedDatum: "shift between their datums",
	} {
		crs := parseCRS(t, text)
		if _, err := gis.NewTransform(crs, crs); crs.String() != text || err != nil {
			t.Errorf("%s became %s: %v", text, crs, err)
		}
		if _, err := gis.NewTransform(crs, crsOfCode(t, 4326)); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%s: got %v, want %q", text, err, cause)
		}
	}
	if crs := parseCRS(t, robinsonWKT); crs.WKT() != robinsonWKT || crs.ESRIWKT() != robinsonWKT {
		t.Error("the WKT was changed")
	}
	if text := parseCRS(t, strings.Replace(robinsonWKT, "PROJCS", "PROJCRS", 1)).ESRIWKT(); text != "" {
		t.Errorf("a .prj would hold WKT 2: %s", text)
	}
}

func TestSpellingsOfCodes(t *testing.T) {
	for want, texts := range map[string][]string{
		"EPSG:6677": {
			"epsg:6677", "6677", "EPSG 6677", "EPSG6677", "urn:ogc:def:crs:EPSG::6677", "urn:ogc:def:crs:EPSG:6.6:6677",
			"http://www.opengis.net/def/crs/EPSG/0/6677", "+init=epsg:6677",
		},
		"EPSG:4326":   {"EPSG:4979", "urn:ogc:def:crs:OGC:1.3:CRS84", "\ufeffEPSG:4326\r\n", "ESRI:4326"},
		"EPSG:3857":   {"EPSG:900913", "ESRI:102100", "102113"},
		"EPSG:27700":  {"EPSG:7405", "EPSG:27700+5701", "urn:ogc:def:crs,crs:EPSG::27700,crs:EPSG::5701"},
		"ESRI:102003": {"102003", "EPSG:102003", "urn:ogc:def:crs:ESRI::102003"},
	} {
		for _, text := range texts {
			if crs := parseCRS(t, text); crs.String() != want || crs.WKT() == "" {
				t.Errorf("%q is %s, want %s", text, crs, want)
			}
		}
	}
	for _, text := range []string{"", "Tokyo", "0", "4326.5", `GEOGCS["open`, "{", strings.Repeat("A[", 100)} {
		if _, err := gis.ParseCRS(text); err == nil {
			t.Errorf("%q was accepted", text)
		}
	}
}

func TestADefinitionWinsOverItsCode(t *testing.T) {
	zone := crsOfCode(t, 6677)
	const feet = `{"type":"LinearUnit","name":"foot","conversion_factor":0.3048}`
	for _, text := range []string{
		strings.Replace(zone.WKT(), `UNIT["Meter",1]`, `UNIT["Foot",0.3048]`, 1),
		strings.ReplaceAll(zone.PROJJSON(), `"unit":"metre"`, `"unit":`+feet),
	} {
		crs := parseCRS(t, text).OrCode(zone)
		for _, written := range []string{crs.String(), crs.WKT(), crs.ESRIWKT(), crs.PROJJSON()} {
			got := convert(t, parseCRS(t, written), zone, orb.Point{1000, 0})
			if strings.Contains(written, "6677") || planar.Distance(got, orb.Point{304.8, 0}) > 1e-3 {
				t.Errorf("1,000 feet are %v in %s", got, written)
			}
		}
	}
	stub := parseCRS(t, `{"id":{"authority":"EPSG","code":6677}}`)
	for _, silent := range []gis.CRS{{}, stub, parseCRS(t, zone.ESRIWKT())} {
		if got := silent.OrCode(zone); got.EPSG() != 6677 {
			t.Errorf("%s overrode the code", got)
		}
	}
}

func TestPROJJSONUnits(t *testing.T) {
	const grads = `{"type":"AngularUnit","name":"grad","conversion_factor":0.015707963267949}`
	const inKilometres = `{"value":6378.137,"unit":{"type":"LinearUnit","name":"km","conversion_factor":1000}}`
	degrees := crsOfCode(t, 4326)
	crs := parseCRS(t, strings.NewReplacer(`"degree"`, grads, "6378137", inKilometres).Replace(degrees.PROJJSON()))
	got := convert(t, crs, degrees, orb.Point{10, 50})
	if crs.EPSG() != 0 || crs.Geographic() || math.Hypot(got[0]-9, got[1]-45) > 1e-12 {
		t.Errorf("(10, 50) in grads is %v in %s", got, crs)
	}
}

func FuzzParseCRS(f *testing.F) {
	f.Add(robinsonWKT)
	for _, code := range []int{4326, 2263, 3857, 4807, 5513, 2056, 3413, 3395, 28191} {
		f.Add(crsOfCode(f, code).WKT())
		f.Add(crsOfCode(f, code).PROJJSON())
	}
	bound := parseCRS(f, strings.Replace(crsOfCode(f, 4301).WKT(), "]],PRIMEM", "],TOWGS84[1,2,3]],PRIMEM", 1))
	f.Add(bound.WKT())
	f.Add(bound.PROJJSON())
	f.Add("urn:ogc:def:crs,crs:EPSG::27700,crs:EPSG::5701")
	degrees := crsOfCode(f, 4326)
	f.Fuzz(func(t *testing.T, text string) {
		crs, err := gis.ParseCRS(text)
		if err != nil {
			return
		}
		again, err := gis.ParseCRS(crs.String())
		// One that had no code may be recognised in its other form, as Web Mercator on its own sphere is.
		if err != nil || crs.EPSG() != 0 && again.EPSG() != crs.EPSG() {
			t.Fatalf("%q does not read back from %q: %v", text, crs, err)
		}
		crs.GroundScale(orb.Point{1, 1})
		_, _, _ = crs.WKT(), crs.ESRIWKT(), crs.PROJJSON()
		if transform, err := gis.NewTransform(crs, degrees); err == nil {
			transform.Point(orb.Point{1, 1})
		}
	})
}

func TestAHomeMadeSystemIsNotCalledUnknown(t *testing.T) {
	crs := parseCRS(t, `PROJCS["unknown",GEOGCS["unknown",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],
		PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433]],PROJECTION["Mollweide"],PARAMETER["central_meridian",20],
		UNIT["metre",1]]`)
	if got := crs.Name(); got != "unnamed Mollweide" {
		t.Errorf("got %q", got)
	}
}

// MGI's shift is Austria's, and files from Belgrade still bear its code.
func TestAShiftIsDoubtedOutsideItsArea(t *testing.T) {
	for _, c := range []struct {
		code    string
		point   orb.Point
		doubted bool
	}{
		{"EPSG:31277", orb.Point{20.45, 44.79}, true}, {"EPSG:6316", orb.Point{20.45, 44.79}, false},
		{"EPSG:31256", orb.Point{16.37, 48.21}, false}, {"EPSG:4267", orb.Point{-150, 61}, false},
	} {
		transform, err := gis.NewTransform(parseCRS(t, "EPSG:4326"), parseCRS(t, c.code))
		if err != nil || (transform.Doubt(c.point) != "") != c.doubted {
			t.Errorf("%s at %v: %v, want doubted %v", c.code, c.point, err, c.doubted)
		}
	}
	for _, code := range []string{"EPSG:4742", "EPSG:9309"} { // GDM2000 and ATRF2014
		transform, err := gis.NewTransform(parseCRS(t, "EPSG:4326"), parseCRS(t, code))
		if p := (orb.Point{115, 2}); err != nil || planar.Distance(transform.Point(p), p) > 1e-9 {
			t.Errorf("%s is refused or shifted: %v", code, err)
		}
	}
}
