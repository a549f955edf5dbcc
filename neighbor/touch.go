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

// toucher compares the borders of two figures, in a local frame whose unit is that of snap.
type toucher struct {
	own, other    figure
	origin, scale orb.Point // of the frame
	shift         float64   // whole turns from own's x to other's
	reach         float64   // the greatest snap that may be asked about
	near, facing  []segment // the edges of own and of other that may be within reach of each other

	snap    float64
	rook    bool
	contact orb.Bound // around the places where the borders meet
	met     bool
}

// widened is a box moved along x and grown by the reach, and by a little more against rounding.
func (t *toucher) widened(box orb.Bound, shift float64) orb.Bound {
	const slack = 1 + 1e-6
	padX, padY := slack*t.reach/t.scale[0], slack*t.reach/t.scale[1]
	return orb.Bound{
		Min: orb.Point{box.Min[0] + shift - padX, box.Min[1] - padY},
		Max: orb.Point{box.Max[0] + shift + padX, box.Max[1] + padY},
	}
}

// compare turns to another figure.
func (t *toucher) compare(other figure, shift float64) {
	t.other, t.shift = other, shift
	t.near, t.facing = t.segments(t.near[:0], &t.own, t.widened(other.box, -shift), 0), t.facing[:0]
	if len(t.near) > 0 {
		t.facing = t.segments(t.facing, &t.other, t.widened(t.own.box, shift), shift)
	}
}

// segments appends, in the local frame, those edges of a figure that meet a box.
func (t *toucher) segments(out []segment, f *figure, box orb.Bound, shift float64) []segment {
	originX := t.origin[0] + shift
	add := func(a, b orb.Point) {
		a = orb.Point{(a[0] - originX) * t.scale[0], (a[1] - t.origin[1]) * t.scale[1]}
		b = orb.Point{(b[0] - originX) * t.scale[0], (b[1] - t.origin[1]) * t.scale[1]}
		if a != b {
			out = append(out, segment{a, b, boxindex.Extend(a.Bound(), b)})
		}
	}
	if f.index != nil {
		f.index().Edges(box, func(a, b orb.Point) {
			if !beside(a, b, &box) {
				add(a, b)
			}
		})
		return out
	}
	gis.EachPolygon(f.shape, func(polygon orb.Polygon) {
		for _, ring := range polygon {
			for i, a := range ring {
				b := ring[0]
				if i+1 < len(ring) {
					b = ring[i+1]
				}
				if !beside(a, b, &box) {
					add(a, b)
				}
			}
		}
	})
	return out
}

// beside reports whether an edge lies wholly to one side of a box.
func beside(a, b orb.Point, box *orb.Bound) bool {
	return a[0] < box.Min[0] && b[0] < box.Min[0] || a[0] > box.Max[0] && b[0] > box.Max[0] ||
		a[1] < box.Min[1] && b[1] < box.Min[1] || a[1] > box.Max[1] && b[1] > box.Max[1]
}

func meeting(segments []segment, box orb.Bound) (out []segment) {
	for _, s := range segments {
		if s.box.Intersects(box) {
			out = append(out, s)
		}
	}
	return out
}

// touches reports whether the borders come within snap: anywhere for queen, and
// for rook at places too far apart to be one corner.
func (t *toucher) touches(rule Type, snap float64) bool {
	t.snap, t.rook, t.met = snap, rule == Rook, false
	return t.anyPair(t.near, t.facing, t.meet)
}

// crosses reports whether the borders pass through each other by more than snap.
func (t *toucher) crosses(snap float64) bool {
	t.snap = snap
	return t.anyPair(t.near, t.facing, func(s, u *segment) bool {
		_, crossed := crossing(s, u)
		return crossed && min(s.distance(u.a), s.distance(u.b), u.distance(s.a), u.distance(s.b)) > snap
	})
}

// nested reports whether one of the figures, whose borders do not meet, lies inside the other.
func (t *toucher) nested() bool {
	const probesInRing = 8 // one would do, but for a vertex that lies on the other's border
	outer, inner, shift := &t.own, &t.other, -t.shift
	moved := inner.box
	moved.Min[0], moved.Max[0] = moved.Min[0]+shift, moved.Max[0]+shift
	switch boxindex.Union(outer.box, moved) {
	case outer.box:
	case moved:
		outer, inner, shift = inner, outer, -shift
	default:
		return false
	}
	inside, tried := true, false
	gis.EachPolygon(inner.shape, func(polygon orb.Polygon) {
		for _, ring := range polygon {
			for at := 0; at < len(ring) && inside; at += 1 + len(ring)/probesInRing {
				inside, tried = outer.covers(orb.Point{ring[at][0] + shift, ring[at][1]}), true
			}
		}
	})
	return inside && tried
}

// anyPair tests the pairs of segments whose boxes come within snap. Long borders
// are halved first, since consecutive segments lie together.
func (t *toucher) anyPair(these, those []segment, test func(s, u *segment) bool) bool {
	const fewEdges, fewPairs = 8, 4096 // below these, halving costs more than it saves
	if len(these) > fewEdges && len(these)*len(those) > fewPairs {
		for _, half := range [][]segment{these[:len(these)/2], these[len(these)/2:]} {
			box := half[0].box
			for _, s := range half {
				box = boxindex.Union(box, s.box)
			}
			if t.anyPair(half, meeting(those, box.Pad(t.snap)), test) {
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
	const cornerWidths = 3 // contacts round one corner lie up to 2√2 snaps apart
	if !t.met {
		t.contact, t.met = p.Bound(), true
	}
	t.contact = t.contact.Extend(p)
	spread := math.Hypot(t.contact.Max[0]-t.contact.Min[0], t.contact.Max[1]-t.contact.Min[1])
	return !t.rook || spread > cornerWidths*t.snap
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
