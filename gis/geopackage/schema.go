package geopackage

// The tables and triggers here are those that the GeoPackage standard requires.

// fixedTime stands where the standard wants the time of the last change, so that equal layers give equal bytes.
const fixedTime = "2000-01-01T00:00:00.000Z"

const coreTables = `
CREATE TABLE IF NOT EXISTS gpkg_spatial_ref_sys (
  srs_name TEXT NOT NULL, srs_id INTEGER NOT NULL PRIMARY KEY, organization TEXT NOT NULL,
  organization_coordsys_id INTEGER NOT NULL, definition TEXT NOT NULL, description TEXT);
CREATE TABLE IF NOT EXISTS gpkg_contents (
  table_name TEXT NOT NULL PRIMARY KEY, data_type TEXT NOT NULL, identifier TEXT UNIQUE, description TEXT DEFAULT '',
  last_change DATETIME NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ','now')),
  min_x DOUBLE, min_y DOUBLE, max_x DOUBLE, max_y DOUBLE, srs_id INTEGER,
  CONSTRAINT fk_gc_r_srs_id FOREIGN KEY (srs_id) REFERENCES gpkg_spatial_ref_sys(srs_id));
CREATE TABLE IF NOT EXISTS gpkg_geometry_columns (
  table_name TEXT NOT NULL, column_name TEXT NOT NULL, geometry_type_name TEXT NOT NULL,
  srs_id INTEGER NOT NULL, z TINYINT NOT NULL, m TINYINT NOT NULL,
  CONSTRAINT pk_geom_cols PRIMARY KEY (table_name, column_name), CONSTRAINT uk_gc_table_name UNIQUE (table_name),
  CONSTRAINT fk_gc_tn FOREIGN KEY (table_name) REFERENCES gpkg_contents(table_name),
  CONSTRAINT fk_gc_srs FOREIGN KEY (srs_id) REFERENCES gpkg_spatial_ref_sys (srs_id));
CREATE TABLE IF NOT EXISTS gpkg_extensions (
  table_name TEXT, column_name TEXT, extension_name TEXT NOT NULL, definition TEXT NOT NULL, scope TEXT NOT NULL,
  CONSTRAINT ge_tce UNIQUE (table_name, column_name, extension_name));
INSERT OR IGNORE INTO gpkg_spatial_ref_sys (srs_name, srs_id, organization, organization_coordsys_id, definition) VALUES
  ('Undefined Cartesian SRS', -1, 'NONE', -1, 'undefined'), ('Undefined geographic SRS', 0, 'NONE', 0, 'undefined')`

// schemaTables describe columns further.
const schemaTables = `
CREATE TABLE IF NOT EXISTS gpkg_data_columns (
  table_name TEXT NOT NULL, column_name TEXT NOT NULL, name TEXT, title TEXT, description TEXT, mime_type TEXT, ` +
	`constraint_name TEXT,
  CONSTRAINT pk_gdc PRIMARY KEY (table_name, column_name), CONSTRAINT gdc_tn UNIQUE (table_name, name));
CREATE TABLE IF NOT EXISTS gpkg_data_column_constraints (
  constraint_name TEXT NOT NULL, constraint_type TEXT NOT NULL, value TEXT, min NUMERIC, min_is_inclusive BOOLEAN,
  max NUMERIC, max_is_inclusive BOOLEAN, description TEXT, CONSTRAINT gdcc_ntv UNIQUE (constraint_name, ` +
	`constraint_type, value));
INSERT INTO gpkg_extensions SELECT name, NULL, 'gpkg_schema', ` +
	`'http://www.geopackage.org/spec121/#extension_schema', 'read-write'
  FROM sqlite_master WHERE name IN ('gpkg_data_columns', 'gpkg_data_column_constraints')
  AND name NOT IN (SELECT table_name FROM gpkg_extensions WHERE table_name NOT NULL)`

// stylesTable is where QGIS keeps styles.
const stylesTable = `
CREATE TABLE IF NOT EXISTS layer_styles (
  id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, f_table_catalog TEXT(256), f_table_schema TEXT(256), ` +
	`f_table_name TEXT(256),
  f_geometry_column TEXT(256), styleName TEXT(30), styleQML TEXT, styleSLD TEXT, useAsDefault BOOLEAN,
  description TEXT, owner TEXT(30), ui TEXT(30), update_time DATETIME);
INSERT OR IGNORE INTO gpkg_contents (table_name, data_type, identifier, last_change, srs_id)
  VALUES ('layer_styles', 'attributes', 'layer_styles', '` + fixedTime + `', 0)`

// indexTriggers keep the spatial index right when a GIS edits the layer. In each,
// 1 is the table, 2 the geometry column, 3 the key and 4 the index.
var indexTriggers = []struct{ suffix, body string }{
	{"insert", `AFTER INSERT ON %[1]s WHEN (` + filled + `) BEGIN ` + addToIndex + ` END`},
	{"update1", `AFTER UPDATE OF %[2]s ON %[1]s WHEN OLD.%[3]s = NEW.%[3]s AND (` + filled + `) ` +
		`BEGIN ` + addToIndex + ` END`},
	{"update2", `AFTER UPDATE OF %[2]s ON %[1]s WHEN OLD.%[3]s = NEW.%[3]s AND (` + emptied + `) ` +
		`BEGIN ` + dropFromIndex + ` END`},
	{"update3", `AFTER UPDATE ON %[1]s WHEN OLD.%[3]s != NEW.%[3]s AND (` + filled + `) ` +
		`BEGIN ` + dropFromIndex + addToIndex + ` END`},
	{"update4", `AFTER UPDATE ON %[1]s WHEN OLD.%[3]s != NEW.%[3]s AND (` + emptied + `) BEGIN DELETE FROM %[4]s ` +
		`WHERE id IN (OLD.%[3]s, NEW.%[3]s); END`},
	{"delete", `AFTER DELETE ON %[1]s WHEN OLD.%[2]s NOT NULL BEGIN ` + dropFromIndex + ` END`},
}

const (
	filled     = `NEW.%[2]s NOT NULL AND NOT ST_IsEmpty(NEW.%[2]s)`
	emptied    = `NEW.%[2]s IS NULL OR ST_IsEmpty(NEW.%[2]s)`
	addToIndex = `INSERT OR REPLACE INTO %[4]s VALUES (NEW.%[3]s, ST_MinX(NEW.%[2]s), ST_MaxX(NEW.%[2]s), ` +
		`ST_MinY(NEW.%[2]s), ST_MaxY(NEW.%[2]s));`
	dropFromIndex = `DELETE FROM %[4]s WHERE id = OLD.%[3]s;`
)
