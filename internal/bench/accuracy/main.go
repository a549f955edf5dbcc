// Command accuracy measures how well scrpipe predicts held-out rows and recovers
// known coefficients, and rewrites the tables of docs/accuracy.md. From the repository's root:
//
//	go run ./internal/bench/accuracy                          # every table
//	go run ./internal/bench/accuracy -only real,null          # these, and leave the rest of the page
//	go run ./internal/bench/accuracy -only slopes -limit 5    # fewer seeds
//	go run ./internal/bench/accuracy -only tokyo -methods ensemble -print -v
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/scrpipe/scrpipe/internal/bench/markdown"
)

// section is one experiment. The page marks the place of its table with its name.
type section struct {
	name string
	run  func(bench, context.Context) (*markdown.Table, error)
}

var sections = []section{
	{"real", bench.realData},
	{"heaton", bench.heaton},
	{"areas", bench.areas},
	{"null", bench.nullDraws},
	{"regimes", bench.regimeDraws},
	{"shapes", bench.shapeDraws},
	{"slopes", bench.slopeDraws},
	{"surfaces", bench.surfaces},
	{"many", bench.manyClusters},
	{"panels", bench.panels},
	{"forecasts", bench.forecasts},
	{"periods", bench.periodNoise},
	{"contagion", bench.contagion},
	{"evidence", bench.evidence},
	{"scenario1", bench.scenario1},
	{"scenario2", bench.scenario2},
	{"tokyo", bench.tokyoFolds},
	{"georgia", bench.georgia},
	{"objective", bench.tokyoObjective},
	{"levels", bench.levels},
	{"coverage", bench.coverage},
	{"lasso", bench.groupLasso},
	{"smooth", bench.smoothTerms},
}

func sectionNames() (names []string) {
	for _, s := range sections {
		names = append(names, s.name)
	}
	return names
}

// bench holds the options of a run.
type bench struct {
	shared  string // the folder of reference data
	draws   string // where draws are kept between runs
	python  string
	page    string // empty to leave the page alone
	limit   int    // the most data sets, folds or seeds in an experiment; 0 is all
	methods string // keeps the methods whose name holds this text
	log     io.Writer
	verbose bool
}

func main() {
	b := bench{log: os.Stderr}
	cache, err := os.UserCacheDir()
	if err != nil {
		cache = os.TempDir()
	}
	flag.StringVar(&b.shared, "shared", "../shared", "the `folder` of reference data")
	flag.StringVar(&b.draws, "draws", filepath.Join(cache, "scrpipe-draws"), "the `folder` that keeps draws between runs")
	flag.StringVar(&b.python, "python", "/usr/bin/python3", "a Python `interpreter` that has pandas")
	flag.StringVar(&b.page, "o", "docs/accuracy.md", "the `page` whose tables to replace")
	flag.IntVar(&b.limit, "limit", 0, "use at most `n` data sets, folds or seeds in each experiment; the page says so")
	flag.StringVar(&b.methods, "methods", "", "compare only the methods whose name holds this `text`; implies -print")
	flag.BoolVar(&b.verbose, "v", false, "log the figures of each data set")
	only := flag.String("only", strings.Join(sectionNames(), ","), "the `sections` to run")
	printOnly := flag.Bool("print", false, "print the tables and leave the page alone")
	flag.Parse()
	if *printOnly || b.methods != "" {
		b.page = ""
	}

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err = b.run(ctx, os.Stdout, strings.Split(*only, ","))
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "accuracy:", err)
		os.Exit(1)
	}
}

// run prints and stores each table as it is finished, even when others fail.
func (b bench) run(ctx context.Context, w io.Writer, names []string) (err error) {
	for _, name := range names {
		if !slices.Contains(sectionNames(), name) {
			return fmt.Errorf("no section %q; choose from %s", name, strings.Join(sectionNames(), ", "))
		}
	}
	for _, s := range sections {
		if !slices.Contains(names, s.name) || ctx.Err() != nil {
			continue
		}
		if failure := b.runSection(ctx, w, s); failure != nil {
			err = errors.Join(err, fmt.Errorf("%s: %w", s.name, failure))
		}
	}
	return err
}

func (b bench) runSection(ctx context.Context, w io.Writer, s section) error {
	start := time.Now()
	table, err := s.run(b, ctx)
	if err != nil {
		return err
	}
	text := table.String()
	if b.limit > 0 {
		text += fmt.Sprintf("\n\nThis table stops at the first %d data sets, folds or seeds of each kind.", b.limit)
	}
	fmt.Fprintf(w, "## %s\n\n%s\n\n", s.name, text)
	fmt.Fprintf(b.log, "%s took %s\n", s.name, time.Since(start).Round(100*time.Millisecond))
	if b.page == "" {
		return nil
	}
	page, err := os.ReadFile(b.page)
	if err != nil {
		return err
	}
	changed, err := markdown.Replace(string(page), s.name, text)
	if err != nil {
		return fmt.Errorf("%s: %w", b.page, err)
	}
	return os.WriteFile(b.page, []byte(changed), 0o644)
}

func (b bench) inShared(name string) string { return filepath.Join(b.shared, filepath.FromSlash(name)) }
