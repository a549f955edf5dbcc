package main

import (
	"context"
	"fmt"
	"math"

	"github.com/scrpipe/scrpipe/internal/bench/markdown"
	"github.com/scrpipe/scrpipe/model"
	"github.com/scrpipe/scrpipe/neighbor"
)

const tokyoFoldCount, tokyoGroups = 14, 7

// tokyo is the paper's application, with degrees taken as planar as its authors' code takes them.
func (b bench) tokyo() (s study, folds []float64, err error) {
	c, err := b.open("data/tokyo/towns2015.csv")
	if err != nil {
		return s, nil, err
	}
	s = study{
		points: c.points("lon", "lat"), graph: fiveNearest(), response: c.numbers("crimes"),
		terms: c.terms("PD", "DPD", "FD", "SH", "AYL"), heldOut: func(int) bool { return false },
	}
	for _, area := range c.numbers("area_km2") {
		s.offset = append(s.offset, math.Log(area))
	}
	folds = c.numbers("fold")
	return s, folds, c.err
}

// contender is one row of the Tokyo table.
type contender struct {
	name, weights string
	settings      model.Settings
	published     string // MAPE / RMSE in the paper, on its one hold-out of 200 towns
}

func contenders() []contender {
	row := func(m method, weights, published string) contender {
		return contender{m.name, weights, m.settings(model.NegBinomial, tokyoGroups), published}
	}
	gwnb := gwr.settings(model.NegBinomial)
	gwnb.Window.Kernel = model.GaussianKernel
	return []contender{
		{"global", "", scr.settings(model.NegBinomial, 1), ""},
		{"`gwr`, Gaussian kernel (GWNB)", "", gwnb, "0.959 / 6.31"},
		row(paperSCR, "knn", "0.830 / 4.26"), row(paperSFCR, "knn", "0.870 / 11.80"),
		row(scr, "knn", ""), row(sfcr, "knn", ""), row(ensemble, "knn", ""),
		row(paperSCR, "cd", "0.781 / 4.89"), row(paperSFCR, "cd", "0.639 / 4.16"),
		row(scr, "cd", ""), row(sfcr, "cd", ""), row(ensemble, "cd", ""),
	}
}

func (b bench) tokyoFolds(ctx context.Context) (*markdown.Table, error) {
	whole, folds, err := b.tokyo()
	if err != nil {
		return nil, err
	}
	table := markdown.NewTable("method", "weights", "MAPE", "RMSE", "RMSE, worst fold", "the paper's MAPE / RMSE")
	add := func(name, weights string, f figures, published string) {
		worst := 0.0
		for _, fold := range f {
			worst = max(worst, fold[1])
		}
		table.Add(name, weights, number(f.mean(0), 3), number(f.mean(1), 2), number(worst, 1), published)
	}
	authors, err := b.authorsFolds()
	if err != nil {
		return nil, err
	}
	add("authors' SCR", "knn", authors["knn"], "")
	add("authors' SCR", "cd", authors["cd"], "")
	for _, c := range contenders() {
		name := c.name + " " + c.weights
		if !b.wants(name) {
			continue
		}
		f, err := b.repeat(ctx, name, tokyoFoldCount, func(ctx context.Context, trial int) ([]float64, error) {
			s := whole
			s.heldOut = func(row int) bool { return folds[row] == float64(trial+1) }
			return c.score(ctx, s)
		})
		if err != nil {
			return nil, err
		}
		add(c.name, c.weights, f, c.published)
	}
	return table, nil
}

func (c contender) score(ctx context.Context, s study) ([]float64, error) {
	if c.weights == "cd" {
		s.graph.Covariate = &neighbor.Covariate{K: 5, Share: 0.5}
	}
	o, err := s.run(ctx, c.settings)
	if err != nil {
		return nil, err
	}
	scores := o.heldOutScores()
	return []float64{scores.MAPE, scores.RMSE}, nil
}

// authorsFolds returns the MAPE and RMSE of the authors' code in each fold, by weights.
func (b bench) authorsFolds() (map[string]figures, error) {
	c, err := b.open("expected/peers_tokyo_folds.csv")
	if err != nil {
		return nil, err
	}
	scores := map[string]figures{}
	mape, rmse := c.numbers("mape"), c.numbers("rmse")
	for row, fold := range c.numbers("fold") {
		if weights := c.find("weights").String(row); int(fold) <= b.capped(tokyoFoldCount) {
			scores[weights] = append(scores[weights], []float64{mape[row], rmse[row]})
		}
	}
	return scores, c.err
}

func (b bench) tokyoObjective(ctx context.Context) (*markdown.Table, error) {
	const seeds = 5
	s, _, err := b.tokyo()
	if err != nil {
		return nil, err
	}
	table := markdown.NewTable("method", "seed", "Q at G = 5", "Q at G = 7", "G chosen", "links within a cluster", "pieces")
	for _, m := range b.wanted(paperSCR, scr) {
		f, err := b.repeat(ctx, m.name, seeds, func(ctx context.Context, trial int) ([]float64, error) {
			return searchQuality(ctx, s, m, uint64(trial+1))
		})
		if err != nil {
			return nil, err
		}
		for trial, row := range f {
			table.Add(m.name, fmt.Sprint(trial+1), number(row[0], 1), number(row[1], 1), number(row[2], 0), percent(row[3]), number(row[4], 0))
		}
	}
	return table, nil
}

// searchQuality returns Q at G = 5 and 7, then the G chosen from 1 to 15 and how coherent its map is.
func searchQuality(ctx context.Context, s study, m method, seed uint64) ([]float64, error) {
	var fits [3]outcome
	for k, groups := range [][]int{{5}, {tokyoGroups}, nil} {
		settings := m.settings(model.NegBinomial, groups...)
		settings.Seed = seed
		var err error
		if fits[k], err = s.run(ctx, settings); err != nil {
			return nil, err
		}
	}
	chosen := fits[2]
	diagnostics, err := chosen.Diagnose(ctx, chosen.fitted.Data, chosen.fitted.Estimates)
	if err != nil {
		return nil, err
	}
	pieces := 0
	for _, cluster := range diagnostics.Clusters {
		pieces += cluster.Pieces
	}
	return []float64{
		fits[0].Candidate.Objective, fits[1].Candidate.Objective,
		float64(len(chosen.Clusters)), linksWithin(chosen.fitted.Graph, chosen.Labels), float64(pieces),
	}, nil
}

// linksWithin is the share of a graph's links that join rows of one cluster.
func linksWithin(graph *neighbor.Graph, labels []int32) float64 {
	var within, links float64
	for row, label := range labels {
		targets, _ := graph.Row(row)
		for _, target := range targets {
			within += indicator(labels[target] == label)
			links++
		}
	}
	return within / links
}
