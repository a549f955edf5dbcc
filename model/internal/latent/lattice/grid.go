package lattice

import (
	"math/bits"
	"slices"
	"sort"

	"github.com/scrpipe/scrpipe/model/internal/linalg/frontal"
)

// leafRows balances the cost of a leaf's dense block against that of one more front.
const leafRows = 128

// Grid is a basis laid over some rows.
type Grid struct {
	Tree   *frontal.Tree
	basis  *Basis
	leaves []*leaf
}

// leaf is the basis within one leaf of the tree.
type leaf struct {
	sites     []site
	functions []int32 // rising
	runs      []run
}

// run is the rows of a leaf that share a cell of one level.
type run struct {
	level, from, to int32
	local           [span * span]int32 // positions in the leaf's functions, or absent
}

const absent = 1 << 30

// Lay divides the rows at the lines of the lattice.
func (b *Basis) Lay(points [][3]float64) *Grid {
	sites := b.frame.sites(points)
	order := mortonOrder(sites)
	sorted := make([]site, len(order))
	for at, row := range order {
		sorted[at] = sites[row]
	}
	g := &Grid{basis: b}
	g.Tree = g.divide(order, sorted)
	return g
}

func (g *Grid) divide(rows []int32, sites []site) *frontal.Tree {
	differing := bits.Len64(sites[0].code() ^ sites[len(sites)-1].code())
	// Rows that no function tells apart gain nothing from parting.
	level := depth - (differing-1)/2
	if len(rows) <= leafRows || differing == 0 || !g.basis.reaches(sites[0], level) {
		g.leaves = append(g.leaves, g.basis.newLeaf(sites))
		return &frontal.Tree{Rows: rows}
	}
	half := sort.Search(len(sites), func(at int) bool { return sites[at].code()>>(differing-1)&1 == 1 })
	first := g.divide(rows[:half], sites[:half])
	return &frontal.Tree{Branches: [2]*frontal.Tree{first, g.divide(rows[half:], sites[half:])}}
}

// over returns the functions of a level that are not zero at a site.
func (b *Basis) over(s site, level int) (functions [span * span]int32) {
	cell := s.cell(level)
	for k := range uint32(span * span) {
		j, found := b.index[knot{level, site{cell[0] + k/span, cell[1] + k%span}}]
		if !found {
			j = absent
		}
		functions[k] = j
	}
	return functions
}

func (b *Basis) reaches(s site, level int) bool {
	functions := b.over(s, level)
	return slices.Min(functions[:]) != absent
}

func (b *Basis) newLeaf(sites []site) *leaf {
	l := &leaf{sites: sites}
	for level := range slices.Max(b.levels) + 1 {
		from := int32(0)
		for _, members := range cells(sites, int(level)) {
			r := run{level, from, from + int32(len(members)), b.over(members[0], int(level))}
			if slices.Min(r.local[:]) != absent {
				l.runs, l.functions = append(l.runs, r), append(l.functions, r.local[:]...)
			}
			from = r.to
		}
	}
	slices.Sort(l.functions)
	l.functions = slices.Clone(slices.DeleteFunc(slices.Compact(l.functions), func(j int32) bool {
		return j == absent
	}))
	for r := range l.runs {
		for k, j := range l.runs[r].local {
			if at, found := slices.BinarySearch(l.functions, j); found {
				l.runs[r].local[k] = int32(at)
			}
		}
	}
	return l
}

// Field is a surface times a covariate, as a term of a design.
type Field struct {
	Grid      *Grid
	Functions int // how much of the basis it uses
	// Covariates returns a row's covariates, of which Column multiplies the surface.
	Covariates func(row int32) []float64
	Column     int
}

// Width implements [frontal.Term].
func (f *Field) Width() int { return f.Functions }

// Levels gives each column's level.
func (f *Field) Levels() []int32 { return f.Grid.basis.levels[:f.Functions] }

// Support implements [frontal.Term].
func (f *Field) Support(index int, _ []int32) frontal.Support {
	l := f.Grid.leaves[index]
	count, _ := slices.BinarySearch(l.functions, int32(f.Functions))
	return fieldSupport{f, l, count}
}

type fieldSupport struct {
	*Field
	leaf  *leaf
	count int
}

func (s fieldSupport) Columns() []int32 { return s.leaf.functions[:s.count] }

func (s fieldSupport) Fill(b frontal.Block) {
	factors := make([]float64, len(b.Members))
	for at, row := range b.Members {
		x := b.Covariates
		if x == nil {
			x = s.Covariates(row)
		}
		factors[at] = x[s.Column]
	}
	for r := range s.leaf.runs {
		r := &s.leaf.runs[r]
		from, to := max(int(r.from), b.First), min(int(r.to), b.First+b.Rows)
		if from >= to || int(slices.Min(r.local[:])) >= s.count {
			continue
		}
		// Functions that the field lacks are written to the block's spare last column.
		var slots [span * span]int32
		for k, local := range r.local {
			slots[k] = int32(b.Cols - 1)
			if int(local) < s.count {
				slots[k] = b.Slots[local]
			}
		}
		mask := uint32(1)<<(depth-r.level) - 1
		scale := 1 / float64(mask+1)
		for at := from; at < to; at++ {
			row, place, factor := b.Row(at-b.First), s.leaf.sites[at], factors[at-b.First]
			x0, x1, x2 := splines(float64(place[0]&mask) * scale)
			y0, y1, y2 := splines(float64(place[1]&mask) * scale)
			x0, x1, x2 = x0*factor, x1*factor, x2*factor
			row[slots[0]], row[slots[1]], row[slots[2]] = x0*y0, x0*y1, x0*y2
			row[slots[3]], row[slots[4]], row[slots[5]] = x1*y0, x1*y1, x1*y2
			row[slots[6]], row[slots[7]], row[slots[8]] = x2*y0, x2*y1, x2*y2
		}
	}
}

// splines returns the three quadratic B-splines at a share t of the way across a cell.
func splines(t float64) (first, middle, last float64) {
	first, last = (1-t)*(1-t)/2, t*t/2
	return first, 1 - first - last, last
}
