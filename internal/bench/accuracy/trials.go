package main

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/model"
)

// figures holds one row of numbers for each trial of an experiment.
type figures [][]float64

// repeat runs the trials of an experiment in parallel.
func (b bench) repeat(ctx context.Context, name string, trials int, run func(ctx context.Context, trial int) ([]float64, error)) (figures, error) {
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

func percent(share float64) string { return number(100*share, 1) + "%" }

// method is one way to fit a study.
type method struct {
	name   string
	method model.Method
	search model.Search
}

var (
	paperSCR  = method{"`scr`, `search: paper`", model.SCR, model.Paper}
	paperSFCR = method{"`sfcr`, `search: paper`", model.SFCR, model.Paper}
	scr       = method{"`scr`", model.SCR, model.Thorough}
	sfcr      = method{"`sfcr`", model.SFCR, model.Thorough}
	ensemble  = method{"`ensemble`", model.Ensemble, model.Thorough}
	gwr       = method{"`gwr`", model.GWR, model.Thorough}
)

// settings are the defaults apart from the method and, when given, the groups.
func (m method) settings(family model.Family, groups ...int) model.Settings {
	s := model.Defaults(family)
	s.Method, s.Search = m.method, m.search
	if len(groups) > 0 && m.method != model.GWR {
		s.Groups = groups
	}
	return s
}

func (b bench) wants(name string) bool { return strings.Contains(name, b.methods) }

func (b bench) wanted(methods ...method) []method {
	return slices.DeleteFunc(methods, func(m method) bool { return !b.wants(m.name) })
}
