package formats

import (
	"archive/zip"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/internal/archive"
	"github.com/scrpipe/scrpipe/gis/internal/sidecar"
	"github.com/scrpipe/scrpipe/gis/internal/source"
	"github.com/scrpipe/scrpipe/gis/shapefile"
	"github.com/scrpipe/scrpipe/internal/fault"
)

const (
	gzipExtension = ".gz"
	zipExtension  = ".zip"
)

// withoutGzip is the name that a file has once it is unpacked.
func withoutGzip(file string) string {
	if extension(file) == gzipExtension {
		return sidecar.Name(file, "")
	}
	return file
}

// isGzip looks at the content, since downloads are often packed or unpacked on the way and keep their name.
func isGzip(file string) bool {
	in, err := os.Open(file)
	if err != nil {
		return false
	}
	defer in.Close()
	var magic [3]byte
	_, err = in.ReadAt(magic[:], 0)
	return err == nil && magic == [3]byte{0x1f, 0x8b, 8}
}

// gzipSidecar finds the sidecar of a packed file, which may be packed too.
func gzipSidecar(file, extension string) string {
	inner := sidecar.Name(withoutGzip(file), extension)
	if packed := sidecar.Find(inner+gzipExtension, gzipExtension); packed != "" {
		return packed
	}
	return sidecar.Find(inner, extension)
}

// unpacked describes a layer inside a packed file.
type unpacked struct {
	shown string // its name in messages
	inner string // its own file name
	// unpack writes the part with an extension, if there is one, to a path.
	unpack func(extension, to string) error
}

// read unpacks the layer into a temporary folder, since most formats are not read from start to end.
func (u unpacked) read(ctx context.Context, o gis.ReadOptions) (*gis.Layer, error) {
	folder, err := os.MkdirTemp("", "scrpipe-unpacked-")
	if err != nil {
		return nil, fmt.Errorf("unpacking %s: %w", u.shown, err)
	}
	defer os.RemoveAll(folder) //nolint:errcheck // the layer has been read, and the folder is temporary
	// The archive's own names never reach the file system.
	stem, f := filepath.Join(folder, filepath.Base(folder)), lookup(u.inner)
	for _, part := range append([]string{extension(u.inner)}, f.sidecars...) {
		if err := u.unpack(part, stem+part); err != nil {
			return nil, err
		}
	}
	main := stem + extension(u.inner)
	rename := strings.NewReplacer(main, u.shown, stem, sidecar.Name(withoutGzip(u.shown), "")).Replace
	l, err := f.read(ctx, main, o)
	if err != nil {
		return nil, fault.KindOf(err).Errorf("%w", renamedError{rename(err.Error()), err})
	}
	if l.Name == filepath.Base(stem) {
		l.Name = sidecar.Name(path.Base(filepath.ToSlash(u.inner)), "")
	}
	l.Path = u.shown
	for _, messages := range [][]string{l.Notes, l.Warnings} {
		for i := range messages {
			messages[i] = rename(messages[i])
		}
	}
	return l, nil
}

// renamedError speaks of the packed file in place of its temporary copy.
type renamedError struct {
	text  string
	cause error
}

func (e renamedError) Error() string { return e.text }
func (e renamedError) Unwrap() error { return e.cause }

func readGzip(ctx context.Context, file string, o gis.ReadOptions) (*gis.Layer, error) {
	inner := withoutGzip(file)
	return unpacked{file, inner, func(part, to string) error {
		from := file
		if part != extension(inner) {
			from = gzipSidecar(file, part)
		}
		if from == "" {
			return nil
		}
		in, err := source.Open(ctx, from)
		if err != nil {
			return err
		}
		defer in.Close()
		if !isGzip(from) {
			return archive.Unpack(ctx, from, in, in.Size, to)
		}
		plain, err := gzip.NewReader(in)
		if err != nil {
			return fault.Data.Errorf("%s is damaged or was cut off: %w", from, err)
		}
		return archive.Unpack(ctx, from, plain, in.Size, to)
	}}.read(ctx, o)
}

// preference orders the kinds of member, so that a layer is chosen over the tables and notes that come with it.
var preference = [][]string{
	{".shp"},
	{".gpkg", ".parquet", ".geoparquet", ".geojson", ".geojsonl", ".geojsons", ".ndjson"},
	{".csv", ".tsv", ".xlsx"},
	{".json", ".txt"},
}

// byPreference sorts the names that can be read by their kind, and returns those of the first kind too.
func byPreference(names []string) (all, preferred []string) {
	for _, kinds := range preference {
		for _, name := range names {
			if slices.Contains(kinds, extension(name)) {
				all = append(all, name)
			}
		}
		if preferred == nil {
			preferred = slices.Clone(all)
		}
	}
	return all, preferred
}

// Members lists the layers of a zip file, without the tables and notes that come with them.
// Each is a value for [gis.ReadOptions.Layer]. It is nil for any other file.
func Members(file string) []string {
	if info, err := os.Stat(file); err != nil || !info.Mode().IsRegular() || extension(file) != zipExtension {
		return nil
	}
	zipped, err := archive.Open(file)
	if err != nil {
		return nil // reading it says why
	}
	defer zipped.Close()
	var names []string
	for _, member := range zipped.File {
		if name := archive.Name(member); !archive.IsClutter(name) {
			names = append(names, name)
		}
	}
	_, preferred := byPreference(slices.Sorted(slices.Values(names)))
	return preferred
}

// chooseMember returns the member that layer names, or the only one of the preferred
// kind, and what is left of layer to name a table or sheet within it.
func chooseMember(file, layer string, names []string) (member, rest string, err error) {
	var named []string
	all, preferred := byPreference(names)
	for _, name := range all {
		if strings.EqualFold(layer, name) {
			return name, "", nil
		}
		for _, spelling := range []string{name, path.Base(name)} {
			if table, found := strings.CutPrefix(layer, spelling+"/"); found {
				return name, table, nil
			}
		}
		stem := sidecar.Name(name, "")
		if slices.ContainsFunc([]string{path.Base(name), stem, path.Base(stem)}, func(spelling string) bool {
			return strings.EqualFold(layer, spelling)
		}) {
			named = append(named, name)
		}
	}
	switch {
	case len(all) == 0:
		return "", "", fault.Data.Errorf("%s holds no file in a format that can be read; those are %s", file,
			readable())
	case len(named) == 1 && extension(named[0]) == ".gpkg" && extension(layer) != ".gpkg":
		// A GeoPackage is usually named after its main table.
		return named[0], path.Base(layer), nil
	case len(named) == 1 || len(named) > 1 && extension(named[0]) == ".shp":
		return named[0], "", nil
	case len(named) == 0 && (len(preferred) == 1 || extension(preferred[0]) == ".shp"):
		return preferred[0], layer, nil
	}
	at, err := archive.Choose(file, layer, all)
	return all[at], "", err
}

func readZip(ctx context.Context, file string, o gis.ReadOptions) (*gis.Layer, error) {
	zipped, err := archive.Open(file)
	if err != nil {
		return nil, err
	}
	defer zipped.Close()
	members := map[string]*zip.File{}
	var names []string
	for _, member := range zipped.File {
		if name := archive.Name(member); !archive.IsClutter(name) {
			names, members[strings.ToLower(name)] = append(names, name), member
		}
	}
	name, rest, err := chooseMember(file, o.Layer, names)
	if err != nil {
		return nil, err
	}
	if extension(name) == ".shp" {
		return shapefile.ReadZipContext(ctx, file, o)
	}
	asked := o.Layer == name
	o.Layer = rest
	l, err := unpacked{file + ": " + name, name, func(part, to string) error {
		member := members[strings.ToLower(sidecar.Name(name, part))]
		if member == nil {
			return nil
		}
		in, err := member.Open()
		if errors.Is(err, zip.ErrAlgorithm) || member.Flags&1 != 0 {
			return fault.Data.Errorf("%s: %s is encrypted, or packed by a method other than Deflate; unpack it first",
				file, name)
		} else if err != nil {
			return fault.Data.Errorf("%s is damaged: %w", file, err)
		}
		defer in.Close()
		return archive.Unpack(ctx, file+": "+name, in, archive.PackedSize(file, member), to)
	}}.read(ctx, o)
	if err == nil && len(names) > 1 && !asked {
		l.Notes = append(l.Notes, fmt.Sprintf("%s: %s is read; set layer to name another member", file, name))
	}
	return l, err
}
