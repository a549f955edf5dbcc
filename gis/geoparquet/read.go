// Package geoparquet reads and writes GeoParquet with WKB geometry, and reads plain Parquet as a table.
package geoparquet

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"math/big"
	"os"
	"strconv"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"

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
}

// Read reads a file. Nested columns are left out, with a warning.
func Read(path string, _ gis.ReadOptions) (*gis.Layer, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	l := gis.NewLayer(path, "geoparquet")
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

func readMetadata(l *gis.Layer, table *parquet.File) (geometry string, err error) {
	text, found := table.Lookup("geo")
	if !found {
		return "", nil
	}
	var geo metadata
	if err := json.Unmarshal([]byte(text), &geo); err != nil {
		return "", fmt.Errorf("its geo metadata is damaged: %w", err)
	}
	column := geo.Columns[geo.Primary]
	if column.Encoding != "WKB" {
		return "", fmt.Errorf("its geometry is encoded as %q; save it with WKB encoding", column.Encoding)
	}
	crs := string(column.CRS)
	if column.CRS == nil {
		crs = "EPSG:4326"
	}
	// Early versions of the format hold WKT in a string.
	if _ = json.Unmarshal(column.CRS, &crs); crs != "null" {
		l.CRS, err = gis.ParseCRS(crs)
	}
	return geo.Primary, err
}

func readTable(l *gis.Layer, table *parquet.File) error {
	l.Rows = int(table.NumRows())
	geometry, err := readMetadata(l, table)
	if err = errors.Join(err, gis.CheckSize(l.Rows, len(table.Root().Columns()))); err != nil {
		return err
	}
	for _, source := range table.Root().Columns() {
		if !source.Leaf() || source.Repeated() {
			l.Warnings = append(l.Warnings, fmt.Sprintf("%s: column %s is nested, and was left out", l.Path, source.Name()))
			continue
		}
		add := func(v parquet.Value) (err error) {
			if v.IsNull() {
				shape.Store(&l.Geometry, &l.Z, nil, nil)
				return nil
			}
			g, heights, err := wkb.Decode(v.ByteArray())
			shape.Store(&l.Geometry, &l.Z, g, heights)
			return err
		}
		if source.Name() != geometry {
			column := &gis.Column{Name: source.Name()}
			l.Columns, add = append(l.Columns, column), appender(column, source.Type())
		}
		if count, err := eachValue(source, l.Rows, add); err != nil || count != l.Rows {
			return fmt.Errorf("column %s, row %d: %w", source.Name(), count+1, errors.Join(errors.New("it cannot be read"), err))
		}
	}
	return nil
}

func eachValue(source *parquet.Column, most int, add func(parquet.Value) error) (count int, err error) {
	pages, buffer := source.Pages(), make([]parquet.Value, 1024)
	defer pages.Close()
	for {
		page, err := pages.ReadPage()
		if errors.Is(err, io.EOF) {
			return count, nil
		} else if err != nil {
			return count, err
		}
		for values := page.Values(); !errors.Is(err, io.EOF); {
			var n int
			if n, err = values.ReadValues(buffer); err != nil && !errors.Is(err, io.EOF) || count+n > most {
				return count, errors.Join(err, io.ErrUnexpectedEOF)
			}
			for _, v := range buffer[:n] {
				if err := add(v); err != nil {
					return count, err
				}
				count++
			}
		}
		parquet.Release(page)
	}
}

const secondsPerDay = 24 * 60 * 60

// appender sets the column's kind, and returns the function that adds a value to it.
func appender(c *gis.Column, t parquet.Type) func(parquet.Value) error {
	text := func(v parquet.Value) string { return string(v.ByteArray()) }
	number := parquet.Value.Double
	var logical format.LogicalTypeValue
	if t.LogicalType() != nil {
		logical = t.LogicalType().Value
	}
	switch logical := logical.(type) {
	case *format.DecimalType:
		c.Kind, number = gis.Real, func(v parquet.Value) float64 { return decimal(v, logical.Scale) }
	case *format.DateType:
		c.Kind, text = gis.Date, func(v parquet.Value) string {
			return time.Unix(int64(v.Int32())*secondsPerDay, 0).UTC().Format(time.DateOnly)
		}
	case *format.TimestampType:
		c.Kind, text = gis.DateTime, func(v parquet.Value) string { return timestamp(v.Int64(), logical) }
	case *format.JsonType:
		c.Kind = gis.JSON
	case *format.StringType, *format.EnumType:
	default:
		if c.Kind = physicalKinds[t.Kind()]; t.Kind() == parquet.Float {
			number = func(v parquet.Value) float64 { return float64(v.Float()) }
		}
	}
	return func(v parquet.Value) error {
		switch null := v.IsNull(); {
		case c.Kind == gis.Real && null:
			c.Reals = append(c.Reals, math.NaN())
		case c.Kind == gis.Real:
			c.Reals = append(c.Reals, number(v))
		case c.Kind == gis.Integer || c.Kind == gis.Boolean:
			c.Ints, c.Null = append(c.Ints, v.Int64()), append(c.Null, null)
		case null:
			c.Texts, c.Null = append(c.Texts, ""), append(c.Null, true)
		default:
			c.Texts, c.Null = append(c.Texts, text(v)), append(c.Null, false)
		}
		return nil
	}
}

func decimal(v parquet.Value, scale int32) float64 {
	unscaled := big.NewInt(v.Int64())
	if v.Kind() != parquet.Int32 && v.Kind() != parquet.Int64 {
		raw := v.ByteArray()
		if unscaled.SetBytes(raw); len(raw) > 0 && raw[0] >= 0x80 {
			unscaled.Sub(unscaled, new(big.Int).Lsh(big.NewInt(1), uint(8*len(raw))))
		}
	}
	value, _ := strconv.ParseFloat(fmt.Sprintf("%ve%d", unscaled, -scale), 64)
	return value
}

var physicalKinds = map[parquet.Kind]gis.Kind{
	parquet.Boolean: gis.Boolean, parquet.Int32: gis.Integer, parquet.Int64: gis.Integer, parquet.Float: gis.Real, parquet.Double: gis.Real,
	parquet.Int96: gis.Binary, parquet.ByteArray: gis.Binary, parquet.FixedLenByteArray: gis.Binary,
}

func timestamp(ticks int64, t *format.TimestampType) string {
	moment, layout := time.Unix(0, ticks), "2006-01-02T15:04:05.999999999"
	switch t.Unit.Value.(type) {
	case *format.MilliSeconds:
		moment = time.UnixMilli(ticks)
	case *format.MicroSeconds:
		moment = time.UnixMicro(ticks)
	}
	if t.IsAdjustedToUTC {
		layout += "Z"
	}
	return moment.UTC().Format(layout)
}
