package main

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/scrpipe/scrpipe/internal/bench/markdown"
)

// The figures of one of the paper's data sets.
const (
	observedMSE = iota
	unobservedMSE
	clustersFound
)

// The candidate numbers of clusters: the paper's, and every number up to its largest.
const paperGroups, allGroups = "G 5, 10, … 30", "G 1 to 30"

func inFives(v variant) variant {
	return v.with(", "+paperGroups, "model.groups=[5, 10, 15, 20, 25, 30]")
}

func upTo30(v variant) variant { return v.with(", "+allGroups, "model.groups={from: 1, to: 30}") }

// peer is another program's figures on the stored data sets of one scenario.
type peer struct {
	name string
	figures
}

func (b bench) readPeers(scenario int) (files []string, peers []peer, err error) {
	sim, err := open(b.inShared("expected/peers_sim.csv"))
	if err != nil {
		return nil, nil, err
	}
	lasso, err := open(b.inShared("expected/peers_shp.csv"))
	if err != nil {
		return nil, nil, err
	}
	for row := range sim.Rows {
		if file := sim.find("file").String(row); strings.HasPrefix(file, fmt.Sprintf("s%d_", scenario)) {
			files = append(files, file)
		}
	}
	files = files[:b.capped(len(files))]
	for _, p := range []struct {
		scores       *columns
		column, name string
	}{
		{sim, "mgwr", "PySAL's MGWR"}, {sim, "gwr", "PySAL's GWR"}, {lasso, "shp", "SHP by glmnet"},
		{sim, "scr", "authors' SCR, " + paperGroups}, {sim, "sfcr", "authors' SFCR, " + paperGroups},
	} {
		var f figures
		for _, file := range files {
			row := slices.Repeat([]float64{math.NaN()}, clustersFound+1)
			for k, column := range []string{p.column, p.column + "_new"} {
				if _, err := p.scores.Find(column); err == nil {
					copy(row[k:k+1], p.scores.where(column, map[string]string{"file": file}))
				}
			}
			f = append(f, row)
		}
		peers = append(peers, peer{p.name, f})
	}
	return files, peers, sim.err
}

func (b bench) scenario1(ctx context.Context) (*markdown.Table, error) { return b.scenario(ctx, 1) }

func (b bench) scenario2(ctx context.Context) (*markdown.Table, error) { return b.scenario(ctx, 2) }

func (b bench) scenario(ctx context.Context, scenario int) (*markdown.Table, error) {
	files, peers, err := b.readPeers(scenario)
	if err != nil {
		return nil, err
	}
	for k, file := range files {
		files[k] = b.inShared("data/sim/" + file)
	}
	table := markdown.NewTable("method", "observed rows", "unobserved rows", "on PySAL MGWR's six files", "clusters")
	scoredByMGWR := func(trial int) bool { return !math.IsNaN(peers[0].figures[trial][observedMSE]) }
	add := func(name string, f figures) {
		table.Add(name, number(f.mean(observedMSE), 3), number(f.mean(unobservedMSE), 3),
			number(f.where(scoredByMGWR).mean(observedMSE), 3), number(f.mean(clustersFound), 1))
	}
	for _, p := range peers {
		add(p.name, p.figures)
	}
	variants := []variant{
		gwr, scalable, mgwr, shp, inFives(published("scr")), upTo30(published("scr")), upTo30(published("sfcr")),
		upTo30(newVariant(1, "scr")), upTo30(newVariant(1, "ensemble")), scr2, ensemble2,
	}
	if scenario == 1 { // its blocks are connected
		variants = append(variants, scr2.with(", `contiguous`", "model.contiguous=true"))
	}
	for _, v := range b.wanted(variants...) {
		f, err := b.overFiles(ctx, files, "gaussian", v, func(fit result) []float64 {
			observed, unobserved := fit.coefficientMSE()
			if fit.summary.Groups == 0 {
				return []float64{observed, unobserved, math.NaN()}
			}
			return []float64{observed, unobserved, float64(fit.summary.Groups)}
		})
		if err != nil {
			return nil, err
		}
		add(v.name, f)
	}
	return table, nil
}
