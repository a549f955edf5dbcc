package simulate

import (
	"slices"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/planar"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/neighbor"
)

// voronoi gives each site the part of a box that is nearest to it. Cells are
// cut one at a time, yet neighbours agree on their vertices to the last bit.
type voronoi struct {
	box   orb.Bound
	sites []orb.Point
	space *neighbor.Space
}

func newVoronoi(box orb.Bound, sites []orb.Point) *voronoi {
	return &voronoi{box: box, sites: sites, space: neighbor.NewSpace(sites, gis.CRS{})}
}

// The sides of the box stand in for sites, under negative numbers.
const (
	southWall = -1 - iota
	eastWall
	northWall
	westWall
)

// corner is a vertex of a cell, with the site or wall beyond the edge that starts there.
type corner struct {
	orb.Point
	beyond int
}

// cell returns a site's vertices, counter-clockwise and not closed.
func (v *voronoi) cell(site int) []orb.Point {
	corners := []corner{
		{v.box.Min, southWall}, {v.box.RightBottom(), eastWall}, {v.box.Max, northWall}, {v.box.LeftTop(), westWall},
	}
	var spare []corner
	for done, k := 0, 20; done < len(v.sites); k *= 2 {
		hits := v.space.Nearest(v.sites[site], min(k, len(v.sites)), make([]neighbor.Hit, 0, k))
		for _, hit := range hits[done:] {
			if other := int(hit.Row); other != site {
				corners, spare = v.cut(spare[:0], corners, site, other), corners
			}
		}
		done = len(hits)
		// A site more than twice as far as every corner cannot cut the cell.
		if !slices.ContainsFunc(corners, func(c corner) bool {
			return 2*planar.Distance(c.Point, v.sites[site]) > hits[done-1].Distance
		}) {
			break
		}
	}
	return fill(len(corners), func(i int) orb.Point { return corners[i].Point })
}

// cut appends to kept the part of a cell that is nearer to its site than to the other.
func (v *voronoi) cut(kept, corners []corner, site, other int) []corner {
	inside := func(c corner) bool {
		return planar.DistanceSquared(c.Point, v.sites[site]) <= planar.DistanceSquared(c.Point, v.sites[other])
	}
	for i, c := range corners {
		from, to := inside(c), inside(corners[(i+1)%len(corners)])
		if from {
			kept = append(kept, c)
		}
		if from && !to {
			kept = append(kept, corner{v.vertex(site, other, c.beyond), other})
		} else if to && !from {
			kept = append(kept, corner{v.vertex(site, other, c.beyond), c.beyond})
		}
	}
	return kept
}

// vertex is where three sites meet, or two and a wall. Their order does not matter.
func (v *voronoi) vertex(i, j, k int) orb.Point {
	trio := [3]int{i, j, k}
	slices.Sort(trio[:])
	a, b := v.sites[trio[1]], v.sites[trio[2]]
	switch trio[0] {
	case southWall:
		return bisectorAt(a, b, 1, v.box.Bottom())
	case northWall:
		return bisectorAt(a, b, 1, v.box.Top())
	case westWall:
		return bisectorAt(a, b, 0, v.box.Left())
	case eastWall:
		return bisectorAt(a, b, 0, v.box.Right())
	}
	return circumcentre(v.sites[trio[0]], a, b)
}

// bisectorAt is the point as far from a as from b that has the given value on one axis.
func bisectorAt(a, b orb.Point, axis int, value float64) (p orb.Point) {
	free := 1 - axis
	p[axis] = value
	p[free] = (a[free]+b[free])/2 - (value-(a[axis]+b[axis])/2)*(b[axis]-a[axis])/(b[free]-a[free])
	return p
}

func circumcentre(origin, a, b orb.Point) orb.Point {
	ax, ay, bx, by := a[0]-origin[0], a[1]-origin[1], b[0]-origin[0], b[1]-origin[1]
	aa, bb, cross := ax*ax+ay*ay, bx*bx+by*by, 2*(ax*by-ay*bx)
	return orb.Point{origin[0] + (by*aa-ay*bb)/cross, origin[1] + (ax*bb-bx*aa)/cross}
}
