package gwr

import (
	"context"
	"math"
	"slices"

	"github.com/paulmach/orb"
	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/method"
	"github.com/scrpipe/scrpipe/neighbor"
)

// gaussianReach is where the Gaussian kernel is cut, in bandwidths; its weight there is 4e-6.
const gaussianReach = 5

// gather finds the rows that the window around a place can reach.
func (f *localFitter) gather(place orb.Point, w method.Window) {
	radius := w.Bandwidth
	if w.Neighbors > 0 {
		f.nearest = f.space.Nearest(place, w.Neighbors, f.nearest[:0])
		radius = f.nearest[len(f.nearest)-1].Distance
		// At radius 0, more rows may share the place than were asked for, and all belong to the window.
		if w.Kernel == method.Bisquare && radius > 0 {
			f.hits = f.nearest
			return
		}
	}
	if w.Kernel == method.GaussianKernel {
		radius *= gaussianReach
	}
	f.hits = f.space.Within(place, radius, f.hits[:0])
}

// weigh fills the group from the gathered rows, under a window no wider than the gathered one.
func (f *localFitter) weigh(w method.Window, without int32) {
	bandwidth := w.Bandwidth
	if w.Neighbors > 0 {
		bandwidth = f.nearest[min(w.Neighbors, len(f.nearest))-1].Distance
	}
	g := &f.group
	g.Rows, g.Weights = g.Rows[:0], g.Weights[:0]
	for _, hit := range f.hits {
		if weight := kernelWeight(w.Kernel, hit.Distance, bandwidth); weight > 0 && hit.Row != without {
			g.Rows, g.Weights = append(g.Rows, hit.Row), append(g.Weights, weight)
		}
	}
}

func kernelWeight(k method.Kernel, distance, bandwidth float64) float64 {
	u := distance / bandwidth
	switch {
	case distance == 0:
		return 1
	case k == method.Bisquare && u < 1:
		return (1 - u*u) * (1 - u*u)
	case k == method.GaussianKernel && u <= gaussianReach:
		return math.Exp(-u * u / 2)
	}
	return 0
}

// Limits that keep the choice of a window near linear in the number of rows.
const (
	mostProbes     = 1500 // rows that are left out in turn
	mostNeighbours = 4000
)

// chooseWindow minimises the leave-one-out deviance, first on a grid of doubling
// sizes, since the curve can have several dips, then finely around the best.
func chooseWindow(
	ctx context.Context, m *method.Model, sample *glm.Sample, space *neighbor.Space,
) (method.Window, error) {
	const fineSteps = 7 // between the best size's two neighbours on the coarse grid
	order := space.Order()
	var probes []int32
	for at := 0; at < len(order); at += (len(order) + mostProbes - 1) / mostProbes {
		probes = append(probes, int32(order[at]))
	}
	low, high, step := windowRange(m, sample, space, probes)
	if !(high > 0) {
		return method.Window{}, fault.Data.Errorf("the rows all lie in one place, so no gwr bandwidth can be chosen")
	}
	sizes := floats.LogSpan(make([]float64, 2+int(math.Log(high/low)/math.Log(step))), high, low)
	best, err := bestSize(ctx, m, sample, space, probes, sizes)
	if err != nil {
		return method.Window{}, err
	}
	sizes = floats.LogSpan(make([]float64, fineSteps+2), sizes[max(best-1, 0)], sizes[min(best+1, len(sizes)-1)])
	best, err = bestSize(ctx, m, sample, space, probes, sizes)
	if sizes[best] > 0.99*high {
		m.Warn("gwr chose its widest window: the coefficients vary little, or only over long distances")
	}
	return sized(m.Settings.Window, sizes[best]), err
}

func sized(w method.Window, size float64) method.Window {
	if w.Fixed {
		w.Bandwidth = size
	} else {
		w.Neighbors = int(math.Round(size))
	}
	return w
}

// windowRange bounds the sizes worth trying, and gives the ratio that doubles a window's rows.
func windowRange(m *method.Model, sample *glm.Sample, space *neighbor.Space, probes []int32) (low, high, step float64) {
	fewest, most := 2*sample.Columns+2, min(sample.Len(), mostNeighbours)
	if m.Settings.Window.Kernel == method.GaussianKernel {
		// Its tail reaches many rows beyond the bandwidth.
		fewest, most = sample.Columns, min(most, mostNeighbours/4)
	}
	fewest = min(fewest, most)
	if !m.Settings.Window.Fixed {
		return float64(fewest), float64(most), 2
	}
	const (
		places = 30   // enough for a median and a maximum
		span   = 1000 // the most that the widest distance exceeds the narrowest, which coincident rows can make 0
	)
	var near []float64
	for at := 0; at < len(probes); at += 1 + len(probes)/places {
		hits := space.Nearest(space.Point(int(probes[at])), most, nil)
		near, high = append(near, hits[fewest-1].Distance), max(high, hits[most-1].Distance)
	}
	slices.Sort(near)
	return max(near[len(near)/2], high/span), high, math.Sqrt2
}

// bestSize returns which of the falling sizes predicts the probes best when each is left out.
// A size at which no probe's window holds enough rows is no choice, though its global fits may predict best.
func bestSize(
	ctx context.Context, m *method.Model, sample *glm.Sample, space *neighbor.Space, probes []int32, sizes []float64,
) (int, error) {
	const (
		chunk     = 50   // probes in one task
		tolerance = 1e-3 // of a fit that only ranks windows
	)
	losses, usable := make([]float64, len(sizes)), make([]float64, len(sizes))
	err := task.Map(ctx, "bandwidths", (len(probes)+chunk-1)/chunk, func(_ context.Context, i int) ([2][]float64, error) {
		f := newLocalFitter(m, sample, space)
		sums, enough := make([]float64, len(sizes)), make([]float64, len(sizes))
		f.solver.Tolerance = tolerance
		for _, row := range probes[i*chunk : min((i+1)*chunk, len(probes))] {
			f.gather(space.Point(int(row)), sized(m.Settings.Window, sizes[0]))
			params := m.Global
			for k, size := range sizes {
				params, _ = f.fit(sized(m.Settings.Window, size), row, params)
				sums[k] += m.HeldOutLoss(sample, row, params.Beta)
				if len(f.group.Rows)+1 > sample.Columns {
					enough[k]++
				}
			}
		}
		return [2][]float64{sums, enough}, nil
	}, func(_ int, sums [2][]float64) error {
		floats.Add(losses, sums[0])
		floats.Add(usable, sums[1])
		return nil
	})
	for k, windows := range usable {
		if windows == 0 {
			losses[k] = math.Inf(1)
		}
	}
	return floats.MinIdx(losses), err
}
