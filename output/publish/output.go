package publish

import (
	"crypto/sha256"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/internal/sqlitefile"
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
		names = append(names, base+sqlitefile.Log, base+sqlitefile.Index, base+sqlitefile.Journal)
	}
	return names
}

// owns reports whether a file of the output's folder belongs to it. Other programs write sidecars with their
// extensions in either case, and on Windows and macOS the rest of a name may differ in case too.
func (o Output) owns(name string) bool {
	sameStem := strings.HasPrefix(name, withoutExtension(filepath.Base(o.Path)))
	return slices.ContainsFunc(o.names(), func(own string) bool {
		return strings.EqualFold(own, name) && (own == name || sameStem || sameFile(o.beside(own), o.beside(name)))
	})
}

// beside returns the path of a file in the output's folder.
func (o Output) beside(name string) string { return filepath.Join(filepath.Dir(o.Path), name) }

// hidden names a working file of the output. A digest keeps it short whatever the output's name.
func (o Output) hidden(suffix string) string {
	digest := sha256.Sum256([]byte(strings.ToLower(filepath.Base(o.Path))))
	return o.beside(fmt.Sprintf(".scrpipe-%x.%s", digest[:6], suffix))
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
