package source

import (
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/internal/numeral"
	"github.com/scrpipe/scrpipe/internal/readable"
	"github.com/scrpipe/scrpipe/pipeline/internal/calendar"
	"github.com/scrpipe/scrpipe/pipeline/internal/config"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/cell"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/sheet"
)

// periodColumns finds the columns whose names fit a pattern with a period in place of its *, and those periods.
func periodColumns(s *sheet.Sheet, pattern string) (columns []*gis.Column, periods []string) {
	before, after, _ := strings.Cut(pattern, "*")
	fits := regexp.MustCompile(`(?is)^` + regexp.QuoteMeta(before) + `(.+)` + regexp.QuoteMeta(after) + `$`)
	for _, c := range s.Columns {
		found := fits.FindStringSubmatch(c.Name)
		if found != nil && (strings.Trim(found[1], "0123456789") == "" || calendar.IsDate(found[1])) {
			columns, periods = append(columns, c), append(periods, found[1])
		}
	}
	return columns, periods
}

// lengthen turns a column for each period into a row for each.
func lengthen(t *sheet.Sheet, entry config.Join) error {
	wide, periods := periodColumns(t, entry.Wide)
	if wide == nil {
		return fault.Data.Errorf("input.join.wide: no column of %s is named as %q, with a period for *; its columns "+
			"are: %.400s",
			t.Path, entry.Wide, strings.Join(t.Names(), ", "))
	}
	// A name that starts as the others do and holds digits is more likely a slip than another variable.
	before, after, _ := strings.Cut(entry.Wide, "*")
	t.Columns = slices.DeleteFunc(t.Columns, func(c *gis.Column) bool { return slices.Contains(wide, c) })
	for _, c := range t.Columns {
		rest, fits := strings.CutPrefix(c.Name, before)
		if fits && rest != "" && strings.HasSuffix(rest, after) && unicode.IsDigit(rune(rest[0])) {
			t.Log.Warn(fmt.Sprintf("input.join.wide passes over %.40q of %s, which names no period", c.Name,
				filepath.Base(t.Path)))
		}
	}
	for _, name := range []string{entry.As, entry.Time} {
		if t.Named(name) != nil {
			return fault.Data.Errorf("%s already has a column %s; choose other names in input.join.as and time", t.Path,
				name)
		}
	}
	t.Log.Note("%s has %s in %s, from %s to %s", t.Path, entry.As, readable.Plural(len(wide), "column"), wide[0].Name,
		wide[len(wide)-1].Name)
	values := cell.Concat(entry.As, wide, slices.Repeat([]int{t.Rows}, len(wide)))
	if entry.Absent == "zero" {
		fillBlanks(values, t.Rows)
	}
	times, rows := &gis.Column{Name: entry.Time}, make([]int, t.Rows*len(wide))
	for at := range rows {
		rows[at], times.Texts = at%t.Rows, append(times.Texts, periods[at/t.Rows])
	}
	if numbers := wholeNumbers(times); numbers != nil && !slices.ContainsFunc(periods, numeral.ZeroPadded) {
		times.Kind, times.Texts = gis.Integer, nil
		for _, number := range numbers {
			times.Ints = append(times.Ints, int64(number))
		}
	}
	if err := t.TakeRows(rows); err != nil {
		return err
	}
	t.Columns = append(t.Columns, times, values)
	return nil
}

// fillBlanks puts 0 in the cells that a pivot table leaves empty. Marks such as NA stay, as does a wholly empty period.
func fillBlanks(values *gis.Column, places int) {
	marked := map[int]bool{}
	for _, mark := range values.Marks {
		marked[mark.Row] = true
	}
	for from := 0; from < values.Len(); from += places {
		var blanks []int
		for row := from; row < from+places; row++ {
			if cell.Key(values, row) == "" && !marked[row] {
				blanks = append(blanks, row)
			}
		}
		for i := 0; i < len(blanks) && len(blanks) < places; i++ {
			cell.SetNumber(values, blanks[i], 0)
		}
	}
}

// namedForYear splits a name such as crimes_2019 or 2019-03 at its period.
var namedForYear = regexp.MustCompile(`^(\D*)(?:19|20)\d\d(?:[-_/]?[MQWmqw]?\d\d?){0,2}(\D*)$`)

// adviseWide adds to the error of a missing column of periods, if the table has a column for each.
func adviseWide(t *sheet.Sheet, time string, err error) error {
	for _, c := range t.Columns {
		found := namedForYear.FindStringSubmatch(c.Name)
		if found == nil || t.Has(time) {
			continue
		}
		pattern := found[1] + "*" + found[2]
		if wide, _ := periodColumns(t, pattern); len(wide) > 1 {
			return fmt.Errorf("%w; it has a column for each period, which a join with wide: %q and as: NAME makes "+
				"into rows", err, pattern)
		}
	}
	return err
}
