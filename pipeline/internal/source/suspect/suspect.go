// Package suspect finds what is probably wrong in a column: codes for no data, repeats and spellings.
package suspect

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/numeral"
	"github.com/scrpipe/scrpipe/internal/readable"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/cell"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/sheet"
)

// IDName matches the usual names of a column of ids.
var IDName = regexp.MustCompile(`(?i)(id|key|code|fips|no)$|^(id|key|code|station|town)`)

// twins reports whether two rows agree in at least two thirds of their columns.
func twins(s *sheet.Sheet, a, b int) bool {
	differing := 0
	for _, c := range s.Columns {
		if c.String(a) != c.String(b) {
			differing++
		}
	}
	return 3*differing <= len(s.Columns)
}

// Dashes finds small counts with dashes and no 0, as in tables that write 0 as a dash.
func Dashes(s *sheet.Sheet, c *gis.Column) *sheet.Suspicion {
	// Counts that come no nearer to 0 than this would not have one anyway.
	const nearZero = 20
	var rows []int
	for _, mark := range c.Marks {
		if cell.IsDash(numeral.Clean(mark.Text)) {
			rows = append(rows, mark.Row)
		}
	}
	for row := range c.Texts {
		if len(c.Texts[row]) <= len(`"－"`) && cell.IsDash(numeral.Clean(cell.Text(c, row))) {
			rows = append(rows, row)
		}
	}
	if rows == nil {
		return nil
	}
	values, err := c.Numbers()
	notPositiveCount := func(x float64) bool { return x < 1 || x > math.Floor(x) }
	if err != nil || slices.ContainsFunc(values, notPositiveCount) {
		return nil
	}
	return &sheet.Suspicion{
		Column: c.Name, Key: "zero", Marks: []string{"-"},
		Grave: slices.ContainsFunc(values, func(x float64) bool { return x <= nearZero }),
		Text: fmt.Sprintf(`%s: %s has "-" in %s and 0 in none, so the dash may stand for 0; `+
			`%[4]s.zero: ["-"] reads it so, and %[4]s.na: ["-"] as missing`,
			s.Cell(c, rows[0]), c.Name, readable.Plural(len(rows), "row"), s.Block),
	}
}

// Codes finds codes for no data that lie far from all the other values of some rows.
func Codes(s *sheet.Sheet, c *gis.Column, values []float64, rows []int) *sheet.Suspicion {
	// A skewed column's largest value is seldom beyond the rest by this many times their range,
	// and hardly ever tied if it is beyond them by the second figure.
	const farAlone, farTied = 3, 0.5
	low, high := math.Inf(1), math.Inf(-1)
	found := map[float64][]int{}
	for _, row := range rows {
		if x := values[row]; cell.IsCode(x) {
			found[x] = append(found[x], row)
		} else if !math.IsNaN(x) {
			low, high = min(low, x), max(high, x)
		}
	}
	doubt, first, total := &sheet.Suspicion{Column: c.Name, Key: "na"}, s.Rows, 0
	for _, code := range slices.Sorted(maps.Keys(found)) {
		gap, reach := max(low-code, code-high), float64(farAlone)
		if len(found[code]) > 1 {
			reach = farTied
		}
		wrongSign := code < -1 && low >= 0
		switch {
		case !(low < high):
		case code == -1 && (low < 0 || gap <= farAlone*(high-low)):
		case gap > reach*(high-low) && (code > 0 || code < -9 || low >= 0),
			wrongSign && (code < -9 || len(found[code]) > 1):
			doubt.Marks = append(doubt.Marks, c.String(found[code][0]))
			doubt.Grave = doubt.Grave || wrongSign && code < -9
			first, total = min(first, found[code][0]), total+len(found[code])
		}
	}
	if total == 0 {
		return nil
	}
	doubt.Text = fmt.Sprintf("%s: %s is %s, which looks like a code for no data: it has one in %s, and otherwise runs "+
		"from %.6g to %.6g; %s.na: [%s] makes them missing", s.Cell(c, first), c.Name, c.String(first),
		readable.Plural(total, "row"), low, high, s.About(c).Block, strings.Join(doubt.Marks, ", "))
	return doubt
}

// Words finds a few words in a column that otherwise holds numbers.
func Words(s *sheet.Sheet, c *gis.Column) *sheet.Suspicion {
	// More kinds of word than this, or fewer of number, and it is a column of codes.
	const mostWords, fewestNumbers = 4, 8
	if c.Kind != gis.Text && c.Kind != gis.JSON {
		return nil
	}
	doubt, numbers, first := &sheet.Suspicion{Column: c.Name, Key: "na"}, map[float64]bool{}, 0
	for row := range c.Texts {
		x, err := c.Number(row)
		switch text := strings.TrimSpace(cell.Text(c, row)); {
		case numeral.ZeroPadded(text), len(doubt.Marks) > mostWords:
			return nil
		case err == nil && len(numbers) < fewestNumbers && !math.IsNaN(x):
			numbers[x] = true
		case err != nil && !slices.Contains(doubt.Marks, text):
			if doubt.Marks == nil {
				first = row
			}
			doubt.Marks = append(doubt.Marks, text)
		}
	}
	if doubt.Marks == nil || len(doubt.Marks) > mostWords || len(numbers) < fewestNumbers {
		return nil
	}
	doubt.Text = fmt.Sprintf("%s: %s has %.40q among numbers, so it cannot be used as numbers; "+
		"if such cells stand for no value, list them in %s.na", s.Cell(c, first), c.Name, doubt.Marks, s.About(c).Block)
	return doubt
}

// isRising spares most large layers a table of their ids.
func isRising[T cmp.Ordered](values []T) bool {
	for i := 1; i < len(values); i++ {
		if values[i] <= values[i-1] {
			return false
		}
	}
	return values != nil
}

// Repeats finds the rows whose key an earlier row has, and returns the first such pair.
func Repeats(s *sheet.Sheet, c *gis.Column) (count, earlier, later int) {
	if isRising(c.Ints) || isRising(c.Texts) {
		return 0, 0, 0
	}
	seen := make(map[string]int, s.Rows)
	for row := range s.Rows {
		key := cell.Key(c, row)
		if key == "" || !s.Kept(row) {
			continue
		}
		first, repeated := seen[key]
		if !repeated {
			seen[key] = row
			continue
		}
		if count == 0 {
			earlier, later = first, row
		}
		count++
	}
	return count, earlier, later
}

// RepeatedID finds an id that names several rows.
func RepeatedID(s *sheet.Sheet, id *gis.Column) *sheet.Suspicion {
	count, earlier, later := Repeats(s, id)
	if count == 0 {
		return nil
	}
	return &sheet.Suspicion{Column: id.Name, Key: "dissolve", Grave: true, Text: fmt.Sprintf(
		"%s: %s %.40q is also that of row %d, and repeats in %s, each of which counts as a place of its own; "+
			"input.dissolve: true joins the parts of an area, and input.time names the periods of a panel",
		s.Home.Where(later), id.Name, cell.Key(id, later), s.Home.Row(earlier)+1,
		readable.Plural(count, "row"))}
}

// CheckColumns raises the suspicions about the numbers that the model reads in some rows.
func CheckColumns(s *sheet.Sheet, names, response []string, rows []int) error {
	var faults []error
	for _, name := range names {
		c, err := s.Lookup(name)
		if err != nil || s.Clock != nil && c == s.Clock.Column {
			continue
		}
		if dashes := s.About(c).Dashes; dashes != nil && (dashes.Grave || slices.Contains(response, name)) {
			faults = append(faults, s.Raise(dashes))
		}
		if values, err := c.Numbers(); err == nil {
			faults = append(faults, s.Raise(Codes(s, c, values, rows)))
		}
	}
	return errors.Join(faults...)
}

// CheckSharedResponse warns where the parts of an area each seem to have the whole of its response.
func CheckSharedResponse(s *sheet.Sheet, names []string, fitted []int) {
	if s.Clock != nil || s.Spec.Saved {
		return
	}
	var columns []*gis.Column
	for _, name := range names {
		if c, err := s.Lookup(name); err == nil {
			columns = append(columns, c)
		}
	}
	// A price over its district's index has a part of its own.
	own := slices.IndexFunc(columns, func(c *gis.Column) bool { return s.About(c).Origin == s.Home })
	switch {
	case own < 0 && columns != nil:
		checkSharedJoin(s, columns[0], fitted)
	case own >= 0 && s.ID == nil:
		id, a, b := FindParts(s)
		c := columns[own]
		if value := cell.Key(c, a); id != nil && value == cell.Key(c, b) && value != "0" && value != "" {
			s.Log.Warn(s.Brief(fmt.Sprintf("%s: this row has the %s and the %s of %s; if they are parts of one area, "+
				"set input.id: %[2]s and input.dissolve: true", s.Where(b), id.Name, c.Name, s.RowName(a))))
		}
	}
}

// checkSharedJoin warns where several rows took a column's value from one row of a joined table.
func checkSharedJoin(s *sheet.Sheet, c *gis.Column, fitted []int) {
	o, takers := s.About(c).Origin, make(map[int]int, len(fitted))
	for _, row := range fitted {
		other, taken := takers[o.Row(row)]
		takers[o.Row(row)] = row
		// A repeated id has its own warning.
		if taken && o.Row(row) >= 0 && (s.ID == nil || cell.Key(s.ID, row) != cell.Key(s.ID, other)) {
			s.Log.Warn(s.Brief(fmt.Sprintf("%s: this %s goes whole to both %s and %s of the layer, whose key repeats; "+
				"if they are parts of one area, make the key input.id and set input.dissolve: true",
				o.Where(row), c.Name, s.RowName(other), s.RowName(row))))
			return
		}
	}
}

// FindParts looks for an id that a few polygons share, along with most of their attributes. It returns two such rows.
func FindParts(s *sheet.Sheet) (id *gis.Column, a, b int) {
	if !sheet.HasPolygons(s.Layer) {
		return nil, 0, 0
	}
	for _, c := range s.Columns {
		if !IDName.MatchString(c.Name) {
			continue
		}
		if count, a, b := Repeats(s, c); count > 0 && count <= s.Rows/4 && twins(s, a, b) {
			return c, a, b
		}
	}
	return nil, 0, 0
}
