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
	Fitted int // the number of rows that are not new
	// Links, which only Resistances needs, lists the fitted neighbours of a row. Those of fitted rows are mutual.
	Links func(row int32) []int32

	basis  *Basis
	sites  []site // by row
	leaves []*leaf
}

// leaf is the basis within one leaf of the tree.
type leaf struct {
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
func (b *Basis) Lay(points [][3]float64) *Grid { return b.LayBeside(points, len(points)) }

// LayBeside is Lay for some fitted rows and, after them, new ones. The new rows follow
// the others in each leaf and have no say in the division, so they change nothing of the fit.
func (b *Basis) LayBeside(points [][3]float64, fitted int) *Grid {
	g := &Grid{Fitted: fitted, basis: b, sites: b.frame.sites(points)}
	fresh := mortonOrder(g.sites[fitted:])
	for at := range fresh {
		fresh[at] += int32(fitted)
	}
	g.Tree = g.divide(mortonOrder(g.sites[:fitted]), fresh)
	return g
}

func (g *Grid) divide(rows, fresh []int32) *frontal.Tree {
	last := g.sites[rows[len(rows)-1]].code()
	differing := bits.Len64(g.sites[rows[0]].code() ^ last)
	// Rows that no function tells apart gain nothing from parting.
	level := depth - (differing-1)/2
	if len(rows) <= leafRows || differing == 0 || !g.basis.reaches(g.sites[rows[0]], level) {
		rows = append(slices.Clip(rows), fresh...)
		g.leaves = append(g.leaves, g.basis.newLeaf(g.sites, rows))
		return &frontal.Tree{Rows: rows}
	}
	line := last >> (differing - 1) << (differing - 1)
	before := func(rows []int32) int {
		return sort.Search(len(rows), func(at int) bool { return g.sites[rows[at]].code() >= line })
	}
	half, freshHalf := before(rows), before(fresh)
	first := g.divide(rows[:half], fresh[:freshHalf])
	return &frontal.Tree{Branches: [2]*frontal.Tree{first, g.divide(rows[half:], fresh[freshHalf:])}}
}

// Lacking is the sum of squares, at a row, of a level's splines that are not among the first functions of the basis.
func (g *Grid) Lacking(row, level, functions int) (sum float64) {
	var along [2][span]float64
	mask := uint32(1)<<(depth-level) - 1
	for axis, x := range g.sites[row] {
		along[axis][0], along[axis][1], along[axis][2] = splines(float64(x&mask) / float64(mask+1))
	}
	for k, j := range g.basis.over(g.sites[row], level) {
		if value := along[0][k/span] * along[1][k%span]; int(j) >= functions {
			sum += value * value
		}
	}
	return sum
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

func (b *Basis) newLeaf(all []site, rows []int32) *leaf {
	l, sites := &leaf{}, make([]site, len(rows))
	for at, row := range rows {
		sites[at] = all[row]
	}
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

// Runs implements [frontal.Steady]. Column 0 is the intercept's, so its field is the same in all rows of a site.
func (s fieldSupport) Runs(rows []int32) (runs []int) {
	for at := 0; at < len(rows) && s.Column == 0; at++ {
		if at == 0 || s.Grid.sites[rows[at]] != s.Grid.sites[rows[at-1]] {
			runs = append(runs, at)
		}
	}
	return runs
}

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
			row, place, factor := b.Row(at-b.First), s.Grid.sites[b.Members[at-b.First]], factors[at-b.First]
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
