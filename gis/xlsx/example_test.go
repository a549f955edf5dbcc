package xlsx_test

import (
	"errors"
	"fmt"
	"log"
	"os"

	"github.com/xuri/excelize/v2"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/xlsx"
)

func ExampleRead() {
	file, err := os.CreateTemp("", "*.xlsx")
	if err != nil {
		log.Panic(err)
	}
	defer func() { _ = os.Remove(file.Name()) }()
	book := excelize.NewFile()
	err = errors.Join(book.SetSheetRow("Sheet1", "A1", &[]any{"town", "crimes"}),
		book.SetSheetRow("Sheet1", "A2", &[]any{"Harbour", 12}), book.Write(file), file.Close())
	if err != nil {
		log.Panic(err)
	}

	l, err := xlsx.Read(file.Name(), gis.ReadOptions{})
	if err != nil {
		log.Panic(err)
	}
	fmt.Println(l.Name, l.Names(), l.Columns[1].Ints)
	// Output: Sheet1 [town crimes] [12]
}
