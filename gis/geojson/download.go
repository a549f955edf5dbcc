package geojson

import (
	"fmt"
	"slices"
)

// download is what a web service's answer says of its own completeness.
type download struct {
	exceeded bool // ArcGIS
	matched  int  // WFS and OGC API Features
	links    []link
	failure  struct{ Message string }
}

type link struct{ Rel string }

// downloadMember reads a member of that kind, and reports whether the key names one.
func (r *reader) downloadMember(key string, d *download) (known bool, err error) {
	switch key {
	case "exceededtransferlimit":
		return true, r.optional(&d.exceeded)
	case "numbermatched", "totalfeatures":
		return true, r.optional(&d.matched)
	case "links":
		return true, r.optional(&d.links)
	case "error":
		return true, r.optional(&d.failure)
	}
	return false, nil
}

// warnings tells whether features are missing, given the last page of a download and the rows of all its pages.
func (d download) warnings(path string, rows int) []string {
	var sign string
	switch {
	case d.exceeded:
		sign = "it says exceededTransferLimit"
	case d.matched > rows:
		sign = fmt.Sprintf("it says that %d features matched", d.matched)
	case d.matched == 0 && slices.Contains(d.links, link{"next"}):
		sign = "it links to a next page"
	default:
		return nil
	}
	return []string{fmt.Sprintf("%s is only part of the data: the download was cut off at %d features (%s); "+
		"fetch the rest page by page, or export the whole layer", path, rows, sign)}
}
