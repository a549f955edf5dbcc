package xlsx

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/scrpipe/scrpipe/gis"
)

func TestWorkbookReadsAsStored(t *testing.T) {
	book, path := excelize.NewFile(), filepath.Join(t.TempDir(), "t.xlsx")
	_, err := book.NewSheet("data")
	format := func(cells, code string) error {
		style, err := book.NewStyle(&excelize.Style{CustomNumFmt: &code})
		from, to, _ := strings.Cut(cells, ":")
		return errors.Join(err, book.SetCellStyle("data", from, to, style))
	}
	day := time.Date(2024, 2, 29, 0, 0, 0, 0, time.UTC)
	if err = errors.Join(err,
		book.SetCellValue("Sheet1", "A1", "These notes are no table."),
		book.SetCellValue("data", "B1", "Crime by town"),
		book.SetSheetRow("data", "B3", &[]any{"code", "share", "n", "day", "open"}),
		book.SetSheetRow("data", "B4", &[]any{1101, 0.123456, 1234, day, true}),
		book.SetSheetRow("data", "B6", &[]any{1102, 0.5, "X", day, false}),
		book.SetCellValue("data", "B8", "Source: the census"),
		format("B4:B6", "00000"), format("C4:C6", "0%"), format("D4:D4", "#,##0"), book.SaveAs(path)); err != nil {
		t.Fatal(err)
	}
	l, err := Read(path, gis.ReadOptions{})
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	for _, c := range l.Columns {
		got = append(got, fmt.Sprintf("%s:%s=%s|%s", c.Name, c.Kind, c.String(0), c.String(1)))
	}
	const want = "code:text=01101|01102 share:real=0.123456|0.5 n:integer=1234| " +
		"day:text=2024-02-29|2024-02-29 open:boolean=true|false"
	if strings.Join(got, " ") != want || l.Rows != 2 || !strings.HasSuffix(l.Where(1), "row 6") {
		t.Errorf("got %d rows: %s", l.Rows, got)
	}
	if _, err := Read(path, gis.ReadOptions{Layer: "counts"}); err == nil ||
		!strings.Contains(err.Error(), "it holds: Sheet1, data") {
		t.Errorf("got %v", err)
	}
}
