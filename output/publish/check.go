package publish

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"unicode/utf8"

	"github.com/scrpipe/scrpipe/internal/fault"
)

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
		at := slices.IndexFunc(inputs, o.touches)
		if at >= 0 {
			return fault.Config.Errorf("the output %s would overwrite the input %s; choose another name or folder",
				o.Path, inputs[at])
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
func (o Output) touches(path string) bool {
	return slices.ContainsFunc(o.names(), func(name string) bool {
		return sameName(o.beside(name), path) || sameName(o.destination(name), follow(path)) ||
			sameFile(o.beside(name), path)
	})
}

// sameName counts file names that differ only in case as one on every system, so that a study works on all.
func sameName(a, b string) bool {
	if !strings.EqualFold(filepath.Base(a), filepath.Base(b)) {
		return false
	}
	first, second := resolve(filepath.Dir(a)), resolve(filepath.Dir(b))
	foldsCase := runtime.GOOS == "windows" || runtime.GOOS == "darwin"
	return first == second || foldsCase && strings.EqualFold(first, second)
}

// longestName is the limit of every common file system. A name beyond it may be reported as merely absent.
const longestName = 255

func (o Output) checkWritable() error {
	for _, name := range o.names() {
		info, err := os.Stat(o.beside(name))
		switch {
		case utf8.RuneCountInString(name) > longestName:
			return fmt.Errorf("its name has more than %d characters", longestName)
		case errors.Is(err, fs.ErrNotExist), errors.Is(err, syscall.ENOTDIR):
		case err != nil:
			return err
		case !info.Mode().IsRegular():
			return fmt.Errorf("%s is a folder or a device, not a file", name)
		}
	}
	if err := checkFolder(o); err != nil {
		return err
	}
	if err := o.checkLinks(); err != nil {
		return err
	}
	return o.checkReplaceable()
}

// checkReplaceable finds a part that Windows would not let go of. A database needs no rename.
func (o Output) checkReplaceable() error {
	if o.Update {
		return nil
	}
	for _, name := range o.names() {
		if err := patiently(func() error { return replaceable(o.destination(name)) }); err != nil {
			return fmt.Errorf("%s %w", name, err)
		}
	}
	return nil
}

// checkFolder tries the output's folder, or the nearest of its ancestors that exists.
func checkFolder(o Output) error {
	dir := filepath.Dir(o.Path)
	for range missingFolders(dir) {
		dir = filepath.Dir(dir)
	}
	// With a fixed name, the probe of a killed run goes with the next run's.
	probe := filepath.Join(dir, filepath.Base(o.hidden("probe")))
	err := os.Mkdir(probe, 0o777)
	if err == nil || errors.Is(err, fs.ErrExist) {
		err = remove(probe)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", dir, cause(err))
	}
	return nil
}
