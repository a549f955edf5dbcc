package main

import (
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/internal/bench/markdown"
)

// georgia compares the local regressions with the programs of their authors.
func (b bench) georgia(ctx context.Context) (*markdown.Table, error) {
	terms := []string{"intercept", "PctFB", "PctBlack", "PctRural"}
	r := pointRecipe(b.inShared("data/peers/G_utm.shp"), "X, Y", "planar", "gaussian", "PctBach", terms[1:]...)
	table := markdown.NewTable("method", "reference", "largest difference in a coefficient", "in an error",
		"RMSE in sample")
	for _, c := range []struct {
		variant
		reference, file string
	}{
		{mgwr.with(", at PySAL's windows", "model.mgwr.neighbors=[92, 101, 136, 158]"), "PySAL", "mgwr_georgia.csv"},
		{scalable, "R's scgwr", "scgwr_georgia.csv"},
	} {
		want, err := open(b.inShared("expected/" + c.file))
		if err != nil {
			return nil, err
		}
		fit, err := b.fit(ctx, r.with("model.standardize=true"), c.variant)
		if err != nil {
			return nil, err
		}
		cells := []string{c.name, c.reference, "", ""}
		for k, prefix := range []string{"b_", "se_"} {
			if _, err := want.Find(prefix + terms[0]); err != nil {
				continue
			}
			largest := 0.0
			for _, term := range terms {
				largest = max(largest, floats.Distance(fit.numbers(prefix+term), want.numbers(prefix+term), math.Inf(1)))
			}
			cells[2+k] = fmt.Sprintf("%.1g", largest)
		}
		table.Add(append(cells, number(floats.Norm(fit.numbers("residual"), 2)/math.Sqrt(float64(fit.Rows)), 3))...)
		if err := errors.Join(fit.err, want.err); err != nil {
			return nil, err
		}
	}
	return table, nil
}
