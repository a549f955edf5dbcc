package backfit

import (
	"context"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/internal/task"
)

const (
	// exactErrorRows is the largest layer whose errors are exact, since their cost grows with the cube of the rows.
	// Beyond it a window holds at most mostCells, and the rows share the probes.
	exactErrorRows = 400
	// The probes number probeValues / rows, and at least fewestProbes, with which the
	// standard errors of a wide window are within about 6%, and those of a narrow one closer.
	probeValues, fewestProbes = 1 << 18, 128
	// The solves of exact errors give four digits; the others need only be finer than the probes' noise.
	exactTolerance, probeTolerance = 1e-5, 1e-3
	// errorTasks is the number of tasks among which the probes are shared.
	errorTasks = 16
)

// Inference describes the linear map from responses to coefficients, for rows of variance 1/w.
type Inference struct {
	Covariance []float64 // a p-by-p matrix for each row
	Freedom    []float64 // each term's part of the trace of the hat matrix
	Converged  bool
}

// Infer follows Yu and others (2020): the coefficients are linear in the response,
// β_k = B_k·y, so their covariance at row i is Σ_l B_k[i,l]·B_j[i,l] / w_l, and
// column l of every B is the fit to a response that is 1 in row l alone.
//
// In a large layer, rows far apart share one such probe, with random signs. Their
// cross terms have mean zero and vanish for narrow windows (Bekas and others, 2007).
func (f *Fitter) Infer(ctx context.Context, seed uint64) (Inference, error) {
	n, p := f.space.Len(), len(f.x)
	a, tolerance := f.atlas, exactTolerance
	if n > exactErrorRows {
		tolerance = probeTolerance
		if a.width > mostCells {
			a = newAtlas(a.sites, f.space, mostCells)
		}
	}
	smoothers, err := f.smoothers(ctx, a)
	if err != nil {
		return Inference{}, err
	}
	blocks := (min(max(probeValues/n, fewestProbes), n) + lanes - 1) / lanes
	tasks := min(blocks, errorTasks)
	all := f.newInference()
	err = task.Map(ctx, "standard errors", tasks, func(ctx context.Context, i int) (Inference, error) {
		part := f.newInference()
		for block := i; block < blocks; block += tasks {
			y, beta := f.probes(block, blocks, seed), make([]float64, n*p*lanes)
			converged, err := solve(ctx, smoothers, beta, y, precision{ofTarget: tolerance})
			if err != nil {
				return Inference{}, err
			}
			f.accumulate(&part, beta, y)
			part.Converged = part.Converged && converged
		}
		return part, nil
	}, func(_ int, part Inference) error {
		floats.Add(all.Covariance, part.Covariance)
		floats.Add(all.Freedom, part.Freedom)
		all.Converged = all.Converged && part.Converged
		return nil
	})
	// The ridge is a prior of variance 1/τ, and what a window takes from it is uncertain too.
	for k, s := range smoothers {
		for i, inverse := range s.inverse {
			all.Covariance[(i*p+k)*p+k] += f.ridge * inverse * inverse
		}
	}
	return all, err
}

func (f *Fitter) newInference() Inference {
	p := len(f.x)
	return Inference{Covariance: make([]float64, f.space.Len()*p*p), Freedom: make([]float64, p), Converged: true}
}

// probes returns one block of responses, interleaved. The rows are dealt out to the probes along the Hilbert curve.
func (f *Fitter) probes(block, blocks int, seed uint64) []float64 {
	order, rng := f.space.Order(), rand.New(rand.NewPCG(seed, uint64(block)))
	y := make([]float64, len(order)*lanes)
	for lane := range lanes {
		for at := block*lanes + lane; at < len(order); at += blocks * lanes {
			y[order[at]*lanes+lane] = float64(2*rng.IntN(2)-1) / math.Sqrt(f.w[order[at]])
		}
	}
	return y
}

func (f *Fitter) accumulate(in *Inference, beta, y []float64) {
	n, p := f.space.Len(), len(f.x)
	for i := range n {
		for k, x := range f.x {
			fits := beta[(k*n+i)*lanes:][:lanes]
			in.Freedom[k] += f.w[i] * x[i] * floats.Dot(fits, y[i*lanes:][:lanes])
			for j := range p {
				in.Covariance[(i*p+k)*p+j] += floats.Dot(fits, beta[(j*n+i)*lanes:][:lanes])
			}
		}
	}
}
