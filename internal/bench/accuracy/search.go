package main

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/scrpipe/scrpipe/internal/bench/markdown"
)

// tokyoObjective compares the two searches of version 1 on the objective that both maximise.
func (b bench) tokyoObjective(ctx context.Context) (*markdown.Table, error) {
	const seeds = 5
	table := markdown.NewTable("method", "Q at G = 5", "Q at G = 7", "clusters chosen from 1 to 15", "their pieces")
	for _, v := range b.wanted(published("scr"), newVariant(1, "scr")) {
		f, err := b.repeat(ctx, v.name, seeds, func(ctx context.Context, trial int) (row []float64, err error) {
			var fit result
			for _, groups := range []string{"5", "7", "{from: 1, to: 15}"} {
				fit, err = b.fit(ctx, b.tokyo().with(fmt.Sprint("seed=", trial+1), "model.groups="+groups), v)
				if err != nil {
					return nil, err
				}
				row = append(row, float64(fit.summary.Objective))
			}
			pieces := 0
			for _, cluster := range fit.summary.Clusters {
				pieces += cluster.Pieces
			}
			return append(row[:2], float64(fit.summary.Groups), float64(pieces)), nil
		})
		if err != nil {
			return nil, err
		}
		table.Add(v.name, f.span(0), f.span(1), f.span(2), f.span(3))
	}
	return table, nil
}

// levels looks for a step in Q where version 1's search starts to explore on a thinned map.
func (b bench) levels(ctx context.Context) (*markdown.Table, error) {
	sets, err := b.realSets()
	if err != nil {
		return nil, err
	}
	lucas := slices.IndexFunc(sets, func(set realSet) bool { return set.Name == "lucas" })
	if lucas < 0 {
		return nil, errors.New("data/real/index.json lacks lucas")
	}
	table := markdown.NewTable("first rows of lucas", "Q under seed 1", "seed 2", "seed 3")
	for _, rows := range []int{4000, 4001} {
		r := b.realRecipe(sets[lucas])
		r.edit = func(records [][]string) [][]string { return records[:1+rows] }
		cells := []string{fmt.Sprint(rows)}
		for seed := 1; seed <= 3; seed++ {
			fit, err := b.fit(ctx, r.with(fmt.Sprint("seed=", seed)), newVariant(1, "scr"))
			if err != nil {
				return nil, err
			}
			cells = append(cells, number(float64(fit.summary.Objective), 0))
		}
		table.Add(cells...)
	}
	return table, nil
}
