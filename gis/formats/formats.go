// Package formats reads and writes layers in the format that a file's extension names.
package formats

import (
	"context"
	"errors"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/geojson"
	"github.com/scrpipe/scrpipe/gis/geopackage"
	"github.com/scrpipe/scrpipe/gis/geoparquet"
	"github.com/scrpipe/scrpipe/gis/internal/sidecar"
	"github.com/scrpipe/scrpipe/gis/internal/source"
	"github.com/scrpipe/scrpipe/gis/shapefile"
	"github.com/scrpipe/scrpipe/gis/table"
	"github.com/scrpipe/scrpipe/gis/xlsx"
	"github.com/scrpipe/scrpipe/internal/fault"
)

type format struct {
	read  func(context.Context, string, gis.ReadOptions) (*gis.Layer, error)
	write func(string, *gis.Layer, gis.WriteOptions) (gis.Written, error)
	// sidecars are read and written with the file; indexes go stale when it is written.
	sidecars, indexes []string
	fieldNames        func([]string) []string
	check             func(*gis.Layer, gis.WriteOptions) error
}

var formats = map[string]format{
	".shp": {
		read: shapefile.ReadContext, write: shapefile.Write, fieldNames: shapefile.FieldNames, check: shapefile.Check,
		sidecars: []string{".shx", ".dbf", ".prj", ".cpg"}, indexes: []string{".qix", ".sbn", ".sbx", ".qpj"},
	},
	".geojson":  {read: geojson.ReadContext, write: geojson.Write, check: geojson.Check},
	".json":     {read: geojson.ReadContext, write: geojson.Write, check: geojson.Check},
	".geojsonl": {read: geojson.ReadContext, write: geojson.WriteLines, check: geojson.Check},
	".geojsons": {read: geojson.ReadContext},
	".ndjson":   {read: geojson.ReadContext},
	".gpkg": {
		read: geopackage.ReadContext, write: geopackage.Write, fieldNames: geopackage.FieldNames,
		check: geopackage.Check,
	},
	".parquet":    {read: geoparquet.ReadContext, write: geoparquet.Write},
	".geoparquet": {read: geoparquet.ReadContext},
	".csv":        {read: table.ReadContext, write: table.Write, sidecars: []string{".csvt", ".prj"}},
	".tsv":        {read: table.ReadContext},
	".txt":        {read: table.ReadContext},
	".xlsx":       {read: xlsx.ReadContext},
}

func extension(path string) string { return strings.ToLower(filepath.Ext(path)) }

func lookup(path string) format { return formats[extension(path)] }

func extensions(has func(format) bool) string {
	all := slices.Sorted(maps.Keys(formats))
	return strings.Join(slices.DeleteFunc(all, func(e string) bool { return !has(formats[e]) }), " ")
}

func readable() string { return extensions(func(format) bool { return true }) }

// CheckReadable reports whether the path's extension names a format that is read.
func CheckReadable(path string) error {
	if extension(path) != zipExtension && lookup(withoutGzip(path)).read == nil {
		return fault.Config.Errorf("%s is not in a format that can be read; those are %s, "+
			"each also in a .zip or with .gz added", path, readable())
	}
	return nil
}

// CheckWritable reports whether the path's extension names a format that is written.
func CheckWritable(path string) error {
	if lookup(path).write == nil {
		return fault.Config.Errorf("%s is not in a format that can be written; those are %s",
			path, extensions(func(f format) bool { return f.write != nil }))
	}
	return nil
}

// Read reads a layer, which may be packed with gzip or in a zip file.
func Read(path string, o gis.ReadOptions) (*gis.Layer, error) {
	return ReadContext(context.Background(), path, o)
}

// ReadContext is [Read], and returns the context's error soon after it ends.
func ReadContext(ctx context.Context, path string, o gis.ReadOptions) (l *gis.Layer, err error) {
	if err := CheckReadable(path); err != nil {
		return nil, err
	}
	switch info, err := os.Stat(path); {
	case errors.Is(err, fs.ErrNotExist):
		return nil, fault.Data.Errorf("%s does not exist", path)
	case err != nil:
		return nil, err
	case !info.Mode().IsRegular():
		return nil, fault.Data.Errorf("%s is not a file", path)
	case info.Size() == 0:
		return nil, fault.Data.Errorf("%s is empty", path)
	}
	defer fault.Contain(&err)
	read := lookup(path).read
	if extension(path) == zipExtension {
		read = readZip
	} else if extension(path) == gzipExtension || isGzip(path) {
		read = readGzip
	}
	l, err = read(ctx, path, o)
	return source.Outcome(ctx, l, err)
}

// CheckLayer reports what the path's format could not hold of a layer, so that it is known before any long work.
// Columns that have no values yet count as fields.
func CheckLayer(path string, l *gis.Layer, o gis.WriteOptions) error {
	if check := lookup(path).check; check != nil {
		if err := check(l, o); err != nil {
			return fault.Data.Errorf("cannot write %s: %w", path, err)
		}
	}
	return nil
}

// Write writes a layer, with any sidecars, straight to the path.
func Write(path string, l *gis.Layer, o gis.WriteOptions) (gis.Written, error) {
	if err := CheckWritable(path); err != nil {
		return gis.Written{}, err
	}
	return lookup(path).write(path, l, o)
}

// Files lists the path and those of its sidecars that exist.
func Files(path string) []string {
	files := []string{path}
	find := sidecar.Find
	if extension(path) == gzipExtension {
		find = gzipSidecar
	}
	for _, extension := range lookup(withoutGzip(path)).sidecars {
		if found := find(path, extension); found != "" {
			files = append(files, found)
		}
	}
	return files
}

// Parts lists every file that writing the path creates or makes stale.
func Parts(path string) []string {
	parts, f := []string{path}, lookup(path)
	for _, extension := range slices.Concat(f.sidecars, f.indexes) {
		parts = append(parts, sidecar.Name(path, extension))
	}
	return parts
}

// FieldNames returns the names under which the path's format stores columns.
func FieldNames(path string, names []string) []string {
	if rename := lookup(path).fieldNames; rename != nil {
		return rename(names)
	}
	return names
}
