// Package geopackage reads and writes OGC GeoPackage files.
package geopackage

import (
	"database/sql"
	"errors"
	"fmt"
	"math"
	"net/url"
	"path/filepath"
	"slices"
	"strings"

	_ "modernc.org/sqlite" // the database/sql driver

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/internal/archive"
	"github.com/scrpipe/scrpipe/gis/internal/shape"
	"github.com/scrpipe/scrpipe/gis/internal/wkb"
	"github.com/scrpipe/scrpipe/internal/fault"
)

func open(path, options string) (*sql.DB, error) {
	absolute, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	address := url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(absolute), "/"), RawQuery: options}
	return sql.Open("sqlite", address.String())
}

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
		}
	}
	return errors.Join(err, rows.Err())
}

// Read reads the table that o.Layer names, or the only one; beside a single
// table of features, plain tables are passed over.
func Read(path string, o gis.ReadOptions) (*gis.Layer, error) {
	db, err := open(path, "mode=ro")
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
	case strings.Contains(declared, "INT"):
		return gis.Integer
	case strings.HasPrefix(declared, "BLOB"):
		return gis.Binary
	case slices.ContainsFunc([]string{"REAL", "DOUB", "FLOA", "NUM", "DEC"}, func(p string) bool { return strings.HasPrefix(declared, p) }):
		return gis.Real
	}
	return gis.Text
}

func readTable(db *sql.DB, l *gis.Layer, spatial bool) (err error) {
	var geometry, name, declared, order string
	if spatial {
		if geometry, err = readCRS(db, l); err != nil {
			return err
		}
	}
	var key int
	var selected []string
	var targets []any
	err = eachRow(db, `SELECT name, type, pk FROM pragma_table_info(?)`, []any{l.Name}, []any{&name, &declared, &key}, func() error {
		// The plus hides the declared type, by which the driver would turn dates into time values.
		selected = append(selected, "+"+quote(name))
		column := &gis.Column{Name: name, Kind: kindOf(declared)}
		switch {
		case spatial && strings.EqualFold(name, geometry):
			targets = append(targets, geometryTarget{l})
			return nil
		case key == 1 && column.Kind == gis.Integer:
			l.FeatureIDs, order = column, " ORDER BY "+quote(name)
			// A key with a name of its own is one of the user's attributes.
			if !slices.Contains([]string{"fid", "ogc_fid", "fid_1"}, strings.ToLower(name)) {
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
	err = eachRow(db, "SELECT "+strings.Join(selected, ",")+" FROM "+quote(l.Name)+order, nil, targets, func() error {
		l.Rows++
		return gis.CheckSize(l.Rows, len(l.Columns))
	})
	if err != nil {
		return fmt.Errorf("row %d: %w", l.Rows+1, err)
	}
	return nil
}

type geometryTarget struct{ layer *gis.Layer }

func (t geometryTarget) Scan(value any) error {
	const headerLength = 8
	blob, _ := value.([]byte)
	if value == nil {
		shape.Store(&t.layer.Geometry, &t.layer.Z, nil, nil)
		return nil
	}
	if len(blob) < headerLength || string(blob[:2]) != "GP" {
		return errors.New("the value is not a GeoPackage geometry")
	}
	envelope := [8]int{0, 32, 48, 48, 64}[blob[3]>>1&7]
	g, heights, err := wkb.Decode(blob[min(headerLength+envelope, len(blob)):])
	shape.Store(&t.layer.Geometry, &t.layer.Z, g, heights)
	return err
}

// columnTarget appends values. SQLite lets any value into any column, so a
// column widens when a value does not fit its declared type.
type columnTarget struct{ *gis.Column }

func (c columnTarget) Scan(value any) error {
	whole, isWhole := value.(int64)
	number, isReal := value.(float64)
	if isReal && (c.Kind == gis.Integer || c.Kind == gis.Boolean) {
		reals, _ := c.Numbers()
		*c.Column = gis.Column{Name: c.Name, Kind: gis.Real, Reals: reals}
	}
	if numeric := c.Kind == gis.Integer || c.Kind == gis.Boolean || c.Kind == gis.Real; numeric && value != nil && !isWhole && !isReal {
		text := gis.Column{Name: c.Name}
		for row := range c.Len() {
			text.Texts, text.Null = append(text.Texts, c.String(row)), append(text.Null, c.IsNull(row))
		}
		*c.Column = text
	}
	switch {
	case c.Kind == gis.Real && value == nil:
		c.Reals = append(c.Reals, math.NaN())
	case c.Kind == gis.Real:
		c.Reals = append(c.Reals, number+float64(whole))
	case c.Kind == gis.Integer || c.Kind == gis.Boolean:
		c.Ints, c.Null = append(c.Ints, whole), append(c.Null, value == nil)
	default:
		var text sql.NullString
		if err := text.Scan(value); err != nil {
			return err
		}
		c.Texts, c.Null = append(c.Texts, text.String), append(c.Null, value == nil)
	}
	return nil
}

// HoldsOnly reports whether a GeoPackage has nothing but the named layers and the
// styles that [Write] gave them, so that a new file would lose nothing.
func HoldsOnly(path string, layers ...string) bool {
	db, err := open(path, "mode=ro")
	if err != nil {
		return false
	}
	defer db.Close()
	own := []string{"gpkg_spatial_ref_sys", "gpkg_contents", "gpkg_geometry_columns", "gpkg_extensions", "sqlite_sequence"}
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
