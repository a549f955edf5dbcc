package geojson_test

import (
	"fmt"
	"log"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/geojson"
)

// Ids, heights and large integers are kept.
func ExampleRead() {
	l, err := geojson.Read("testdata/point.geojson", gis.ReadOptions{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(l.CRS, l.FeatureIDs.Texts, l.Geometry, l.Z, l.Columns[0].Ints)
	// Output: EPSG:4326 [a] [[10 20]] [[5]] [9007199254740993]
}
