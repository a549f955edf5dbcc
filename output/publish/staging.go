package publish

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
)

// The suffix of a staging folder says what the next run does with it.
const (
	writing = "new"   // incomplete: drop it
	moving  = "ready" // complete and perhaps half published: finish it
)

// staging is the hidden folder of one output. It holds the new files in
// fresh/, and an empty file in stale/ for each old file to remove. Every step
// of publishing takes one entry away, so the folder is its own journal.
type staging struct {
	Output
	dir string
}

func (s staging) fresh(name string) string { return filepath.Join(s.dir, "fresh", name) }
func (s staging) stale(name string) string { return filepath.Join(s.dir, "stale", name) }

func recoverOutput(o Output) error {
	if _, err := (staging{o, o.hidden(moving)}).apply(); err != nil {
		return err
	}
	return os.RemoveAll(o.hidden(writing))
}

func (s staging) open() error {
	if err := os.MkdirAll(s.fresh(""), 0o777); err != nil || !s.Update {
		return err
	}
	// A database's latest changes may be in its log or journal.
	for _, suffix := range []string{"", "-wal", "-journal"} {
		err := copyFile(s.Path+suffix, s.fresh(filepath.Base(s.Path)+suffix))
		if errors.Is(err, fs.ErrNotExist) && suffix == "" {
			return nil
		}
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}

// prepare does all that needs disk space.
func (s staging) prepare(all []staging) error {
	if _, err := os.Stat(s.fresh(filepath.Base(s.Path))); err != nil {
		return err
	}
	names, err := list(s.fresh(""))
	if err != nil {
		return err
	}
	for _, name := range names {
		// Only the names that were checked against the inputs may be replaced.
		if s.owns(name) {
			err = flush(s.fresh(name), s.beside(name))
		} else {
			err = os.Remove(s.fresh(name))
		}
		if err != nil {
			return err
		}
	}
	return s.markStale(all)
}

func (s staging) markStale(all []staging) error {
	present, err := list(filepath.Dir(s.Path))
	if err != nil {
		return err
	}
	for _, name := range present {
		if !s.owns(name) || slices.ContainsFunc(all, func(other staging) bool { return other.replaces(s.beside(name)) }) {
			continue
		}
		if err := os.MkdirAll(s.stale(""), 0o777); err != nil {
			return err
		}
		if err := os.WriteFile(s.stale(name), nil, 0o666); err != nil {
			return err
		}
	}
	return nil
}

// replaces reports whether a new file is staged for path.
func (s staging) replaces(path string) bool {
	_, err := os.Lstat(s.fresh(filepath.Base(path)))
	return err == nil && sameFile(filepath.Dir(s.Path), filepath.Dir(path))
}

func (s staging) commit() error {
	steps, err := s.steps()
	if err != nil {
		return err
	}
	if len(steps) > 1 {
		syncFolders(s.fresh(""), s.stale(""), s.dir)
		ready := s.hidden(moving)
		if err := os.Rename(s.dir, ready); err != nil {
			return err
		}
		s.dir = ready
		syncFolders(filepath.Dir(s.Path))
	}
	done, err := s.apply()
	if err != nil && done == 0 {
		// The old output is untouched, and may be edited before the next run.
		_ = os.Rename(s.dir, s.hidden(writing))
	}
	return err
}

// steps lists what remains to be done. Stale files go first: an old database
// log must never be seen beside a new database.
func (s staging) steps() ([]func() error, error) {
	stale, staleErr := list(s.stale(""))
	fresh, freshErr := list(s.fresh(""))
	var steps []func() error
	for _, name := range stale {
		steps = append(steps, func() error {
			if err := os.Remove(s.beside(name)); err != nil && !errors.Is(err, fs.ErrNotExist) {
				return err
			}
			return os.Remove(s.stale(name))
		})
	}
	for _, name := range fresh {
		steps = append(steps, func() error { return os.Rename(s.fresh(name), s.beside(name)) })
	}
	return steps, errors.Join(staleErr, freshErr)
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
