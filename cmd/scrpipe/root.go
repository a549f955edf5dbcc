package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"runtime"
	"slices"
	"sync/atomic"
	"time"

	"github.com/spf13/cobra"

	"github.com/scrpipe/scrpipe/internal/abandon"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/pipeline"
)

// app is what every command shares.
type app struct {
	stdout  *standardOutput
	console *console

	workers   int
	quiet     bool
	logFormat string
	timeout   time.Duration
	// started is set once the command line has been accepted; errors before that are usage errors.
	started atomic.Bool
}

func (a *app) options() pipeline.Options {
	return pipeline.Options{Workers: a.workers, Log: a.console.logger(), Progress: a.console.progress}
}

func (a *app) root(cancel context.CancelCauseFunc) *cobra.Command {
	root := &cobra.Command{
		Use:   "scrpipe",
		Short: "Spatially clustered regression: find regions in which effects differ",
		Example: `  scrpipe inspect towns.shp
  scrpipe init towns.shp --response crimes > study.yaml
  scrpipe run study.yaml`,
		SilenceErrors: true,
		SilenceUsage:  true,
		PersistentPreRunE: func(cmd *cobra.Command, _ []string) error {
			if err := errors.Join(cmd.ValidateRequiredFlags(), a.configure(cancel)); err != nil {
				return err
			}
			a.started.Store(true)
			a.console.begin("reading")
			return nil
		},
	}
	flags := root.PersistentFlags()
	flags.IntVar(&a.workers, "workers", 0, "processors to use (default all); results never depend on it")
	flags.BoolVarP(&a.quiet, "quiet", "q", false, "log only warnings and errors")
	flags.StringVar(&a.logFormat, "log-format", "text", "text or json")
	flags.DurationVar(&a.timeout, "timeout", 0,
		"give up after this long, such as 90s or 2h, and leave the outputs as they were")
	root.AddCommand(a.runCommand(), a.checkCommand(), a.predictCommand(), a.verifyCommand(), a.workerCommand(),
		a.versionCommand(), a.inspectCommand(), a.initCommand(), a.simulateCommand(), a.schemaCommand())
	return root
}

func (a *app) configure(cancel context.CancelCauseFunc) error {
	if a.logFormat != "text" && a.logFormat != "json" {
		return fmt.Errorf("--log-format is text or json, not %q", a.logFormat)
	}
	if a.workers < 0 || a.timeout < 0 {
		return errors.New("--workers and --timeout cannot be negative")
	}
	a.console.json, a.console.quiet = a.logFormat == "json", a.quiet
	if a.workers > 0 {
		// This also binds the readers and writers.
		runtime.GOMAXPROCS(min(a.workers, runtime.GOMAXPROCS(0)))
	}
	if a.timeout > 0 {
		time.AfterFunc(a.timeout, func() { cancel(fmt.Errorf("timed out after %s", a.timeout)) })
	}
	return nil
}

// timeToTidy is for the commands that release outputs and cancel Slurm jobs when they are stopped. They abandon
// their own long stages, so only a disk or a controller that does not answer uses it up.
const timeToTidy = time.Minute

// writesFiles reports whether a command has files to tidy away, rather than only something to print.
func writesFiles(cmd *cobra.Command) bool {
	return slices.Contains([]string{"run", "predict", "simulate", "verify"}, cmd.Name())
}

// execute runs a command line and returns the exit code.
func execute(args []string, stdout, stderr io.Writer) int {
	a := &app{console: newConsole(stderr)}
	a.stdout = &standardOutput{Writer: stdout, console: a.console}
	ctx, cancel := context.WithCancelCause(context.Background())
	defer cancel(nil)
	cancelOnSignal(cancel)
	root := a.root(cancel)
	root.SetArgs(args)
	root.SetOut(a.stdout)
	root.SetErr(stderr)

	cmd, _, _ := root.Find(args) // executing reports what is wrong with them
	grace := abandon.Grace
	if writesFiles(cmd) {
		grace = timeToTidy
	}
	_, err := abandon.After(ctx, grace, func() (*cobra.Command, error) { return root.ExecuteContextC(ctx) })
	if err == nil {
		return a.succeed(cmd)
	}
	if ctx.Err() != nil {
		err = context.Cause(ctx)
	}
	code := int(fault.KindOf(err))
	received, ok := errors.AsType[interruption](err)
	if ok {
		code = received.exitCode()
	} else if !a.started.Load() && fault.Stack(err) == "" {
		code, err = int(fault.Config), fmt.Errorf("%w (see %s --help)", err, cmd.CommandPath())
	}
	a.console.fail(err, code)
	return code
}

// succeed fails after all if printing was the command's whole job, and that failed.
func (a *app) succeed(cmd *cobra.Command) int {
	defer a.console.end()
	err := a.stdout.failure()
	switch {
	case err == nil:
	case writesFiles(cmd):
		a.console.logger().Warn(err.Error())
	default:
		a.console.fail(err, int(fault.IO))
		return int(fault.IO)
	}
	return 0
}
