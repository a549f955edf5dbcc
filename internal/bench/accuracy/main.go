// Command accuracy measures how well scrpipe recovers known coefficients and
// predicts held-out rows, and regenerates docs/accuracy.md. From the
// repository's root:
//
//	go run ./internal/bench/accuracy                          # rewrite the page
//	go run ./internal/bench/accuracy -only tokyo,null         # print some tables
//	go run ./internal/bench/accuracy -only tokyo -methods ensemble -limit 3 -v
package main

import (
	"bytes"
	"context"
	_ "embed"
	"errors"
	"flag"
	"fmt"
	"io"
	"maps"
	"os"
	"os/signal"
	"slices"
	"strings"
	"text/template"
	"time"

	"github.com/scrpipe/scrpipe/internal/bench/markdown"
)

//go:embed accuracy.md.tmpl
var page string

// sections holds the experiments. The page calls each by name for its table.
var sections = map[string]func(bench, context.Context) (*markdown.Table, error){
	"scenario1": bench.scenario1,
	"scenario2": bench.scenario2,
	"fresh":     bench.freshDraws,
	"tokyo":     bench.tokyoFolds,
	"objective": bench.tokyoObjective,
	"null":      bench.nullSelection,
	"coverage":  bench.coverage,
	"lasso":     bench.groupLasso,
	"smooth":    bench.smoothTerms,
}

func sectionNames() string { return strings.Join(slices.Sorted(maps.Keys(sections)), ", ") }

// bench holds the options of a run.
type bench struct {
	shared  string // the folder of reference data
	limit   int    // the most data sets, folds or seeds in an experiment; 0 is all
	methods string // keeps the methods whose name holds this text
	log     io.Writer
	verbose bool
}

func main() {
	b := bench{log: os.Stderr}
	flag.StringVar(&b.shared, "shared", "../shared", "the `folder` of reference data")
	flag.IntVar(&b.limit, "limit", 0, "with -only: use at most `n` data sets, folds or seeds in each experiment")
	flag.StringVar(&b.methods, "methods", "", "with -only: compare only the methods whose name holds this `text`")
	flag.BoolVar(&b.verbose, "v", false, "log the figures of each data set")
	only := flag.String("only", "", "print these `sections` and leave the page alone: "+sectionNames())
	out := flag.String("o", "docs/accuracy.md", "the `page` to write")
	flag.Parse()

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	var err error
	if *only != "" {
		err = b.print(ctx, os.Stdout, strings.Split(*only, ","))
	} else {
		err = b.writePage(ctx, *out)
	}
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "accuracy:", err)
		os.Exit(1)
	}
}

func (b bench) section(ctx context.Context, name string) (*markdown.Table, error) {
	run, known := sections[name]
	if !known {
		return nil, fmt.Errorf("no section %q; choose from %s", name, sectionNames())
	}
	start := time.Now()
	table, err := run(b, ctx)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	fmt.Fprintf(b.log, "%s took %s\n", name, time.Since(start).Round(100*time.Millisecond))
	return table, nil
}

func (b bench) print(ctx context.Context, w io.Writer, names []string) error {
	for _, name := range names {
		table, err := b.section(ctx, name)
		if err != nil {
			return err
		}
		fmt.Fprintf(w, "## %s\n\n%s\n\n", name, table)
	}
	return nil
}

func (b bench) writePage(ctx context.Context, path string) error {
	if b.limit != 0 || b.methods != "" {
		return errors.New("the page describes whole experiments: -limit and -methods need -only")
	}
	text, err := render(func(name string) (*markdown.Table, error) { return b.section(ctx, name) })
	if err != nil {
		return err
	}
	return os.WriteFile(path, text, 0o644)
}

func render(table func(name string) (*markdown.Table, error)) ([]byte, error) {
	t, err := template.New("page").Funcs(template.FuncMap{"table": table}).Parse(page)
	if err != nil {
		return nil, err
	}
	var text bytes.Buffer
	err = t.Execute(&text, nil)
	return text.Bytes(), err
}
