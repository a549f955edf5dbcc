package geopackage

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/scrpipe/scrpipe/gis"
)

// maxFields is SQLite's limit on columns, less the key and the geometry.
const maxFields = 2000 - 2

// Check reports whether the layer's number of fields fits a GeoPackage.
func Check(l *gis.Layer, _ gis.WriteOptions) error {
	if len(l.Columns) > maxFields {
		return fmt.Errorf("the layer has %d fields, and a GeoPackage holds %d", len(l.Columns), maxFields)
	}
	return nil
}

// FieldNames makes names differ in more than letter case, as SQLite needs.
func FieldNames(names []string) []string {
	var stored []string
	for _, name := range names {
		stored = append(stored, unusedName(strings.ReplaceAll(name, "\x00", ""), stored))
	}
	return stored
}

func unusedName(name string, taken []string) string {
	free := name
	clashes := func(other string) bool { return strings.EqualFold(other, free) }
	for copies := 1; slices.ContainsFunc(taken, clashes); copies++ {
		free = fmt.Sprintf("%s_%d", name, copies)
	}
	return free
}

var sqlTypes = map[gis.Kind]string{
	gis.Integer: "INTEGER", gis.Real: "REAL", gis.Boolean: "BOOLEAN", gis.Date: "DATE", gis.DateTime: "DATETIME",
	gis.Binary: "BLOB",
}

// sqlType keeps a text's declared width where every value fits it.
func sqlType(c *gis.Column) string {
	tooLong := func(text string) bool { return utf8.RuneCountInString(text) > c.Width }
	if c.Kind == gis.Text && c.Width > 0 && !slices.ContainsFunc(c.Texts, tooLong) {
		return fmt.Sprintf("TEXT(%d)", c.Width)
	}
	return cmp.Or(sqlTypes[c.Kind], "TEXT")
}

// storable puts dates and times in the only forms that the standard allows. A column with
// a value that would lose by it, such as a time in no zone or another than UTC, is stored as text.
func storable(c *gis.Column) *gis.Column {
	read, stored := time.DateOnly, time.DateOnly
	if c.Kind == gis.DateTime {
		read, stored = "2006-01-02T15:04:05Z", "2006-01-02T15:04:05.000Z"
	} else if c.Kind != gis.Date {
		return c
	}
	out := &gis.Column{Name: c.Name, Kind: c.Kind, Texts: make([]string, len(c.Texts)), Null: c.Null}
	for row, text := range c.Texts {
		moment, err := time.Parse(read, text)
		if !c.IsNull(row) && (err != nil || moment.Nanosecond()%int(time.Millisecond) != 0) {
			return &gis.Column{Name: c.Name, Texts: c.Texts, Null: c.Null}
		}
		out.Texts[row] = moment.Format(stored)
	}
	return out
}
