package neighbor

import (
	"math"
	"slices"
)

// shortlist keeps the k least hits, by distance and then by row, in a heap with the greatest on top.
type shortlist struct {
	hits  []Hit
	k     int
	worst Hit // what a hit must come before to enter
}

func before(a, b Hit) bool {
	return a.Distance < b.Distance || a.Distance == b.Distance && a.Row < b.Row
}

func (l *shortlist) reset(k int) {
	l.hits, l.k, l.worst = l.hits[:0], k, Hit{math.MaxInt32, math.Inf(1)}
}

func (l *shortlist) admits(hit Hit) bool { return before(hit, l.worst) }

func (l *shortlist) offer(hit Hit) {
	if !l.admits(hit) {
		return
	}
	h, at := l.hits, 0
	if len(h) < l.k {
		h, at = append(h, hit), len(h)
		for ; at > 0 && before(h[(at-1)/2], hit); at = (at - 1) / 2 {
			h[at] = h[(at-1)/2]
		}
	} else {
		for child := 1; child < len(h); child = 2*at + 1 {
			if child+1 < len(h) && before(h[child], h[child+1]) {
				child++
			}
			if !before(hit, h[child]) {
				break
			}
			h[at], at = h[child], child
		}
	}
	h[at] = hit
	l.hits = h
	if len(h) == l.k {
		l.worst = h[0]
	}
}

// sorted ends the list's use as a heap.
func (l *shortlist) sorted() []Hit {
	slices.SortFunc(l.hits, func(a, b Hit) int {
		if before(a, b) {
			return -1
		}
		return 1 // no row is listed twice
	})
	return l.hits
}
