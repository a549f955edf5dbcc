package neighbor

import (
	"math"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/boxindex"
)

// Space holds positions and finds those near a place. It is safe to use in parallel.
//
// Degrees and cylindrical maps become points in three dimensions, where nothing
// special happens at 180° or a pole. The two-dimensional R-tree holds their
// shadows on a plane, which are never farther apart than the points themselves.
type Space struct {
	points     []orb.Point
	crs        gis.CRS
	geocentric func(orb.Point) [3]float64 // nil on a plane
	cartesian  func() [][3]float64
	index      func() *pointIndex
	built      atomic.Pointer[pointIndex] // nil until the index is needed
}

// Hit is a row and its distance from a place.
type Hit struct {
	Row      int32
	Distance float64
}

// NewSpace keeps the points it is given, which must be finite.
func NewSpace(points []orb.Point, crs gis.CRS) *Space {
	s := &Space{points: points, crs: crs, geocentric: crs.Geocentric()}
	s.cartesian = sync.OnceValue(func() [][3]float64 {
		embedded := make([][3]float64, len(points))
		for i, p := range points {
			embedded[i] = s.embed(p)
		}
		return embedded
	})
	s.index = sync.OnceValue(s.buildIndex)
	return s
}

func (s *Space) embed(p orb.Point) [3]float64 {
	if s.geocentric != nil {
		return s.geocentric(p)
	}
	return [3]float64{p[0], p[1], 0}
}

const earthRadius = 6371008.8

// ground turns a squared Cartesian distance into one on the ground.
func (s *Space) ground(squared float64) float64 {
	if s.geocentric != nil {
		return 2 * earthRadius * math.Asin(min(math.Sqrt(squared)/(2*earthRadius), 1))
	}
	unit, _ := s.crs.GroundScale(orb.Point{})
	return unit * math.Sqrt(squared)
}

// chord is a little more than the Cartesian length of a distance on the ground.
func (s *Space) chord(distance float64) float64 {
	const slack = 1 + 1e-9
	if s.geocentric != nil {
		return slack * distance
	}
	return slack * distance / s.ground(1)
}

// Len is the number of rows.
func (s *Space) Len() int { return len(s.points) }

// Point is one row's position.
func (s *Space) Point(row int) orb.Point { return s.points[row] }

// Subset is the space of the given rows.
func (s *Space) Subset(rows []int) *Space {
	points := make([]orb.Point, len(rows))
	for at, row := range rows {
		points[at] = s.points[row]
	}
	subset := NewSpace(points, s.crs)
	// A fit takes all rows in Order, and the index already holds their positions so.
	if x := s.built.Load(); x != nil && slices.Equal(rows, x.Order) {
		subset.cartesian = func() [][3]float64 { return x.sorted }
	}
	return subset
}

// Cartesian returns positions whose straight-line distances rank as those on the
// ground do. The slice is shared and must not be changed.
func (s *Space) Cartesian() [][3]float64 { return s.cartesian() }

// Order lists the rows along a Hilbert curve. The slice is shared and must not be changed.
func (s *Space) Order() []int { return s.index().Order }

// runLength is the number of points in one entry of the R-tree.
const runLength = 16

type pointIndex struct {
	*boxindex.Index
	axes     [2][3]float64
	sorted   [][3]float64 // the points in Order
	firstRow []int32      // the least row of each run
}

func (s *Space) buildIndex() *pointIndex {
	x := &pointIndex{axes: [2][3]float64{{1, 0, 0}, {0, 1, 0}}, sorted: make([][3]float64, s.Len())}
	// A plane is its own shadow, and needs no second copy of its points.
	point := func(row int) [3]float64 { return s.embed(s.points[row]) }
	shadow := func(row int) orb.Bound { return s.points[row].Bound() }
	if s.geocentric != nil {
		points := s.Cartesian()
		point = func(row int) [3]float64 { return points[row] }
		shadow = func(row int) orb.Bound { return x.shadow(points[row]).Bound() }
		var centre [3]float64
		for _, p := range points {
			centre = [3]float64{centre[0] + p[0], centre[1] + p[1], centre[2] + p[2]}
		}
		sinLon, cosLon := math.Sincos(math.Atan2(centre[1], centre[0]))
		sin, cos := math.Sincos(math.Atan2(centre[2], math.Hypot(centre[0], centre[1])))
		x.axes = [2][3]float64{{-sinLon, cosLon, 0}, {-sin * cosLon, -sin * sinLon, cos}}
	}
	x.Index = boxindex.New(s.Len(), runLength, shadow)
	for at, row := range x.Order {
		x.sorted[at] = point(row)
	}
	for rows := range slices.Chunk(x.Order, runLength) {
		x.firstRow = append(x.firstRow, int32(slices.Min(rows)))
	}
	s.built.Store(x)
	return x
}

func (x *pointIndex) shadow(p [3]float64) orb.Point {
	u, v := &x.axes[0], &x.axes[1]
	return orb.Point{p[0]*u[0] + p[1]*u[1] + p[2]*u[2], p[0]*v[0] + p[1]*v[1] + p[2]*v[2]}
}

// gap is a lower bound on the squared distance from a shadow to any point in a box.
func gap(p orb.Point, box *orb.Bound) float64 {
	const rounding = 1 - 1e-6
	squared := 0.0
	for axis := range 2 {
		below, above := box.Min[axis]-p[axis], p[axis]-box.Max[axis]
		if below > 0 {
			squared += below * below
		} else if above > 0 {
			squared += above * above
		}
	}
	return squared * rounding
}

func squaredDistance(a, b *[3]float64) float64 {
	x, y, z := a[0]-b[0], a[1]-b[1], a[2]-b[2]
	return x*x + y*y + z*z
}

// scan offers a run's rows, except one, to the shortlist.
func (x *pointIndex) scan(run int32, place *[3]float64, except int, list *shortlist) {
	from, to := x.Span(run)
	for at := from; at < to; at++ {
		d := squaredDistance(place, &x.sorted[at])
		if d <= list.worst.Distance && x.Order[at] != except {
			list.offer(Hit{int32(x.Order[at]), d})
		}
	}
}

// Nearest appends to buffer the k rows nearest to a place, nearest first. Ties go to the earlier row.
func (s *Space) Nearest(place orb.Point, k int, buffer []Hit) []Hit {
	if k <= 0 {
		return buffer
	}
	x, embedded := s.index(), s.embed(place)
	shadow, list := x.shadow(embedded), shortlist{hits: buffer[len(buffer):]}
	list.reset(k)
	x.Tree.Nearby(func(low, high [2]float64, _ int32, _ bool) float64 {
		return gap(shadow, &orb.Bound{Min: low, Max: high})
	}, func(_, _ [2]float64, run int32, bound float64) bool {
		if list.admits(Hit{x.firstRow[run], bound}) {
			x.scan(run, &embedded, -1, &list)
		}
		return bound <= list.worst.Distance
	})
	for _, hit := range list.sorted() {
		buffer = append(buffer, Hit{hit.Row, s.ground(hit.Distance)})
	}
	return buffer
}

// Within appends to buffer the rows at most radius from a place.
func (s *Space) Within(place orb.Point, radius float64, buffer []Hit) []Hit {
	x, embedded, reach := s.index(), s.embed(place), s.chord(radius)
	query := x.shadow(embedded).Bound().Pad(reach)
	x.Tree.Search(query.Min, query.Max, func(_, _ [2]float64, run int32) bool {
		from, to := x.Span(run)
		for at := from; at < to; at++ {
			if squared := squaredDistance(&embedded, &x.sorted[at]); squared <= reach*reach {
				if distance := s.ground(squared); distance <= radius {
					buffer = append(buffer, Hit{int32(x.Order[at]), distance})
				}
			}
		}
		return true
	})
	return buffer
}
