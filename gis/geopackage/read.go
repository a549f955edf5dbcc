// Package geopackage reads and writes OGC GeoPackage files.
package geopackage

import (
	"cmp"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/internal/archive"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/internal/sqlitefile"
)

// quote makes any text a name in SQL.
func quote(name string) string {
	return `"` + strings.NewReplacer(`"`, `""`, "\x00", "").Replace(name) + `"`
}

// eachRow runs a query, and calls visit after scanning each row into the targets.
func eachRow(db *sql.DB, query string, args, targets []any, visit func() error) error {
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
	db, err := sqlitefile.OpenToRead(path)
	if err != nil {
		return nil, err
	}
	defer db.Close()
	var name, kind string
	var names, features []string
	err = eachRow(db, `SELECT table_name, data_type FROM gpkg_contents WHERE data_type IN ('features', 'attributes', 'aspatial') AND table_name <> 'layer_styles' ORDER BY 1`,
		nil, []any{&name, &kind}, func() error {
			if names = append(names, name); kind == "features" {
				features = append(features, name)
			}
			return nil
		})
	if err != nil {
		return nil, fault.Data.Errorf("%s is not a readable GeoPackage: %w", path, err)
	}
	if o.Layer == "" && len(features) == 1 {
		names = features
	}
	at, err := archive.Choose(path, o.Layer, names)
	if err != nil {
		return nil, err
	}
	l := gis.NewLayer(path, "geopackage")
	l.Name, l.Encoding = names[at], "UTF-8"
	if err := readTable(db, l, slices.Contains(features, l.Name)); err != nil {
		return nil, fault.Data.Errorf("%s, layer %s: %w", path, l.Name, err)
	}
	return l, nil
}

// readCRS returns the name of the geometry column.
func readCRS(db *sql.DB, l *gis.Layer) (column string, err error) {
	var organisation, definition sql.NullString
	var code sql.NullInt64
	err = db.QueryRow(`SELECT column_name, organization, organization_coordsys_id, definition FROM gpkg_geometry_columns
		LEFT JOIN gpkg_spatial_ref_sys USING (srs_id) WHERE table_name = ?`, l.Name).Scan(&column, &organisation, &code, &definition)
	if err != nil {
		return "", fmt.Errorf("its geometry column is not registered: %w", err)
	}
	// Some programs label a made-up system with a code, so the definition comes first.
	l.CRS, _ = gis.ParseCRS(definition.String)
	if strings.EqualFold(organisation.String, "EPSG") && code.Int64 > 0 && l.CRS.EPSG() == 0 {
		if coded, err := gis.ParseCRS(fmt.Sprint("EPSG:", code.Int64)); err == nil && (coded.HasUnit() || !l.CRS.Known()) {
			l.CRS = coded
		}
	}
	return column, nil
}

func kindOf(declared string) gis.Kind {
	switch declared = strings.ToUpper(declared); {
	case declared == "BOOLEAN":
		return gis.Boolean
	case declared == "DATE":
		return gis.Date
	case declared == "DATETIME":
		return gis.DateTime
	case strings.HasPrefix(declared, "BLOB"):
		return gis.Binary
	case strings.Contains(declared, "INT"):
		return gis.Integer
	case slices.ContainsFunc([]string{"REAL", "DOUB", "FLOA", "NUM", "DEC"}, func(p string) bool { return strings.HasPrefix(declared, p) }):
		return gis.Real
	}
	return gis.Text
}

// plainKey reports whether a key has a name that GDAL or [Write] makes up.
func plainKey(name string) bool {
	name = strings.TrimPrefix(strings.ToLower(name), "ogc_")
	return name == "fid" || strings.TrimRight(name, "0123456789") == "fid_"
}

func readTable(db *sql.DB, l *gis.Layer, spatial bool) (err error) {
	var geometry, name, declared, order string
	if spatial {
		if geometry, err = readCRS(db, l); err != nil {
			return err
		}
		l.Geometry = []orb.Geometry{}
	}
	var key int
	var selected []string
	var targets []any
	err = eachRow(db, `SELECT name, type, pk FROM pragma_table_info(?)`, []any{l.Name}, []any{&name, &declared, &key}, func() error {
		// The plus hides the declared type, by which the driver would turn dates into time values.
		selected = append(selected, "+"+quote(name))
		column := &gis.Column{Name: name, Kind: kindOf(declared)}
		_, _ = fmt.Sscanf(strings.ToUpper(declared), "TEXT(%d)", &column.Width) // most types have no width
		switch {
		case spatial && strings.EqualFold(name, geometry):
			targets = append(targets, geometryTarget{l})
			return nil
		case key == 1 && column.Kind == gis.Integer:
			l.FeatureIDs, order = column, " ORDER BY "+quote(name)
			// A key with a name of its own is one of the user's attributes.
			if !plainKey(name) {
				l.Columns = append(l.Columns, column)
			}
		default:
			l.Columns = append(l.Columns, column)
		}
		targets = append(targets, columnTarget{column})
		return nil
	})
	if err != nil || len(selected) == 0 {
		return errors.Join(errors.New("the table is missing"), err)
	}
	if spatial && !slices.Contains(targets, any(geometryTarget{l})) {
		return fmt.Errorf("it has no column %s, which should hold its geometry", geometry)
	}
	err = eachRow(db, "SELECT "+strings.Join(selected, ",")+" FROM "+quote(l.Name)+order, nil, targets, func() error {
		l.Rows++
		return gis.CheckSize(l.Rows, len(l.Columns))
	})
	if err != nil {
		return fmt.Errorf("row %d: %w", l.Rows+1, err)
	}
	markJSON(db, l)
	return nil
}

// markJSON finds the text columns that are declared to hold JSON, and do. Most files lack the table that says so.
func markJSON(db *sql.DB, l *gis.Layer) {
	var name string
	_ = eachRow(db, `SELECT column_name FROM gpkg_data_columns WHERE table_name = ? AND mime_type = 'application/json'`, []any{l.Name}, []any{&name}, func() error {
		at := slices.Index(l.Names(), name)
		if at < 0 || l.Columns[at].Kind != gis.Text {
			return nil
		}
		c := l.Columns[at]
		for row, text := range c.Texts {
			if !c.IsNull(row) && !json.Valid([]byte(text)) {
				return nil
			}
		}
		c.Kind = gis.JSON
		return nil
	})
}

// HoldsOnly reports whether a GeoPackage has nothing but the named layers and the
// styles that [Write] gave them, so that a new file would lose nothing.
func HoldsOnly(path string, layers ...string) bool {
	db, err := sqlitefile.OpenToRead(path)
	if err != nil {
		return false
	}
	defer db.Close()
	own := []string{"gpkg_spatial_ref_sys", "gpkg_contents", "gpkg_geometry_columns", "gpkg_extensions", "gpkg_data_columns", "gpkg_data_column_constraints", "sqlite_sequence"}
	var name string
	foreign := errors.New("another table or style")
	return eachRow(db, `SELECT name FROM sqlite_master WHERE type IN ('table', 'view')`, nil, []any{&name}, func() error {
		if name == "layer_styles" {
			return eachRow(db, `SELECT 1 FROM layer_styles WHERE owner IS NOT 'scrpipe'`, nil, []any{new(int)}, func() error { return foreign })
		}
		if slices.Contains(own, name) || slices.ContainsFunc(layers, func(l string) bool { return name == l || strings.HasPrefix(name, "rtree_"+l+"_") }) {
			return nil
		}
		return foreign
	}) == nil
}
