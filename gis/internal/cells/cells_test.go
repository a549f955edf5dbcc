package cells

import (
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/testenv"
)

// tableOf builds a table from lines, set off by /, of cells set off by |. An empty line is a gap.
func tableOf(text string, delimiter byte) *Table {
	t := &Table{Layer: gis.NewLayer("t.csv", "csv"), Delimiter: delimiter, Ragged: map[int32]bool{}}
	lines := strings.Split(text, "/")
	for name := range strings.SplitSeq(lines[0], "|") {
		t.Columns = append(t.Columns, &gis.Column{Name: name})
	}
	for i, line := range lines[1:] {
		if line == "" {
			continue
		}
		row := strings.Split(line, "|")
		t.Ragged[int32(i+2)] = len(row) != len(t.Columns)
		for j, c := range t.Columns {
			c.Texts = append(c.Texts, append(row, make([]string, len(t.Columns))...)[j])
		}
		t.Rows, t.Lines = t.Rows+1, append(t.Lines, int32(i+2))
	}
	return t
}

func values(c *gis.Column) string {
	texts := make([]string, c.Len())
	for row := range texts {
		texts[row] = c.String(row)
	}
	return c.Kind.String() + " " + strings.Join(texts, " ")
}

func TestTrimKeepsExactlyTheObservations(t *testing.T) {
	const body = "A1|3|40/B2|5|60/C3|9|10"
	for text, want := range map[string][]int32{
		body:                            {2, 3, 4},
		"Area|Crimes|Residents/" + body: {3, 4, 5},
		"|-|-/" + body:                  {3, 4, 5},
		"|%|€/" + body:                  {3, 4, 5},
		"||persons/" + body:             {3, 4, 5},
		"Area|Crimes|People/|count|1000s/" + body:   {4, 5, 6},
		"D4|Suppressed|Suppressed/" + body:          {2, 3, 4, 5},
		"|secret|/" + body + "/E5|secret|2":         {2, 3, 4, 5, 6},
		body + "/Total|17|110":                      {2, 3, 4},
		body + "/Total (all)|17|110/Mean|5.7|36.7":  {2, 3, 4},
		"総数|17|110/" + body:                         {3, 4, 5},
		"Total|1|2/" + body + "/Total|17|110":       {2, 3, 4, 5, 6},
		body + "/Total|17|110//Notes/1 Provisional": {2, 3, 4},
		body + "/Source: Census| 2020| table 4":     {2, 3, 4},
		body + "/注）速報値||":                           {2, 3, 4},
		body + "/* provisional||":                   {2, 3, 4},
		body + "/104|Average|7":                     {2, 3, 4, 5},
		body + "/Ayr||":                             {2, 3, 4, 5},
		body + "//D4|7":                             {2, 3, 4, 6},
		body + "/Isle of the Dead|7":                {2, 3, 4, 5},
	} {
		table := tableOf("id|n|pop/"+text, ',')
		rows := table.Rows
		table.Trim()
		if !slices.Equal(table.Lines, want) || len(table.Notes) != rows-len(want) || table.Warnings != nil {
			t.Errorf("%s: kept lines %v, with %q and %q", text, table.Lines, table.Notes, table.Warnings)
		}
	}
}

func TestTrimWarnsOfSumsAndOfACutOffExport(t *testing.T) {
	const body = "id|n|pop/a|1|10/b|2|20/c|3|30/d|4|40/e|5|1,000/"
	for last, want := range map[string]string{
		"Kent|15|1,100": "line 7: left out as a row of totals", "Kent|15|1,101": "",
		"Results were truncated at 5 rows": "line 7: the file may be only part of the data",
	} {
		table := tableOf(body+last, ',')
		table.Trim()
		got := strings.Join(table.Warnings, "\n")
		if !strings.Contains(got, want) || (want == "") != (table.Rows == 6) {
			t.Errorf("%s: got %d rows and %q", last, table.Rows, got)
		}
	}
}

func TestDecimalMarks(t *testing.T) {
	const refused = "set decimal"
	for _, c := range []struct {
		delimiter  byte
		text, a, b string
	}{
		{',', "2.874|4/4.462|1,4/1.953|2", "real 2.874 4.462 1.953", "text 4 1,4 2"},
		{'\t', "2.874|4/4.462|1,4/1.953|2", "real 2.874 4.462 1.953", "text 4 1,4 2"},
		{';', "2.874|4/4.462|1,4/1.953|2", refused, ""},
		{',', "2.874|0,5/4.462|1,25", refused, ""},
		{'\t', "2.874|0,5/4.462|1,25", refused, ""},
		{'\t', "2.874|0,5/987|1,25", "integer 2874 987", "real 0.5 1.25"},
		{';', "2.874|0,5/4.462|1,25", "integer 2874 4462", "real 0.5 1.25"},
		{';', "2.87|0,5/4.462|1,25", "real 2.87 4.462", "real 0.5 1.25"},
		{';', "2,874|0,5/4,462|1,25", "real 2.874 4.462", "real 0.5 1.25"},
		{',', "2,874|0.5/4,462|1.25", "integer 2874 4462", "real 0.5 1.25"},
		{',', "2,874|4/987|1,4/12|2", refused, ""},
	} {
		table := tableOf("a|b/"+c.text, c.delimiter)
		_, err := table.Type(t.Context())
		if err != nil && c.a == refused && strings.Contains(err.Error(), refused) {
			continue
		}
		if a, b := values(table.Columns[0]), values(table.Columns[1]); err != nil || a != c.a || b != c.b {
			t.Errorf("%s with %q: got %s and %s, %v", c.text, c.delimiter, a, b, err)
		}
	}
}

func TestNoOtherColumnChangesDecimalsInACommaFile(t *testing.T) {
	testenv.Property(t, func(rt *rapid.T) {
		text, want := "a|b", []float64{}
		for range rapid.IntRange(1, 5).Draw(rt, "rows") {
			value := float64(rapid.IntRange(1000, 99999).Draw(rt, "value")) / 1000
			other := rapid.StringMatching(`[0-9]{1,2}([,.][0-9]{1,3})?`).Draw(rt, "other")
			text, want = text+"/"+strconv.FormatFloat(value, 'f', 3, 64)+"|"+other, append(want, value)
		}
		table := tableOf(text, ',')
		if _, err := table.Type(t.Context()); err == nil && !slices.Equal(table.Columns[0].Reals, want) {
			rt.Fatalf("%s gave %s", text, values(table.Columns[0]))
		}
	})
}

func TestKeysKeepTheirSpelling(t *testing.T) {
	for text, want := range map[string]string{
		"100.10/100.1": "text 100.10 100.1", "1E5/2E3": "text 1E5 2E3", "+7/8": "text +7 8", "007/8": "text 007 8",
		"7/NA": "integer 7 ", "100.1/2": "real 100.1 2",
	} {
		table := tableOf(" Tract/"+text, ',')
		table.Options.Cells = &gis.CellRules{Keys: []string{"tract"}}
		if _, err := table.Type(t.Context()); err != nil || values(table.Columns[0]) != want {
			t.Errorf("%s: got %s, %v", text, values(table.Columns[0]), err)
		}
	}
}

func TestMarksAreNullAndListed(t *testing.T) {
	table := tableOf("n|name/3|a/－|b/|c/SUPPRESSED|d/-999|e", ',')
	table.Options.Cells = &gis.CellRules{Marks: []string{"Suppressed", "-999"}}
	_, err := table.Type(t.Context())
	c, want := table.Columns[0], []gis.Mark{{Row: 1, Text: "-"}, {Row: 3, Text: "SUPPRESSED"}}
	if err != nil || values(c) != "integer 3    -999" || !reflect.DeepEqual(c.Marks, want) {
		t.Errorf("got %s with %v, %v", values(c), c.Marks, err)
	}
}

func TestFinishNamesColumnsAndTakesTheGeometry(t *testing.T) {
	table := tableOf("a|| a||shape/1|2|3||NA/4|5|6||SRID=27700;POINT (1 2)", ',')
	if err := table.Finish(t.Context()); err != nil {
		t.Fatal(err)
	}
	if got := fmt.Sprint(table.Names(), table.Geometry,
		table.CRS.EPSG()); got != "[a field_2 a_2] [<nil> [1 2]] 27700" {
		t.Errorf("got %s", got)
	}
}
