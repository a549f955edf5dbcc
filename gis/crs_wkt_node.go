package gis

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"strconv"
	"strings"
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
		case text[end] == '"' && end > 0:
			return nil, "", errors.New("a quotation starts within a value")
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
			number, err := strconv.ParseFloat(word, 64)
			if err == nil && !math.IsInf(number, 0) && !math.IsNaN(number) {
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

// all returns the children with a keyword.
func (n *wktNode) all(keyword string) (found []*wktNode) {
	for i := 0; n != nil && i < len(n.children); i++ {
		if n.children[i].keyword == keyword {
			found = append(found, n.children[i])
		}
	}
	return found
}
