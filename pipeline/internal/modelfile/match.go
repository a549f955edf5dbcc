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

// match returns for each row the saved row that has the same position, terms
// and response, or -1. Identical rows pair off in order.
func match(saved, rows model.Data, crs gis.CRS) []int {
	var key []byte
	twins := make(map[string][]int, saved.Space.Len())
	for i := range saved.Space.Len() {
		key = fingerprint(key[:0], saved, i)
		twins[string(key)] = append(twins[string(key)], i)
	}
	matches := make([]int, rows.Space.Len())
	for i := range matches {
		key = fingerprint(key[:0], rows, i)
		switch same := twins[string(key)]; len(same) {
		case 0:
			matches[i] = matchRoughly(saved, rows, i, crs)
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
	p := d.Space.Point(row)
	for _, v := range []float64{p[0], p[1], at(d.Response, row), at(d.Offset, row), at(d.Trials, row)} {
		add(v)
	}
	for _, term := range d.Terms {
		add(term.Values[row])
	}
	return key
}

func matchRoughly(saved, rows model.Data, row int, crs gis.CRS) int {
	if saved.Space.Len() == 0 || math.IsNaN(at(rows.Response, row)) {
		return -1
	}
	p := rows.Space.Point(row)
	reach := sameMetres
	if !crs.Known() {
		reach = sameValue * math.Hypot(p[0], p[1])
	}
	for _, hit := range saved.Space.Nearest(p, contenders, nil) {
		if hit.Distance <= reach && alike(saved, int(hit.Row), rows, row) {
			return int(hit.Row)
		}
	}
	return -1
}

func alike(a model.Data, i int, b model.Data, j int) bool {
	near := func(x, y []float64) bool { return scalar.EqualWithinRel(at(x, i), at(y, j), sameValue) }
	for k, term := range a.Terms {
		if !near(term.Values, b.Terms[k].Values) {
			return false
		}
	}
	return near(a.Response, b.Response) && near(a.Trials, b.Trials) && math.Abs(at(a.Offset, i)-at(b.Offset, j)) <= sameOffset
}

// NumbersByID returns the saved cluster number of each id, or 0. It returns nil
// when the ids cannot relate the two sets of rows.
func (f *File) NumbersByID(ids []string) []int {
	saved := make(map[string]int, len(f.Fitted.IDs))
	for row, id := range f.Fitted.IDs {
		if _, repeated := saved[id]; repeated || id == "" {
			saved[id] = 0
		} else {
			saved[id] = f.number(row)
		}
	}
	numbers, found := make([]int, len(ids)), 0
	for row, id := range ids {
		if numbers[row] = saved[id]; numbers[row] > 0 {
			found++
		}
	}
	if 2*found <= min(len(ids), len(f.Fitted.IDs)) {
		return nil
	}
	return numbers
}

// NumbersByPosition returns the cluster number of the fitted row nearest to each position, given in the model's CRS.
func (f *File) NumbersByPosition(positions *neighbor.Space) []int {
	saved := f.Fitted.space(f.crs)
	numbers := make([]int, positions.Len())
	var hits []neighbor.Hit
	for row := range numbers {
		hits = saved.Nearest(positions.Point(row), 1, hits[:0])
		numbers[row] = f.number(int(hits[0].Row))
	}
	return numbers
}

func (f *File) number(row int) int { return f.Model.Clusters[f.Model.Labels[row]].Number }
