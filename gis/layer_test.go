package gis_test

import (
	"strings"
	"testing"

	"github.com/scrpipe/scrpipe/gis"
)

func TestLayerFind(t *testing.T) {
	l := gis.NewLayer("towns.csv", "csv")
	for _, name := range []string{"income", "ＰＤ ", "area", "AREA"} {
		l.Columns = append(l.Columns, &gis.Column{Name: name})
	}
	for name, want := range map[string]string{"Income": "income", "pd": "ＰＤ ", "AREA": "AREA"} {
		if c, err := l.Find(name); err != nil || c.Name != want {
			t.Errorf("%s: got %v, %v", name, c, err)
		}
	}
	for name, want := range map[string]string{"Area": "spell it exactly", "incmoe": `did you mean "income"`,
		"$id": "its columns are: income"} {
		if _, err := l.Find(name); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", name, err, want)
		}
	}
}

func TestLayerWhere(t *testing.T) {
	for want, l := range map[string]gis.Layer{
		"a.shp, row 2":          {Path: "a.shp"},
		"a.csv, line 7 (row 2)": {Path: "a.csv", Lines: []int32{4, 7}},
		"a.xlsx, row 7":         {Path: "a.xlsx", Format: "xlsx", Lines: []int32{4, 7}},
	} {
		if got := l.Where(1); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
