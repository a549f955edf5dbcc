package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/pipeline"
)

// app is what every command shares.
type app struct {
	stdout  io.Writer
	console *console

	workers   int
	quiet     bool
	logFormat string
	timeout   time.Duration
	// started is set once the command line has been accepted; errors before that are usage errors.
	started bool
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
			a.started = true
			return nil
		},
	}
	flags := root.PersistentFlags()
	flags.IntVar(&a.workers, "workers", 0, "processors to use (default all); results never depend on it")
	flags.BoolVarP(&a.quiet, "quiet", "q", false, "log only warnings and errors")
	flags.StringVar(&a.logFormat, "log-format", "text", "text or json")
	flags.DurationVar(&a.timeout, "timeout", 0, "give up after this long, such as 90s or 2h, and leave the outputs as they were")
	root.AddCommand(a.runCommand(), a.checkCommand(), a.predictCommand(), a.verifyCommand(), a.workerCommand(), a.versionCommand(),
		a.inspectCommand(), a.initCommand(), a.simulateCommand(), a.schemaCommand())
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
		// Readers and writers take no context, and follow this.
		runtime.GOMAXPROCS(min(a.workers, runtime.GOMAXPROCS(0)))
	}
	if a.timeout > 0 {
		time.AfterFunc(a.timeout, func() { cancel(fmt.Errorf("timed out after %s", a.timeout)) })
	}
	return nil
}

// interruption is a signal as the cause of a cancelled run.
type interruption syscall.Signal

func (i interruption) Error() string { return "stopped by signal: " + syscall.Signal(i).String() }

// cancelOnSignal lets a run clean up after the first signal; a second ends it at once.
func cancelOnSignal(cancel context.CancelCauseFunc) {
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	go func() {
		received, _ := (<-signals).(syscall.Signal)
		signal.Stop(signals)
		cancel(interruption(received))
	}()
}

// execute runs a command line and returns the exit code.
func execute(args []string, stdout, stderr io.Writer) (code int) {
	const signalBase = 128
	a := &app{stdout: stdout, console: newConsole(stderr)}
	ctx, cancel := context.WithCancelCause(context.Background())
	defer cancel(nil)
	cancelOnSignal(cancel)
	defer func() {
		if cause := recover(); cause != nil {
			code = int(fault.IO)
			a.console.fail(fmt.Errorf("internal error: %v", cause), code)
		}
	}()
	root := a.root(cancel)
	root.SetArgs(args)
	root.SetOut(stdout)
	root.SetErr(stderr)
	cmd, err := root.ExecuteContextC(ctx)
	if err == nil {
		a.console.endBar()
		return 0
	}
	if ctx.Err() != nil {
		err = context.Cause(ctx)
	}
	code = int(fault.KindOf(err))
	if received, ok := errors.AsType[interruption](err); ok {
		code = signalBase + int(received)
	} else if !a.started {
		code, err = int(fault.Config), fmt.Errorf("%w (see %s --help)", err, cmd.CommandPath())
	}
	a.console.fail(err, code)
	return code
}
