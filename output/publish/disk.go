package publish

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"
)

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

func sameFile(a, b string) bool {
	first, err := os.Stat(a)
	if err != nil {
		return false
	}
	second, err := os.Stat(b)
	return err == nil && os.SameFile(first, second)
}

// missingFolders lists dir and those of its ancestors that do not exist, deepest first.
func missingFolders(dir string) (missing []string) {
	for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Lstat(dir); !errors.Is(err, fs.ErrNotExist) {
			break
		}
		missing = append(missing, dir)
	}
	return missing
}

// list returns the sorted names in a folder; a missing folder is empty.
func list(dir string) ([]string, error) {
	entries, err := os.ReadDir(dir)
	names := make([]string, len(entries))
	for i, entry := range entries {
		names[i] = entry.Name()
	}
	return names, unlessMissing(err)
}

func unlessMissing(err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}

// patiently repeats a step that finds its file in use: on Windows, virus scanners and indexers hold files briefly.
func patiently(step func() error) error {
	const pause, tries = 50 * time.Millisecond, 30
	err := step()
	for try := 1; try < tries && mayPass(err); try++ {
		time.Sleep(pause)
		err = step()
	}
	return err
}

func rename(from, to string) error { return patiently(func() error { return os.Rename(from, to) }) }

// remove is content with a file that is gone already.
func remove(path string) error {
	return unlessMissing(patiently(func() error { return os.Remove(path) }))
}

// touch makes an empty file, and its folder.
func touch(path string) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	return os.WriteFile(path, nil, 0o666)
}

func copyFile(from, to string) error {
	source, err := os.Open(from)
	if err != nil {
		return err
	}
	defer source.Close()
	target, err := os.Create(to)
	if err != nil {
		return err
	}
	_, err = io.Copy(target, source)
	return errors.Join(cause(err), cause(target.Close()))
}

// flush puts a file on disk with the owner and permissions of the one that it replaces, as far as is allowed.
func flush(path, replaced string) error {
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	if old, err := os.Stat(replaced); err == nil {
		keepOwner(file, old)
		_ = file.Chmod(old.Mode().Perm()) // some file systems have no permissions
	}
	return errors.Join(cause(file.Sync()), cause(file.Close()))
}

// syncFolders makes renames outlast a power cut, on the systems that can.
func syncFolders(dirs ...string) {
	for _, dir := range dirs {
		if folder, err := os.Open(dir); err == nil {
			_ = folder.Sync()
			_ = folder.Close()
		}
	}
}
