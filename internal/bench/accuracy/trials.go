package main

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/scrpipe/scrpipe/internal/task"
)

// figures holds one row of numbers for each trial of an experiment.
type figures [][]float64

// repeat runs the trials of an experiment in parallel.
func (b bench) repeat(
	ctx context.Context, name string, trials int, run func(ctx context.Context, trial int) ([]float64, error),
) (figures, error) {
	var all figures
	err := task.Map(ctx, name, b.capped(trials), run, func(trial int, row []float64) error {
		if b.verbose {
			fmt.Fprintf(b.log, "%s, trial %d: %.4f\n", name, trial+1, row)
		}
		all = append(all, row)
		return nil
	})
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return all, nil
}

func (b bench) capped(trials int) int {
	if b.limit > 0 {
		return min(trials, b.limit)
	}
	return trials
}

func (f figures) sum(column int) (sum float64) {
	for _, row := range f {
		sum += row[column]
	}
	return sum
}

// mean is NaN when there are no trials, or one lacks the figure.
func (f figures) mean(column int) float64 { return f.sum(column) / float64(len(f)) }

// tally counts the trials whose figure is 1.
func (f figures) tally(column int) string { return fmt.Sprintf("%.0f of %d", f.sum(column), len(f)) }

// span gives the least and the greatest figure, in whole numbers.
func (f figures) span(column int) string {
	var values []float64
	for _, row := range f {
		values = append(values, row[column])
	}
	ends := []string{number(slices.Min(values), 0), number(slices.Max(values), 0)}
	return strings.Join(slices.Compact(ends), " to ")
}

func (f figures) where(keep func(trial int) bool) (kept figures) {
	for trial, row := range f {
		if keep(trial) {
			kept = append(kept, row)
		}
	}
	return kept
}

func indicator(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

// number leaves the cell empty for a figure that does not exist.
func number(value float64, decimals int) string {
	if math.IsNaN(value) {
		return ""
	}
	return strconv.FormatFloat(value, 'f', decimals, 64)
}

func withRatio(value, reference float64) string {
	return fmt.Sprintf("%.3f (%.2f)", value, value/reference)
}

func percent(share float64) string { return number(100*share, 1) + "%" }

func (b bench) wants(name string) bool { return strings.Contains(name, b.methods) }
