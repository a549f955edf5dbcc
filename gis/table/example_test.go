package table_test

import (
	"fmt"
	"log"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/table"
)

// The file has a title, semicolons and decimal commas.
func ExampleRead() {
	l, err := table.Read("testdata/titled.csv", gis.ReadOptions{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(l.Names(), l.Columns[0].Texts, l.Columns[1].Reals)
	// Output: [code income] [01101 01102] [1234.5 980]
}
