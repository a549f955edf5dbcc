package slurm

import (
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/pipeline/internal/checkpoint"
)

// plan tells the jobs of one array what to do. Its folder also takes their logs and verdicts.
type plan struct {
	Study   json.RawMessage
	Store   checkpoint.Store
	Stage   task.Stage
	Batches [][]int // the tasks of each job

	dir string
}

// verdict is an error that lies in the study, and would come again on any retry.
type verdict struct {
	Kind    fault.Kind
	Message string
}

const planFile = "plan.json"

func (p *plan) write() error {
	p.dir = filepath.Join(p.Store.Dir(), "slurm", rand.Text()[:10])
	text, err := json.Marshal(p)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(p.dir, 0o777); err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(p.dir, planFile), text, 0o666)
}

func (p plan) file(batch int, extension string) string {
	return filepath.Join(p.dir, strconv.Itoa(batch)+extension)
}

func (p plan) script(command []string) string {
	var words []string
	for _, word := range command {
		words = append(words, quote(word))
	}
	return fmt.Sprintf(jobScript, quote(p.dir), planFile, strings.Join(words, " "))
}

// jobScript waits up to a minute for a shared folder to show the plan.
const jobScript = `#!/bin/sh
waited=0
until [ -s %[1]s/%[2]s ] || [ $waited -ge 60 ]; do sleep 1; waited=$((waited + 1)); done
exec >>%[1]s/"$SLURM_ARRAY_TASK_ID".log 2>&1
exec %[3]s %[1]s "$SLURM_ARRAY_TASK_ID"
`

// quote makes one word for sh.
func quote(word string) string { return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'" }

func (p plan) verdict() error {
	for batch := range p.Batches {
		var v verdict
		text, err := os.ReadFile(p.file(batch, ".verdict"))
		if err == nil && json.Unmarshal(text, &v) == nil {
			return v.Kind.Errorf("%s", v.Message)
		}
	}
	return nil
}

// lastWords says what the logs tell of a failure.
func (p plan) lastWords() string {
	words := fmt.Sprintf("no job wrote a log; is %s shared with the nodes?", p.Store.Root)
	for batch := range p.Batches {
		log, err := os.ReadFile(p.file(batch, ".log"))
		if err != nil {
			continue
		}
		line := lastLine(string(log))
		if line != "" {
			return fmt.Sprintf("%s ends with: %s", p.file(batch, ".log"), line)
		}
		words = "their logs are empty; do they need more execution.slurm.time or memory?"
	}
	return words
}

// Work is one job of an array. It calls replay, which must run the study on the
// engine that it is given until that ends it with [task.ErrShareDone].
func Work(dir string, batch int, replay func(study json.RawMessage, key string, engine task.Engine) error) error {
	p := plan{dir: dir}
	text, err := os.ReadFile(filepath.Join(dir, planFile))
	if err != nil {
		return err
	}
	if err := json.Unmarshal(text, &p); err != nil {
		return fmt.Errorf("%s: %w", planFile, err)
	}
	if batch < 0 || batch >= len(p.Batches) {
		return fmt.Errorf("%s has no batch %d", planFile, batch)
	}
	share := &task.Share{Stage: p.Stage, Indexes: p.Batches[batch]}
	err = replay(p.Study, p.Store.Key, task.Engine{Store: p.Store, Share: share})
	switch {
	case errors.Is(err, task.ErrShareDone):
		return nil
	case err == nil:
		return fmt.Errorf("the study ended without reaching the stage %q", p.Stage.Name)
	case fault.KindOf(err) == fault.IO:
		return err
	}
	text, _ = json.Marshal(verdict{fault.KindOf(err), err.Error()}) // a number and a string always encode
	return errors.Join(err, os.WriteFile(p.file(batch, ".verdict"), text, 0o666))
}
