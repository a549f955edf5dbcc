package neighbor

import (
	"math"

	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/boxindex"
)

type segment struct {
	a, b orb.Point
	box  orb.Bound
}

// toucher compares the borders of two shapes, in a local frame whose unit is that of snap.
type toucher struct {
	snap float64
	rook bool

	origin, scale    orb.Point
	own, other, near []segment
	contact          orb.Bound // around the places where the borders meet
	met              bool
}

func (t *toucher) local(p orb.Point) orb.Point {
	return orb.Point{(p[0] - t.origin[0]) * t.scale[0], (p[1] - t.origin[1]) * t.scale[1]}
}

func (t *toucher) frame(box orb.Bound) orb.Bound {
	return orb.Bound{Min: t.local(box.Min), Max: t.local(box.Max)}
}

// segments appends those edges of a shape that meet a box.
func (t *toucher) segments(out []segment, shape orb.Geometry, within orb.Bound) []segment {
	gis.EachPolygon(shape, func(polygon orb.Polygon) {
		for _, ring := range polygon {
			for i := range ring {
				s := segment{a: t.local(ring[i]), b: t.local(ring[(i+1)%len(ring)])}
				if s.box = s.a.Bound().Extend(s.b); s.a != s.b && s.box.Intersects(within) {
					out = append(out, s)
				}
			}
		}
	})
	return out
}

func meeting(out, segments []segment, box orb.Bound) []segment {
	for _, s := range segments {
		if s.box.Intersects(box) {
			out = append(out, s)
		}
	}
	return out
}

// touches reports whether the borders come within snap: anywhere for queen, and
// for rook at places too far apart to be one corner.
func (t *toucher) touches(otherBox orb.Bound) bool {
	t.met, t.near = false, meeting(t.near[:0], t.own, otherBox.Pad(t.snap))
	return t.anyPair(t.near, t.other, t.meet)
}

// crosses reports, after touches, whether the borders pass through each other.
func (t *toucher) crosses() bool {
	return t.anyPair(t.near, t.other, func(s, u *segment) bool {
		_, crossed := crossing(s, u)
		return crossed && min(s.distance(u.a), s.distance(u.b), u.distance(s.a), u.distance(s.b)) > t.snap
	})
}

// anyPair tests the pairs of segments whose boxes come within snap. Long borders
// are halved first, since consecutive segments lie together.
func (t *toucher) anyPair(these, those []segment, test func(s, u *segment) bool) bool {
	const fewPairs = 4096
	if len(these) > 8 && len(these)*len(those) > fewPairs {
		for _, half := range [][]segment{these[:len(these)/2], these[len(these)/2:]} {
			box := half[0].box
			for _, s := range half {
				box = boxindex.Union(box, s.box)
			}
			if t.anyPair(half, meeting(nil, those, box.Pad(t.snap)), test) {
				return true
			}
		}
		return false
	}
	for i := range these {
		box := these[i].box.Pad(t.snap)
		for j := range those {
			if those[j].box.Intersects(box) && test(&these[i], &those[j]) {
				return true
			}
		}
	}
	return false
}

func (t *toucher) meet(s, u *segment) bool {
	if !t.rook && (s.a == u.a || s.a == u.b || s.b == u.a || s.b == u.b) {
		return true
	}
	if p, crossed := crossing(s, u); crossed && t.record(p) {
		return true
	}
	for range 2 {
		if u.distance(s.a) <= t.snap && t.record(s.a) || u.distance(s.b) <= t.snap && t.record(s.b) {
			return true
		}
		s, u = u, s
	}
	return false
}

// record notes a place of contact, and reports whether that settles the question.
func (t *toucher) record(p orb.Point) bool {
	const cornerWidths = 3
	if !t.met {
		t.contact, t.met = p.Bound(), true
	}
	t.contact = t.contact.Extend(p)
	return !t.rook || math.Hypot(t.contact.Max[0]-t.contact.Min[0], t.contact.Max[1]-t.contact.Min[1]) > cornerWidths*t.snap
}

func (s *segment) side(p orb.Point) float64 {
	return (s.b[0]-s.a[0])*(p[1]-s.a[1]) - (s.b[1]-s.a[1])*(p[0]-s.a[0])
}

func (s *segment) distance(p orb.Point) float64 {
	if p == s.b {
		return 0
	}
	dx, dy, px, py := s.b[0]-s.a[0], s.b[1]-s.a[1], p[0]-s.a[0], p[1]-s.a[1]
	along := min(max((px*dx+py*dy)/(dx*dx+dy*dy), 0), 1)
	px, py = px-along*dx, py-along*dy
	return math.Sqrt(px*px + py*py)
}

func crossing(s, u *segment) (orb.Point, bool) {
	start, end := u.side(s.a), u.side(s.b)
	if start*end >= 0 || s.side(u.a)*s.side(u.b) >= 0 {
		return orb.Point{}, false
	}
	along := start / (start - end)
	return orb.Point{s.a[0] + along*(s.b[0]-s.a[0]), s.a[1] + along*(s.b[1]-s.a[1])}, true
}
