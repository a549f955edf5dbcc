package modelfile

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/model"
	"github.com/scrpipe/scrpipe/neighbor"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// drawRows gives rows on a grid whose slope changes sign halfway across.
func drawRows() Rows {
	const side = 8
	rng := rand.New(rand.NewPCG(1, 2))
	r := Rows{Data: model.Data{Terms: []model.Term{{Name: "x"}}}}
	var points []orb.Point
	for row := range side * side {
		p, x := orb.Point{float64(100 + row%side), float64(100 + row/side)}, rng.NormFloat64()
		points, r.IDs = append(points, p), append(r.IDs, "site"+strconv.Itoa(row))
		r.Data.Terms[0].Values = append(r.Data.Terms[0].Values, x)
		r.Data.Response = append(r.Data.Response, math.Copysign(3, p[0]-103.5)*x+0.2*rng.NormFloat64())
	}
	r.Data.Space = neighbor.NewSpace(points, gis.CRS{})
	r.Sites.Space = r.Data.Space
	return r
}

func fitFile(t *testing.T, rows *Rows, settings model.Settings) *File {
	t.Helper()
	f := &File{Recipe: json.RawMessage(`{"family": "gaussian"}`)}
	f.Neighbors = neighbor.Spec{Type: neighbor.KNN, K: 4, Islands: neighbor.LinkNearest}
	var err error
	rows.Data.Graph, _, err = neighbor.Build(t.Context(), f.Neighbors, rows.Sites)
	check(t, err)
	f.Model, err = model.Fit(t.Context(), rows.Data, settings)
	check(t, err)
	check(t, f.Keep(*rows, Rows{}, gis.CRS{}))
	return f
}

func twoClusters() model.Settings {
	s := model.Defaults(model.Gaussian)
	s.Groups = []int{2}
	return s
}

func reopen(t *testing.T, f *File) (*File, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "model.json")
	check(t, Write(path, f))
	return Read(path)
}

func TestASavedModelKnowsItsRowsAndPredictsOthers(t *testing.T) {
	rows := drawRows()
	for row := range rows.Data.Response {
		rows.Data.Weights = append(rows.Data.Weights, float64(1+row%3))
	}
	f := fitFile(t, &rows, twoClusters())
	want, err := f.Model.Estimate(t.Context(), rows.Data)
	check(t, err)
	f, err = reopen(t, f)
	check(t, err)

	// Row 3 lost digits in another format, while rows 5 and 9 are no longer what was fitted.
	rows.Data.Terms[0].Values[3] *= 1 + 1e-12
	rows.Data.Response[5]++
	rows.Data.Response[9] = math.NaN()
	got, err := f.Apply(t.Context(), rows)
	check(t, err)
	if !slices.Equal(got.Predicted, []int{5, 9}) ||
		!reflect.DeepEqual(got.Estimates.Errors, pickTable(want.Errors, got.Fitted)) {
		t.Fatalf("predicted rows %v, with errors %v for the others", got.Predicted, got.Estimates.Errors)
	}
	if mean := got.Predictions.Mean[1]; math.Abs(mean+3*rows.Data.Terms[0].Values[9]) > 0.3 {
		t.Errorf("predicted %g for x = %g under a slope of -3", mean, rows.Data.Terms[0].Values[9])
	}
}

func TestTheOldestFormatThatServesIsWritten(t *testing.T) {
	rows := drawRows()
	plain := fitFile(t, &rows, twoClusters())
	if plain.format() != 1 {
		t.Errorf("a version 1 model has format %d", plain.format())
	}
	for name, change := range map[string]func(*File){
		"version":  func(f *File) { f.Model.Settings.Version = 2 },
		"interval": func(f *File) { f.Model.Settings.Interval = 0.9 },
		"method":   func(f *File) { f.Model.Settings.Method = "mgwr" },
		"weights":  func(f *File) { f.Fitted.Weights = f.Fitted.X },
		"recipe":   func(f *File) { f.Recipe = json.RawMessage(`{"input": {"join": [{"na": ["-9"]}]}}`) },
	} {
		f := *plain
		f.Model = new(*plain.Model)
		change(&f)
		if f.format() != Format {
			t.Errorf("%s: a reader of format 1 would pass over it", name)
		}
	}
	released, err := filepath.Glob("../../../internal/acceptance/testdata/released/*/model.json")
	if err != nil || len(released) == 0 {
		t.Fatal("found no stored model", err)
	}
	for _, path := range released {
		f, err := Read(path)
		check(t, err)
		if f.format() != 1 {
			t.Errorf("%s no longer counts as format 1", path)
		}
	}
}

func TestPartsThatDisagreeAreRefused(t *testing.T) {
	for name, damage := range map[string]func(*File){
		"a short term":      func(f *File) { f.Fitted.Terms[0].Values = f.Fitted.Terms[0].Values[1:] },
		"short weights":     func(f *File) { f.Fitted.Weights = []float64{1} },
		"a NaN":             func(f *File) { f.Fitted.X[0] = math.NaN() },
		"a link to nowhere": func(f *File) { f.Graph.Targets[0] = 64 },
		"a label too high":  func(f *File) { f.Model.Labels[0] = 2 },
		"a place too high": func(f *File) {
			f.Fitted.Places, f.Fitted.Periods = slices.Repeat([]int32{64}, 64), make([]int32, 64)
		},
	} {
		rows := drawRows()
		f := fitFile(t, &rows, twoClusters())
		damage(f)
		if _, err := reopen(t, f); fault.KindOf(err) != fault.Data || !strings.Contains(err.Error(), "damaged model") {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestNumbersFollowIDsOrPositions(t *testing.T) {
	rows := drawRows()
	f := fitFile(t, &rows, twoClusters())
	west, east := f.siteNumbers()[0], f.siteNumbers()[63]
	if got := f.NumbersByID([]string{"site63", "new", "site0"}); west == east ||
		!slices.Equal(got, []int{east, 0, west}) {
		t.Errorf("by id: %v", got)
	}
	if got := f.NumbersByID([]string{"site1", "a", "b"}); got != nil {
		t.Errorf("ids that are mostly unknown gave %v", got)
	}
	far := neighbor.NewSpace([]orb.Point{{200, 200}, {0, 0}}, gis.CRS{})
	if got := f.NumbersByPosition(far); !slices.Equal(got, []int{east, west}) {
		t.Errorf("by position: %v", got)
	}
}

func TestAPanelsRowsAreToldApartByPeriod(t *testing.T) {
	space := neighbor.NewSpace([]orb.Point{{10, 10}, {20, 10}, {30, 10}}, gis.CRS{})
	panel := func(places, periods []int32) Rows {
		d := model.Data{Response: make([]float64, len(places)), Space: space,
			Panel: &model.Panel{Place: places, Period: periods}}
		return Rows{Data: d, IDs: []string{"a", "b", "c"}}
	}
	f := &File{Fitted: newTable(panel([]int32{0, 1, 2, 0}, []int32{0, 0, 0, 1}))}
	f.Fitted.IDs = []string{"a", "b", "gone"}
	fitted, rows := f.Fitted.data(gis.CRS{}), panel([]int32{2, 0, 1, 0}, []int32{2, 1, 1, 0})
	known, saved, unknown := f.recognise(fitted, rows.Data)
	if !reflect.DeepEqual([][]int{known, saved, unknown}, [][]int{{1, 3}, {3, 0}, {0, 2}}) {
		t.Fatal(known, saved, unknown)
	}
	fresh := rows.pick(unknown)
	fresh.Data.Panel.Known = f.knownPlaces(fitted.Space, fresh)
	want := &model.Panel{Place: []int32{1, 0}, Period: []int32{2, 1}, Known: []int32{1, -1}}
	if !reflect.DeepEqual(fresh.Data.Panel, want) {
		t.Errorf("got %+v", fresh.Data.Panel)
	}
}

// A field that pickEstimates forgot would vanish from the layers of predict.
func TestEveryEstimateIsPicked(t *testing.T) {
	var all model.Estimates
	fields := reflect.ValueOf(&all).Elem()
	for i := range fields.NumField() {
		field := fields.Field(i)
		if field.CanFloat() {
			field.SetFloat(1)
			continue
		}
		field.Set(reflect.MakeSlice(field.Type(), 1, 1))
		if inner := field.Index(0); inner.Kind() == reflect.Slice {
			inner.Set(reflect.MakeSlice(inner.Type(), 1, 1))
		}
	}
	if got := pickEstimates(&all, []int{0}); !reflect.DeepEqual(*got, all) {
		t.Errorf("got %+v", got)
	}
}

func FuzzRead(f *testing.F) {
	f.Add(`{"kind": "scrpipe model", "format": 2, "sha256": "", "content": {}}`)
	f.Fuzz(func(t *testing.T, text string) {
		path := filepath.Join(t.TempDir(), "model.json")
		check(t, os.WriteFile(path, []byte(text), 0o666))
		if _, err := Read(path); err != nil && fault.KindOf(err) != fault.Data {
			t.Errorf("%v is not a fault of the file", err)
		}
	})
}
