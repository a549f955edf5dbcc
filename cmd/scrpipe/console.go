package main

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"os"
	"strings"
	"sync/atomic"
	"time"
	"unicode"

	"golang.org/x/term"

	"github.com/scrpipe/scrpipe/internal/fault"
)

// console is standard error: lines and a meter on a terminal, timed lines elsewhere, or JSON.
type console struct {
	meter       meter
	terminal    bool
	json, quiet bool

	ended    atomic.Bool // work that was abandoned has nothing more to say
	reported time.Time   // when the running stage began, or last logged its progress
}

func newConsole(out io.Writer) *console {
	file, isFile := out.(*os.File)
	terminal := isFile && term.IsTerminal(int(file.Fd())) && os.Getenv("TERM") != "dumb"
	return &console{meter: meter{out: out}, terminal: terminal}
}

func (c *console) metered() bool { return c.terminal && !c.json && !c.quiet }

// begin names what the meter shows.
func (c *console) begin(activity string) {
	if c.metered() {
		c.meter.begin(printable(activity))
	}
}

func (c *console) logger() *slog.Logger { return slog.New(c) }

// Enabled takes debug records, which announce a stage, only for the meter.
func (c *console) Enabled(_ context.Context, level slog.Level) bool {
	switch {
	case c.ended.Load():
		return level >= slog.LevelError
	case c.quiet:
		return level >= slog.LevelWarn
	}
	return level >= slog.LevelInfo || c.metered()
}

func (c *console) WithAttrs([]slog.Attr) slog.Handler { return c }
func (c *console) WithGroup(string) slog.Handler      { return c }

var levelPrefixes = map[slog.Level]string{slog.LevelWarn: "warning: ", slog.LevelError: "error: "}

func (c *console) Handle(ctx context.Context, record slog.Record) error {
	if c.json {
		return slog.NewJSONHandler(&c.meter, nil).Handle(ctx, record)
	}
	if record.Level == slog.LevelDebug {
		c.begin(record.Message)
		return nil
	}
	line := levelPrefixes[record.Level] + printable(record.Message)
	for attribute := range record.Attrs {
		if attribute.Key == "seconds" {
			line += fmt.Sprintf(" (%.2f s)", attribute.Value.Float64())
			c.begin("working") // until the next stage names itself
		}
	}
	if !c.terminal {
		line = record.Time.Format(time.TimeOnly) + " " + line
	}
	_, err := fmt.Fprintln(&c.meter, line)
	return err
}

// printable keeps users' text from steering the terminal or forging a line of the log.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, text)
}

func (c *console) end() {
	c.ended.Store(true)
	c.begin("")
}

// fail reports each line of an error as a fault of its own.
func (c *console) fail(err error, code int) {
	c.end()
	message, attributes := err.Error(), []any{"exit_code", code}
	stack := fault.Stack(err)
	if stack != "" && c.json {
		attributes = append(attributes, "stack", stack)
	} else if stack != "" {
		message += " (a defect of scrpipe; --log-format json gives the stack to report)"
	}
	for line := range strings.Lines(message) {
		if strings.TrimSpace(line) != "" {
			c.logger().Error(strings.TrimSpace(line), attributes...)
		}
	}
}

// progress moves the meter on a terminal, and elsewhere logs now and then during a long stage.
func (c *console) progress(stage string, done, total int) {
	const patience = 10 * time.Second
	switch {
	case c.metered():
		c.meter.count(stage, done, total)
	case done == 0 || c.reported.IsZero():
		c.reported = time.Now()
	case time.Since(c.reported) > patience:
		c.reported = time.Now()
		c.logger().Info(fmt.Sprintf("%s: %d of %d", stage, done, total), "stage", stage, "done", done, "total", total)
	}
}
