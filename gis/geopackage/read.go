// Package geopackage reads and writes OGC GeoPackage files.
package geopackage

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"slices"
	"strings"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/internal/archive"
	"github.com/scrpipe/scrpipe/gis/internal/source"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/internal/sqlitefile"
)

// quote makes any text a name in SQL.
func quote(name string) string {
	return `"` + strings.NewReplacer(`"`, `""`, "\x00", "").Replace(name) + `"`
}

type querier interface {
	Query(query string, args ...any) (*sql.Rows, error)
}

// eachRow runs a query, and calls visit after scanning each row into the targets.
func eachRow(db querier, query string, args, targets []any, visit func() error) error {
	rows, err := db.Query(query, args...)
	if err != nil {
		return err
	}
	defer rows.Close()
	for err == nil && rows.Next() {
		if err = rows.Scan(targets...); err == nil {
			err = visit()
		} else {
			err = cmp.Or(errors.Unwrap(err), err) // without the driver's talk of column indexes
		}
	}
	return errors.Join(err, rows.Err())
}

// Read reads the table that o.Layer names, or the only one; beside a single
// table of features, plain tables are passed over.
func Read(path string, o gis.ReadOptions) (*gis.Layer, error) {
	return ReadContext(context.Background(), path, o)
}

// ReadContext is [Read], and stops when the context ends.
func ReadContext(ctx context.Context, path string, o gis.ReadOptions) (*gis.Layer, error) {
	db, err := sqlitefile.OpenToRead(path)
	if err != nil {
		return nil, err
	}
	defer db.Close()
	ctx, release := context.WithCancel(ctx)
	defer release()
	l := gis.NewLayer(path, "geopackage")
	s, err := newSession(ctx, db, path)
	if err != nil {
		return source.Outcome(ctx, l, fault.Data.Errorf("%s is not a readable GeoPackage: %w", path, err))
	}
	defer s.conn.Close()
	return source.Outcome(ctx, l, s.read(l, o.Layer))
}

func (s *session) read(l *gis.Layer, wanted string) error {
	const contents = `SELECT table_name, data_type FROM gpkg_contents
		WHERE data_type IN ('features', 'attributes', 'aspatial') AND table_name <> 'layer_styles' ORDER BY 1`
	var name, kind string
	var names, features []string
	err := eachRow(s, contents, nil, []any{&name, &kind}, func() error {
		names = append(names, name)
		if kind == "features" {
			features = append(features, name)
		}
		return nil
	})
	if err != nil {
		return fault.Data.Errorf("%s is not a readable GeoPackage: %w", l.Path, err)
	}
	if wanted == "" && len(features) == 1 {
		names = features
	}
	at, err := archive.Choose(l.Path, wanted, names)
	if err != nil {
		return err
	}
	l.Name, l.Encoding = names[at], "UTF-8"
	if err := s.readTable(l, slices.Contains(features, l.Name)); err != nil {
		return fault.Data.Errorf("%s, layer %s: %w", l.Path, l.Name, err)
	}
	return nil
}

// HoldsOnly reports whether a GeoPackage has nothing but the named layers and the
// styles that [Write] gave them, so that a new file would lose nothing.
func HoldsOnly(path string, layers ...string) bool {
	db, err := sqlitefile.OpenToRead(path)
	if err != nil {
		return false
	}
	defer db.Close()
	own := []string{
		"gpkg_spatial_ref_sys", "gpkg_contents", "gpkg_geometry_columns", "gpkg_extensions", "gpkg_data_columns",
		"gpkg_data_column_constraints", "sqlite_sequence",
	}
	var name string
	foreign := errors.New("another table or style")
	const tables = `SELECT name FROM sqlite_master WHERE type IN ('table', 'view')`
	const savedStyles = `SELECT 1 FROM layer_styles WHERE owner IS NOT 'scrpipe'`
	return eachRow(db, tables, nil, []any{&name}, func() error {
		if name == "layer_styles" {
			return eachRow(db, savedStyles, nil, []any{new(int)}, func() error { return foreign })
		}
		partOf := func(layer string) bool { return name == layer || strings.HasPrefix(name, "rtree_"+layer+"_") }
		if slices.Contains(own, name) || slices.ContainsFunc(layers, partOf) {
			return nil
		}
		return foreign
	}) == nil
}
