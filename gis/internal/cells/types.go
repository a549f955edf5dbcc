package cells

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/numeral"
	"github.com/scrpipe/scrpipe/internal/task"
)

// Type gives each text column the type of its values. It reports whether some column has decimal commas.
func (t *Table) Type(ctx context.Context) (commas bool, err error) {
	surveys := make([]survey, len(t.Columns))
	err = task.Each(ctx, len(t.Columns), 1, func(i, _ int) {
		if c := t.Columns[i]; c.Kind == gis.Text && (i >= len(t.Textual) || !t.Textual[i]) && !t.spelledKey(c) {
			surveys[i] = t.survey(c)
		}
	})
	if err != nil {
		return false, err
	}
	marks, e := make([]byte, len(t.Columns)), t.weigh(surveys)
	var withComma []string
	for i, c := range t.Columns {
		if marks[i], err = t.decimalMark(c, surveys[i], e); err != nil {
			return e.commas, err
		}
		if marks[i] == ',' && t.Options.Decimal == "" {
			withComma = append(withComma, trimName(c.Name))
		}
	}
	if withComma != nil {
		t.Notes = append(t.Notes, fmt.Sprintf("%s: numbers have a decimal comma in %.200s",
			t.Path, strings.Join(withComma, ", ")))
	}
	return e.commas || e.lists, task.Each(ctx, len(t.Columns), 1, func(i, _ int) {
		if c := t.Columns[i]; c.Kind == gis.Text && (marks[i] == 0 || !t.convert(c, marks[i])) {
			finishText(c)
		}
	})
}

// spelledKey reports whether a column is a key that would not be written back the same if it were read as numbers.
func (t *Table) spelledKey(c *gis.Column) bool {
	return IsKey(t.Options, c.Name) && slices.ContainsFunc(c.Texts, func(text string) bool {
		text = numeral.Clean(text)
		if whole, err := strconv.ParseInt(text, 10, 64); err == nil {
			return strconv.FormatInt(whole, 10) != text
		}
		value, _, _ := numeral.Plain(text)
		return !t.missing(text) && (string(numeral.Append(nil, value)) != text || t.Options.Decimal == "," ||
			t.Delimiter == ';')
	})
}

// convert makes a column numeric, unless a value would lose digits or does not suit the mark.
func (t *Table) convert(c *gis.Column, decimal byte) bool {
	reals, ints, nulls := make([]float64, c.Len()), make([]int64, c.Len()), make([]bool, c.Len())
	whole, stored := true, t.Stored[c]
	var marks []gis.Mark
	for row, text := range c.Texts {
		text = numeral.Clean(text)
		if t.missing(text) {
			reals[row], nulls[row] = math.NaN(), true
			if text != "" {
				marks = append(marks, gis.Mark{Row: row, Text: strings.Clone(text)})
			}
			continue
		}
		if stored == nil || !stored[row] {
			text, _ = numeral.Canonical(text, decimal)
		}
		var err error
		reals[row], err = strconv.ParseFloat(text, 64)
		if err == nil && !strings.ContainsAny(text, ".eE") {
			ints[row], err = strconv.ParseInt(text, 10, 64)
		} else {
			whole = false
		}
		if err != nil {
			return false
		}
	}
	if whole {
		*c = gis.Column{Name: c.Name, Kind: gis.Integer, Ints: ints, Null: nulls, Marks: marks}
	} else {
		*c = gis.Column{Name: c.Name, Kind: gis.Real, Reals: reals, Marks: marks}
	}
	return true
}

// finishText marks empty cells as null, and recognises a column of true and false.
func finishText(c *gis.Column) {
	c.Null = make([]bool, c.Len())
	boolean := true
	for row, text := range c.Texts {
		c.Null[row] = text == ""
		boolean = boolean && (text == "" || strings.EqualFold(text, "true") || strings.EqualFold(text, "false"))
	}
	if !boolean || !slices.Contains(c.Null, false) {
		return
	}
	truths := make([]int64, c.Len())
	for row, text := range c.Texts {
		if strings.EqualFold(text, "true") {
			truths[row] = 1
		}
	}
	c.Kind, c.Ints, c.Texts = gis.Boolean, truths, nil
}
