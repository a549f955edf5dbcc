package geoparquet

import (
	"encoding/json"
	"fmt"
	"strings"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"

	"github.com/scrpipe/scrpipe/gis"
)

// metadata is the value of the file's "geo" key.
type metadata struct {
	Version string                    `json:"version"`
	Primary string                    `json:"primary_column"`
	Columns map[string]columnMetadata `json:"columns"`
}

type columnMetadata struct {
	Encoding string          `json:"encoding"`
	Types    []string        `json:"geometry_types"`
	CRS      json.RawMessage `json:"crs"` // absent means WGS 84, and null unknown
	Covering struct {
		Box struct {
			Left []string `json:"xmin"`
		} `json:"bbox"`
	} `json:"covering,omitzero"`
}

const wkbEncoding = "WKB"

// geometryColumn says where a file keeps its shapes. The zero value is a plain table.
type geometryColumn struct {
	name, encoding string
	crs            string // "" if unknown
	boxes          string // the column that indexes it
}

// findGeometry asks the geo metadata, and else looks for one of Parquet's own geometry types.
func findGeometry(table *parquet.File) (geometryColumn, error) {
	text, found := table.Lookup("geo")
	if !found {
		return nativeGeometry(table), nil
	}
	var geo metadata
	if err := json.Unmarshal([]byte(text), &geo); err != nil {
		return geometryColumn{}, fmt.Errorf("its geo metadata is damaged: %w", err)
	}
	column := geo.Columns[geo.Primary]
	g := geometryColumn{name: geo.Primary, encoding: column.Encoding, crs: string(column.CRS)}
	switch {
	case column.CRS == nil:
		g.crs = "EPSG:4326"
	case g.crs == "null":
		g.crs = ""
	default:
		_ = json.Unmarshal(column.CRS, &g.crs) // early versions of the format hold WKT in a string
	}
	if path := column.Covering.Box.Left; len(path) > 0 {
		g.boxes = path[0]
	}
	if table.Root().Column(g.name) == nil {
		return g, fmt.Errorf("its geo metadata names %q, which is not one of its columns", g.name)
	}
	return g, nil
}

func nativeGeometry(table *parquet.File) geometryColumn {
	for _, column := range table.Root().Columns() {
		if !column.Leaf() || column.Repeated() || column.Type().LogicalType() == nil {
			continue
		}
		switch logical := column.Type().LogicalType().Value.(type) {
		case *format.GeometryType:
			return geometryColumn{name: column.Name(), encoding: wkbEncoding, crs: nativeCRS(table, logical.CRS)}
		case *format.GeographyType:
			return geometryColumn{name: column.Name(), encoding: wkbEncoding, crs: nativeCRS(table, logical.CRS)}
		}
	}
	return geometryColumn{}
}

// nativeCRS resolves the forms of Parquet's Geospatial.md: none for WGS 84, srid:n, projjson:key, or a definition.
func nativeCRS(table *parquet.File, crs string) string {
	switch scheme, name, _ := strings.Cut(crs, ":"); {
	case crs == "":
		return "EPSG:4326"
	case crs == "srid:0":
		return ""
	case scheme == "srid":
		return "EPSG:" + name
	case scheme == "projjson":
		if definition, found := table.Lookup(name); found {
			return definition
		}
	}
	return crs
}

// setCRS takes a system that cannot be read as a warning, since input.crs can replace it.
func (g geometryColumn) setCRS(l *gis.Layer) {
	if g.crs == "" {
		return
	}
	var err error
	if l.CRS, err = gis.ParseCRS(g.crs); err != nil {
		l.Warnings = append(l.Warnings,
			fmt.Sprintf("%s: its coordinate system is ignored, so set crs beside its path: %v", l.Path, err))
	}
}
