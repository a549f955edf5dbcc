package publish

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
)

// The suffix of a staging folder says what the next run does with it.
const (
	writing = "new"   // incomplete: drop it
	moving  = "ready" // complete and perhaps half published: finish it
)

// staging is the hidden folder of one output. It holds the new files in fresh/, an empty file in linked/ for each
// new file that is parked beside a link's target, and one in stale/ for each old file to remove. Every step of
// publishing takes one entry away, so the folder is its own journal.
type staging struct {
	Output
	dir    string
	copied uint64 // the fingerprint of the database that was copied
}

func (s staging) fresh(name string) string  { return filepath.Join(s.dir, "fresh", name) }
func (s staging) linked(name string) string { return filepath.Join(s.dir, "linked", name) }
func (s staging) stale(name string) string  { return filepath.Join(s.dir, "stale", name) }

// written returns where a new file lies once it is prepared.
func (s staging) written(name string) string {
	if exists(s.linked(name)) {
		return s.parked(name)
	}
	return s.fresh(name)
}

// recoverOutput finishes or drops what an interrupted run left.
func recoverOutput(o Output) error {
	if _, err := (staging{Output: o, dir: o.hidden(moving)}).apply(); err != nil {
		return err
	}
	return discard(o)
}

// discard drops an output's new files, unless their publishing has begun.
func discard(o Output) error {
	if o.isLink() && !exists(o.hidden(moving)) {
		for _, name := range o.names() {
			_ = os.Remove(o.parked(name))
		}
	}
	return os.RemoveAll(o.hidden(writing))
}

func (s *staging) open() error {
	if err := os.MkdirAll(s.fresh(""), 0o777); err != nil || !s.Update {
		return err
	}
	return s.copyDatabase()
}

// prepare does all that needs disk space.
func (s staging) prepare(all []staging) error {
	if _, err := os.Stat(s.fresh(filepath.Base(s.Path))); err != nil {
		return err
	}
	if s.Update {
		if err := s.tidyDatabase(); err != nil {
			return err
		}
	}
	names, err := list(s.fresh(""))
	if err != nil {
		return err
	}
	for _, name := range names {
		if err := s.prepareFile(name); err != nil {
			return err
		}
	}
	return s.markStale(all)
}

func (s staging) prepareFile(name string) error {
	switch {
	case !s.owns(name):
		// Only the names that were checked against the inputs may be replaced.
		return remove(s.fresh(name))
	case s.destination(name) != s.beside(name):
		if err := copyFile(s.fresh(name), s.parked(name)); err != nil {
			return err
		}
		if err := errors.Join(touch(s.linked(name)), remove(s.fresh(name))); err != nil {
			return err
		}
	}
	return flush(s.written(name), s.destination(name))
}

func (s staging) markStale(all []staging) error {
	present, err := list(filepath.Dir(s.Path))
	if err != nil {
		return err
	}
	// The log of a linked database is not in this folder.
	for _, name := range slices.Concat(present, s.names()) {
		replaced := func(other staging) bool { return other.replaces(s.beside(name)) }
		if !s.owns(name) || !exists(s.destination(name)) || slices.ContainsFunc(all, replaced) {
			continue
		}
		if err := touch(s.stale(name)); err != nil {
			return err
		}
	}
	return nil
}

// replaces reports whether a new file is staged for path.
func (s staging) replaces(path string) bool {
	return exists(s.written(filepath.Base(path))) && sameFile(filepath.Dir(s.Path), filepath.Dir(path))
}

func (s staging) commit() error {
	steps, err := s.steps()
	if err != nil {
		return err
	}
	// A database is never left for the next run to finish, by when it may have been edited.
	if len(steps) > 1 && !s.Update {
		syncFolders(s.fresh(""), s.linked(""), s.stale(""), s.dir)
		ready := s.hidden(moving)
		if err := rename(s.dir, ready); err != nil {
			return err
		}
		s.dir = ready
		syncFolders(filepath.Dir(s.Path))
	}
	done, err := s.apply()
	if err != nil && done == 0 && s.dir != s.hidden(writing) {
		// The old output is untouched, and may be edited before the next run.
		_ = os.Rename(s.dir, s.hidden(writing))
	}
	return err
}

// steps lists what remains to be done. Stale files go first: an old database
// log must never be seen beside a new database.
func (s staging) steps() ([]func() error, error) {
	stale, staleErr := list(s.stale(""))
	linked, linkedErr := list(s.linked(""))
	fresh, freshErr := list(s.fresh(""))
	var steps []func() error
	for _, name := range stale {
		steps = append(steps, func() error {
			if err := remove(s.destination(name)); err != nil {
				return err
			}
			return remove(s.stale(name))
		})
	}
	for _, name := range linked {
		steps = append(steps, func() error {
			if err := rename(s.parked(name), s.destination(name)); unlessMissing(err) != nil {
				return err
			}
			syncFolders(filepath.Dir(s.destination(name)))
			return remove(s.linked(name))
		})
	}
	for _, name := range fresh {
		steps = append(steps, func() error { return rename(s.fresh(name), s.beside(name)) })
	}
	return steps, errors.Join(staleErr, linkedErr, freshErr)
}

// apply takes the remaining steps, and returns how many succeeded.
func (s staging) apply() (int, error) {
	steps, err := s.steps()
	if err != nil {
		return 0, err
	}
	for i, step := range steps {
		if err := step(); err != nil {
			return i, err
		}
	}
	if len(steps) > 0 {
		syncFolders(filepath.Dir(s.Path))
	}
	return len(steps), os.RemoveAll(s.dir)
}
