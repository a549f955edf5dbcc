package cell

import "github.com/scrpipe/scrpipe/gis"

// Concat puts columns one after another. A nil one is as many nulls as its length says.
// Whole numbers beside fractions become fractions, and any other mixture becomes text.
func Concat(name string, pieces []*gis.Column, lengths []int) *gis.Column {
	c, rows := &gis.Column{Name: name, Kind: commonKind(pieces)}, 0
	for _, length := range lengths {
		rows += length
	}
	switch c.Kind {
	case gis.Real:
		c.Reals = make([]float64, rows)
	case gis.Integer, gis.Boolean:
		c.Ints = make([]int64, rows)
	default:
		c.Texts = make([]string, rows)
	}
	at := 0
	for i, piece := range pieces {
		for row := range lengths[i] {
			switch {
			case piece == nil || piece.IsNull(row):
				SetNull(c, at+row)
			case c.Reals != nil:
				c.Reals[at+row], _ = piece.Number(row)
			case c.Ints != nil && piece.Ints == nil:
				SetNull(c, at+row)
			case c.Ints != nil:
				c.Ints[at+row] = piece.Ints[row]
			default:
				c.Texts[at+row] = piece.String(row)
			}
		}
		for k := 0; piece != nil && k < len(piece.Marks); k++ {
			c.Marks = append(c.Marks, gis.Mark{Row: at + piece.Marks[k].Row, Text: piece.Marks[k].Text})
		}
		at += lengths[i]
	}
	return c
}

// commonKind passes over the columns that are empty, whose kind is a reader's guess.
func commonKind(pieces []*gis.Column) (kind gis.Kind) {
	isNumber := func(k gis.Kind) bool { return k == gis.Integer || k == gis.Real }
	known := false
	for _, piece := range pieces {
		filled := false
		for row := 0; piece != nil && !filled && row < piece.Len(); row++ {
			filled = Key(piece, row) != ""
		}
		switch {
		case !filled:
		case !known:
			kind, known = piece.Kind, true
		case kind == piece.Kind:
		case isNumber(kind) && isNumber(piece.Kind):
			kind = gis.Real
		default:
			return gis.Text
		}
	}
	return kind
}
