package gis

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/scrpipe/scrpipe/gis/internal/epsg"
)

const (
	authorityEPSG = "EPSG"
	authorityESRI = "ESRI"
)

var (
	// referencePatterns give an authority and a code. The horizontal part of a compound system comes first.
	referencePatterns = []*regexp.Regexp{
		regexp.MustCompile(`(?i)^urn:(?:x-)?ogc:def:crs(?:,crs)?:(\w+):(?:[\d.]*:)?([\w.-]+)(?:,crs:.*)?$`),
		regexp.MustCompile(`(?i)^https?://www\.opengis\.net/def/crs/(\w+)/(?:[\d.]*/)?([\w.-]+)$`),
		regexp.MustCompile(`(?i)^https?://www\.opengis\.net/gml/srs/(epsg)\.xml#(\d+)$`),
		regexp.MustCompile(`(?i)^(?:\+init=)?(epsg|esri|)[:/ ]?\s*(?:[\d.]*[:/])?(\d{1,7})(?:\+(?:epsg:)?\d+)?$`),
		regexp.MustCompile(`(?i)^(ignf|iau\w*|ogc|nkg|sr-org):([\w.-]+)$`),
	}
	// ogcSystems are the OGC's names for systems whose axes are longitude and then latitude.
	ogcSystems = map[string]int{"CRS84": 4326, "CRS:84": 4326, "CRS84H": 4326, "CRS83": 4269, "CRS27": 4267}
)

// ParseCRS reads a code such as "EPSG:6677", "ESRI:102003" or "6677", its URN or URL, ESRI or OGC WKT,
// PROJJSON, or "planar". A well-formed system that is not known is no error: it is carried along, and
// what cannot be done with it is refused when asked for.
func ParseCRS(text string) (CRS, error) {
	text = strings.Trim(text, "\ufeff\x00 \t\r\n")
	switch {
	case strings.EqualFold(text, "planar"):
		return CRS{&definition{Entry: epsg.Entry{Name: "planar"}, planar: true}}, nil
	case strings.HasPrefix(text, "{"):
		return parsePROJJSON(text)
	case strings.ContainsAny(text, "[("):
		return parseWKT(text)
	}
	for name, code := range ogcSystems {
		if strings.HasSuffix(strings.ToUpper(text), name) {
			return CRS{fromCode(authorityEPSG, code)}, nil
		}
	}
	for _, pattern := range referencePatterns {
		match := pattern.FindStringSubmatch(text)
		if match == nil {
			continue
		}
		authority := strings.ToUpper(match[1])
		if authority == "" {
			authority = authorityEPSG
		}
		if claimed := newClaim(authority, match[2]); claimed.Code != 0 {
			return CRS{fromCode(claimed.Authority, claimed.Code)}, nil
		}
		if authority != authorityEPSG && authority != authorityESRI {
			return CRS{&definition{Entry: epsg.Entry{Name: authority + ":" + match[2]}, reference: text}}, nil
		}
		if match[1] != "" && strings.Trim(match[2], "0") == "" {
			// Some programs write EPSG:0 for a system that they could not name.
			return CRS{&definition{Entry: epsg.Entry{Name: text}, reference: text}}, nil
		}
	}
	return CRS{}, fmt.Errorf("%.60q is not a coordinate system; give a code such as EPSG:4326, WKT, or planar", text)
}

// newClaim is an entry with only a code, or the zero entry if that is not a number of EPSG's or ESRI's.
func newClaim(authority, code string) epsg.Entry {
	const largest = 9999999
	authority = strings.ToUpper(authority)
	number, err := strconv.Atoi(code)
	if err != nil || number < 1 || number > largest || authority != authorityEPSG && authority != authorityESRI {
		return epsg.Entry{}
	}
	return epsg.Entry{Authority: authority, Code: number}
}
