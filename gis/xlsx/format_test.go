package xlsx

import (
	"archive/zip"
	"bytes"
	"fmt"
	"strings"
	"testing"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/internal/layertest"
)

func TestTheFormatCodeDecidesWhatIsADate(t *testing.T) {
	for want, codes := range map[string][]string{
		"2020-01-15": {
			`[$-F800]dddd\,\ mmmm\ dd\,\ yyyy`, "yyyy-mm", "d mmmm yyyy", "mmm", `[$-411]ggge"年"m"月"d"日"`,
			"DD.MM.YYYY;@", "m/d/yy h:mm AM/PM", "yyyy-mm-dd hh:mm:ss.000",
		},
		"43845": {
			"General", `0"年"`, `#,##0 "sqm"`, "#,##0.00 [$EUR]", "[$CHF] #,##0", `0.0" min"`, `0\ \d`, "0.00E+00",
			"[Red]General", `General" days"`, "[h]:mm", "@", "", "0", "_(* #,##0_)", "G/標準",
		},
		"0043845": {"0000000", "0000000;@"},
	} {
		for _, code := range codes {
			if got := parseFormat(code).apply("43845", false); got.text != want || got.number != (want == "43845") {
				t.Errorf("%s: got %+v", code, got)
			}
		}
	}
	for _, c := range []struct {
		id, stored string
		from1904   bool
		want       string
	}{
		{"27", "43845", false, "2020-01-15"}, {"57", "42383", true, "2020-01-15"}, {"14", "59", false, "1900-02-28"},
		{"22", "43845.75", false, "2020-01-15T18:00:00"}, {"20", "0.5", false, "12:00:00"},
		{"2", "100.09999999999999", false, "100.1"},
	} {
		if got := builtInFormat(c.id).apply(c.stored, c.from1904).text; got != c.want {
			t.Errorf("%+v: got %s", c, got)
		}
	}
}

// readParts reads a workbook of one sheet, given the XML of its rows, strings and styles.
func readParts(t *testing.T, rows, texts, styles string) (*gis.Layer, error) {
	var out bytes.Buffer
	archive := zip.NewWriter(&out)
	for name, content := range map[string]string{
		"xl/workbook.xml": `<workbook><sheets><sheet name="s" r:id="1"/></sheets></workbook>`,
		"xl/_rels/workbook.xml.rels": `<Relationship Id="1" Type="x/worksheet" Target="/xl/s.xml"/>` +
			`<Relationship Type="x/sharedStrings" Target="t.xml"/><Relationship Type="x/styles" Target="f.xml"/>`,
		"xl/s.xml": rows, "xl/t.xml": texts, "xl/f.xml": styles,
	} {
		part, err := archive.CreateHeader(&zip.FileHeader{Name: name})
		layertest.Check(t, err)
		fmt.Fprint(part, content)
	}
	layertest.Check(t, archive.Close())
	zipped, err := zip.NewReader(bytes.NewReader(out.Bytes()), int64(out.Len()))
	layertest.Check(t, err)
	return read(t.Context(), "t.xlsx", &workbook{ctx: t.Context(), parts: zipped.File}, gis.ReadOptions{Decimal: ","})
}

const (
	header    = `<row><c t="s"><v>0</v></c><c t="inlineStr"><is><t>b</t></is></c></row>`
	furigana  = `<si><r><t>所</t></r><r><t>得</t></r><rPh><t>ショトク</t></rPh></si>`
	numberRow = `<row><c><f>A1</f><v>1.234</v></c><c t="str"><v>1,2</v></c></row>`
)

func TestStoredNumbersAreNeverReparsed(t *testing.T) {
	l, err := readParts(t, header+numberRow+`<row r="9"><c t="str"><v>2,5</v></c><c><v>2.125</v></c></row>`, furigana,
		"")
	layertest.Check(t, err)
	got := fmt.Sprint(l.Names(), l.Columns[0].Reals, l.Columns[1].Reals, l.Lines)
	if got != "[所得 b] [1.234 2.5] [1.2 2.125] [2 9]" {
		t.Errorf("got %s", got)
	}
}

func TestStrayCellsTakeNoRoomOrAreNamed(t *testing.T) {
	rows := header + strings.Repeat(numberRow, 1000)
	l, err := readParts(t, rows+`<row><c><v>1</v></c><c r="XFD1002"><v>7</v></c></row>`, furigana, "")
	layertest.Check(t, err)
	if layertest.Whole(t, l); len(l.Columns) != 3 || l.Columns[2].String(1000) != "7" {
		t.Errorf("got %d columns", len(l.Columns))
	}
	_, err = readParts(t, rows+"<row>"+strings.Repeat("<c><v>1</v></c>", 9000)+"</row>", furigana, "")
	layertest.Refused(t, err, "cell MHD1002", "stray")
}

func FuzzSheet(f *testing.F) {
	f.Add(header+numberRow+`<row r="7"><c r="B7" s="0"><v>43845.5</v></c><c t="b"><v>1</v></c></row>`, furigana,
		`<numFmts><numFmt numFmtId="164" formatCode="yyyy"/></numFmts><cellXfs><xf numFmtId="164"/></cellXfs>`)
	f.Fuzz(func(t *testing.T, rows, texts, styles string) {
		if l, err := readParts(t, rows, texts, styles); err != nil {
			layertest.Refused(t, err, "t.xlsx")
		} else {
			layertest.Whole(t, l)
		}
	})
}
