package modelfile

import (
	"encoding/binary"
	"math"

	"gonum.org/v1/gonum/floats/scalar"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/model"
	"github.com/scrpipe/scrpipe/neighbor"
)

// A layer that was reprojected or saved in another format holds the same rows
// with slightly other centroids, areas and digits.
const (
	sameMetres = 1.0
	sameOffset = 1e-4
	sameValue  = 1e-9
	contenders = 8
)

// match returns for each row the saved row that has the same position, period,
// terms and response, or -1. Identical rows pair off in order.
func match(saved, rows model.Data, crs gis.CRS) []int {
	var key []byte
	twins := make(map[string][]int, rowCount(saved))
	for i := range rowCount(saved) {
		key = fingerprint(key[:0], saved, i)
		twins[string(key)] = append(twins[string(key)], i)
	}
	rowsAt := rowsByPlace(saved)
	matches := make([]int, rowCount(rows))
	for i := range matches {
		key = fingerprint(key[:0], rows, i)
		switch same := twins[string(key)]; len(same) {
		case 0:
			matches[i] = matchRoughly(saved, rowsAt, rows, i, crs)
		case 1:
			matches[i] = same[0]
		default:
			matches[i], twins[string(key)] = same[0], same[1:]
		}
	}
	return matches
}

func at(column []float64, row int) float64 {
	if column == nil {
		return 0
	}
	return column[row]
}

func fingerprint(key []byte, d model.Data, row int) []byte {
	add := func(v float64) { key = binary.LittleEndian.AppendUint64(key, math.Float64bits(v)) }
	p := d.Space.Point(placeOf(d, row))
	add(float64(periodOf(d, row)))
	for _, v := range []float64{p[0], p[1], at(d.Response, row), at(d.Offset, row), at(d.Trials, row)} {
		add(v)
	}
	for _, term := range d.Terms {
		add(term.Values[row])
	}
	return key
}

// rowsByPlace returns a way to list the rows at a place.
func rowsByPlace(d model.Data) func(place int32) []int {
	if d.Panel == nil {
		return func(place int32) []int { return []int{int(place)} }
	}
	rows := make([][]int, d.Space.Len())
	for row, place := range d.Panel.Place {
		rows[place] = append(rows[place], row)
	}
	return func(place int32) []int { return rows[place] }
}

func matchRoughly(saved model.Data, rowsAt func(int32) []int, rows model.Data, row int, crs gis.CRS) int {
	if saved.Space.Len() == 0 || math.IsNaN(at(rows.Response, row)) {
		return -1
	}
	p := rows.Space.Point(placeOf(rows, row))
	reach := sameMetres
	if !crs.Known() {
		reach = sameValue * math.Hypot(p[0], p[1])
	}
	for _, hit := range saved.Space.Nearest(p, contenders, nil) {
		for _, twin := range rowsAt(hit.Row) {
			if hit.Distance <= reach && alike(saved, twin, rows, row) {
				return twin
			}
		}
	}
	return -1
}

func alike(a model.Data, i int, b model.Data, j int) bool {
	near := func(x, y []float64) bool { return scalar.EqualWithinRel(at(x, i), at(y, j), sameValue) }
	if periodOf(a, i) != periodOf(b, j) {
		return false
	}
	for k, term := range a.Terms {
		if !near(term.Values, b.Terms[k].Values) {
			return false
		}
	}
	return near(a.Response, b.Response) && near(a.Trials, b.Trials) &&
		math.Abs(at(a.Offset, i)-at(b.Offset, j)) <= sameOffset
}

// knownPlaces gives each place of a panel its index among the fitted places, or -1. Ids name the places.
func (f *File) knownPlaces(fitted *neighbor.Space, fresh Rows) (known []int32) {
	if fresh.IDs == nil || f.Fitted.IDs == nil {
		for _, twin := range match(model.Data{Space: fitted}, model.Data{Space: fresh.Data.Space}, f.crs) {
			known = append(known, int32(twin))
		}
		return known
	}
	numbers := make(map[string]int32, len(f.Fitted.IDs))
	for place, id := range f.Fitted.IDs {
		numbers[id] = int32(place) + 1
	}
	for _, id := range fresh.IDs {
		known = append(known, numbers[id]-1)
	}
	return known
}

// NumbersByID returns the saved cluster number of each id, or 0. It returns nil
// when the ids cannot relate the two sets of rows.
func (f *File) NumbersByID(ids []string) []int {
	saved, earlier := make(map[string]int, len(f.Fitted.IDs)), f.siteNumbers()
	for row, id := range f.Fitted.IDs {
		if _, repeated := saved[id]; repeated || id == "" {
			saved[id] = 0
		} else {
			saved[id] = earlier[row]
		}
	}
	numbers, found := make([]int, len(ids)), 0
	for row, id := range ids {
		numbers[row] = saved[id]
		if numbers[row] > 0 {
			found++
		}
	}
	if 2*found <= min(len(ids), len(f.Fitted.IDs)) {
		return nil
	}
	return numbers
}

// NumbersByPosition returns the cluster number of the fitted location nearest to each position in the model's CRS.
func (f *File) NumbersByPosition(positions *neighbor.Space) []int {
	saved, earlier := f.Fitted.space(f.crs), f.siteNumbers()
	numbers := make([]int, positions.Len())
	var hits []neighbor.Hit
	for row := range numbers {
		hits = saved.Nearest(positions.Point(row), 1, hits[:0])
		numbers[row] = earlier[hits[0].Row]
	}
	return numbers
}

// siteNumbers returns the cluster number of each fitted location.
func (f *File) siteNumbers() []int {
	numbers := make([]int, len(f.Fitted.X))
	for row, label := range f.Model.Labels {
		site := row
		if f.Fitted.Places != nil {
			site = int(f.Fitted.Places[row])
		}
		numbers[site] = f.Model.Clusters[label].Number
	}
	return numbers
}
