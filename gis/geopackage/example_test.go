package geopackage_test

import (
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/geopackage"
)

func Example() {
	dir, _ := os.MkdirTemp("", "")
	defer func() { _ = os.RemoveAll(dir) }()
	path := filepath.Join(dir, "towns.gpkg")
	towns := &gis.Layer{Name: "towns", Rows: 1, Geometry: []orb.Geometry{orb.Point{1, 2}},
		Columns: []*gis.Column{{Name: "municipality", Texts: []string{"鳥取"}}}}
	if _, err := geopackage.Write(path, towns, gis.WriteOptions{}); err != nil {
		log.Panic(err)
	}
	l, err := geopackage.Read(path, gis.ReadOptions{})
	if err != nil {
		log.Panic(err)
	}
	fmt.Println(l.Names(), l.Columns[0].Texts, l.Geometry)
	// Output: [municipality] [鳥取] [[1 2]]
}
