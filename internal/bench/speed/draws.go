package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"strings"
)

// draw writes a file of tools/draw: regimes of slopes under a smooth level, with seed 1.
// A folder that is kept keeps it, as a million rows take a minute.
func (b *bench) draw(ctx context.Context, family string, rows int) (string, error) {
	name := fmt.Sprintf("draw-%s-%d.csv", family, rows)
	if _, err := os.Stat(b.inWork(name)); err == nil {
		return name, nil
	}
	file, err := os.Create(b.inWork("draw.part"))
	if err != nil {
		return "", err
	}
	command := exec.CommandContext(ctx, b.python, b.inShared("tools/draw"), "regimes+level", family, "1", fmt.Sprint(rows))
	command.Stdout, command.Stderr = file, b.log
	if err := errors.Join(command.Run(), file.Close()); err != nil {
		return "", fmt.Errorf("%s: %w", command, err)
	}
	return name, os.Rename(file.Name(), b.inWork(name))
}

const drawStudy = `version: 2
input: {path: %q, coordinates: [sx, sy], crs: planar}
model: {family: negbin, response: y, covariates: [x1, x2], method: %s}
`

// fitDraw times version 2 on the draw of counts, and scores its two slopes.
func (b *bench) fitDraw(ctx context.Context, rows int, method string) (fit scoredFit, err error) {
	output := fmt.Sprintf("draw-%d-%s.csv", rows, method)
	if fit.data, err = b.draw(ctx, "negbin", rows); err != nil {
		return fit, err
	}
	if fit.usage, err = b.study(ctx, output, fmt.Sprintf(drawStudy, fit.data, method)); err != nil {
		return fit, err
	}
	fit.mse, err = layerMSE(b.inWork(output), []string{"b_x1", "b_x2"}, trueColumns[1:])
	return fit, err
}

// drawGoals hold each method's most time at 100,000 rows, as a share of bam's, and most memory at a million.
var drawGoals = []struct {
	method          string
	time, gigabytes float64
}{{"scr", 0.25, 1.2}, {"ensemble", 1.5, 2.5}}

func (b *bench) counts(ctx context.Context) (results []result, err error) {
	const mostError = 0.3
	rows := b.scaled(100_000)
	data, err := b.draw(ctx, "negbin", rows)
	if err != nil {
		return nil, err
	}
	bam := reference{name: "mgcv's `bam`"}
	if bam.usage, err = b.measure(ctx, "bam", "Rscript", b.inShared("baseline/bam.R"), data); err != nil {
		return nil, err
	}
	lines := strings.Split(strings.TrimSpace(bam.printed), "\n")
	theirs, err := strconv.ParseFloat(strings.TrimSpace(lines[len(lines)-1]), 64)
	if err != nil {
		return nil, fmt.Errorf("bam.R printed no error: %w", err)
	}
	for _, goal := range drawGoals {
		fit, err := b.fitDraw(ctx, rows, goal.method)
		if err != nil {
			return results, err
		}
		job := fmt.Sprintf("regimes under a level, %s negbin rows, version 2 `%s`", grouped(rows), goal.method)
		results = append(results, compare(job, fit.usage, bam).slowerBy(goal.time).with(fit.mse <= mostError*theirs,
			"slopes' MSE %.5f, %.2f of its %.5f (at most %g)", fit.mse, fit.mse/theirs, theirs, mostError))
	}
	return results, nil
}

func (b *bench) millionCounts(ctx context.Context) (results []result, err error) {
	rows := b.scaled(100_000)
	for _, goal := range drawGoals {
		small, err := b.fitDraw(ctx, rows, goal.method)
		if err != nil {
			return results, err
		}
		large, err := b.fitDraw(ctx, 10*rows, goal.method)
		if err != nil {
			return results, err
		}
		job := fmt.Sprintf("regimes under a level, %s negbin rows, version 2 `%s` (slopes' MSE %.5f)",
			grouped(10*rows), goal.method, large.mse)
		tenth := reference{grouped(rows) + " rows", small.usage}
		results = append(results, compare(job, large.usage, tenth).slowerBy(12).within(goal.gigabytes))
	}
	return results, nil
}
