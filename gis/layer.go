package gis

import "github.com/paulmach/orb"

// Layer is a table of attributes whose rows may have a geometry.
type Layer struct {
	Name    string // the table, sheet or file stem
	Path    string // where it was read from, for messages
	Format  string // such as "shapefile" or "csv"
	Rows    int
	Columns []*Column

	// Geometry is nil for a plain table. A nil entry is a row with no shape.
	Geometry []orb.Geometry
	// Z is nil for a flat layer. Otherwise Z[row] has one height for each
	// vertex of the row's geometry in traversal order, or is nil.
	Z   [][]float64
	CRS CRS

	// FeatureIDs holds GeoJSON ids or GeoPackage keys, or is nil.
	FeatureIDs *Column
	// Lines holds the source line, sheet row or record number of each row, or is nil.
	Lines []int32

	Encoding string   // the text encoding that was used to read it
	Notes    []string // what the reader decided, for the log
	Warnings []string // what the user should look at
}

// ReadOptions settle what a file leaves open. The zero value detects everything.
type ReadOptions struct {
	Layer     string // the table, sheet or member, where a file holds several
	Encoding  string
	Delimiter string // tables: the field separator
	Decimal   string // tables: "." or ","
	HeaderRow int    // tables: the 1-based line of the header
	WKT       string // tables: the column that holds geometry as WKT
	// Cells says more about the cells of a table, or is nil.
	Cells *CellRules
}

// CellRules are what the caller knows about the cells of a delimited table or a worksheet.
type CellRules struct {
	// Keys names the columns of ids and join keys. One stays text if reading it as
	// numbers would change how a value is spelled, as with 100.10 or 1E5.
	Keys []string
	// Marks are further words for no value, beside NA and the like. See [Column.Marks].
	Marks []string
}

// WriteOptions adjust how a layer is written.
type WriteOptions struct {
	RFC7946 bool    // GeoJSON: reproject to WGS 84 instead of naming the CRS
	Styles  []Style // GeoPackage: stored in layer_styles, the first as the default
}

// Style is a named QGIS style.
type Style struct {
	Name, Description, QML string
}

// Written tells what a format's limits did to a layer.
type Written struct {
	Fields   []string // the stored name of each column, in order
	Warnings []string
}
