package frame

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/internal/numeral"
	"github.com/scrpipe/scrpipe/internal/readable"
)

// Suspicion is a doubt about an input.
type Suspicion struct {
	Text   string
	Column string
	// Key is na, zero or dissolve, if one of them settles it. Marks are the values that it would list.
	Key   string
	Marks []string
	// Grave says that the input can hardly be right as it stands.
	Grave bool
}

// raise warns of a suspicion, or from version 2 on refuses a grave one.
func (s *Source) raise(doubt *Suspicion) error {
	switch {
	case doubt == nil:
	case doubt.Grave && s.spec.Version >= 2:
		return fault.Data.Errorf("%s", doubt.Text)
	default:
		s.log.Warn(s.brief(doubt.Text))
	}
	return nil
}

// suspectDashes finds small counts with dashes and no 0, as in tables that write 0 as a dash.
func (s *Source) suspectDashes(c *gis.Column) *Suspicion {
	// Counts that come no nearer to 0 than this would not have one anyway.
	const nearZero = 20
	var rows []int
	for _, mark := range c.Marks {
		if isDash(numeral.Clean(mark.Text)) {
			rows = append(rows, mark.Row)
		}
	}
	for row := range c.Texts {
		if len(c.Texts[row]) <= len(`"－"`) && isDash(numeral.Clean(textAt(c, row))) {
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
	return &Suspicion{
		Column: c.Name, Key: "zero", Marks: []string{"-"},
		Grave: slices.ContainsFunc(values, func(x float64) bool { return x <= nearZero }),
		Text: fmt.Sprintf(`%s: %s has "-" in %s and 0 in none, so the dash may stand for 0; `+
			`%[4]s.zero: ["-"] reads it so, and %[4]s.na: ["-"] as missing`,
			s.cell(c, rows[0]), c.Name, readable.Plural(len(rows), "row"), s.block),
	}
}

// codePattern matches the digits of the usual codes for no data: 99, 999.9, 9998, 8888 and the like.
var codePattern = regexp.MustCompile(`^(99+(\.9+)?|99+[78]|8{3,}|7{3,}|6{4,}|5{5,}|3{5,}|2{5,}|1{5,})$`)

// isCode reports a number that programs and surveys use for no data.
func isCode(x float64) bool {
	size := math.Abs(x)
	switch {
	case x == -1 || x == -9 || x == -32768 || size == 32767 || x == 65535:
		return true
	case x == -1<<31 || size == 1<<31-1 || x == 1<<32-1 || size == 1e30 || size == 1e20:
		return true
	case size < 99 || size > 1e16:
		return false
	}
	// Most numbers fail here, which spares printing them.
	if last := int64(size) % 1000; last%111 != 0 && last != 99 && last < 997 {
		return false
	}
	return codePattern.MatchString(strconv.FormatFloat(size, 'f', -1, 32+32*min(int(size/1e5), 1)))
}

// suspectCodes finds codes for no data that lie far from all the other values of some rows.
func (s *Source) suspectCodes(c *gis.Column, values []float64, rows []int) *Suspicion {
	// A skewed column's largest value is seldom beyond the rest by this many times their range,
	// and hardly ever tied if it is beyond them by the second figure.
	const farAlone, farTied = 3, 0.5
	low, high := math.Inf(1), math.Inf(-1)
	found := map[float64][]int{}
	for _, row := range rows {
		if x := values[row]; isCode(x) {
			found[x] = append(found[x], row)
		} else if !math.IsNaN(x) {
			low, high = min(low, x), max(high, x)
		}
	}
	doubt, first, total := &Suspicion{Column: c.Name, Key: "na"}, s.Rows, 0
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
		"from %.6g to %.6g; %s.na: [%s] makes them missing", s.cell(c, first), c.Name, c.String(first),
		readable.Plural(total, "row"), low, high, s.of(c).block, strings.Join(doubt.Marks, ", "))
	return doubt
}

// suspectWords finds a few words in a column that otherwise holds numbers.
func (s *Source) suspectWords(c *gis.Column) *Suspicion {
	// More kinds of word than this, or fewer of number, and it is a column of codes.
	const mostWords, fewestNumbers = 4, 8
	if c.Kind != gis.Text && c.Kind != gis.JSON {
		return nil
	}
	doubt, numbers, first := &Suspicion{Column: c.Name, Key: "na"}, map[float64]bool{}, 0
	for row := range c.Texts {
		x, err := c.Number(row)
		switch text := strings.TrimSpace(textAt(c, row)); {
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
		"if such cells stand for no value, list them in %s.na", s.cell(c, first), c.Name, doubt.Marks, s.of(c).block)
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

// repeats finds the rows whose key an earlier row has, and returns the first such pair.
func (s *Source) repeats(c *gis.Column) (count, earlier, later int) {
	if isRising(c.Ints) || isRising(c.Texts) {
		return 0, 0, 0
	}
	seen := make(map[string]int, s.Rows)
	for row := range s.Rows {
		key := keyAt(c, row)
		if key == "" || !s.kept(row) {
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

// suspectRepeats finds an id that names several rows.
func (s *Source) suspectRepeats(id *gis.Column) *Suspicion {
	count, earlier, later := s.repeats(id)
	if count == 0 {
		return nil
	}
	return &Suspicion{Column: id.Name, Key: "dissolve", Grave: true, Text: fmt.Sprintf(
		"%s: %s %.40q is also that of row %d, and repeats in %s, each of which counts as a place of its own; "+
			"input.dissolve: true joins the parts of an area, and input.time names the periods of a panel",
		s.home.file.Where(s.home.row(later)), id.Name, keyAt(id, later), s.home.row(earlier)+1, readable.Plural(count,
			"row"))}
}

// checkColumns raises the suspicions about the numbers that the model reads in some rows.
func (s *Source) checkColumns(names, response []string, rows []int) error {
	var faults []error
	for _, name := range names {
		c, err := s.find(name)
		if err != nil || s.clock != nil && c == s.clock.column {
			continue
		}
		if dashes := s.of(c).dashes; dashes != nil && (dashes.Grave || slices.Contains(response, name)) {
			faults = append(faults, s.raise(dashes))
		}
		if values, err := c.Numbers(); err == nil {
			faults = append(faults, s.raise(s.suspectCodes(c, values, rows)))
		}
	}
	return errors.Join(faults...)
}

// checkSharedResponse warns where the parts of an area each seem to have the whole of its response.
func (s *Source) checkSharedResponse(names []string, fitted []int) {
	if s.clock != nil || s.spec.Saved != nil {
		return
	}
	var columns []*gis.Column
	for _, name := range names {
		if c, err := s.find(name); err == nil {
			columns = append(columns, c)
		}
	}
	// A price over its district's index has a part of its own.
	own := slices.IndexFunc(columns, func(c *gis.Column) bool { return s.of(c).origin == s.home })
	switch {
	case own < 0 && columns != nil:
		s.checkSharedJoin(columns[0], fitted)
	case own >= 0 && s.ID == nil:
		id, a, b := s.findParts()
		if c := columns[own]; id != nil && keyAt(c, a) == keyAt(c, b) && keyAt(c, a) != "0" && keyAt(c, a) != "" {
			s.log.Warn(s.brief(fmt.Sprintf("%s: this row has the %s and the %s of %s; if they are parts of one area, "+
				"set input.id: %[2]s and input.dissolve: true", s.Where(b), id.Name, c.Name, s.rowName(a))))
		}
	}
}

// checkSharedJoin warns where several rows took a column's value from one row of a joined table.
func (s *Source) checkSharedJoin(c *gis.Column, fitted []int) {
	o, takers := s.of(c).origin, make(map[int]int, len(fitted))
	for _, row := range fitted {
		other, taken := takers[o.row(row)]
		takers[o.row(row)] = row
		// A repeated id has its own warning.
		if taken && o.row(row) >= 0 && (s.ID == nil || keyAt(s.ID, row) != keyAt(s.ID, other)) {
			s.log.Warn(s.brief(fmt.Sprintf("%s: this %s goes whole to both %s and %s of the layer, whose key repeats; "+
				"if they are parts of one area, make the key input.id and set input.dissolve: true",
				o.file.Where(o.row(row)), c.Name, s.rowName(other), s.rowName(row))))
			return
		}
	}
}

// findParts looks for an id that a few polygons share, along with most of their attributes. It returns two such rows.
func (s *Source) findParts() (id *gis.Column, a, b int) {
	if !HasPolygons(s.Layer) {
		return nil, 0, 0
	}
	for _, c := range s.Columns {
		if !idName.MatchString(c.Name) {
			continue
		}
		if count, a, b := s.repeats(c); count > 0 && count <= s.Rows/4 && s.twins(a, b) {
			return c, a, b
		}
	}
	return nil, 0, 0
}
