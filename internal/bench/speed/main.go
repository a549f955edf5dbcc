// Command speed times scrpipe against the R baseline, mgcv, ogr2ogr and GeoPandas,
// whole process against whole process, and prints a Markdown table. From the
// repository's root, on an idle machine:
//
//	go run ./internal/bench/speed                         # every job
//	go run ./internal/bench/speed -jobs tokyo,polygons
//	go run ./internal/bench/speed -scale 0.02 -runs 1     # a quick trial
//
// On a machine with more than two cores, put "taskset -c 0,1" in front.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
)

type job struct {
	name string
	run  func(*bench, context.Context) ([]result, error)
}

var jobs = []job{
	{"tokyo", (*bench).tokyo},
	{"evidence", (*bench).evidence},
	{"mgwr", (*bench).mgwr},
	{"counts", (*bench).counts},
	{"million-counts", (*bench).millionCounts},
	{"panel", (*bench).panel},
	{"scenario", (*bench).scenario},
	{"million", (*bench).million},
	{"ten-million", (*bench).tenMillion},
	{"polygons", (*bench).polygons},
	{"incidents", (*bench).incidents},
}

func jobNames() (names []string) {
	for _, j := range jobs {
		names = append(names, j.name)
	}
	return names
}

// bench holds the options of a run.
type bench struct {
	shared  string // the folder of reference data
	work    string // where data and outputs go
	scrpipe string
	python  string
	scale   float64 // of every generated data set
	runs    int
	log     io.Writer

	measured map[string]usage // by the file that the command writes
}

func main() {
	b := &bench{log: os.Stderr, measured: map[string]usage{}}
	flag.StringVar(&b.shared, "shared", "../shared", "the `folder` of reference data")
	flag.StringVar(&b.work, "keep", "", "keep data, studies and outputs in this `folder`, for profiling")
	flag.StringVar(&b.scrpipe, "scrpipe", "", "the `binary` to time (default: build it from this checkout)")
	flag.StringVar(&b.python, "python", "/usr/bin/python3", "a Python `interpreter` that has GeoPandas")
	flag.Float64Var(&b.scale, "scale", 1, "multiply the size of generated data by this `factor`; goals hold only at 1")
	flag.IntVar(&b.runs, "runs", 5, "take the median of this `number` of runs, or of as many as start within 20 s")
	names := flag.String("jobs", strings.Join(jobNames(), ","), "the `jobs` to run")
	flag.Parse()

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := b.run(ctx, os.Stdout, strings.Split(*names, ","))
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "speed:", err)
		os.Exit(1)
	}
}

// run prints the results of the jobs that finish, even when others fail.
func (b *bench) run(ctx context.Context, w io.Writer, names []string) (err error) {
	for _, name := range names {
		if !slices.Contains(jobNames(), name) {
			return fmt.Errorf("no job %q; choose from %s", name, strings.Join(jobNames(), ", "))
		}
	}
	if b.work == "" {
		if b.work, err = os.MkdirTemp("", "scrpipe-speed-"); err != nil {
			return err
		}
		defer func() { err = errors.Join(err, os.RemoveAll(b.work)) }()
	}
	if err := b.prepare(ctx); err != nil {
		return err
	}
	var results []result
	for _, j := range jobs {
		if slices.Contains(names, j.name) && ctx.Err() == nil {
			rows, failure := j.run(b, ctx)
			if failure != nil {
				err = errors.Join(err, fmt.Errorf("%s: %w", j.name, failure))
			}
			results = append(results, rows...)
		}
	}
	fmt.Fprintf(w, "%s/%s, %d cores, %s\n\n%s\n", runtime.GOOS, runtime.GOARCH, runtime.NumCPU(), runtime.Version(),
		tabulate(results, b.scale == 1))
	return err
}

// prepare makes paths absolute, as every process starts in the work folder, and builds scrpipe.
func (b *bench) prepare(ctx context.Context) (err error) {
	for _, path := range []*string{&b.shared, &b.work, &b.scrpipe} {
		if *path != "" {
			if *path, err = filepath.Abs(*path); err != nil {
				return err
			}
		}
	}
	if err := os.MkdirAll(b.work, 0o755); err != nil || b.scrpipe != "" {
		return err
	}
	b.scrpipe = b.inWork("scrpipe")
	build := exec.CommandContext(ctx, "go", "build", "-o", b.scrpipe, "github.com/scrpipe/scrpipe/cmd/scrpipe")
	build.Env, build.Stderr = append(os.Environ(), "CGO_ENABLED=0"), b.log
	return build.Run()
}

func (b *bench) inWork(name string) string { return filepath.Join(b.work, name) }

func (b *bench) inShared(name string) string {
	return filepath.Join(b.shared, filepath.FromSlash(name))
}

func (b *bench) scaled(rows int) int { return int(float64(rows) * b.scale) }
