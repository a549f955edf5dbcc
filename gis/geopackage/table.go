package geopackage

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/paulmach/orb"
	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/internal/source"
)

// session is one connection to a file that is being read. A view or a generated
// column is a program, so the time and the memory that a file may take are limited by its size.
type session struct {
	ctx      context.Context
	conn     *sql.Conn
	room     source.Budget
	patience time.Duration // for a query's first row
}

// basePatience is a variable for the tests' sake.
var basePatience = 30 * time.Second

func newSession(ctx context.Context, db *sql.DB, path string) (*session, error) {
	const perMegabyte, smallValue = time.Second, 1 << 20
	size := int64(0)
	target, _ := filepath.EvalSymlinks(path)
	for _, part := range []string{target, target + "-wal"} {
		if info, err := os.Stat(part); err == nil {
			size += info.Size()
		}
	}
	conn, err := db.Conn(ctx)
	if err != nil {
		return nil, err
	}
	longest := int(min(size+smallValue, gis.MaxValueBytes))
	if _, err := sqlite.Limit(conn, sqlite3.SQLITE_LIMIT_LENGTH, longest); err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	return &session{ctx, conn, source.NewBudget(size), basePatience + time.Duration(size>>20)*perMegabyte}, nil
}

// Query gives up on a query that never yields a row, as a recursive view may not.
func (s *session) Query(query string, args ...any) (*sql.Rows, error) {
	ctx, cancel := context.WithCancelCause(s.ctx)
	timer := time.AfterFunc(s.patience, func() {
		cancel(fmt.Errorf("it gave no row within %v; if it is a view, save it as a table", s.patience))
	})
	defer timer.Stop()
	rows, err := s.conn.QueryContext(ctx, query, args...)
	if err != nil && ctx.Err() != nil {
		return nil, context.Cause(ctx)
	}
	return rows, err
}

func kindOf(declared string) gis.Kind {
	declared = strings.ToUpper(declared)
	starts := func(prefix string) bool { return strings.HasPrefix(declared, prefix) }
	switch {
	case declared == "BOOLEAN":
		return gis.Boolean
	case declared == "DATE":
		return gis.Date
	case declared == "DATETIME":
		return gis.DateTime
	case starts("BLOB"):
		return gis.Binary
	case strings.Contains(declared, "INT"):
		return gis.Integer
	case slices.ContainsFunc([]string{"REAL", "DOUB", "FLOA", "NUM", "DEC"}, starts):
		return gis.Real
	}
	return gis.Text
}

// plainKey reports whether a key has a name that GDAL or [Write] makes up.
func plainKey(name string) bool {
	name = strings.TrimPrefix(strings.ToLower(name), "ogc_")
	return name == "fid" || strings.TrimRight(name, "0123456789") == "fid_"
}

// selection is the query that reads a table, with where each of its values goes.
type selection struct {
	columns []string
	targets []any
	order   string
}

func (s *session) selectColumns(l *gis.Layer, geometry string, shapes *geometryTarget) (q selection, err error) {
	var name, declared string
	var key int
	// table_xinfo also lists generated columns. Those hidden as 1 belong to virtual tables.
	const query = `SELECT name, type, pk FROM pragma_table_xinfo(?) WHERE hidden <> 1`
	err = eachRow(s, query, []any{l.Name}, []any{&name, &declared, &key}, func() error {
		// The plus hides the declared type, by which the driver would turn dates into time values.
		q.columns = append(q.columns, "+"+quote(name))
		if l.Geometry != nil && strings.EqualFold(name, geometry) {
			q.targets = append(q.targets, shapes)
			return nil
		}
		column := &gis.Column{Name: name, Kind: kindOf(declared)}
		if declared == "" {
			column.Kind = gis.Integer // a computed column widens to the type of its values
		}
		_, _ = fmt.Sscanf(strings.ToUpper(declared), "TEXT(%d)", &column.Width) // most types have no width
		isKey := key == 1 && column.Kind == gis.Integer && declared != ""
		if isKey {
			l.FeatureIDs, q.order = column, " ORDER BY "+quote(name)
		}
		// A key with a name of its own is one of the user's attributes.
		if !isKey || !plainKey(name) {
			l.Columns = append(l.Columns, column)
		}
		q.targets = append(q.targets, columnTarget{column, &s.room})
		return nil
	})
	if err != nil || len(q.columns) == 0 {
		return q, errors.Join(errors.New("the table is missing"), err)
	}
	if l.Geometry != nil && !slices.Contains(q.targets, any(shapes)) {
		return q, fmt.Errorf("it has no column %s, which should hold its geometry", geometry)
	}
	return q, nil
}

// statement has a view computed whole before its first row, since the driver can interrupt a query only until then.
func (s *session) statement(table string, q selection) (string, error) {
	query := "SELECT " + strings.Join(q.columns, ",") + " FROM " + quote(table) + q.order
	const views = `SELECT 1 FROM sqlite_master WHERE type = 'view' AND name = ? COLLATE NOCASE`
	err := eachRow(s, views, []any{table}, []any{new(int)}, func() error {
		query = fmt.Sprintf("WITH %[1]s AS MATERIALIZED (%[2]s LIMIT %[3]d) SELECT * FROM %[1]s",
			quote(table+" computed"), query, s.room.Left()/int64(bytesPerValue*len(q.columns))+1)
		return nil
	})
	return query, err
}

func (s *session) readTable(l *gis.Layer, spatial bool) (err error) {
	var geometry string
	if spatial {
		if geometry, err = s.readCRS(l); err != nil {
			return err
		}
		l.Geometry = []orb.Geometry{}
	}
	shapes := &geometryTarget{layer: l, room: &s.room}
	q, err := s.selectColumns(l, geometry, shapes)
	if err != nil {
		return err
	}
	query, err := s.statement(l.Name, q)
	if err != nil {
		return err
	}
	err = eachRow(s, query, nil, q.targets, func() error {
		l.Rows++
		return gis.CheckSize(l.Rows, len(l.Columns))
	})
	if err != nil {
		return fmt.Errorf("row %d: %w", l.Rows+1, err)
	}
	l.Notes = append(l.Notes, shapes.Notes(l.Path)...)
	s.markJSON(l)
	return nil
}

// markJSON finds the text columns that are declared to hold JSON, and do. Most files lack the table that says so.
func (s *session) markJSON(l *gis.Layer) {
	const query = `SELECT column_name FROM gpkg_data_columns WHERE table_name = ? AND mime_type = 'application/json'`
	var name string
	_ = eachRow(s, query, []any{l.Name}, []any{&name}, func() error {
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
