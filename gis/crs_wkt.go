package gis

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/scrpipe/scrpipe/gis/internal/geodesy"
)

// wktNode is KEYWORD[...], with its arguments sorted by kind. A nil node is an absent one.
type wktNode struct {
	keyword  string
	texts    []string
	numbers  []float64
	children []*wktNode
}

// parseWKTNode reads one node from the start of text, and returns what follows it.
func parseWKTNode(text string, depth int) (*wktNode, string, error) {
	const deepest = 16
	open := strings.IndexAny(text, "[(")
	if open < 0 || depth > deepest {
		return nil, "", errors.New("its brackets are missing or nested too deep")
	}
	node := &wktNode{keyword: strings.ToUpper(strings.TrimSpace(text[:open]))}
	for text = text[open+1:]; ; {
		text = strings.TrimLeft(text, ", \t\r\n")
		end := strings.IndexAny(text, `,[]()"`)
		switch {
		case end < 0:
			return nil, "", errors.New("it ends too soon")
		case end == 0 && (text[0] == ']' || text[0] == ')'):
			return node, text[1:], nil
		case text[end] == '"':
			quoted, rest, closed := strings.Cut(text[end+1:], `"`)
			if !closed {
				return nil, "", errors.New("a quotation is not closed")
			}
			node.texts, text = append(node.texts, quoted), rest
		case text[end] == '[' || text[end] == '(':
			child, rest, err := parseWKTNode(text, depth+1)
			if err != nil {
				return nil, "", err
			}
			node.children, text = append(node.children, child), rest
		default:
			word := strings.TrimSpace(text[:end])
			if number, err := strconv.ParseFloat(word, 64); err == nil && !math.IsInf(number, 0) && !math.IsNaN(number) {
				node.numbers = append(node.numbers, number)
			} else {
				node.texts = append(node.texts, word)
			}
			text = text[end:]
		}
	}
}

// child returns the first child with one of the keywords.
func (n *wktNode) child(keywords ...string) *wktNode {
	for i := 0; n != nil && i < len(n.children); i++ {
		if slices.Contains(keywords, n.children[i].keyword) {
			return n.children[i]
		}
	}
	return nil
}

// find returns the first node with one of the keywords, at any depth.
func (n *wktNode) find(keywords ...string) *wktNode {
	if n == nil || slices.Contains(keywords, n.keyword) {
		return n
	}
	for _, child := range n.children {
		if found := child.find(keywords...); found != nil {
			return found
		}
	}
	return nil
}

func (n *wktNode) text(i int) string {
	if n == nil || i >= len(n.texts) {
		return ""
	}
	return n.texts[i]
}

func (n *wktNode) number(i int) float64 {
	if n == nil || i >= len(n.numbers) {
		return 0
	}
	return n.numbers[i]
}

// unit is the factor of a system's or parameter's unit, or 0.
func (n *wktNode) unit() float64 {
	units := []string{"UNIT", "LENGTHUNIT", "ANGLEUNIT", "SCALEUNIT"}
	return cmp.Or(n.child(units...), n.child("AXIS").child(units...)).number(0)
}

var (
	projectedKeywords  = []string{"PROJCS", "PROJCRS", "PROJECTEDCRS"}
	geographicKeywords = []string{"GEOGCS", "GEOGCRS", "GEOGRAPHICCRS", "GEODCRS", "GEODETICCRS", "BASEGEOGCRS", "BASEGEODCRS"}
)

const degree = math.Pi / 180

func parseWKT(text string) (CRS, error) {
	root, _, err := parseWKTNode(text, 0)
	if err != nil {
		return CRS{}, fmt.Errorf("the coordinate system is not valid WKT: %w", err)
	}
	if (root.keyword == "LOCAL_CS" || root.keyword == "ENGCRS") && strings.HasPrefix(foldName(root.text(0)), "undefined") {
		return ParseCRS("planar")
	}
	// The horizontal system may be wrapped in a compound or a bound one.
	system := cmp.Or(root.find(slices.Concat(projectedKeywords, geographicKeywords)...), root)
	d := &definition{name: cmp.Or(system.text(0), "unnamed"), text: text}
	if id := system.child("AUTHORITY", "ID"); strings.EqualFold(id.text(0), "EPSG") {
		code, _ := strconv.Atoi(id.text(1))
		d.code = cmp.Or(code, int(min(max(id.number(0), 0), 1e7)))
	}
	base := system.find(geographicKeywords...)
	d.datum = wktDatum(base)
	if system == base {
		d.geographic = d.datum != nil
		return d.identify(), nil
	}
	d.unit = max(system.unit(), 0)
	conversion := cmp.Or(system.child("CONVERSION"), system)
	var parameters []parameter
	for _, node := range conversion.children {
		if node.keyword != "PARAMETER" {
			continue
		}
		p, name := parameter{node.text(0), node.number(0)}, foldName(node.text(0))
		if strings.Contains(name, "easting") || strings.Contains(name, "northing") {
			p.value *= cmp.Or(node.unit(), d.unit)
		} else if angle := node.child("ANGLEUNIT").number(0); angle != 0 {
			p.value *= angle / degree
		}
		parameters = append(parameters, p)
	}
	methodName := conversion.child("PROJECTION", "METHOD").text(0)
	// WKT 1 has no method for Web Mercator, and spells it as a plain Mercator.
	if name := foldName(d.name); strings.HasPrefix(foldName(methodName), "mercator") &&
		(d.code == 3857 || strings.Contains(name, "pseudomercator") || strings.Contains(name, "webmercator")) {
		methodName, d.datum = webMercator.esriName, datumOf(4326)
	}
	d.setProjection(methodName, parameters)
	if axis := strings.ToLower(system.child("AXIS").text(1)); axis == "west" || axis == "south" {
		d.method = nil
	}
	return d.identify(), nil
}

// wktDatum reads a geographic system, if it is in degrees from Greenwich.
func wktDatum(system *wktNode) *datum {
	node := system.child("DATUM", "ENSEMBLE", "GEODETICDATUM", "TRF")
	figure := node.child("SPHEROID", "ELLIPSOID")
	ellipsoid := geodesy.Ellipsoid{A: figure.number(0) * cmp.Or(figure.unit(), 1), InverseFlattening: figure.number(1)}
	if !plausible(ellipsoid) || system.child("PRIMEM").number(0) != 0 || math.Abs(cmp.Or(system.unit(), degree)/degree-1) > 1e-6 {
		return nil
	}
	var shift *[7]float64
	if given := node.child("TOWGS84"); given != nil {
		shift = new([7]float64)
		copy(shift[:], given.numbers)
	}
	return findDatum(system.text(0), node.text(0), ellipsoid, shift)
}

func plausible(e geodesy.Ellipsoid) bool {
	return e.A > 0 && (e.InverseFlattening == 0 || e.InverseFlattening > 100)
}
