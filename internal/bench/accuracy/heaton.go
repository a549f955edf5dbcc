package main

import (
	"context"
	"math"

	"github.com/scrpipe/scrpipe/internal/bench/markdown"
)

// heaton enters the contest of Heaton and others (2019), beside its three best entries.
func (b bench) heaton(ctx context.Context) (*markdown.Table, error) {
	study := pointRecipe(b.inShared("data/heaton/satellite.csv.gz"), "lon, lat", "EPSG:4326", "gaussian", "temp")
	fit, err := b.fit(ctx, study.with("model.interval=0.95"), scr2)
	if err != nil {
		return nil, err
	}
	var squares, covered, rows float64
	given, mean, lower, upper := fit.numbers("temp"), fit.numbers("fitted"), fit.numbers("pred_lo"), fit.numbers("pred_hi")
	for row, truth := range fit.numbers("truth") {
		if math.IsNaN(given[row]) {
			squares += (mean[row] - truth) * (mean[row] - truth)
			covered, rows = covered+indicator(lower[row] <= truth && truth <= upper[row]), rows+1
		}
	}
	table := markdown.NewTable("method", "RMSE", "the 95% interval covers")
	table.Add("SPDE, as published", "1.53", "97%")
	table.Add("NNGP, as published", "1.64", "95%")
	table.Add("LatticeKrig, as published", "1.68", "96%")
	table.Add(scr2.name, number(math.Sqrt(squares/rows), 2), number(100*covered/rows, 0)+"%")
	return table, fit.err
}
