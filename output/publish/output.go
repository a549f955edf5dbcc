package publish

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/scrpipe/scrpipe/internal/fault"
)

// Output is one destination.
type Output struct {
	Path string
	// Parts lists the files beside Path that belong to it. Those that exist and
	// are not written again are stale, and are removed. Outputs may share a part.
	Parts []string
	// Update marks an SQLite database, such as a GeoPackage, that is changed in a
	// copy so that its other tables stay. It may be listed more than once.
	Update bool
}

// names returns the base name of every file of the output.
func (o Output) names() []string {
	base := filepath.Base(o.Path)
	names := []string{base}
	for _, part := range o.Parts {
		names = append(names, filepath.Base(part))
	}
	if o.Update {
		names = append(names, base+"-wal", base+"-shm", base+"-journal")
	}
	return names
}

// owns reports whether a file of the output's folder belongs to it. Other
// programs write sidecars with their extensions in either case.
func (o Output) owns(name string) bool {
	base := filepath.Base(o.Path)
	return strings.HasPrefix(name, strings.TrimSuffix(base, filepath.Ext(base))) &&
		slices.ContainsFunc(o.names(), func(own string) bool { return strings.EqualFold(own, name) })
}

// beside returns the path of a file in the output's folder.
func (o Output) beside(name string) string { return filepath.Join(filepath.Dir(o.Path), name) }

// hidden names a working file of the output. A digest keeps it short whatever the output's name.
func (o Output) hidden(suffix string) string {
	digest := sha256.Sum256([]byte(strings.ToLower(filepath.Base(o.Path))))
	return o.beside(fmt.Sprintf(".scrpipe-%x.%s", digest[:6], suffix))
}

// Check reports what would stop [Begin], short of another run's lock, and leaves nothing behind.
func Check(outputs []Output, inputs []string) error {
	if err := checkOverlap(outputs, inputs); err != nil {
		return err
	}
	for _, o := range outputs {
		if err := o.checkWritable(); err != nil {
			return cannotWrite(o.Path, err)
		}
	}
	return nil
}

func checkOverlap(outputs []Output, inputs []string) error {
	for i, o := range outputs {
		for _, input := range inputs {
			if o.touches(input) {
				return fault.Config.Errorf("the output %s would overwrite the input %s; choose another name or folder", o.Path, input)
			}
		}
		for _, earlier := range outputs[:i] {
			sameDatabase := o.Update && earlier.Update && filepath.Clean(o.Path) == filepath.Clean(earlier.Path)
			if !sameDatabase && (o.touches(earlier.Path) || earlier.touches(o.Path)) {
				return fault.Config.Errorf("the outputs %s and %s would overwrite each other", earlier.Path, o.Path)
			}
		}
	}
	return nil
}

// touches reports whether publishing the output could replace or remove path.
// Names that differ only in case count as one, as they do on Windows and macOS.
func (o Output) touches(path string) bool {
	sameFolder := resolve(filepath.Dir(path)) == resolve(filepath.Dir(o.Path))
	return slices.ContainsFunc(o.names(), func(name string) bool {
		return sameFolder && strings.EqualFold(name, filepath.Base(path)) || sameFile(o.beside(name), path)
	})
}

func sameFile(a, b string) bool {
	first, err := os.Stat(a)
	if err != nil {
		return false
	}
	second, err := os.Stat(b)
	return err == nil && os.SameFile(first, second)
}

// resolve makes a folder's path absolute and follows links in the part of it that exists.
func resolve(dir string) string {
	if absolute, err := filepath.Abs(dir); err == nil {
		dir = absolute
	}
	if target, err := filepath.EvalSymlinks(dir); err == nil {
		return target
	}
	if parent := filepath.Dir(dir); parent != dir {
		return filepath.Join(resolve(parent), filepath.Base(dir))
	}
	return dir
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

func (o Output) checkWritable() error {
	for _, name := range o.names() {
		if info, err := os.Stat(o.beside(name)); err == nil && !info.Mode().IsRegular() {
			return fmt.Errorf("%s is a folder or a device, not a file", name)
		}
	}
	dir := filepath.Dir(o.Path)
	for range missingFolders(dir) {
		dir = filepath.Dir(dir)
	}
	// With a fixed name, the probe of a killed run goes with the next run's.
	probe := filepath.Join(dir, filepath.Base(o.hidden("probe")))
	err := os.Mkdir(probe, 0o777)
	if err == nil || errors.Is(err, fs.ErrExist) {
		if err = os.Remove(probe); err == nil || errors.Is(err, fs.ErrNotExist) {
			return nil
		}
	}
	return fmt.Errorf("%s: %w", dir, cause(err))
}

// cause drops the names of working files, which mean nothing to the user.
func cause(err error) error {
	switch e := err.(type) { //nolint:errorlint // an error that was given context keeps it
	case *fs.PathError:
		return e.Err
	case *os.LinkError:
		return e.Err
	}
	return err
}

func cannotWrite(path string, err error) error {
	return fault.IO.Errorf("cannot write %s: %w", path, cause(err))
}
