// Package epsg holds an extract of the EPSG Geodetic Parameter Dataset, version 10.076, which IOGP
// maintains, and of ESRI's registry. The two share one range of codes.
package epsg

import (
	"bytes"
	"compress/gzip"
	_ "embed" // the tables
	"io"
	"iter"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/scrpipe/scrpipe/gis/internal/geodesy"
)

//go:generate python3 generate.py

var (
	//go:embed geographic.tsv.gz
	geographicTable []byte
	//go:embed projected.tsv.gz
	projectedTable []byte
	//go:embed aliases.tsv.gz
	aliasTable []byte

	geographicLines, projectedLines, aliasLines = unpack(geographicTable), unpack(projectedTable), unpack(aliasTable)
)

// Entry is a system's place in a registry.
type Entry struct {
	Code           int
	Authority      string // "EPSG" or "ESRI"
	Deprecated     bool
	Name, ESRIName string
}

// Geographic is a system of longitudes and latitudes.
type Geographic struct {
	Entry
	Datum, ESRIDatum string
	EllipsoidName    string
	Ellipsoid        geodesy.Ellipsoid
	MeridianName     string
	Meridian         float64    // degrees east of Greenwich
	Unit             float64    // in degrees
	Centre           [2]float64 // of the area where it is used
	Reach            [2]float64 // from there to that area's edges, in degrees
	// ToWGS84 is nil if no shift is known. Operation is its EPSG code, unless it is null or has several steps.
	ToWGS84   *geodesy.Helmert
	Operation int
}

// Projected is a system on a map.
type Projected struct {
	Entry
	Base       int      // the code of its geographic system
	Unit       float64  // in metres
	Axes       []string // their directions; at a pole, where those are the same, then the first one's name
	Method     string
	Parameters []Parameter
}

// Parameter is in degrees or metres, or is a ratio. Its key is its EPSG code, or else its name.
type Parameter struct {
	Key   string
	Value float64
}

// AllGeographic lists the geographic systems by rising code. The slice is shared and must not be changed.
var AllGeographic = sync.OnceValue(func() (all []Geographic) {
	for _, line := range geographicLines() {
		f := strings.Split(line, "\t")
		g := Geographic{
			Entry: entry(f[0], f[1], f[2], f[4]), Datum: f[3], ESRIDatum: f[5],
			EllipsoidName: f[6], Ellipsoid: geodesy.Ellipsoid{A: number(f[7]), InverseFlattening: number(f[8])},
			MeridianName: f[9], Meridian: number(f[10]), Unit: number(f[11]),
			Centre: [2]float64{number(f[12]), number(f[13])}, Operation: int(number(f[14])),
			Reach: [2]float64{number(f[16]), number(f[17])},
		}
		if f[15] != "" {
			g.ToWGS84 = new(geodesy.Helmert)
			for i, value := range strings.Fields(f[15]) {
				g.ToWGS84[i] = number(value)
			}
		}
		all = append(all, g)
	}
	return all
})

// FindGeographic returns the geographic system of a code.
func FindGeographic(code int) (Geographic, bool) {
	at, found := search(geographicLines(), code)
	if !found {
		return Geographic{}, false
	}
	return AllGeographic()[at], true
}

// FindProjected returns the projected system of a code.
func FindProjected(code int) (Projected, bool) {
	at, found := search(projectedLines(), code)
	if !found {
		return Projected{}, false
	}
	return parseProjected(projectedLines()[at]), true
}

// ProjectedFrom lists by rising code the systems that project a geographic one.
func ProjectedFrom(base int) iter.Seq[Projected] {
	prefix := strconv.Itoa(base) + "\t"
	return func(yield func(Projected) bool) {
		for _, line := range projectedLines() {
			_, rest, _ := strings.Cut(line, "\t")
			if strings.HasPrefix(rest, prefix) && !yield(parseProjected(line)) {
				return
			}
		}
	}
}

// Horizontal maps a system with a height to the one without, and old codes of Web Mercator to today's.
// Other codes stay as they are.
func Horizontal(code int) int {
	if at, found := search(aliasLines(), code); found {
		_, target, _ := strings.Cut(aliasLines()[at], "\t")
		return int(number(target))
	}
	return code
}

func parseProjected(line string) Projected {
	f := strings.Split(line, "\t")
	p := Projected{
		Entry: entry(f[0], f[2], f[3], f[4]), Base: int(number(f[1])),
		Unit: number(f[5]), Axes: strings.Fields(f[6]), Method: f[7],
	}
	for pair := range strings.FieldsSeq(f[8]) {
		key, value, _ := strings.Cut(pair, "=")
		p.Parameters = append(p.Parameters, Parameter{key, number(value)})
	}
	return p
}

// entry reads a status such as "EPSG", or "EPSG-" for a deprecated code.
func entry(code, status, name, esriName string) Entry {
	authority, deprecated := strings.CutSuffix(status, "-")
	return Entry{int(number(code)), authority, deprecated, name, esriName}
}

func search(lines []string, code int) (at int, found bool) {
	return slices.BinarySearchFunc(lines, code, func(line string, code int) int {
		first, _, _ := strings.Cut(line, "\t")
		return int(number(first)) - code
	})
}

// unpack defers the work until a table is needed, which a layer in degrees never does for the largest.
func unpack(table []byte) func() []string {
	return sync.OnceValue(func() []string {
		var text strings.Builder
		reader, err := gzip.NewReader(bytes.NewReader(table))
		if err == nil {
			_, err = io.Copy(&text, reader)
		}
		if err != nil {
			panic("a built-in table of coordinate systems is damaged: " + err.Error())
		}
		return strings.Split(strings.TrimSuffix(text.String(), "\n"), "\n")
	})
}

// number trusts the tables, whose every entry a test compares with PROJ.
func number(field string) float64 {
	value, _ := strconv.ParseFloat(field, 64)
	return value
}
