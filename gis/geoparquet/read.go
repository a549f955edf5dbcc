// Package geoparquet reads and writes GeoParquet with WKB geometry, and reads plain Parquet as a table.
package geoparquet

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/parquet-go/parquet-go"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/internal/shape"
	"github.com/scrpipe/scrpipe/gis/internal/wkb"
	"github.com/scrpipe/scrpipe/internal/fault"
)

// metadata is the value of the file's "geo" key.
type metadata struct {
	Version string                    `json:"version"`
	Primary string                    `json:"primary_column"`
	Columns map[string]columnMetadata `json:"columns"`
}

type columnMetadata struct {
	Encoding string          `json:"encoding"`
	Types    []string        `json:"geometry_types"`
	CRS      json.RawMessage `json:"crs"` // absent means WGS 84, and null unknown
	Covering struct {
		Box struct {
			Left []string `json:"xmin"`
		} `json:"bbox"`
	} `json:"covering,omitzero"`
}

// Read reads a file. Lists, maps and structures become JSON.
func Read(path string, _ gis.ReadOptions) (l *gis.Layer, err error) {
	// The library panics on some damaged files.
	defer func() {
		if cause := recover(); cause != nil {
			l, err = nil, fault.Data.Errorf("%s is damaged: %v", path, cause)
		}
	}()
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	l = gis.NewLayer(path, "geoparquet")
	l.Encoding = "UTF-8"
	table, err := parquet.OpenFile(file, info.Size(), parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true))
	if err == nil {
		err = readTable(l, table)
	}
	if err != nil {
		return nil, fault.Data.Errorf("%s: %w", path, err)
	}
	return l, nil
}

func readMetadata(l *gis.Layer, table *parquet.File) (geometry, boxes string, err error) {
	text, found := table.Lookup("geo")
	if !found {
		return "", "", nil
	}
	var geo metadata
	if err := json.Unmarshal([]byte(text), &geo); err != nil {
		return "", "", fmt.Errorf("its geo metadata is damaged: %w", err)
	}
	column := geo.Columns[geo.Primary]
	if column.Encoding != "WKB" {
		return "", "", fmt.Errorf("its geometry is encoded as %q; save it with WKB encoding", column.Encoding)
	}
	crs := string(column.CRS)
	if column.CRS == nil {
		crs = "EPSG:4326"
	}
	// Early versions of the format hold WKT in a string.
	if _ = json.Unmarshal(column.CRS, &crs); crs != "null" {
		l.CRS, err = gis.ParseCRS(crs)
	}
	if path := column.Covering.Box.Left; len(path) > 0 {
		boxes = path[0]
	}
	return geo.Primary, boxes, err
}

func readTable(l *gis.Layer, table *parquet.File) error {
	l.Rows = int(table.NumRows())
	geometry, boxes, err := readMetadata(l, table)
	if err = errors.Join(err, gis.CheckSize(l.Rows, len(table.Root().Columns())), checkPages(table)); err != nil {
		return err
	}
	if source := table.Root().Column(geometry); geometry != "" && (source == nil || !source.Leaf() || source.Type().Kind() != parquet.ByteArray) {
		return fmt.Errorf("its geo metadata names %q, which is not a column of WKB", geometry)
	}
	for _, source := range table.Root().Columns() {
		switch nested := !source.Leaf() || source.Repeated(); {
		case nested && source.Name() == boxes:
			// The boxes that some writers add are an index, and no attribute.
		case nested:
			err = readNested(l, table, source)
		case geometry != "" && source.Name() == geometry:
			err = eachValue(source, l.Rows, func(v parquet.Value) error { return addGeometry(l, v) })
		default:
			column := &gis.Column{Name: source.Name()}
			l.Columns, err = append(l.Columns, column), eachValue(source, l.Rows, appender(column, source.Type()))
			restoreUnsigned(column, source.Type())
		}
		if err != nil {
			return fmt.Errorf("column %s: %w", source.Name(), err)
		}
	}
	return nil
}

func addGeometry(l *gis.Layer, v parquet.Value) error {
	if v.IsNull() {
		shape.Store(&l.Geometry, &l.Z, nil, nil)
		return nil
	}
	g, heights, err := wkb.Decode(v.ByteArray())
	shape.Store(&l.Geometry, &l.Z, g, heights)
	return err
}

// readNested reads a column of lists, maps or structures.
func readNested(l *gis.Layer, table *parquet.File, source *parquet.Column) error {
	in := parquet.NewReader(table, parquet.NewSchema(table.Schema().Name(), parquet.Group{source.Name(): source}))
	defer in.Close()
	c := &gis.Column{Name: source.Name(), Kind: gis.JSON}
	for range l.Rows {
		row := map[string]any{}
		if err := in.Read(&row); err != nil {
			return err
		}
		text, err := json.Marshal(row[c.Name])
		if err != nil {
			l.Warnings = append(l.Warnings, fmt.Sprintf("%s: column %s is left out, since JSON cannot hold it: %v", l.Path, c.Name, err))
			return nil
		}
		c.Texts, c.Null = append(c.Texts, string(text)), append(c.Null, row[c.Name] == nil)
	}
	l.Columns = append(l.Columns, c)
	return nil
}

// eachValue visits a flat column, which must have a value for each row.
func eachValue(source *parquet.Column, rows int, add func(parquet.Value) error) error {
	pages, buffer, count := source.Pages(), make([]parquet.Value, 1024), 0
	defer pages.Close()
	for {
		page, err := pages.ReadPage()
		switch {
		case errors.Is(err, io.EOF) && count == rows:
			return nil
		case errors.Is(err, io.EOF) || err == nil && page.NumValues() > int64(rows-count):
			return fmt.Errorf("it does not have the %d values that the file promises", rows)
		case err != nil:
			return err
		}
		for values := page.Values(); !errors.Is(err, io.EOF); {
			var n int
			if n, err = values.ReadValues(buffer); err != nil && !errors.Is(err, io.EOF) || n == 0 && err == nil {
				return cmp.Or(err, io.ErrNoProgress)
			}
			for _, v := range buffer[:n] {
				if err := add(v); err != nil {
					return fmt.Errorf("row %d: %w", count+1, err)
				}
				count++
			}
		}
		parquet.Release(page)
	}
}
