package neighbor

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/paulmach/orb"
	"gonum.org/v1/gonum/stat"

	"github.com/scrpipe/scrpipe/gis"
)

// Layout is what a weights file is matched against.
type Layout struct {
	Positions []orb.Point // of every row of the layer; NaN for a row with none
	CRS       gis.CRS
	IDs       []string // each row's id, or nil if the layer has none
	IDField   string   // their column
	// Certain says that the file means these ids, or row numbers if there are none, as when its header says so.
	Certain bool
}

// Match is a weights file laid over a layer.
type Match struct {
	Graph    *Graph
	ByRow    bool // the file's ids were taken as row numbers
	Warnings []string
}

func (m *Match) warn(format string, args ...any) {
	m.Warnings = append(m.Warnings, fmt.Sprintf(format, args...))
}

// Match is [Weights.Graph] with a look at the map, which settles what the formats leave open. Ids that
// could be the layer's or row numbers are read in the way that makes neighbours near each other. Values
// that grow with the length of their links are distances, and every link then has the weight 1.
func (w *Weights) Match(l Layout) (Match, error) {
	const (
		clearlyShorter = 0.8 // a wrong reading's links are several times as long, unless few rows are misplaced
		likeChance     = 0.7 // of the mean distance between any two rows
		fewestRows     = 30  // among fewer, true neighbours may be as far apart as chance has them
	)
	rows, ruler := len(l.Positions), NewSpace(l.Positions, l.CRS)
	var m Match
	links, err := w.links(rows, l.IDs)
	m.ByRow = l.IDs == nil
	if l.IDs != nil && !l.Certain {
		byRow, rowErr := w.links(rows, nil)
		switch {
		case rowErr != nil:
		case err != nil:
			links, err, m.ByRow = byRow, nil, true
		case !slices.Equal(links, byRow):
			asIDs, asRows := ruler.meanLength(links), ruler.meanLength(byRow)
			if asRows < clearlyShorter*asIDs {
				links, m.ByRow = byRow, true
			} else if !(asIDs < clearlyShorter*asRows) {
				m.warn("the ids in %s could be values of %s or row numbers, and were "+
					"taken as %[2]s; say which in its first line, as `0 %d layer %[2]s` or `0 %[3]d layer row_number`",
					w.path, fileID(l.IDField), w.count)
			}
		}
	}
	if err != nil {
		return m, err
	}
	if !l.Certain && rows >= fewestRows && len(links) < rows*rows/4 && m.Warnings == nil &&
		ruler.meanLength(links) > likeChance*ruler.meanLength(chanceLinks(rows)) {
		m.warn("the neighbours in %s are about as far apart as any two rows, so its "+
			"ids may mean other rows; name the column of ids in its first line, as `0 %d layer column`",
			w.path, w.count)
	}
	if ruler.areDistances(links) {
		m.warn("%s holds distances, as GeoDa writes them, and not weights, so every "+
			"link was given the weight 1; use a .gal file instead", w.path)
		for i := range links {
			links[i].value = 1
		}
	}
	var warnings []string
	m.Graph, warnings = w.weighted(rows, links)
	m.Warnings = append(m.Warnings, warnings...)
	return m, nil
}

// separation is the distance between two rows, or NaN if one has no position.
func (s *Space) separation(l fileLink) float64 {
	a, b := s.embed(s.points[l.from]), s.embed(s.points[l.to])
	return s.ground(squaredDistance(&a, &b))
}

// sampled visits enough links to judge them all.
func sampled(links []fileLink, visit func(fileLink)) {
	const probes = 20000
	for i := 0; i < len(links); i += 1 + len(links)/probes {
		visit(links[i])
	}
}

func (s *Space) meanLength(links []fileLink) float64 {
	var sum, count float64
	sampled(links, func(l fileLink) {
		if length := s.separation(l); !math.IsNaN(length) {
			sum, count = sum+length, count+1
		}
	})
	return sum / count
}

// chanceLinks joins rows at random, the same ones each time.
func chanceLinks(rows int) []fileLink {
	const count = 2000
	random, links := rand.New(rand.NewPCG(0, 0)), make([]fileLink, count)
	for i := range links {
		links[i] = fileLink{from: int32(random.IntN(rows)), to: int32(random.IntN(rows))}
	}
	return links
}

// areDistances reports whether the links' values follow their lengths, in any unit: on the ground, or in the
// layer's coordinates, as GeoDa measures degrees too. Weights fall with length or have nothing to do with it.
func (s *Space) areDistances(links []fileLink) bool {
	const (
		leastCorrelation = 0.8  // short of 1, since another program may put a polygon's centre elsewhere
		sameLength       = 0.01 // relative; on a regular grid, values that do not vary can only be compared outright
		fewestLinks      = 10   // for a correlation to mean anything
		fewValues        = 3    // a mix with covariate neighbours has as many weights, and may favour the long links
	)
	var values, onGround, onMap []float64
	equal := 0
	sampled(links, func(l fileLink) {
		a, b := s.points[l.from], s.points[l.to]
		length := math.Hypot(a[0]-b[0], a[1]-b[1])
		if math.IsNaN(length) {
			return
		}
		values, onGround, onMap = append(values, l.value), append(onGround, s.separation(l)), append(onMap, length)
		if math.Abs(l.value-length) <= sameLength*length {
			equal++
		}
	})
	if !slices.ContainsFunc(values, func(value float64) bool { return value != 1 }) {
		return false
	}
	if equal == len(values) {
		return true
	}
	least, distinct := leastCorrelation, len(slices.Compact(slices.Sorted(slices.Values(values))))
	if distinct <= fewValues {
		least = 1 - sameLength
	}
	return len(values) >= fewestLinks && distinct > 1 &&
		(stat.Correlation(values, onGround, nil) > least || stat.Correlation(values, onMap, nil) > least)
}
