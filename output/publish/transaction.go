package publish

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// Transaction holds a run's outputs from [Begin] until Commit or Abort. It is for one goroutine.
type Transaction struct {
	outputs []Output
	staged  []staging        // in the order of outputs; unused until Stage
	guards  map[string]guard // by the path of the file that each guards
	created []string         // folders to remove again if nothing is published
}

// Begin checks that the outputs can be written and overwrite none of the input
// files, locks them, and finishes what an interrupted run left. Outputs are
// published in the order given, after the databases, so one that describes the
// others goes last.
func Begin(ctx context.Context, outputs []Output, inputs []string) (*Transaction, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if err := Check(outputs, inputs); err != nil {
		return nil, err
	}
	t := &Transaction{guards: map[string]guard{}}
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
	path = filepath.Clean(path)
	return slices.IndexFunc(t.outputs, func(o Output) bool { return filepath.Clean(o.Path) == path })
}

func (t *Transaction) claim(o Output) error {
	dir := filepath.Dir(o.Path)
	t.created = append(missingFolders(dir), t.created...)
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	// Another study may name the target of a link.
	for _, path := range slices.Compact([]string{o.Path, follow(o.Path)}) {
		guard, err := acquire(Output{Path: path}.hidden("lock"))
		if err != nil {
			return err
		}
		t.guards[path] = guard
	}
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
		t.staged[i] = staging{Output: t.outputs[i], dir: t.outputs[i].hidden(writing)}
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
// disk before the first rename, so a full disk changes no output. It fails
// rather than undo an edit that a database has had since it was staged.
func (t *Transaction) Commit() error {
	defer t.Abort()
	_, err := t.commit()
	return err
}

// Publish calls write, which stages and writes the outputs, and commits them. If another program edits a database
// meanwhile, it starts again from the edited one. It returns the databases that were open elsewhere, and so were
// updated in place: these have the staged content, but not the staged bytes.
func (t *Transaction) Publish(write func() error) (inPlace []string, err error) {
	const tries = 5 // an editor who saves now and then gets through; a program that never stops does not
	defer t.Abort()
	for try := 1; ; try++ {
		var again bool
		if err = write(); err != nil {
			again = t.edited() // a copy that was taken during another program's save may be torn
		} else {
			inPlace, err = t.commit()
			again = errors.Is(err, errEdited)
		}
		if !again || try == tries {
			return inPlace, err
		}
		t.unstage()
	}
}

func (t *Transaction) edited() bool {
	return slices.ContainsFunc(t.stagings(), func(s staging) bool {
		return s.Update && errors.Is(s.withDatabase(s.checkUnedited), errEdited)
	})
}

func (t *Transaction) commit() (inPlace []string, err error) {
	all := t.stagings()
	if err := t.prepare(all); err != nil {
		return nil, err
	}
	// Databases go first, since other programs may yet stop them.
	for _, s := range all {
		if !s.Update {
			continue
		}
		updated, err := s.commitDatabase()
		if err != nil {
			return nil, cannotWrite(s.Path, err)
		}
		if updated {
			inPlace = append(inPlace, s.Path)
		}
	}
	for _, s := range all {
		if s.Update {
			continue
		}
		if err := s.commit(); err != nil {
			return nil, cannotWrite(s.Path, err)
		}
	}
	t.created = nil
	return inPlace, nil
}

// prepare finds all that can be known to fail before the first output is replaced.
func (t *Transaction) prepare(all []staging) error {
	for path, guard := range t.guards {
		if err := guard.confirm(); err != nil {
			t.staged = nil // the staging folders are the other run's now
			return cannotWrite(path, err)
		}
	}
	for _, s := range all {
		if err := s.prepare(all); err != nil {
			return cannotWrite(s.Path, err)
		}
	}
	for _, s := range all {
		if err := s.checkReplaceable(); err != nil {
			return cannotWrite(s.Path, err)
		}
	}
	return nil
}

func (t *Transaction) unstage() {
	// What cannot be removed now is removed by the next run.
	for _, s := range t.stagings() {
		_ = discard(s.Output)
	}
	clear(t.staged)
}

// Abort drops what was staged and releases the locks. After Commit it does nothing.
func (t *Transaction) Abort() {
	t.unstage()
	for _, guard := range t.guards {
		guard.release()
	}
	for _, dir := range t.created {
		_ = os.Remove(dir)
	}
	*t = Transaction{}
}
