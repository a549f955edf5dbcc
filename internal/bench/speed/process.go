package main

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

// usage is what one process cost.
type usage struct {
	wall    time.Duration
	peak    int64 // bytes of resident memory; 0 where the system does not say
	printed string
}

// once runs a command in the work folder.
func (b *bench) once(ctx context.Context, program string, args ...string) (usage, error) {
	command := exec.CommandContext(ctx, program, args...)
	command.Dir = b.work
	start := time.Now()
	output, err := command.CombinedOutput()
	wall := time.Since(start)
	if err != nil {
		return usage{}, fmt.Errorf("%s: %w\n%s", command, err, output)
	}
	fmt.Fprintf(b.log, "%8.2f s  %s %s\n", wall.Seconds(), filepath.Base(program), strings.Join(args, " "))
	return usage{wall, peakMemory(command.ProcessState), string(output)}, nil
}

// measure returns the median time and the highest peak memory of several runs.
// Each run starts without the file that the command writes.
// Jobs that share a command, and so that file, share its measurement.
func (b *bench) measure(ctx context.Context, output, program string, args ...string) (usage, error) {
	const patience = 20 * time.Second
	if known, measured := b.measured[output]; measured {
		return known, nil
	}
	var runs []usage
	var peak int64
	for start := time.Now(); len(runs) == 0 || len(runs) < b.runs && time.Since(start) < patience; {
		if err := os.RemoveAll(b.inWork(output)); err != nil {
			return usage{}, err
		}
		u, err := b.once(ctx, program, args...)
		if err != nil {
			return usage{}, err
		}
		runs, peak = append(runs, u), max(peak, u.peak)
	}
	slices.SortFunc(runs, func(a, b usage) int { return cmp.Compare(a.wall, b.wall) })
	median := runs[len(runs)/2]
	median.peak = peak
	b.measured[output] = median
	return median, nil
}

// study times "scrpipe run" on a study that writes one layer.
func (b *bench) study(ctx context.Context, output, study string) (usage, error) {
	name := strings.TrimSuffix(output, filepath.Ext(output)) + ".yaml"
	study += fmt.Sprintf("output: {layers: [%q]}\n", output)
	if err := os.WriteFile(b.inWork(name), []byte(study), 0o644); err != nil {
		return usage{}, err
	}
	return b.measure(ctx, output, b.scrpipe, "run", "--quiet", name)
}

// baseline times the published algorithm in R.
func (b *bench) baseline(ctx context.Context, output string, args ...string) (usage, error) {
	args = slices.Concat([]string{b.inShared("baseline/scr.R"), "out=" + output}, args)
	return b.measure(ctx, output, "Rscript", args...)
}

// simulate leaves big data to another process: Linux starts a child's peak
// memory at that of its parent, so this one must stay small.
func (b *bench) simulate(ctx context.Context, output string, rows int, args ...string) error {
	args = slices.Concat([]string{"simulate"}, args, []string{"--rows", fmt.Sprint(rows), "-o", output})
	_, err := b.once(ctx, b.scrpipe, args...)
	return err
}
