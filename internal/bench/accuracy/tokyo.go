package main

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/scrpipe/scrpipe/internal/bench/markdown"
)

const tokyoFoldCount = 14

// tokyo is the paper's application, with degrees taken as planar as its authors' code takes them.
func (b bench) tokyo() recipe {
	return pointRecipe(b.inShared("data/tokyo/towns2015.csv"), "lon, lat", "planar", "negbin", "crimes",
		"PD", "DPD", "FD", "SH", "AYL").with("model.exposure=area_km2")
}

// contender is one row of the Tokyo table.
type contender struct {
	variant
	weights       string
	extrapolation string // empty for version 2's default
	published     string // MAPE / RMSE in the paper, on its one hold-out of 200 towns
}

func contenders() []contender {
	seven := func(v variant) variant { return v.with(", G = 7", "model.groups=7") }
	return []contender{
		{plain, "", "clamp", ""},
		{gwr.with(", Gaussian kernel (GWNB)", "model.gwr.kernel=gaussian"), "", "clamp", "0.959 / 6.31"},
		{seven(published("scr")), "knn", "linear", "0.830 / 4.26"},
		{seven(published("scr")), "knn", "clamp", ""},
		{seven(newVariant(1, "scr")), "knn", "clamp", ""},
		{scr2, "knn", "", ""},
		{scr2, "knn", "linear", ""},
		{ensemble2, "knn", "", ""},
		{seven(published("scr")), "cd", "linear", "0.781 / 4.89"},
		{seven(published("sfcr")), "cd", "linear", "0.639 / 4.16"},
		{seven(published("sfcr")), "cd", "clamp", ""},
		{seven(newVariant(1, "ensemble")), "cd", "clamp", ""},
		{ensemble2, "cd", "", ""},
	}
}

func (c contender) study() variant {
	v := c.variant
	if c.extrapolation != "" {
		v = c.with("", "model.extrapolation="+c.extrapolation)
	}
	if c.weights == "cd" {
		return v.with("", "neighbors.covariate={k: 5, share: 0.5}")
	}
	return v
}

func (b bench) tokyoFolds(ctx context.Context) (*markdown.Table, error) {
	authors, err := open(b.inShared("expected/peers_tokyo_folds.csv"))
	if err != nil {
		return nil, err
	}
	table := markdown.NewTable("method", "weights", "extrapolation", "MAPE", "RMSE", "worst RMSE", "the paper's MAPE / RMSE")
	add := func(c contender, f figures) {
		worst := 0.0
		for _, fold := range f {
			worst = max(worst, fold[1])
		}
		table.Add(c.name, c.weights, cmp.Or(c.extrapolation, "fades"),
			number(f.mean(0), 3), number(f.mean(1), 2), number(worst, 1), c.published)
	}
	for _, weights := range []string{"knn", "cd"} {
		var f figures
		for fold := 1; fold <= b.capped(tokyoFoldCount); fold++ {
			match := map[string]string{"weights": weights, "fold": fmt.Sprint(fold)}
			row := append(authors.where("mape", match), authors.where("rmse", match)...)
			if len(row) != 2 {
				return nil, fmt.Errorf("peers_tokyo_folds.csv lacks fold %d with weights %s", fold, weights)
			}
			f = append(f, row)
		}
		add(contender{variant: variant{name: "authors' SCR, G = 7"}, weights: weights, extrapolation: "linear"}, f)
	}
	for _, c := range contenders() {
		name := c.name + " " + c.weights
		if !b.wants(name) {
			continue
		}
		f, err := b.repeat(ctx, name, tokyoFoldCount, func(ctx context.Context, trial int) ([]float64, error) {
			held, err := b.holdOut(ctx, b.tokyo(), c.study(), "fold", float64(trial+1))
			mape := average(held, func(p prediction) float64 { return math.Abs(p.mean-p.y) / (p.y + 1) })
			return []float64{mape, rootMeanSquare(held)}, err
		})
		if err != nil {
			return nil, err
		}
		add(c, f)
	}
	return table, authors.err
}
