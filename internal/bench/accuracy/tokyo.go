package main

import (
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
	weights   string
	clamp     bool
	published string // MAPE / RMSE in the paper, on its one hold-out of 200 towns
}

func contenders() []contender {
	seven := func(v variant) variant { return v.with(", G = 7", "model.groups=7") }
	return []contender{
		{plain, "", true, ""},
		{gwr.with(", Gaussian kernel (GWNB)", "model.gwr.kernel=gaussian"), "", true, "0.959 / 6.31"},
		{seven(published("scr")), "knn", false, "0.830 / 4.26"},
		{seven(published("scr")), "knn", true, ""},
		{seven(newVariant(1, "scr")), "knn", true, ""},
		{scr2, "knn", false, ""},
		{ensemble2, "knn", false, ""},
		{seven(published("scr")), "cd", false, "0.781 / 4.89"},
		{seven(published("sfcr")), "cd", false, "0.639 / 4.16"},
		{seven(published("sfcr")), "cd", true, ""},
		{seven(newVariant(1, "ensemble")), "cd", true, ""},
		{ensemble2, "cd", false, ""},
	}
}

func (c contender) study() variant {
	v := c.with("", "model.extrapolation=linear")
	if c.clamp {
		v = c.with("", "model.extrapolation=clamp")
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
	table := markdown.NewTable("method", "weights", "clamp", "MAPE", "RMSE", "worst RMSE", "the paper's MAPE / RMSE")
	add := func(c contender, f figures) {
		worst, clamp := 0.0, "no"
		for _, fold := range f {
			worst = max(worst, fold[1])
		}
		if c.clamp {
			clamp = "yes"
		}
		table.Add(c.name, c.weights, clamp, number(f.mean(0), 3), number(f.mean(1), 2), number(worst, 1), c.published)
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
		add(contender{variant: variant{name: "authors' SCR, G = 7"}, weights: weights}, f)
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
