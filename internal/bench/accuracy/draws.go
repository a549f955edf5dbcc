package main

import (
	"context"
	_ "embed"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/scrpipe/scrpipe/internal/bench/markdown"
)

//go:embed draws.py
var drawScript string

const drawSeeds = 20

var drawFamilies = []string{"gaussian", "negbin"}

// drawFiles returns the files of one kind of draw, by seed, and makes those that are not kept yet.
func (b bench) drawFiles(ctx context.Context, kind, family string) ([]string, error) {
	return b.keptDraws(ctx, kind+"_"+family, drawSeeds, drawScript, b.inShared("tools/draw"))
}

// keptDraws returns a file for each seed. A Python script makes the missing ones, which follow its arguments.
func (b bench) keptDraws(ctx context.Context, kind string, seeds int, script ...string) (files []string, err error) {
	var missing []string
	for seed := 1; seed <= b.capped(seeds); seed++ {
		file := filepath.Join(b.draws, fmt.Sprintf("%s_%d.csv", kind, seed))
		if _, err := os.Stat(file); err != nil {
			missing = append(missing, file)
		}
		files = append(files, file)
	}
	if len(missing) == 0 {
		return files, nil
	}
	if err := os.MkdirAll(b.draws, 0o755); err != nil {
		return nil, err
	}
	args := slices.Concat([]string{"-c"}, script, missing)
	if output, err := exec.CommandContext(ctx, b.python, args...).CombinedOutput(); err != nil {
		return nil, fmt.Errorf("drawing %s: %w\n%s", kind, err, output)
	}
	return files, nil
}

// overFiles fits simulated tables and takes figures from each fit.
func (b bench) overFiles(
	ctx context.Context, files []string, family string, v variant, take func(result) []float64,
) (figures, error) {
	name := v.name + " from " + filepath.Base(files[0])
	return b.repeat(ctx, name, len(files), func(ctx context.Context, trial int) ([]float64, error) {
		fit, err := b.fit(ctx, simulated(files[trial], family), v)
		if err != nil {
			return nil, err
		}
		row := take(fit)
		return row, fit.err
	})
}

func (b bench) overDraws(
	ctx context.Context, kind, family string, v variant, take func(result) []float64,
) (figures, error) {
	files, err := b.drawFiles(ctx, kind, family)
	if err != nil {
		return nil, err
	}
	return b.overFiles(ctx, files, family, v, take)
}

func (b bench) nullDraws(ctx context.Context) (*markdown.Table, error) {
	table := markdown.NewTable("draw", "Gaussian", "negbin")
	for _, kind := range []string{"level", "rough+level", "outliers", "curved", "level+outliers+curved"} {
		cells := []string{"`" + kind + "`"}
		for _, family := range drawFamilies {
			f, err := b.overDraws(ctx, kind, family, scr2, func(fit result) []float64 {
				return []float64{indicator(fit.summary.Groups == 1)}
			})
			if err != nil {
				return nil, err
			}
			cells = append(cells, f.tally(0))
		}
		table.Add(cells...)
	}
	return table, nil
}

// The figures of a draw whose slopes vary.
const (
	slopeMSE = iota
	slopeCoverage
	adjustedRand
	clustersChosen
)

// slopeTable scores one method on some kinds of draw, beside mgcv on the seeds for which it has a score.
func (b bench) slopeTable(ctx context.Context, v variant, mapped bool, kinds ...string) (*markdown.Table, error) {
	peers, err := open(b.inShared("expected/peers_draws.csv"))
	if err != nil {
		return nil, err
	}
	headings := []string{"draw", "family", "slopes' MSE", "mgcv's", "ratio on mgcv's seeds", "coverage"}
	if mapped {
		headings = append(headings, "adjusted Rand index", "clusters")
	}
	table := markdown.NewTable(headings...)
	for _, kind := range kinds {
		for _, family := range drawFamilies {
			f, err := b.overDraws(ctx, kind, family, v, func(fit result) []float64 {
				mse, coverage := fit.slopeScores()
				_, adjusted := randIndex(fit.optional("cluster", 1), fit.numbers("true_cluster"))
				return []float64{mse, coverage, adjusted, float64(fit.summary.Groups)}
			})
			if err != nil {
				return nil, err
			}
			var pairs figures
			for trial, row := range f {
				match := map[string]string{"kind": kind, "family": family, "seed": fmt.Sprint(trial + 1)}
				for _, theirs := range peers.where("mgcv", match) {
					pairs = append(pairs, []float64{row[slopeMSE], theirs})
				}
			}
			cells := []string{
				"`" + kind + "`", family, number(f.mean(slopeMSE), 4), number(pairs.mean(1), 4),
				number(pairs.mean(0)/pairs.mean(1), 2), percent(f.mean(slopeCoverage)),
				number(f.mean(adjustedRand), 2), number(f.mean(clustersChosen), 1),
			}
			table.Add(cells[:len(headings)]...)
		}
	}
	return table, peers.err
}

func (b bench) regimeDraws(ctx context.Context) (*markdown.Table, error) {
	return b.slopeTable(ctx, scr2, true, "regimes+level", "regimes+level+outliers+curved")
}

func (b bench) slopeDraws(ctx context.Context) (*markdown.Table, error) {
	return b.slopeTable(ctx, ensemble2, false, "regimes+level", "crossed", "drift", "drift+level")
}

func (b bench) surfaces(ctx context.Context) (*markdown.Table, error) {
	var files []string
	for k := range 10 {
		files = append(files, b.inShared(fmt.Sprintf("data/surfaces/design1_%02d.csv", k)))
	}
	table := markdown.NewTable("method", "coefficients' MSE", "slopes' MSE", "coverage of slopes")
	for _, v := range b.wanted(gwr, mgwr, ensemble2) {
		f, err := b.overFiles(ctx, files, "gaussian", v, func(fit result) []float64 {
			all, _ := fit.coefficientMSE()
			slopes, coverage := fit.slopeScores()
			return []float64{all, slopes, coverage}
		})
		if err != nil {
			return nil, err
		}
		table.Add(v.name, number(f.mean(0), 4), number(f.mean(1), 4), percent(f.mean(2)))
	}
	return table, nil
}

// manyClusters draws a board of 6 by 5 blocks, each with its own pair of slopes, far apart beside the noise.
func (b bench) manyClusters(ctx context.Context) (*markdown.Table, error) {
	const across, up, rows, noise = 6, 5, 3000, 0.3
	rng := rand.New(rand.NewPCG(1, 1))
	shuffled := rng.Perm(across * up)
	var text strings.Builder
	text.WriteString("sx,sy,y,x1,x2,true_cluster\n")
	for range rows {
		sx, sy, x1, x2 := across*rng.Float64(), up*rng.Float64(), rng.NormFloat64(), rng.NormFloat64()
		block := shuffled[int(sy)*across+int(sx)]
		y := float64(block%across-across/2)*x1 + float64(block/across-up/2)*x2 + noise*rng.NormFloat64()
		fmt.Fprintf(&text, "%.5f,%.5f,%.5f,%.5f,%.5f,%d\n", sx, sy, y, x1, x2, block+1)
	}
	file := filepath.Join(b.draws, "board.csv")
	if err := os.MkdirAll(b.draws, 0o755); err != nil {
		return nil, err
	}
	if err := os.WriteFile(file, []byte(text.String()), 0o644); err != nil {
		return nil, err
	}
	fit, err := b.fit(ctx, simulated(file, "gaussian"), scr2)
	if err != nil {
		return nil, err
	}
	_, adjusted := randIndex(fit.numbers("cluster"), fit.numbers("true_cluster"))
	table := markdown.NewTable("true clusters", "found", "adjusted Rand index")
	table.Add(fmt.Sprint(across*up), fmt.Sprint(fit.summary.Groups), number(adjusted, 2))
	return table, fit.err
}
