// Package journal logs a run, and keeps its warnings for the summary.
package journal

import (
	"fmt"
	"log/slog"
	"slices"
	"time"
)

// Journal is the log of one run.
type Journal struct {
	log      *slog.Logger
	warnings []string
	since    time.Time
}

// New starts a journal, which is silent if log is nil.
func New(log *slog.Logger) *Journal {
	if log == nil {
		log = slog.New(slog.DiscardHandler)
	}
	return &Journal{log: log, since: time.Now()}
}

// Log returns the logger, for what depends on the moment and so must stay out of the summary.
func (j *Journal) Log() *slog.Logger { return j.log }

// Begin names the work that is starting, at the debug level. A terminal shows it until the work is done.
func (j *Journal) Begin(format string, args ...any) { j.log.Debug(fmt.Sprintf(format, args...)) }

// Note logs a choice that was made for the user.
func (j *Journal) Note(format string, args ...any) { j.log.Info(fmt.Sprintf(format, args...)) }

// Warn logs and keeps each warning once.
func (j *Journal) Warn(warnings ...string) {
	for _, warning := range warnings {
		if !slices.Contains(j.warnings, warning) {
			j.warnings = append(j.warnings, warning)
			j.log.Warn(warning)
		}
	}
}

// Warnings returns a copy of the warnings so far.
func (j *Journal) Warnings() []string { return slices.Clone(j.warnings) }

// Done logs the end of a stage, with the time since the last one ended.
func (j *Journal) Done(stage, format string, args ...any) {
	seconds := time.Since(j.since).Round(time.Millisecond).Seconds()
	j.log.Info(fmt.Sprintf(format, args...), "stage", stage, "seconds", seconds)
	j.since = time.Now()
}
