package publish

import (
	"errors"
	"io"
	"io/fs"
	"os"
)

// list returns the sorted names in a folder; a missing folder is empty.
func list(dir string) ([]string, error) {
	entries, err := os.ReadDir(dir)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	names := make([]string, len(entries))
	for i, entry := range entries {
		names[i] = entry.Name()
	}
	return names, err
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

// flush puts a file on disk with the permissions of the one that it replaces.
func flush(path, replaced string) error {
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	if old, err := os.Stat(replaced); err == nil {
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
