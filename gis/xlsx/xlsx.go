// Package xlsx reads one worksheet of an Excel workbook as a table.
package xlsx

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/internal/archive"
	"github.com/scrpipe/scrpipe/gis/internal/cells"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/internal/numeral"
)

// Read reads the sheet that o.Layer names, or the only one that holds a table.
// Numbers are read as stored, not as displayed.
func Read(path string, o gis.ReadOptions) (*gis.Layer, error) {
	zipped, err := archive.Open(path)
	if err == nil {
		err = zipped.Close()
	}
	if err != nil {
		return nil, err
	}
	book, err := excelize.OpenFile(path)
	if err != nil {
		return nil, fault.Data.Errorf("%s is not a readable workbook: %w", path, err)
	}
	defer book.Close()
	sheets := book.GetSheetList()
	if tables := slices.DeleteFunc(slices.Clone(sheets), func(sheet string) bool { return !holdsTable(book, sheet) }); o.Layer == "" && len(tables) > 0 {
		sheets = tables
	}
	at, err := archive.Choose(path, o.Layer, sheets)
	if err != nil {
		return nil, err
	}
	l := gis.NewLayer(path, "xlsx")
	l.Name, l.Encoding = sheets[at], "UTF-8"
	if err := readSheet(book, l, o.HeaderRow); err != nil {
		return nil, fault.Data.Errorf("%s, sheet %s: %w", path, l.Name, err)
	}
	cells.DropTotal(l)
	if _, err := cells.Type(l, cells.Hints{Decimal: o.Decimal}); err != nil {
		return nil, err
	}
	cells.DropBlankColumns(l)
	cells.NameColumns(l)
	return l, cells.TakeGeometry(l, o.WKT)
}

const headRows = 60

var errEnough = errors.New("enough rows")

func head(book *excelize.File, sheet string) (rows [][]string, err error) {
	err = eachRow(book, sheet, func(number int, row []string) error {
		if rows = append(rows, row); number == headRows {
			return errEnough
		}
		return nil
	})
	if errors.Is(err, errEnough) {
		err = nil
	}
	return rows, err
}

// holdsTable tells data from an empty or hidden sheet, or one of notes.
func holdsTable(book *excelize.File, sheet string) bool {
	visible, _ := book.GetSheetVisible(sheet)
	rows, _ := head(book, sheet)
	return visible && len(slices.DeleteFunc(rows, func(row []string) bool { return cells.Filled(row) < 2 })) > 1
}

func readSheet(book *excelize.File, l *gis.Layer, headerRow int) error {
	if headerRow == 0 {
		rows, err := head(book, l.Name)
		if headerRow = 1 + cells.FindHeader(rows); err != nil || headerRow == 0 {
			return errors.Join(errors.New("there is no header row"), err)
		}
	}
	return eachRow(book, l.Name, func(number int, row []string) error {
		if number < headerRow || cells.Filled(row) == 0 {
			return nil
		}
		if number > headerRow && len(l.Columns) > 2 && cells.IsFootnote(row, len(l.Columns)) {
			l.Warnings = append(l.Warnings, fmt.Sprintf("%s, row %d: left out as a footnote: %.40q", l.Path, number, strings.Join(row, "")))
			return nil
		}
		if err := gis.CheckSize(l.Rows, len(row)); err != nil {
			return err
		}
		for len(l.Columns) < len(row) {
			l.Columns = append(l.Columns, &gis.Column{Texts: make([]string, l.Rows)})
		}
		row = append(row, make([]string, len(l.Columns)-len(row))...)
		for i, column := range l.Columns {
			if number == headerRow {
				column.Name = row[i]
			} else {
				column.Texts = append(column.Texts, row[i])
			}
		}
		if number > headerRow {
			l.Rows, l.Lines = l.Rows+1, append(l.Lines, int32(number))
		}
		return nil
	})
}

// eachRow streams a sheet twice at once, since only the displayed text tells a date or a code from a number.
func eachRow(book *excelize.File, sheet string, visit func(number int, row []string) error) (err error) {
	stored, err := book.Rows(sheet)
	if err != nil {
		return err
	}
	defer stored.Close()
	shown, err := book.Rows(sheet)
	if err != nil {
		return err
	}
	defer shown.Close()
	properties, err := book.GetWorkbookProps()
	from1904 := properties.Date1904 != nil && *properties.Date1904
	for number := 1; err == nil && stored.Next() && shown.Next(); number++ {
		row, storedErr := stored.Columns(excelize.Options{RawCellValue: true})
		texts, shownErr := shown.Columns()
		for i := range min(len(row), len(texts)) {
			row[i] = cellText(row[i], texts[i], from1904)
		}
		if err = errors.Join(storedErr, shownErr); err == nil {
			err = visit(number, row)
		}
	}
	return errors.Join(err, stored.Error())
}

var looksLikeDate = regexp.MustCompile(`\d[-/.]\d+[-/.]\d|\d:\d\d|\d[- ][A-Za-z]{3}\b|^[A-Za-z]{3,9}[- ]\d|\d[年月]`)

func cellText(stored, shown string, from1904 bool) string {
	serial, err := strconv.ParseFloat(stored, 64)
	switch {
	case err != nil || stored == shown:
		return stored
	case shown == "TRUE" || shown == "FALSE" || numeral.ZeroPadded(shown) && !strings.Contains(stored, "."):
		return shown
	case looksLikeDate.MatchString(shown):
		if moment, err := excelize.ExcelDateToTime(serial, from1904); err == nil {
			return strings.TrimSuffix(moment.Format("2006-01-02T15:04:05"), "T00:00:00")
		}
	}
	return stored
}
