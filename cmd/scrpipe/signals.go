package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"
)

// interruption is a signal as the cause of a cancelled run.
type interruption syscall.Signal

func (i interruption) Error() string { return "stopped by signal: " + syscall.Signal(i).String() }

// exitCode is the one that a shell gives a process which the signal killed.
func (i interruption) exitCode() int { return 128 + int(i) }

// cancelOnSignal lets a run clean up after the first signal; a second ends it at once.
func cancelOnSignal(cancel context.CancelCauseFunc) {
	// A reader of the log who goes away must not take the run along.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)

	signals := make(chan os.Signal, 1)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	if !signal.Ignored(syscall.SIGHUP) { // as it is under nohup
		signal.Notify(signals, syscall.SIGHUP)
	}
	go func() {
		received, _ := (<-signals).(syscall.Signal)
		// A closing terminal hangs up twice, itself and through the shell, so that stays caught.
		signal.Reset(os.Interrupt, syscall.SIGTERM)
		cancel(interruption(received))
	}()
}
