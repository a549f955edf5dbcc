package geopackage

import (
	"cmp"
	"database/sql"
	"errors"
	"fmt"
	"strings"

	"github.com/scrpipe/scrpipe/gis"
)

const undefined = "undefined"

// readCRS returns the name of the geometry column.
func (s *session) readCRS(l *gis.Layer) (column string, err error) {
	var organisation, definition, newer sql.NullString
	var code, srs sql.NullInt64
	err = eachRow(s, `SELECT column_name, srs_id, organization, organization_coordsys_id, definition
		FROM gpkg_geometry_columns LEFT JOIN gpkg_spatial_ref_sys USING (srs_id) WHERE table_name = ? LIMIT 1`,
		[]any{l.Name}, []any{&column, &srs, &organisation, &code, &definition}, func() error { return nil })
	if err != nil || column == "" {
		return "", errors.Join(errors.New("its geometry column is not registered"), err)
	}
	// The extension gpkg_crs_wkt holds the systems that WKT 1 cannot express. Most files lack its column.
	_ = eachRow(s, `SELECT definition_12_063 FROM gpkg_spatial_ref_sys WHERE srs_id = ? LIMIT 1`,
		[]any{srs}, []any{&newer}, func() error { return nil })
	var unread error
	for _, text := range []string{definition.String, newer.String} {
		if text != "" && !strings.EqualFold(text, undefined) && !l.CRS.Known() {
			l.CRS, unread = gis.ParseCRS(text)
		}
	}
	// Some programs label a made-up system with a code, so the definition comes first.
	authority := strings.ToUpper(organisation.String)
	if (authority == "EPSG" || authority == "ESRI") && code.Int64 > 0 {
		if coded, err := gis.ParseCRS(fmt.Sprint(authority, ":", code.Int64)); err == nil {
			l.CRS = l.CRS.OrCode(coded)
		}
	}
	if unread != nil && !l.CRS.Known() {
		l.Warnings = append(l.Warnings,
			fmt.Sprintf("%s: its coordinate system is ignored, so set crs beside its path: %v", l.Path, unread))
	}
	return column, nil
}

// addCRS returns the system's key in the file.
func (w *writer) addCRS(crs gis.CRS) (srs int) {
	const firstCustom = 100000
	if !crs.Known() {
		return -1
	}
	authority, code := crs.Code()
	organisation, definition := cmp.Or(authority, "NONE"), cmp.Or(crs.WKT(), undefined)
	if w.db.Lookup(&srs, `SELECT srs_id FROM gpkg_spatial_ref_sys WHERE organization = ?1 COLLATE NOCASE AND
		CASE WHEN ?2 > 0 THEN organization_coordsys_id = ?2 ELSE definition = ?3 END`, organisation, code, definition) {
		return srs
	}
	srs = code
	if srs == 0 || w.db.Lookup(new(int), `SELECT 1 FROM gpkg_spatial_ref_sys WHERE srs_id = ?`, srs) {
		w.db.Lookup(&srs, `SELECT max(?, max(srs_id) + 1) FROM gpkg_spatial_ref_sys`, firstCustom)
	}
	names, values := "srs_name, srs_id, organization, organization_coordsys_id, definition", "?, ?, ?, ?, ?"
	// A file with the extension for WKT 2 demands a value in its column.
	if w.db.Lookup(new(int),
		`SELECT 1 FROM pragma_table_info('gpkg_spatial_ref_sys') WHERE name = 'definition_12_063'`) {
		names, values = names+", definition_12_063", values+", 'undefined'"
	}
	w.db.Exec("INSERT INTO gpkg_spatial_ref_sys ("+names+") VALUES ("+values+")",
		crs.Name(), srs, organisation, cmp.Or(code, srs), definition)
	return srs
}
