package fused

import (
	"context"
	"math"

	"github.com/scrpipe/scrpipe/internal/task"
)

const (
	// stepsPerDecade spaces the λs. BIC is flat enough that finer steps gain nothing.
	stepsPerDecade = 12
	// batch is the number of λs solved side by side. It is fixed, so that the path ends
	// at the same λ whatever the number of workers.
	batch = 8
	// mostBatches spans eight decades, more than any response with noise needs.
	mostBatches = 12
	// rowsPerZone limits the path. With as many zones as rows the residuals vanish and BIC falls without bound.
	rowsPerZone = 2
)

// Path is the solutions for falling λ.
type Path struct {
	Steps []Summary
	Best  int // the step with the least BIC
}

// ChooseLambda lowers λ from the value that fuses everything until a whole batch
// brings no better BIC = n·log(squares / n) + log(n)·zones.
func (pr *Problem) ChooseLambda(ctx context.Context) (Path, error) {
	n, largest := float64(len(pr.node)), pr.LargestLambda()
	bic := func(s Summary) float64 { return n*math.Log(s.Squares/n) + math.Log(n)*float64(s.Zones) }
	global, err := pr.Solve(ctx, largest)
	if err != nil {
		return Path{}, err
	}
	path, crowded := Path{Steps: []Summary{global.Summary}}, largest == 0
	for round := 0; round < mostBatches && !crowded; round++ {
		first := len(path.Steps)
		err := task.Map(ctx, "penalties", batch, func(ctx context.Context, i int) (Summary, error) {
			solution, err := pr.Solve(ctx, largest*math.Pow(10, -float64(first+i)/stepsPerDecade))
			if err != nil {
				return Summary{}, err
			}
			return solution.Summary, nil
		}, func(_ int, step Summary) error {
			crowded = crowded || step.Zones*rowsPerZone > len(pr.node)
			if crowded {
				return nil
			}
			if bic(step) < bic(path.Steps[path.Best]) {
				path.Best = len(path.Steps)
			}
			path.Steps = append(path.Steps, step)
			return nil
		})
		if err != nil {
			return Path{}, err
		}
		// The first cuts only shrink the largest trends, so BIC may rise a little before it falls.
		if path.Best < first && round >= 2 {
			break
		}
	}
	return path, nil
}
