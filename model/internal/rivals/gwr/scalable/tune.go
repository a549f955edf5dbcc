package scalable

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/model/internal/rivals/sites"
)

const (
	// mostProbes is the number of rows that are left out in turn. Two parameters need no more.
	mostProbes = 4096
	probeChunk = 256
	// leastGain is the relative fall in the loss for which the kernel changes, so that the search ends.
	leastGain = 1e-5
)

// The values tried. At the ends of b one shape has nearly all the weight. α is given as the
// number of rows that the global fit is worth: from next to none to far more than a window holds.
var (
	scales     = floats.LogSpan(make([]float64, 19), 0.1, 100)
	globalRows = floats.LogSpan(make([]float64, 25), 0.01, 1e4)
)

// Start is the kernel from which tuning begins: equal shares, and one row's worth of the global fit.
func Start(rows, neighbors int, base float64) Kernel {
	return Kernel{Neighbors: neighbors, Base: base, Scale: 1, Global: 1 / float64(rows)}
}

// Tune improves b and α in turn until neither lowers the leave-one-out loss, Σ w·(e / (1 − leverage))² / Σ w.
func (r *Regression) Tune(ctx context.Context, kernel Kernel) (tuned Kernel, loss float64, err error) {
	probes := sites.Spread(r.space, mostProbes)
	byShape, err := r.shapeMoments(ctx, kernel, probes)
	if err != nil {
		return kernel, 0, err
	}
	loss = r.leaveOneOut(kernel, probes, byShape)
	try := func(values []float64, set func(k *Kernel, value float64)) error {
		candidates, losses := make([]Kernel, len(values)), make([]float64, len(values))
		err := task.Each(ctx, len(values), 1, func(k, _ int) {
			candidates[k] = kernel
			set(&candidates[k], values[k])
			losses[k] = r.leaveOneOut(candidates[k], probes, byShape)
		})
		if best := floats.MinIdx(losses); err == nil && losses[best] < loss*(1-leastGain) {
			kernel, loss = candidates[best], losses[best]
		}
		return err
	}
	for last := (Kernel{}); kernel != last && err == nil; {
		last = kernel
		err = try(scales, func(k *Kernel, b float64) { k.Scale = b })
		if err == nil {
			err = try(globalRows, func(k *Kernel, rows float64) { k.Global = rows / float64(len(r.y)) })
		}
	}
	return kernel, loss, err
}

// shapeMoments sums each probe's neighbours under each shape.
func (r *Regression) shapeMoments(ctx context.Context, kernel Kernel, probes []int) ([][shapes]moments, error) {
	byShape := make([][shapes]moments, len(probes))
	return byShape, task.Each(ctx, len(probes), probeChunk, func(from, to int) {
		l := r.Local(kernel)
		for probe := from; probe < to; probe++ {
			for s := range shapes {
				byShape[probe][s] = r.newMoments()
			}
			l.gather(r.space.Point(probes[probe]))
			for _, hit := range l.hits {
				for s, weight := range kernel.shapes(hit.Distance) {
					r.add(byShape[probe][s], int(hit.Row), weight)
				}
			}
		}
	})
}

func (r *Regression) leaveOneOut(kernel Kernel, probes []int, byShape [][shapes]moments) float64 {
	// A row with all the leverage, such as the only one of its category, cannot be predicted by any kernel.
	const leastFreedom = 1e-9
	l, shares := r.Local(kernel), kernel.mixture()
	squares, weight := 0.0, 0.0
	for probe, row := range probes {
		floats.ScaleTo(l.sums, kernel.Global, r.whole)
		for s, share := range shares {
			floats.AddScaled(l.sums, share, byShape[probe][s])
		}
		l.solve()
		if fitted, leverage := l.Own(row); 1-leverage > leastFreedom {
			miss := (r.y[row] - fitted) / (1 - leverage)
			squares += r.w[row] * (miss * miss)
		}
		weight += r.w[row]
	}
	return squares / weight
}
