package backfit

import (
	"context"
	"math"

	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/model/internal/rivals/sites"
	"github.com/scrpipe/scrpipe/neighbor"
)

// rowChunk is the number of rows that a worker takes at a time.
const rowChunk = 256

// cells groups the rows, so that a wide window sums few cells, not many rows.
// At level 0 a cell is one site. At level l it is a run of sites along the
// Hilbert curve with at least 2^l rows, and lies at its most central site.
type cells struct {
	space *neighbor.Space
	of    []int32 // by row
	rows  []int32 // by cell
}

func newCells(s sites.Sites, level int) *cells {
	if level == 0 {
		return &cells{s.Space, s.Of, s.Rows}
	}
	c := &cells{of: make([]int32, len(s.Of))}
	cellOf, left := make([]int32, len(s.Rows)), len(s.Of)
	var centres []int
	from, held := 0, 0
	for site, rows := range s.Rows {
		cellOf[site] = int32(len(centres))
		held, left = held+int(rows), left-int(rows)
		if left == 0 || min(held, left) >= 1<<level {
			centres, c.rows = append(centres, centralSite(s, from, site+1, held)), append(c.rows, int32(held))
			from, held = site+1, 0
		}
	}
	for row, site := range s.Of {
		c.of[row] = cellOf[site]
	}
	c.space = s.Space.Subset(centres)
	return c
}

// centralSite is the site of a run that lies nearest the mean of its rows.
func centralSite(s sites.Sites, from, to, rows int) (central int) {
	points := s.Space.Cartesian()
	var mean [3]float64
	for site := from; site < to; site++ {
		for axis, x := range points[site] {
			mean[axis] += x * float64(s.Rows[site]) / float64(rows)
		}
	}
	central, least := from, math.Inf(1)
	for site := from; site < to; site++ {
		if squared := sites.SquaredDistance(points[site], mean); squared < least {
			central, least = site, squared
		}
	}
	return central
}

// near is a cell and its squared distance from a place. Single precision halves the largest table.
type near struct {
	cell    int32
	squared float32
}

// table lists the nearest cells of some places, nearest first.
type table struct {
	*cells
	width int
	lists []near
}

func (t *table) list(place int) []near { return t.lists[place*t.width:][:t.width] }

// atlas makes the tables of a set of places, one for each level, and keeps them.
type atlas struct {
	sites  sites.Sites
	places *neighbor.Space
	width  int // the most cells in a window
	tables map[int]*table
}

func newAtlas(s sites.Sites, places *neighbor.Space, width int) *atlas {
	return &atlas{sites: s, places: places, width: width, tables: map[int]*table{}}
}

// level is the finest whose table reaches the given number of rows.
func (a *atlas) level(neighbors int) (level int) {
	for len(a.sites.Rows) > a.width && a.width<<level < neighbors {
		level++
	}
	return level
}

func (a *atlas) table(ctx context.Context, level int) (*table, error) {
	if t := a.tables[level]; t != nil {
		return t, nil
	}
	t := &table{cells: newCells(a.sites, level)}
	t.width = min(a.width, len(t.rows))
	t.lists = make([]near, a.places.Len()*t.width)
	a.tables[level] = t
	return t, task.Each(ctx, a.places.Len(), rowChunk, func(from, to int) {
		var hits []neighbor.Hit
		for place := from; place < to; place++ {
			hits = t.space.Nearest(a.places.Point(place), t.width, hits[:0])
			for k, hit := range hits {
				t.list(place)[k] = near{hit.Row, float32(hit.Distance * hit.Distance)}
			}
		}
	})
}

// keepOnly frees the tables that no window of the given sizes reads.
func (a *atlas) keepOnly(neighbors []int) {
	kept := map[int]*table{}
	for _, k := range neighbors {
		kept[a.level(k)] = a.tables[a.level(k)]
	}
	a.tables = kept
}
