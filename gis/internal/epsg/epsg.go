// Package epsg holds an extract of the EPSG Geodetic Parameter Dataset, version
// 10.076, which IOGP maintains, with ESRI's name for each system.
package epsg

import (
	_ "embed" // the tables
	"strconv"
	"strings"

	"github.com/scrpipe/scrpipe/gis/internal/geodesy"
)

//go:generate python3 generate.py

//go:embed geographic.tsv
var geographicTable string

//go:embed projected.tsv
var projectedTable string

// Geographic is a system in degrees from Greenwich.
type Geographic struct {
	Code                int
	Name, Datum         string
	ESRIName, ESRIDatum string
	EllipsoidName       string
	Ellipsoid           geodesy.Ellipsoid
}

// Projected is a system whose axes point east and north.
type Projected struct {
	Code           int
	Name, ESRIName string
	Base           int     // the code of its geographic system
	Method         string  // ESRI's name, in lower-case letters only
	Unit           float64 // in metres
	Parameters     geodesy.Parameters
}

// AllGeographic lists the geographic systems by rising code.
func AllGeographic() []Geographic {
	return parse(geographicTable, func(f []string) Geographic {
		return Geographic{int(number(f[0])), f[1], f[2], f[3], f[4], f[5], geodesy.Ellipsoid{A: number(f[6]), InverseFlattening: number(f[7])}}
	})
}

// AllProjected lists the projected systems by rising code.
func AllProjected() []Projected {
	return parse(projectedTable, func(f []string) Projected {
		return Projected{int(number(f[0])), f[1], f[2], int(number(f[3])), f[4], number(f[5]), geodesy.Parameters{
			Latitude: number(f[6]), Longitude: number(f[7]), Parallel1: number(f[8]), Parallel2: number(f[9]),
			Scale: number(f[10]), Easting: number(f[11]), Northing: number(f[12]),
		}}
	})
}

func parse[T any](table string, read func(fields []string) T) []T {
	all := make([]T, 0, strings.Count(table, "\n"))
	var fields []string
	for line := range strings.Lines(table) {
		fields = fields[:0]
		for field := range strings.SplitSeq(strings.TrimSpace(line), "\t") {
			fields = append(fields, field)
		}
		all = append(all, read(fields))
	}
	return all
}

// number trusts the tables, whose every entry a test compares with PROJ.
func number(field string) float64 {
	value, _ := strconv.ParseFloat(field, 64)
	return value
}
