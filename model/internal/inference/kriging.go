package inference

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/model/internal/clusters"
	"github.com/scrpipe/scrpipe/model/internal/inference/estimate"
	"github.com/scrpipe/scrpipe/model/internal/latent"
	"github.com/scrpipe/scrpipe/model/internal/method"
	"github.com/scrpipe/scrpipe/model/internal/tuning"
)

// withFine returns each row's fine process, as fitted or as kriged, and the variance of its whole η. others
// holds the variances of the rest of η. The results serve from the given row on, and fine is nil if there is none.
func (x *rowSet) withFine(
	ctx context.Context, m *latent.Model, fit *latent.Fit, others []float64, first int,
) (fine, variances []float64, err error) {
	kriging := m.Kriging(fit)
	if kriging == nil {
		return nil, others, nil
	}
	fine, variances = make([]float64, len(others)), make([]float64, len(others))
	if copy(fine, fit.Fine); first < x.fitted {
		if variances, err = m.EtaVariances(ctx, fit); err != nil {
			return nil, nil, err
		}
	}
	return fine, variances, task.Each(ctx, len(others)-x.fitted, estimate.Chunk, func(from, to int) {
		for row := x.fitted + from; row < x.fitted+to; row++ {
			fine[row], variances[row] = kriging.Predict(int32(row), x.near(row-x.fitted, m.Linked), others)
		}
	})
}

// readFine brings the fine process into a reading.
func (x *rowSet) readFine(ctx context.Context, r *reading, m *latent.Model, fit *latent.Fit, others []float64) error {
	fine, variances, err := x.withFine(ctx, m, fit, others, x.first)
	if fine == nil || err != nil {
		return err
	}
	r.etaVariance = variances[x.first:]
	floats.Add(r.background, fine[x.first:])
	if x.first > 0 {
		floats.Add(r.eta, fine[x.first:])
	}
	// An ensemble's intercept is the whole local level.
	for at := 0; at < len(r.eta) && r.values != nil; at++ {
		r.values[0][at] += fine[x.first+at]
		r.variances[0][at] += max(r.etaVariance[at]-others[x.first+at], 0)
	}
	return nil
}

// near lists the fitted rows that a new one is kriged from.
func (x *rowSet) near(at int, linked bool) (rows []int32) {
	for _, found := range x.fittedSpace.Nearest(x.freshSpace.Point(at), tuning.KrigingRows, nil) {
		rows = append(rows, found.Row)
	}
	if !linked {
		return rows
	}
	// A large neighbour may have its centre far off.
	links := x.grid.Links(int32(x.fitted + at))
	rows = append(rows, links[:min(len(links), tuning.KrigingRows)]...)
	slices.Sort(rows)
	return slices.Compact(rows)
}

// link gives the grid the neighbour graph. fresh may be nil.
func (x *rowSet) link(fitted method.Data, fresh *method.Data) {
	mutual := fitted.Graph.Symmetric()
	x.grid.Links = func(row int32) (targets []int32) {
		if int(row) < x.fitted {
			targets, _ = mutual.Row(int(row))
		} else {
			targets, _ = clusters.Links(fitted, *fresh, int(row)-x.fitted)
		}
		return targets
	}
}
