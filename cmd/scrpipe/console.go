package main

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"os"
	"strings"
	"sync"
	"time"
	"unicode"

	"github.com/vbauerster/mpb/v8"
	"github.com/vbauerster/mpb/v8/decor"
	"golang.org/x/term"
)

// console is standard error: bars and lines on a terminal, timed lines elsewhere, or JSON.
type console struct {
	out         io.Writer
	terminal    bool
	json, quiet bool

	mutex    sync.Mutex
	bars     *mpb.Progress
	bar      *mpb.Bar
	reported time.Time // when the running stage began, or last logged its progress
}

func newConsole(out io.Writer) *console {
	file, ok := out.(*os.File)
	return &console{out: out, terminal: ok && term.IsTerminal(int(file.Fd())) && os.Getenv("TERM") != "dumb"}
}

func (c *console) level() slog.Level {
	if c.quiet {
		return slog.LevelWarn
	}
	return slog.LevelInfo
}

func (c *console) logger() *slog.Logger {
	if c.json {
		return slog.New(slog.NewJSONHandler(c.out, &slog.HandlerOptions{Level: c.level()}))
	}
	return slog.New(c)
}

func (c *console) Enabled(_ context.Context, level slog.Level) bool { return level >= c.level() }
func (c *console) WithAttrs([]slog.Attr) slog.Handler               { return c }
func (c *console) WithGroup(string) slog.Handler                    { return c }

func (c *console) Handle(_ context.Context, record slog.Record) error {
	line := map[slog.Level]string{slog.LevelWarn: "warning: ", slog.LevelError: "error: "}[record.Level] + printable(record.Message)
	for attribute := range record.Attrs {
		if attribute.Key == "seconds" {
			line += fmt.Sprintf(" (%.2f s)", attribute.Value.Float64())
		}
	}
	if !c.terminal {
		line = record.Time.Format(time.TimeOnly) + " " + line
	}
	c.mutex.Lock()
	defer c.mutex.Unlock()
	out := c.out
	if c.bars != nil {
		out = c.bars
	}
	_, err := fmt.Fprintln(out, line)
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

// fail reports each line of an error as a fault of its own.
func (c *console) fail(err error, code int) {
	c.endBar()
	for line := range strings.Lines(err.Error()) {
		if line = strings.TrimSpace(line); line != "" {
			c.logger().Error(line, "exit_code", code)
		}
	}
}

// progress draws a bar on a terminal, and elsewhere logs now and then during a long stage.
func (c *console) progress(stage string, done, total int) {
	const patience = 10 * time.Second
	switch {
	case c.quiet:
	case c.terminal && !c.json:
		c.draw(stage, done, total)
	case done == 0 || c.reported.IsZero():
		c.reported = time.Now()
	case time.Since(c.reported) > patience:
		c.reported = time.Now()
		c.logger().Info(fmt.Sprintf("%s: %d of %d", stage, done, total), "stage", stage, "done", done, "total", total)
	}
}

func (c *console) draw(stage string, done, total int) {
	if done == total {
		c.endBar()
		return
	}
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if c.bars == nil {
		c.bars = mpb.New(mpb.WithOutput(c.out), mpb.WithWidth(40))
		c.bar = c.bars.AddBar(int64(total), mpb.PrependDecorators(decor.Name(stage+" ")), mpb.AppendDecorators(decor.CountersNoUnit("%d of %d")))
	}
	c.bar.SetCurrent(int64(done))
}

func (c *console) endBar() {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if c.bars != nil {
		c.bar.Abort(true)
		c.bars.Wait()
		c.bars = nil
	}
}
