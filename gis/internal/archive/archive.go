// Package archive opens zip and gzip files within the limits, and chooses among the layers of a file.
package archive

import (
	"archive/zip"
	"errors"
	"os"
	"slices"
	"strings"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/charset"
	"github.com/scrpipe/scrpipe/internal/fault"
)

// Open refuses an archive that would unpack beyond the limits. The sizes that it
// states can be relied on, since the zip reader fails on a member that outgrows its own.
func Open(path string) (*zip.ReadCloser, error) {
	const smallEnough = 100 << 20
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	archive, err := zip.OpenReader(path)
	if err != nil {
		return nil, fault.Data.Errorf("%s is damaged, or is not the kind of file that its extension says: %w",
			path, err)
	}
	total := 0.0
	for _, member := range archive.File {
		total += float64(member.UncompressedSize64)
	}
	if total > gis.MaxZipBytes || total > smallEnough && total > gis.MaxZipRatio*float64(info.Size()) {
		return nil, errors.Join(archive.Close(), fault.Data.Errorf(
			"%s would unpack to %.0f MB, beyond the limit of 16 GB and %d times its size", path, total/1e6,
			gis.MaxZipRatio))
	}
	return archive, nil
}

// Name is a member's name in UTF-8, with forward slashes.
func Name(member *zip.File) string {
	name, _ := charset.Detect([]byte(member.Name)).Decode([]byte(member.Name))
	return strings.ReplaceAll(name, `\`, "/")
}

// IsClutter reports whether a member is one of those that macOS adds beside the real ones.
func IsClutter(name string) bool {
	return strings.Contains(name, "__MACOSX/") || strings.Contains("/"+name, "/._")
}

// PackedSize is the size that a member states, as far as its archive has room for it.
func PackedSize(path string, member *zip.File) int64 {
	info, err := os.Stat(path)
	if err != nil {
		return 0
	}
	return int64(min(member.CompressedSize64, uint64(info.Size())))
}

// Choose returns the position of the wanted layer, or of the only one.
func Choose(path, wanted string, names []string) (int, error) {
	at := slices.Index(names, wanted)
	if at < 0 {
		at = slices.IndexFunc(names, func(name string) bool { return strings.EqualFold(name, wanted) })
	}
	switch {
	case len(names) == 0:
		return 0, fault.Data.Errorf("%s holds no layer", path)
	case wanted == "" && len(names) == 1:
		return 0, nil
	case wanted == "":
		return 0, fault.Data.Errorf("%s holds several layers; set layer, beside its path, to one of: %.400s",
			path, strings.Join(names, ", "))
	case at < 0:
		return 0, fault.Data.Errorf("%s has no layer %q; it holds: %.400s", path, wanted, strings.Join(names, ", "))
	}
	return at, nil
}
