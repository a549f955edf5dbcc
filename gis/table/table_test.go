package table

import (
	"context"
	"encoding/csv"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/unicode"
	"pgregory.net/rapid"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/testenv"
)

// dump shows a table as name:kind=values.
func dump(text string, o gis.ReadOptions) string {
	l, err := parse(context.Background(), "t.csv", strings.NewReader(text), o, nil)
	if err != nil {
		return err.Error()
	}
	var columns []string
	for _, c := range l.Columns {
		values := make([]string, l.Rows)
		for row := range values {
			values[row] = c.String(row)
		}
		columns = append(columns, fmt.Sprintf("%s:%s=%s", c.Name, c.Kind, strings.Join(values, "|")))
	}
	return strings.Join(columns, " ")
}

func TestOrdinaryTablesReadAsTheCleanOne(t *testing.T) {
	const clean = "code,name,n,share\n01101,中央,1234,0.5\n01102,北,,1.25\n"
	const want = "code:text=01101|01102 name:text=中央|北 n:integer=1234| share:real=0.5|1.25"
	sjis, _ := japanese.ShiftJIS.NewEncoder().String(clean)
	utf16, _ := unicode.UTF16(unicode.LittleEndian,
		unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(clean, ",", "\t"))
	for name, text := range map[string]string{
		"clean": clean, "mark": "\ufeff" + clean, "CP932": sjis, "UTF-16 with tabs": utf16,
		"CRLF": strings.ReplaceAll(clean, "\n", "\r\n"), "CR": strings.ReplaceAll(clean, "\n", "\r"),
		"no last line end":   strings.TrimSpace(clean),
		"decimal commas":     "code;name;n;share\n01101;中央;1.234;0,5\n01102;北;;1,25\n",
		"separator hint":     "sep=|\n" + strings.ReplaceAll(clean, ",", "|"),
		"thousands":          strings.Replace(clean, "1234", `"1,234"`, 1),
		"title":              "Crime, by town\n\n" + clean,
		"padded title":       "Crime,,,\n,,,\n" + clean,
		"empty rows":         strings.ReplaceAll(clean, "\n", "\n,,,\n\n"),
		"NA":                 strings.Replace(clean, ",,", ",NA,", 1),
		"suppressed":         strings.Replace(clean, ",,", ",X,", 1),
		"dash":               strings.Replace(clean, ",,", ",-,", 1),
		"full-width digits":  strings.Replace(clean, "1234", "１２３４", 1),
		"spaces":             strings.ReplaceAll(clean, ",", ", "),
		"trailing delimiter": strings.ReplaceAll(clean, "\n", ",\n"),
		"notes under a rule": clean + "\"---\"\n\"Dataset: Deaths\"\n\"---\"\nCaveats:\n",
		"footnote":           clean + "\nSource: the census\n",
		"total":              clean + "Total,,1234,1.75\n",
	} {
		if got := dump(text, gis.ReadOptions{}); got != want {
			t.Errorf("%s: got %s", name, got)
		}
	}
}

func TestDoubtfulTablesNameTheCause(t *testing.T) {
	for text, want := range map[string]string{
		"a;b\nx;1.234\ny;2.500\n": `line 2 (row 1): column b: "1.234" could have a decimal mark ` +
			`or a thousands separator; set decimal`,
		"a\tb\nx\t1,234\n":            "set decimal",
		"a,b,c\n1,2,3\n4,5\n":         "line 3: the row has 2 values and the header has 3",
		"a,b\n1,2\n3,\"open\n4,5\n":   "line 3: a quoted value is never closed",
		"a,b\né,é\nü,\xff\n":          "line 3: the text is not UTF-8",
		"g,b\nPOINT (1 2),1\nPOINT,2": "line 3 (row 2): column g: not valid WKT",
	} {
		if got := dump(text, gis.ReadOptions{}); !strings.Contains(got, want) {
			t.Errorf("%q: got %s", text, got)
		}
	}
	for mark, want := range map[string]string{".": "a:text=x b:real=1.234", ",": "a:text=x b:integer=1234"} {
		if got := dump("a;b\nx;1.234\n", gis.ReadOptions{Decimal: mark}); got != want {
			t.Errorf("decimal %s: got %s", mark, got)
		}
	}
}

func TestLateOddValuesAndQuotedBreaksAcrossBlocks(t *testing.T) {
	const rows = 120_000
	text := "n,note\n" + strings.Repeat("9007199254740993,\"two\r\nlines\"\r\n7,\r\n", rows/2) + "NA,\n"
	l, err := parse(context.Background(), "t.csv",
		strings.NewReader(strings.Replace(text, "9007199254740993", "1", 2000)), gis.ReadOptions{}, nil)
	if err != nil {
		t.Fatal(err)
	}
	n, note := l.Columns[0], l.Columns[1]
	if l.Rows != rows+1 || n.Ints[rows-2] != 9007199254740993 || !n.IsNull(rows) ||
		note.Texts[rows-2] != "two\r\nlines" || l.Lines[rows] != 2+rows*3/2 {
		t.Errorf("%d rows, the last on line %d", l.Rows, l.Lines[l.Rows-1])
	}
}

func TestFormulasAreNeutralisedAndNumbersAreNot(t *testing.T) {
	texts := []string{"=1+1", "+x", "-x", "@SUM(A1)", " =1", "\t1+1", "＝1", "-5", "-1.5e3", "a=b"}
	path := filepath.Join(t.TempDir(), "t.csv")
	if _, err := Write(path, &gis.Layer{Rows: len(texts), Columns: []*gis.Column{{Name: "=name", Texts: texts}}},
		gis.WriteOptions{}); err != nil {
		t.Fatal(err)
	}
	written, _ := os.ReadFile(path)
	got, err := csv.NewReader(strings.NewReader(string(written))).ReadAll()
	want := [][]string{{"'=name"}, {"'=1+1"}, {"'+x"}, {"'-x"}, {"'@SUM(A1)"}, {"' =1"}, {"'\t1+1"}, {"'＝1"}, {"-5"},
		{"-1.5e3"}, {"a=b"}}
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestLinesOfAQuotedValueDoNotChooseTheDelimiter(t *testing.T) {
	const value = "a\tb\nc\td\ne\tf"
	if got := dump("n,text\n1,\""+value+"\"\n", gis.ReadOptions{}); got != "n:integer=1 text:text="+value {
		t.Errorf("got %q", got)
	}
}

func TestTextSurvivesWritingAndReading(t *testing.T) {
	path := filepath.Join(t.TempDir(), "t.csv")
	testenv.Property(t, func(t *rapid.T) {
		texts := rapid.SliceOfN(rapid.StringMatching(`[a-c0-9東][a-c0-9東,;"|\n\t ]{0,8}`), 1, 20).Draw(t, "texts")
		l := &gis.Layer{Rows: len(texts), Columns: []*gis.Column{{Name: "n", Kind: gis.Integer,
			Ints: make([]int64, len(texts))}, {Name: "text", Texts: texts}}}
		if _, err := Write(path, l, gis.WriteOptions{}); err != nil {
			t.Fatal(err)
		}
		back, err := Read(path, gis.ReadOptions{})
		if err != nil || !reflect.DeepEqual(back.Columns[1].Texts, texts) {
			t.Fatalf("got %+v, %v", back, err)
		}
	})
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{"a,b\n1,2\n", "T\n\na;b\r1,5;\"x\"\"\"\rTotal;", "sep=\t\ng\tn\nPOINT Z (1 2 3)\t１\n",
		"\xff\xfea\x00,\x00"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		l, err := parse(context.Background(), "t.csv", strings.NewReader(text), gis.ReadOptions{}, nil)
		if err != nil && strings.Contains(err.Error(), "internal error") {
			t.Fatal(err)
		}
		for i := 0; err == nil && i < len(l.Columns); i++ {
			if l.Columns[i].Len() != l.Rows || len(l.Lines) != l.Rows {
				t.Fatalf("column %d has %d of %d rows", i, l.Columns[i].Len(), l.Rows)
			}
		}
	})
}

func TestAStatisticsOfficeTableKeepsItsKeysAndLines(t *testing.T) {
	const text = "Table 4\r\ntract\tname\tincome\t\r\nTract\tArea name\tMedian income, dollars\r\n" +
		"100.10\t\"North\rEnd\"\t43320\r\n100.1\tSouth, Old Town\t-\r\nTotal\t\t43320\r\n\r\n" +
		"Source: the census, 2020\r\n1 Provisional\r\n"
	o := gis.ReadOptions{Cells: &gis.CellRules{Keys: []string{"TRACT"}}}
	const want = "tract:text=100.10|100.1 name:text=North\rEnd|South, Old Town income:integer=43320|"
	if got := dump(text, o); got != want {
		t.Fatalf("got %q", got)
	}
	l, _ := parse(t.Context(), "t.txt", strings.NewReader(text), o, nil)
	if l.Where(1) != "t.txt, line 6 (row 2)" || len(l.Notes) != 4 || l.Warnings != nil {
		t.Errorf("got %s, with %q and %q", l.Where(1), l.Notes, l.Warnings)
	}
}
