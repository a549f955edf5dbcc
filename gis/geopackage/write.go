package geopackage

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/internal/bulk"
	"github.com/scrpipe/scrpipe/gis/internal/shape"
	"github.com/scrpipe/scrpipe/gis/internal/sidecar"
	"github.com/scrpipe/scrpipe/gis/internal/wkb"
	"github.com/scrpipe/scrpipe/internal/boxindex"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/internal/task"
)

// writer puts one layer in a file.
type writer struct {
	db *bulk.DB
	*gis.Layer
	table, key, geometry string
	srs                  int
	boxes                []orb.Bound // of each row that has a shape
	kind                 shape.Kind  // of the column; 0 is any
}

// insert adds count rows of width values, which fill supplies.
func (w *writer) insert(table string, count, width int, fill func(row int, values *bulk.Row)) {
	w.db.Repeat("INSERT INTO "+quote(table)+" VALUES (?"+strings.Repeat(",?", width-1)+")", count, fill)
}

var reservedName = regexp.MustCompile(`(?i)^(gpkg_|rtree_|sqlite_|layer_styles$)`)

// Write stores the layer with a spatial index and any styles. In an existing
// file it replaces the table of that name and keeps the others. If it fails, the file is as it was.
func Write(path string, l *gis.Layer, o gis.WriteOptions) (written gis.Written, err error) {
	if err := Check(l, o); err != nil {
		return written, fault.Data.Errorf("%s: %w", filepath.Base(path), err)
	}
	_, err = os.Lstat(path)
	isNew := errors.Is(err, fs.ErrNotExist)
	w := &writer{db: bulk.Open(path), Layer: l, table: l.Name}
	defer func() {
		// Closing rolls back what was not committed.
		if err = cmp.Or(err, w.db.Close()); err == nil {
			return
		}
		err = fmt.Errorf("writing %s: %w", filepath.Base(path), err)
		if isNew {
			_ = os.Remove(path) // it may never have been made
		}
	}()
	protection := `PRAGMA journal_mode = delete`
	if isNew {
		protection = `PRAGMA journal_mode = off; PRAGMA synchronous = off` // there is nothing to lose
	}
	w.db.Exec(protection + `; PRAGMA page_size = 16384; BEGIN`)
	if reservedName.MatchString(l.Name) {
		w.table = "_" + l.Name
	}
	written.Fields = FieldNames(l.Names())
	for i, name := range l.Names() {
		if name != written.Fields[i] {
			written.Warnings = append(written.Warnings, fmt.Sprintf(
				"%s: field %q is stored as %q, since names must differ in more than letter case",
				filepath.Base(path), name, written.Fields[i]))
		}
	}
	w.key, w.geometry = unusedName("fid", written.Fields), unusedName("geom", written.Fields)
	var tables int
	w.db.Lookup(&tables, `SELECT count(*) FROM sqlite_master`)
	if tables == 0 {
		w.db.Exec(`PRAGMA application_id = 0x47504B47; PRAGMA user_version = 10200`)
	}
	w.db.Exec(coreTables)
	w.dropTable()
	w.register()
	var features []cell
	var order []int
	jobs := []func(){func() { w.writeRows(written.Fields) }, func() { features, order = w.sortFeatures() }}
	if err := task.Each(context.Background(), len(jobs), 1, func(job, _ int) { jobs[job]() }); err != nil {
		return written, err
	}
	w.describeJSON(written.Fields)
	if l.Geometry != nil {
		written.Warnings = append(written.Warnings, sidecar.LostCRS(path, l.CRS)...)
		w.writeIndex(features, order)
		w.writeStyles(o.Styles)
	}
	w.db.Exec(`COMMIT`)
	return written, nil
}

func (w *writer) dropTable() {
	var name string
	if w.db.Lookup(&name, `SELECT column_name FROM gpkg_geometry_columns WHERE table_name = ? COLLATE NOCASE`,
		w.table) {
		w.db.Exec("DROP TABLE IF EXISTS " + quote("rtree_"+w.table+"_"+name))
	}
	w.db.Exec("DROP TABLE IF EXISTS " + quote(w.table))
	for _, registry := range []string{
		"gpkg_extensions", "gpkg_geometry_columns", "gpkg_ogr_contents", "gpkg_data_columns", "gpkg_metadata_reference",
		"gpkg_contents",
	} {
		if w.db.Lookup(&name, `SELECT name FROM sqlite_master WHERE name = ?`, registry) {
			w.db.Exec("DELETE FROM "+registry+" WHERE table_name = ? COLLATE NOCASE", w.table)
		}
	}
}

func (w *writer) register() {
	wgs84, _ := gis.ParseCRS("EPSG:4326")
	w.addCRS(wgs84)
	const contents = `INSERT INTO gpkg_contents
		(table_name, data_type, identifier, last_change, min_x, min_y, max_x, max_y, srs_id)
		VALUES (?1, ?2, (SELECT ?1 WHERE NOT EXISTS (SELECT 1 FROM gpkg_contents WHERE identifier = ?1)),
		?3, ?4, ?5, ?6, ?7, ?8)`
	if w.Geometry == nil {
		w.db.Exec(contents, w.table, "attributes", fixedTime, nil, nil, nil, nil, 0)
		return
	}
	var extent orb.Bound
	var kinds []shape.Kind
	w.boxes = make([]orb.Bound, len(w.Geometry))
	for row, g := range w.Geometry {
		if shape.Empty(g) {
			continue
		}
		w.boxes[row] = shape.Bound(g)
		if kinds == nil {
			extent = w.boxes[row]
		}
		extent = boxindex.Union(extent, w.boxes[row])
		if !slices.Contains(kinds, shape.KindOf(g)) {
			kinds = append(kinds, shape.KindOf(g))
		}
	}
	// A column of one type may not hold another, so singles among multis are promoted.
	slices.Sort(kinds)
	if len(kinds) == 1 || len(kinds) == 2 && kinds[1] == kinds[0]+3 && kinds[1] != shape.Collection {
		w.kind = kinds[len(kinds)-1]
	}
	w.srs = w.addCRS(w.CRS)
	w.db.Exec(contents, w.table, "features", fixedTime, extent.Min[0], extent.Min[1], extent.Max[0], extent.Max[1],
		w.srs)
	w.db.Exec(`INSERT INTO gpkg_geometry_columns VALUES (?, ?, ?, ?, ?, 0)`,
		w.table, w.geometry, strings.ToUpper(shape.Names[w.kind]), w.srs, w.Z != nil)
}

// describeJSON marks the columns that hold JSON, in the way that GDAL and QGIS understand.
func (w *writer) describeJSON(fields []string) {
	for i, c := range w.Columns {
		if c.Kind == gis.JSON {
			w.db.Exec(schemaTables)
			w.db.Exec(`INSERT INTO gpkg_data_columns (table_name, column_name, mime_type)
				VALUES (?, ?, 'application/json')`, w.table, fields[i])
		}
	}
}

func (w *writer) writeRows(fields []string) {
	columns := []string{quote(w.key) + " INTEGER PRIMARY KEY NOT NULL"}
	if w.Geometry != nil {
		columns = append(columns, quote(w.geometry)+" "+strings.ToUpper(shape.Names[w.kind]))
	}
	stored := make([]*gis.Column, len(w.Columns))
	for i, c := range w.Columns {
		stored[i] = storable(c)
		columns = append(columns, quote(fields[i])+" "+sqlType(stored[i]))
	}
	w.db.Exec("CREATE TABLE " + quote(w.table) + " (" + strings.Join(columns, ", ") + ")")
	keys := w.keys()
	var blob []byte
	w.insert(w.table, w.Rows, len(columns), func(row int, values *bulk.Row) {
		values.Int(keys(row))
		switch {
		case w.Geometry == nil:
		case shape.Empty(w.Geometry[row]):
			values.Null()
		default:
			blob = w.appendGeometry(blob[:0], row)
			values.Blob(blob)
		}
		for _, c := range stored {
			switch {
			case c.IsNull(row):
				values.Null()
			case c.Kind == gis.Real:
				values.Real(c.Reals[row])
			case c.Kind == gis.Integer || c.Kind == gis.Boolean:
				values.Int(c.Ints[row])
			case c.Kind == gis.Binary:
				values.Blob([]byte(c.Texts[row]))
			default:
				values.Text(c.Texts[row])
			}
		}
	})
}

// keys keeps the features' own ids where they are rising whole numbers, and so keep the rows in order.
func (w *writer) keys() func(row int) int64 {
	ids := w.FeatureIDs
	usable := ids != nil && ids.Kind == gis.Integer
	for row := 0; usable && row < w.Rows; row++ {
		usable = !ids.IsNull(row) && ids.Ints[row] >= 0 && (row == 0 || ids.Ints[row] > ids.Ints[row-1])
	}
	if usable {
		return func(row int) int64 { return ids.Ints[row] }
	}
	return func(row int) int64 { return int64(row) + 1 }
}

func (w *writer) appendGeometry(out []byte, row int) []byte {
	const littleEndian, withEnvelope = 1, 2
	g := w.Geometry[row]
	if w.kind != 0 && shape.KindOf(g) != w.kind {
		g = shape.Multi(g)
	}
	out = binary.LittleEndian.AppendUint32(append(out, 'G', 'P', 0, littleEndian), uint32(w.srs))
	if _, isPoint := g.(orb.Point); !isPoint {
		out[3] |= withEnvelope
		box := w.boxes[row]
		for _, value := range []float64{box.Min[0], box.Max[0], box.Min[1], box.Max[1]} {
			out = binary.LittleEndian.AppendUint64(out, math.Float64bits(value))
		}
	}
	return wkb.Append(out, g, w.Heights(row), w.Z != nil)
}

func (w *writer) writeStyles(styles []gis.Style) {
	if len(styles) == 0 {
		return
	}
	w.db.Exec(stylesTable)
	w.db.Exec(`DELETE FROM layer_styles WHERE f_table_name = ? AND owner = 'scrpipe'`, w.table)
	w.db.Exec(`UPDATE layer_styles SET useAsDefault = 0 WHERE f_table_name = ?`, w.table)
	for i, style := range styles {
		// QGIS looks for an empty schema, and does not find a null one.
		w.db.Exec(`INSERT INTO layer_styles (f_table_catalog, f_table_schema, f_table_name, f_geometry_column,
			styleName, styleQML, styleSLD, useAsDefault, description, owner, update_time)
			VALUES ('', '', ?, ?, ?, ?, '', ?, ?, 'scrpipe', ?)`,
			w.table, w.geometry, style.Name, style.QML, i == 0, style.Description, fixedTime)
	}
}
