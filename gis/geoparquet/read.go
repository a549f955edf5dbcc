// Package geoparquet writes GeoParquet with WKB geometry. It reads that, GeoArrow's
// encodings and Parquet's own geometry types, and plain Parquet as a table.
package geoparquet

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/parquet-go/parquet-go"
	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/internal/shape"
	"github.com/scrpipe/scrpipe/gis/internal/source"
	"github.com/scrpipe/scrpipe/gis/internal/wkb"
	"github.com/scrpipe/scrpipe/internal/fault"
)

// Read reads a file. Lists, maps and structures become JSON.
func Read(path string, o gis.ReadOptions) (*gis.Layer, error) {
	return ReadContext(context.Background(), path, o)
}

// ReadContext is [Read], and stops when the context ends.
func ReadContext(ctx context.Context, path string, _ gis.ReadOptions) (_ *gis.Layer, err error) {
	defer fault.Contain(&err)
	file, err := source.Open(ctx, path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	r := reader{ctx: ctx, layer: gis.NewLayer(path, "geoparquet"), room: source.NewBudget(file.Size)}
	r.layer.Encoding = "UTF-8"
	if r.table, err = openTable(file, file.Size); err == nil {
		err = r.readTable()
	}
	if err != nil {
		err = fault.Data.Errorf("%s: %w", path, err)
	}
	return source.Outcome(ctx, r.layer, err)
}

type reader struct {
	ctx   context.Context
	table *parquet.File
	layer *gis.Layer
	room  source.Budget
}

func (r *reader) readTable() error {
	l, columns := r.layer, r.table.Root().Columns()
	l.Rows = int(r.table.NumRows())
	geometry, err := findGeometry(r.table)
	if err = errors.Join(err, gis.CheckSize(l.Rows, len(columns))); err != nil {
		return err
	}
	if err := r.checkPages(); err != nil {
		return err
	}
	geometry.setCRS(l)
	for _, column := range columns {
		switch nested := !column.Leaf() || column.Repeated(); {
		case geometry.name != "" && column.Name() == geometry.name && l.Geometry == nil:
			l.Geometry = make([]orb.Geometry, 0, l.Rows)
			if geometry.encoding == wkbEncoding {
				err = r.readWKB(column)
			} else {
				err = r.readGeoArrow(column, geometry.encoding)
			}
		case nested && column.Name() == geometry.boxes:
			// The boxes that some writers add are an index, and no attribute.
		case nested:
			err = r.readNested(column)
		default:
			c := &gis.Column{Name: column.Name()}
			l.Columns, err = append(l.Columns, c), r.eachValue(column, appender(c, column.Type(), l.Rows))
			restoreUnsigned(c, column.Type())
		}
		if err != nil {
			return fmt.Errorf("column %s: %w", column.Name(), err)
		}
	}
	return nil
}

func (r *reader) readWKB(column *parquet.Column) error {
	if !column.Leaf() || column.Repeated() || column.Type().Kind() != parquet.ByteArray {
		return errors.New("it is named as the geometry, and does not hold WKB")
	}
	var decoder wkb.Decoder
	err := r.eachValue(column, func(v parquet.Value) (err error) {
		var g orb.Geometry
		var heights []float64
		if !v.IsNull() {
			g, heights, err = decoder.Decode(v.ByteArray())
		}
		shape.Store(&r.layer.Geometry, &r.layer.Z, g, heights)
		return err
	})
	r.layer.Notes = append(r.layer.Notes, decoder.Notes(r.layer.Path)...)
	return err
}

// readNested reads a column of lists, maps or structures.
func (r *reader) readNested(column *parquet.Column) error {
	// The library builds a row from Go's maps and slices before its size is known, so the values are weighed first.
	const bytesPerValue = 64
	for _, leaf := range leaves(column) {
		if err := r.eachValue(leaf, func(parquet.Value) error { return r.room.Spend(bytesPerValue) }); err != nil {
			return err
		}
	}
	l := r.layer
	in := parquet.NewReader(r.table, parquet.NewSchema(r.table.Schema().Name(), parquet.Group{column.Name(): column}))
	defer in.Close()
	c := &gis.Column{Name: column.Name(), Kind: gis.JSON}
	for range l.Rows {
		row := map[string]any{}
		if err := cmp.Or(r.ctx.Err(), in.Read(&row)); err != nil {
			return err
		}
		text, err := json.Marshal(row[c.Name])
		if err != nil {
			l.Warnings = append(l.Warnings,
				fmt.Sprintf("%s: column %s is left out, since JSON cannot hold it: %v", l.Path, c.Name, err))
			return nil
		}
		c.Texts, c.Null = append(c.Texts, string(text)), append(c.Null, row[c.Name] == nil)
	}
	l.Columns = append(l.Columns, c)
	return nil
}

// eachValue visits a leaf column, which must have a value or a list of them for each row.
func (r *reader) eachValue(column *parquet.Column, add func(parquet.Value) error) error {
	pages, buffer, rows := column.Pages(), make([]parquet.Value, 1024), 0
	defer pages.Close()
	miscounted := fmt.Errorf("it does not have the %d values that the file promises", r.layer.Rows)
	visit := func(v parquet.Value) error {
		if v.RepetitionLevel() == 0 {
			rows++
		}
		if rows == 0 || rows > r.layer.Rows {
			return miscounted
		}
		if kind := v.Kind(); kind == parquet.ByteArray || kind == parquet.FixedLenByteArray {
			if err := r.room.Spend(int64(len(v.ByteArray()))); err != nil {
				return err
			}
		}
		if err := add(v); err != nil {
			return fmt.Errorf("row %d: %w", rows, err)
		}
		return nil
	}
	for {
		page, err := pages.ReadPage()
		switch {
		case errors.Is(err, io.EOF) && rows == r.layer.Rows:
			return nil
		case errors.Is(err, io.EOF):
			return miscounted
		case err == nil:
			err = cmp.Or(r.ctx.Err(), eachOfPage(page, buffer, visit))
			parquet.Release(page)
		}
		if err != nil {
			return err
		}
	}
}

func eachOfPage(page parquet.Page, buffer []parquet.Value, visit func(parquet.Value) error) error {
	if dictionary := page.Dictionary(); dictionary != nil {
		indexes := page.Data()
		if slices.ContainsFunc(indexes.Int32(), func(i int32) bool { return i < 0 || int(i) >= dictionary.Len() }) {
			return errors.New("a value is missing from its dictionary")
		}
	}
	values := page.Values()
	for {
		n, err := values.ReadValues(buffer)
		for _, v := range buffer[:n] {
			if err := visit(v); err != nil {
				return err
			}
		}
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil || n == 0 {
			return cmp.Or(err, io.ErrNoProgress)
		}
	}
}
