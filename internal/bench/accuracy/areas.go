package main

import (
	"context"
	_ "embed"
	"fmt"
	"math"
	"path/filepath"

	"github.com/scrpipe/scrpipe/internal/bench/markdown"
)

//go:embed areas.py
var areasScript string

// The figures of a draw of areas.
const (
	areasOneCluster = iota
	areasSlopeCovered
	areasSlopeError
	areasRiskError
	areasRiskCovered
	areasLikely
	areasLikelyAndAbove
)

func (b bench) areas(ctx context.Context) (*markdown.Table, error) {
	const seeds = 60
	peers, err := open(b.inShared("expected/peers_areas.csv"))
	if err != nil {
		return nil, err
	}
	table := markdown.NewTable("map", "family", "one cluster", "the slope's 95% interval covers", "its se",
		"RMSE of the log risk", "ratio", "the risk's interval covers", "likely rows that are above")
	for row, name := range peers.find("name").Texts {
		layer := b.inShared("data/areas/" + name + ".geojson")
		files, err := b.keptDraws(ctx, name, seeds, areasScript, b.inShared("tools/draw-areas"), layer)
		if err != nil {
			return nil, err
		}
		peer := func(column string) float64 { return peers.numbers(column)[row] }
		for _, family := range []string{"poisson", "negbin"} {
			v := scr2.with(", "+family, "model.family="+family)
			if !b.wants(v.name) {
				continue
			}
			f, err := b.repeat(ctx, v.name+" on "+name, seeds, func(ctx context.Context, trial int) ([]float64, error) {
				return b.areaFigures(ctx, layer, files[trial], v)
			})
			if err != nil {
				return nil, err
			}
			rmse := math.Sqrt(f.mean(areasRiskError))
			table.Add(name, "`"+family+"`", f.tally(areasOneCluster),
				percent(f.mean(areasSlopeCovered))+" ("+percent(peer("slope_coverage"))+")",
				fmt.Sprintf("%.3f (%.3f)", f.mean(areasSlopeError), peer("slope_se")),
				fmt.Sprintf("%.3f (%.3f)", rmse, peer("risk_rmse")), number(rmse/peer("risk_rmse"), 2),
				percent(f.mean(areasRiskCovered))+" ("+percent(peer("risk_coverage"))+")",
				percent(f.sum(areasLikelyAndAbove)/f.sum(areasLikely)))
		}
	}
	return table, peers.err
}

func (b bench) areaFigures(ctx context.Context, layer, draw string, v variant) ([]float64, error) {
	const slope, normalQuantile, likely = 0.3, 1.959964, 0.9
	draw, err := filepath.Abs(draw)
	if err != nil {
		return nil, err
	}
	fit, err := b.fit(ctx, recipe{file: layer, response: "count"}.with(
		fmt.Sprintf("input.join=[{path: %q, key: id}]", draw), "neighbors.type=queen", "model.covariates=[z]",
		"model.exposure=expected", "risk={}"), v)
	if err != nil {
		return nil, err
	}
	effect, f := fit.summary.Effects["z"], make([]float64, areasLikelyAndAbove+1)
	lower, upper := float64(effect.Lower)/effect.Per, float64(effect.Upper)/effect.Per
	f[areasOneCluster] = indicator(fit.summary.Groups == 1)
	f[areasSlopeCovered] = indicator(lower <= slope && slope <= upper)
	f[areasSlopeError] = (upper - lower) / (2 * normalQuantile)
	risk, low, high, p := fit.numbers("risk"), fit.numbers("risk_lo"), fit.numbers("risk_hi"), fit.numbers("risk_p")
	for row, truth := range fit.numbers("true_risk") {
		f[areasRiskError] += math.Pow(math.Log(risk[row]/truth), 2) / float64(fit.Rows)
		f[areasRiskCovered] += indicator(low[row] <= truth && truth <= high[row]) / float64(fit.Rows)
		f[areasLikely] += indicator(p[row] >= likely)
		f[areasLikelyAndAbove] += indicator(p[row] >= likely && truth > float64(fit.summary.HotSpots.Above))
	}
	return f, fit.err
}
