package simulate

import (
	"hash/fnv"
	"math"
	"math/rand/v2"
	"strconv"

	"github.com/scrpipe/scrpipe/gis"
)

// stream gives each named quantity its own random numbers, so that adding a
// column leaves the others as they are.
func stream(seed uint64, name string) *rand.Rand {
	hash := fnv.New64a()
	hash.Write([]byte(name))
	return rand.New(rand.NewPCG(seed, hash.Sum64()))
}

func fill[T any](rows int, value func(row int) T) []T {
	values := make([]T, rows)
	for row := range values {
		values[row] = value(row)
	}
	return values
}

// realColumn rounds the values, so that every format stores the same numbers.
func realColumn(name string, rows, decimals int, value func(row int) float64) *gis.Column {
	scale := math.Pow10(decimals)
	largest := 0.0
	values := fill(rows, func(row int) float64 {
		rounded := math.Round(value(row)*scale)/scale + 0 // adding 0 turns -0 into 0
		if size := math.Abs(rounded); size > largest {
			largest = size
		}
		return rounded
	})
	width := len(strconv.FormatFloat(-largest, 'f', decimals, 64))
	return &gis.Column{Name: name, Kind: gis.Real, Width: width, Decimals: decimals, Reals: values}
}

func integerColumn(name string, rows int, value func(row int) float64) *gis.Column {
	values := fill(rows, func(row int) int64 { return int64(math.Round(value(row))) })
	return &gis.Column{Name: name, Kind: gis.Integer, Ints: values}
}

func textColumn(name string, rows int, value func(row int) string) *gis.Column {
	return &gis.Column{Name: name, Kind: gis.Text, Texts: fill(rows, value)}
}
