package report

import (
	"github.com/scrpipe/scrpipe/internal/readable"
	"github.com/scrpipe/scrpipe/internal/wording"
	"github.com/scrpipe/scrpipe/model"
	"github.com/scrpipe/scrpipe/output/summary"
)

// SmoothPlots draws each smooth term's curve in every cluster.
func (s study) SmoothPlots() (plots []*plot) {
	for k, term := range s.Model.Smooth {
		var curves []model.Curve
		for _, c := range s.Clusters {
			curves = append(curves, c.Curves[k])
		}
		plots = append(plots, curvePlot(s.NameWithUnit(term), "Contribution to the linear predictor", curves, s.colors))
	}
	return plots
}

func curvePlot(title, caption string, curves []model.Curve, colors []string) *plot {
	x, y := emptySpan(), emptySpan()
	for _, curve := range curves {
		x.add(curve.X...)
		y.add(curve.Values...)
		if len(curves) == 1 { // among several, one wide band would flatten the others
			_, bounds := band(curve)
			y.add(bounds...)
		}
	}
	p := newPlot(title, caption, x, y.padded(), 220)
	p.X.addRoundTicks(6, 0, readable.Round)
	p.Y.addRoundTicks(6, 0, readable.Round)
	for g, curve := range curves {
		xs, ys := band(curve)
		p.line("band", colors[g], xs, ys)
	}
	for g, curve := range curves {
		p.line("curve", colors[g], curve.X, curve.Values)
	}
	return p
}

// band traces a curve's upper 95% bound and comes back along its lower one.
func band(curve model.Curve) (xs, ys []float64) {
	n := len(curve.Errors)
	xs, ys = make([]float64, 2*n), make([]float64, 2*n)
	for i, se := range curve.Errors {
		back := 2*n - 1 - i
		xs[i], ys[i] = curve.X[i], curve.Values[i]+normalQuantile*se
		xs[back], ys[back] = curve.X[i], curve.Values[i]-normalQuantile*se
	}
	return xs, ys
}

// SmoothTable gives the effective degrees of freedom of each curve, and is the curves' legend.
func (s study) SmoothTable() *table {
	const title = "Effective degrees of freedom (1 is a straight line)"
	return s.clusterTable(title, wording.Each(s.Model.Smooth, s.Name), func(_ int, c summary.Cluster) (row []cell) {
		for _, curve := range c.Curves {
			row = append(row, cell{Text: readable.Number(curve.EDF)})
		}
		return row
	})
}
