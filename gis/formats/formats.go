// Package formats reads and writes layers in the format that a file's extension names.
package formats

import (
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
	"github.com/scrpipe/scrpipe/gis/shapefile"
	"github.com/scrpipe/scrpipe/gis/table"
	"github.com/scrpipe/scrpipe/gis/xlsx"
	"github.com/scrpipe/scrpipe/internal/fault"
)

type format struct {
	read  func(string, gis.ReadOptions) (*gis.Layer, error)
	write func(string, *gis.Layer, gis.WriteOptions) (gis.Written, error)
	// sidecars are read and written with the file; indexes go stale when it is written.
	sidecars, indexes []string
	fieldNames        func([]string) []string
	check             func(*gis.Layer, gis.WriteOptions) error
}

var formats = map[string]format{
	".shp": {
		read: shapefile.Read, write: shapefile.Write, fieldNames: shapefile.FieldNames, check: shapefile.Check,
		sidecars: []string{".shx", ".dbf", ".prj", ".cpg"}, indexes: []string{".qix", ".sbn", ".sbx", ".qpj"},
	},
	".zip":        {read: shapefile.ReadZip},
	".geojson":    {read: geojson.Read, write: geojson.Write, check: geojson.Check},
	".json":       {read: geojson.Read, write: geojson.Write, check: geojson.Check},
	".geojsonl":   {read: geojson.Read, write: geojson.WriteLines, check: geojson.Check},
	".geojsons":   {read: geojson.Read},
	".ndjson":     {read: geojson.Read},
	".gpkg":       {read: geopackage.Read, write: geopackage.Write, fieldNames: geopackage.FieldNames},
	".parquet":    {read: geoparquet.Read, write: geoparquet.Write},
	".geoparquet": {read: geoparquet.Read},
	".csv":        {read: table.Read, write: table.Write, sidecars: []string{".csvt", ".prj"}},
	".tsv":        {read: table.Read},
	".txt":        {read: table.Read},
	".xlsx":       {read: xlsx.Read},
}

func lookup(path string) format { return formats[strings.ToLower(filepath.Ext(path))] }

func extensions(has func(format) bool) string {
	return strings.Join(slices.DeleteFunc(slices.Sorted(maps.Keys(formats)), func(e string) bool { return !has(formats[e]) }), " ")
}

// CheckReadable reports whether the path's extension names a format that is read.
func CheckReadable(path string) error {
	if lookup(path).read == nil {
		return fault.Config.Errorf("%s is not in a format that can be read; those are %s", path, extensions(func(format) bool { return true }))
	}
	return nil
}

// CheckWritable reports whether the path's extension names a format that is written.
func CheckWritable(path string) error {
	if lookup(path).write == nil {
		return fault.Config.Errorf("%s is not in a format that can be written; those are %s", path, extensions(func(f format) bool { return f.write != nil }))
	}
	return nil
}

// Read reads a layer.
func Read(path string, o gis.ReadOptions) (l *gis.Layer, err error) {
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
	// The library behind workbooks panics on some damaged files.
	defer func() {
		if cause := recover(); cause != nil {
			l, err = nil, fault.Data.Errorf("%s is damaged: %v", path, cause)
		}
	}()
	return lookup(path).read(path, o)
}

// CheckLayer reports what the path's format could not hold of a layer, so that it is known before any long work.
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
	for _, extension := range lookup(path).sidecars {
		if found := sidecar.Find(path, extension); found != "" {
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
