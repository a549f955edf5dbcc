package geopackage

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"path/filepath"
	"testing"
	"time"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/internal/layertest"
)

// edited writes the sample and runs statements on the file.
func edited(t *testing.T, statements string) string {
	path := filepath.Join(t.TempDir(), "a.gpkg")
	_, err := Write(path, layertest.Sample(), gis.WriteOptions{})
	layertest.Check(t, err)
	db, err := sql.Open("sqlite", path)
	layertest.Check(t, err)
	_, err = db.Exec(statements)
	layertest.Check(t, errors.Join(err, db.Close()))
	return path
}

func withView(t *testing.T, query string) string {
	return edited(t, `CREATE VIEW v AS WITH RECURSIVE c(x) AS (SELECT 1 UNION ALL SELECT x + 1 FROM c) `+query+`;
		INSERT INTO gpkg_contents (table_name, data_type) VALUES ('v', 'attributes')`)
}

func TestComputedColumnsAreRead(t *testing.T) {
	l, err := Read(edited(t, `ALTER TABLE towns ADD COLUMN twice REAL AS (2 * b)`), gis.ReadOptions{})
	layertest.Check(t, err)
	if c, err := l.Find("twice"); err != nil || c.Reals[2] != 4 {
		t.Errorf("got %+v, %v", c, err)
	}
	l, err = Read(withView(t, `SELECT x / 2.0 AS half FROM c LIMIT 3`), gis.ReadOptions{Layer: "v"})
	layertest.Check(t, err)
	if got := fmt.Sprint(l.Columns[0].Reals); got != "[0.5 1 1.5]" {
		t.Errorf("got %s", got)
	}
}

func TestEndlessViewsEnd(t *testing.T) {
	view := gis.ReadOptions{Layer: "v"}
	_, err := Read(withView(t, `SELECT zeroblob(900000000) FROM c`), view)
	layertest.Refused(t, err, "too big")

	stalls := withView(t, `SELECT x FROM c WHERE x = 1`)
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	if _, err := ReadContext(ctx, stalls, view); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("got %v", err)
	}
	defer func(usual time.Duration) { basePatience = usual }(basePatience)
	basePatience = 200 * time.Millisecond
	_, err = Read(stalls, view)
	layertest.Refused(t, err, "gave no row")
}

func TestTheSystemMayBeOnlyInTheColumnForWKT2(t *testing.T) {
	l, err := Read(edited(t, `ALTER TABLE gpkg_spatial_ref_sys ADD COLUMN definition_12_063 TEXT;
		UPDATE gpkg_spatial_ref_sys SET definition_12_063 = definition, definition = 'undefined',
		organization = 'NONE'`),
		gis.ReadOptions{})
	layertest.Check(t, err)
	if l.CRS.EPSG() != 6677 {
		t.Errorf("got %s", l.CRS.Name())
	}
}

func TestTimesTakeTheStandardsFormOrStayText(t *testing.T) {
	for text, want := range map[string]string{
		"2020-01-02T03:04:05Z":      "DATETIME 2020-01-02T03:04:05.000Z",
		"2020-01-02T03:04:05.25Z":   "DATETIME 2020-01-02T03:04:05.250Z",
		"2020-01-02T03:04:05.0001Z": "TEXT 2020-01-02T03:04:05.0001Z",
		"2020-01-02T03:04:05":       "TEXT 2020-01-02T03:04:05",
		"2020-01-02T03:04:05+09:00": "TEXT 2020-01-02T03:04:05+09:00",
	} {
		if c := storable(&gis.Column{Kind: gis.DateTime, Texts: []string{text}}); sqlType(c)+" "+c.Texts[0] != want {
			t.Errorf("%s: got %s %s", text, sqlType(c), c.Texts[0])
		}
	}
}
