package publish

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/gofrs/flock"
)

// Transaction holds a run's outputs from [Begin] until Commit or Abort. It is for one goroutine.
type Transaction struct {
	outputs []Output
	staged  []staging // in the order of outputs; unused until Stage
	locks   []*flock.Flock
	created []string // folders to remove again if nothing is published
}

// Begin checks that the outputs can be written and overwrite none of the input
// files, locks them, and finishes what an interrupted run left. Outputs are
// published in the order given, so one that describes the others goes last.
func Begin(ctx context.Context, outputs []Output, inputs []string) (*Transaction, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if err := Check(outputs, inputs); err != nil {
		return nil, err
	}
	t := &Transaction{}
	for _, o := range outputs {
		if t.find(o.Path) < 0 {
			t.outputs = append(t.outputs, o)
		}
	}
	t.staged = make([]staging, len(t.outputs))

	// With one order for all, two runs that start together never both give up.
	byPath := func(a, b Output) int { return strings.Compare(a.Path, b.Path) }
	for _, o := range slices.SortedFunc(slices.Values(t.outputs), byPath) {
		if err := t.claim(o); err != nil {
			t.Abort()
			return nil, cannotWrite(o.Path, err)
		}
	}
	return t, nil
}

func (t *Transaction) find(path string) int {
	return slices.IndexFunc(t.outputs, func(o Output) bool { return filepath.Clean(o.Path) == filepath.Clean(path) })
}

func (t *Transaction) claim(o Output) error {
	dir := filepath.Dir(o.Path)
	t.created = append(missingFolders(dir), t.created...)
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	lock, err := acquire(o.hidden("lock"))
	if err != nil {
		return err
	}
	t.locks = append(t.locks, lock)
	return recoverOutput(o)
}

// Stage returns the path at which to write an output. It has the same base
// name, and its parts that are written beside it are published with it.
func (t *Transaction) Stage(path string) (string, error) {
	i := t.find(path)
	if i < 0 {
		return "", fmt.Errorf("%s is not an output of this run", path)
	}
	if t.staged[i].dir == "" {
		t.staged[i] = staging{t.outputs[i], t.outputs[i].hidden(writing)}
		if err := t.staged[i].open(); err != nil {
			return "", cannotWrite(path, err)
		}
	}
	return t.staged[i].fresh(filepath.Base(path)), nil
}

func (t *Transaction) stagings() []staging {
	return slices.DeleteFunc(slices.Clone(t.staged), func(s staging) bool { return s.dir == "" })
}

// Commit publishes what was staged and ends the transaction. Everything is on
// disk before the first rename, so a full disk changes no output.
func (t *Transaction) Commit() error {
	defer t.Abort()
	all := t.stagings()
	for _, s := range all {
		if err := s.prepare(all); err != nil {
			return cannotWrite(s.Path, err)
		}
	}
	for _, s := range all {
		if err := s.commit(); err != nil {
			return cannotWrite(s.Path, err)
		}
	}
	t.created = nil
	return nil
}

// Abort drops what was staged and releases the locks. After Commit it does nothing.
func (t *Transaction) Abort() {
	// What cannot be removed now is removed by the next run.
	for _, s := range t.stagings() {
		_ = os.RemoveAll(s.dir)
	}
	for _, lock := range t.locks {
		release(lock)
	}
	for _, dir := range t.created {
		_ = os.Remove(dir)
	}
	*t = Transaction{}
}
