package config

import (
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/formats"
	"github.com/scrpipe/scrpipe/internal/charset"
)

// Source is a file to read.
type Source struct {
	Path      string `json:"path" required:"true" doc:"The file, relative to the study file."`
	Layer     string `json:"layer,omitempty" doc:"The table, sheet or shapefile, in a file that holds several."`
	Encoding  string `json:"encoding,omitempty" doc:"The text encoding, such as cp932; overrides detection."`
	Delimiter string `json:"delimiter,omitempty" doc:"A table's field separator, or tab; overrides detection."`
	Decimal   string `json:"decimal,omitempty" enum:".|," doc:"A table's decimal mark; overrides detection."`
	HeaderRow int    `json:"header_row,omitempty" min:"1" max:"10000" doc:"The line of a table's header; overrides detection."`
	WKT       string `json:"wkt,omitempty" doc:"The column of a table that holds geometry as WKT; overrides detection."`
}

// Located is a source whose rows have positions.
type Located struct {
	Source
	Coordinates []string `json:"coordinates,omitempty" doc:"The columns of x (longitude) and y (latitude). Else the centroid."`
	CRS         string   `json:"crs,omitempty" numeric:"true" doc:"An EPSG code, WKT or planar; overrides the file's."`
}

// Input is the layer and what is added to it.
type Input struct {
	Located
	ID      string  `json:"id,omitempty" doc:"The column that names rows; $id is a feature's own id."`
	Missing string  `json:"missing" default:"skip" enum:"skip|error" doc:"What to do with rows that lack a covariate, exposure or position."`
	Join    []Join  `json:"join,omitempty" doc:"Tables to left-join."`
	Count   []Count `json:"count,omitempty" doc:"Events to count into the polygons."`
}

// Join is a table to add by key.
type Join struct {
	Source
	Key      string `json:"key" required:"true" doc:"The table's key column."`
	LayerKey string `json:"layer_key,omitempty" doc:"The layer's key column, if its name differs."`
}

// Count is a layer of events.
type Count struct {
	Located
	As string `json:"as" required:"true" doc:"The name of the new column."`
}

func (d *decoder) checkInput(in Input) {
	d.checkLocated("input", in.Located)
	for i, j := range in.Join {
		d.checkSource("input.join."+strconv.Itoa(i), j.Source)
	}
	for i, c := range in.Count {
		d.checkLocated("input.count."+strconv.Itoa(i), c.Located)
	}
}

func (d *decoder) checkSource(path string, s Source) {
	if s.Path != "" {
		d.refuseError(path+".path", formats.CheckReadable(s.Path))
	}
	_, known := charset.Lookup(s.Encoding)
	d.refuse(s.Encoding != "" && !known, path+".encoding", "is not a known encoding; try utf-8, cp932 or cp1252")
	d.refuse(len(s.Delimiter) > 1 && s.Delimiter != "tab" && s.Delimiter != `\t`, path+".delimiter", "should be one ASCII character, or tab")
}

func (d *decoder) checkLocated(path string, l Located) {
	d.checkSource(path, l.Source)
	d.refuse(l.Coordinates != nil && len(l.Coordinates) != 2, path+".coordinates", "takes two columns, as in [lon, lat]")
	if l.CRS != "" {
		_, err := gis.ParseCRS(l.CRS)
		d.refuseError(path+".crs", err)
	}
}

func (d *decoder) unusedInputKeys(in Input) (unused []problem) {
	extension := strings.ToLower(filepath.Ext(in.Path))
	only := func(extensions []string, keys ...string) {
		for _, key := range keys {
			if d.lines[key] != 0 && !slices.Contains(extensions, extension) {
				unused = append(unused, problem{d.lines[key], key + " has no effect on a " + extension + " file"})
			}
		}
	}
	only([]string{".csv", ".tsv", ".txt", ".xlsx"}, "input.delimiter", "input.decimal", "input.header_row", "input.wkt")
	only([]string{".gpkg", ".zip", ".xlsx"}, "input.layer")
	return unused
}
