package publish

import (
	"os"
	"strings"
	"testing"
)

func TestAPartHeldOpenFailsBeforeAnyIsReplaced(t *testing.T) {
	old := tree{"first.csv": "old", "out/a.dbf": "old", "out/a.qix": "old", "out/a.shp": "old"}
	enter(t, old)
	tx := begin(t, Output{Path: "first.csv"}, shapefile)
	stage(t, tx, "first.csv", "first.csv")
	stage(t, tx, "out/a.shp", "a.shp", "a.dbf")
	held, err := os.Open("out/a.shp") // the last to be renamed, shared as GDAL shares it
	must(t, err)
	defer held.Close()
	for _, err := range []error{tx.Commit(), Check([]Output{shapefile}, nil)} {
		if err == nil || !strings.Contains(err.Error(), "a.shp is open in another program") {
			t.Errorf("got %v", err)
		}
	}
	expect(t, old)
}

func TestNamesThatDifferInCaseAreOne(t *testing.T) {
	enter(t, tree{"out/A.SHP": "old", "out/A.QIX": "old"})
	if Check([]Output{{Path: "new/b.csv"}, {Path: `NEW\b.csv`}}, nil) == nil {
		t.Error("accepted one file twice")
	}
	tx := begin(t, shapefile)
	stage(t, tx, "out/a.shp", "a.shp")
	must(t, tx.Commit())
	names, err := list("out")
	must(t, err)
	if content, _ := os.ReadFile("out/a.shp"); len(names) != 1 || string(content) != "new" {
		t.Errorf("the folder holds %q, and the layer %q", names, content)
	}
}
