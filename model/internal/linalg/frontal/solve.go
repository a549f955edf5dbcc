package frontal

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/model/internal/linalg/dense"
)

// Problem is the numbers of one regression.
type Problem struct {
	Weights, Response []float64 // w and z, by row
	Precision, Mean   []float64 // λ, above 0, and m, by column
	Tied              Tied      // may be empty
	// Whiten, unless nil, takes the correlation out of a block of rows, in place, once they have been
	// weighted. It returns the log determinant of that correlation. The system must have no [Indicator].
	Whiten func(weighted dense.Matrix, rows []int32) float64
}

// Solution is the minimum of a Problem.
type Solution struct {
	Coefficients []float64
	LogDet       float64 // log det(HΛ⁻¹), and those from Problem.Whiten
}

// Solve factors H and returns the minimum. The other methods then use that factor.
func (s *System) Solve(ctx context.Context, p Problem) (Solution, error) {
	front, logDet, err := s.root.eliminate(ctx, &p)
	if err != nil {
		return Solution{}, err
	}
	front.Release()
	s.tied = p.Tied.Precision.Rows
	solution := Solution{slices.Clone(p.Mean), logDet}
	s.root.substitute(solution.Coefficients)
	return solution, nil
}

// eliminate returns the node's front, of which the parent takes what follows the pivots.
func (n *node) eliminate(ctx context.Context, p *Problem) (front dense.Matrix, logDet float64, err error) {
	size := len(n.front) + 1
	if n.fold != nil {
		front = dense.BorrowUpper(size)
		n.fold.addGram(front, p)
	} else if n.isLeaf() {
		front = dense.BorrowUpper(size)
		n.blocks(Probe{}, func(block dense.Matrix, rows []int32) {
			for at, row := range rows {
				block.Row(at)[size-1] = p.Response[row]
				floats.Scale(math.Sqrt(p.Weights[row]), block.Row(at))
			}
			if p.Whiten != nil {
				logDet += p.Whiten(block, rows)
			}
			dense.AddGram(front, block, 1)
		})
	} else if front, logDet, err = n.assemble(ctx, p); err != nil {
		return front, 0, err
	}
	// No pivot can be less than its prior precision.
	floors := make([]float64, n.pivots)
	for at, column := range n.front[:n.pivots] {
		floors[at] = p.Precision[column]
		front.Row(at)[at] += p.Precision[column]
		front.Row(at)[size-1] += p.Precision[column] * p.Mean[column]
		logDet -= math.Log(p.Precision[column])
	}
	if n.inParent == nil {
		logDet += n.tie(front, p)
	}
	logDet += dense.Eliminate(front, floors)
	if n.factor.Cols == 0 {
		n.factor = dense.New(n.pivots, size)
	}
	for at := range n.pivots {
		copy(n.factor.Row(at)[at:], front.Row(at)[at:])
	}
	return front, logDet, nil
}

// assemble adds up what the branches leave.
func (n *node) assemble(ctx context.Context, p *Problem) (front dense.Matrix, logDet float64, err error) {
	var parts [2]dense.Matrix
	var logDets [2]float64
	err = n.onBranches(ctx, func(side int) (err error) {
		parts[side], logDets[side], err = n.branches[side].eliminate(ctx, p)
		return err
	})
	if err != nil {
		return front, 0, err
	}
	front = dense.BorrowUpper(len(n.front) + 1)
	for side, branch := range n.branches {
		runs := branch.runs
		for at, position := range branch.inParent {
			target, source := front.Row(int(position)), parts[side].Row(branch.pivots + at)[branch.pivots:]
			if at == runs[0].from+runs[0].length {
				runs = runs[1:]
			}
			// Only the first run crosses the diagonal.
			floats.Add(target[position:runs[0].to+runs[0].length], source[at:runs[0].from+runs[0].length])
			for _, r := range runs[1:] {
				floats.Add(target[r.to:][:r.length], source[r.from:][:r.length])
			}
		}
		parts[side].Release()
	}
	return front, logDets[0] + logDets[1], nil
}

// substitute solves for the node's pivots, given the rest of its front, and goes on downward.
func (n *node) substitute(coefficients []float64) {
	values := n.gather(coefficients)
	for at := n.pivots - 1; at >= 0; at-- {
		row := n.factor.Row(at)
		values[at] = (row[len(values)] - floats.Dot(row[at+1:len(values)], values[at+1:])) / row[at]
		coefficients[n.front[at]] = values[at]
	}
	for _, branch := range n.branches {
		if branch != nil {
			branch.substitute(coefficients)
		}
	}
}

func (n *node) gather(byColumn []float64) []float64 {
	values := make([]float64, len(n.front))
	for at, column := range n.front {
		values[at] = byColumn[column]
	}
	return values
}

// Evaluate returns a_iᵀc for each row. It needs no factor.
func (s *System) Evaluate(ctx context.Context, coefficients []float64, probe Probe) ([]float64, error) {
	out := make([]float64, s.rows)
	return out, task.Each(ctx, len(s.leaves), leavesAtOnce, func(from, to int) {
		for _, leaf := range s.leaves[from:to] {
			values := leaf.gather(coefficients)
			if leaf.fold != nil {
				leaf.fold.evaluate(out, values, probe)
				continue
			}
			leaf.blocks(probe, func(block dense.Matrix, rows []int32) {
				for at, row := range rows {
					out[row] = floats.Dot(block.Row(at)[:len(values)], values)
				}
			})
		}
	})
}

// leavesAtOnce is how many leaves a worker takes at a time.
const leavesAtOnce = 8

// EachBlock visits, in parallel, the blocks of rows that Problem.Whiten is given.
func (s *System) EachBlock(ctx context.Context, visit func(rows []int32)) error {
	return task.Each(ctx, len(s.leaves), leavesAtOnce, func(from, to int) {
		for _, leaf := range s.leaves[from:to] {
			for rows := range slices.Chunk(leaf.rows, blockRows) {
				visit(rows)
			}
		}
	})
}

// Transpose returns Aᵀv for each of some vectors by row.
func (s *System) Transpose(ctx context.Context, vectors [][]float64) (sums [][]float64, err error) {
	if len(vectors) == 0 {
		return nil, nil
	}
	parts := make([][]float64, len(s.leaves))
	err = task.Each(ctx, len(s.leaves), leavesAtOnce, func(from, to int) {
		for at := from; at < to; at++ {
			parts[at] = s.leaves[at].weighRows(Probe{}, len(vectors), func(k int, row int32) float64 { return vectors[k][row] })
		}
	})
	for k := 0; k < len(vectors) && err == nil; k++ {
		sums = append(sums, make([]float64, s.Width()))
		for at, leaf := range s.leaves {
			leaf.scatter(sums[k], parts[at][k*len(leaf.front):])
		}
	}
	return sums, err
}

// ColumnSums returns Σ_i a_i over the first so many rows of the data, so that
// a mean over them can be written as a combination of columns.
func (s *System) ColumnSums(probe Probe, rows int) []float64 {
	counts := func(_ int, row int32) float64 {
		if int(row) < rows {
			return 1
		}
		return 0
	}
	sums := make([]float64, s.Width())
	for _, leaf := range s.leaves {
		leaf.scatter(sums, leaf.weighRows(probe, 1, counts))
	}
	return sums
}

// weighRows returns some weighted sums of a leaf's rows, one after another.
func (n *node) weighRows(probe Probe, count int, weight func(sum int, row int32) float64) []float64 {
	if n.fold != nil {
		return n.fold.weighRows(probe, count, weight)
	}
	size := len(n.front)
	sums := make([]float64, count*size)
	n.blocks(probe, func(block dense.Matrix, rows []int32) {
		for at, row := range rows {
			for k := range count {
				floats.AddScaled(sums[k*size:][:size], weight(k, row), block.Row(at)[:size])
			}
		}
	})
	return sums
}

// scatter adds values that follow the front to those by column.
func (n *node) scatter(byColumn, values []float64) {
	for at, column := range n.front {
		byColumn[column] += values[at]
	}
}
