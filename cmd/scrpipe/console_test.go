package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"strings"
	"testing"

	"github.com/scrpipe/scrpipe/internal/fault"
)

func defective() (err error) {
	defer fault.Contain(&err)
	panic("a defect")
}

func TestAPanicsStackIsInTheJSONLogOnly(t *testing.T) {
	var text, log bytes.Buffer
	newConsole(&text).fail(defective(), 1)
	if strings.Count(text.String(), "\n") != 1 || !strings.Contains(text.String(), "internal error: a defect") {
		t.Errorf("the text log is\n%s", &text)
	}
	c := newConsole(&log)
	c.json = true
	c.fail(defective(), 1)
	var record struct{ Msg, Stack string }
	err := json.Unmarshal(log.Bytes(), &record)
	if err != nil || record.Msg != "internal error: a defect" || !strings.Contains(record.Stack, "defective") {
		t.Errorf("the JSON log is %s (%v)", &log, err)
	}
}

type failingWriter struct{ err error }

func (w failingWriter) Write([]byte) (int, error) { return 0, w.err }

func TestUnprintedResultsAreAFailure(t *testing.T) {
	var log bytes.Buffer
	code := execute([]string{"schema"}, failingWriter{errors.New("disk full")}, &log)
	if code != 1 || !strings.Contains(log.String(), "disk full") {
		t.Errorf("exit code %d after %q", code, &log)
	}
}
