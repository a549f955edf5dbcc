package frame

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/internal/numeral"
	"github.com/scrpipe/scrpipe/output/summary"
	"github.com/scrpipe/scrpipe/pipeline/internal/config"
	"github.com/scrpipe/scrpipe/pipeline/internal/journal"
)

// keysShown is how many unmatched keys a report lists.
const keysShown = 5

func keyAt(c *gis.Column, row int) string { return strings.TrimSpace(c.String(row)) }

// looseKey undoes what spreadsheets do to codes: 01101, 1101 and 1101.0 become one.
func looseKey(key string) string {
	key = numeral.Clean(key)
	if whole, fraction, _ := strings.Cut(key, "."); strings.Trim(fraction, "0") == "" && whole != "" && strings.Trim(whole, "0123456789") == "" {
		return cmp.Or(strings.TrimLeft(whole, "0"), "0")
	}
	return key
}

// matchKeys returns the table's row for each row of the layer, or -1. Keys that
// differ in spelling match only where neither side has two spellings of that key.
func matchKeys(layerKeys *gis.Column, table *gis.Layer, tableKeys *gis.Column) ([]int, error) {
	const ambiguous = -1
	exact, loose := make(map[string]int, table.Rows), make(map[string]int, table.Rows)
	for row := range table.Rows {
		key := keyAt(tableKeys, row)
		if earlier, repeated := exact[key]; repeated {
			return nil, fault.Data.Errorf("%s: the key %s = %q is also that of row %d; a joined table needs one row for each key", table.Where(row), tableKeys.Name, key, earlier+1)
		}
		if _, taken := loose[looseKey(key)]; taken {
			exact[key], loose[looseKey(key)] = row, ambiguous
		} else if key != "" {
			exact[key], loose[looseKey(key)] = row, row
		}
	}
	spellings := map[string]string{}
	for row := range layerKeys.Len() {
		key := keyAt(layerKeys, row)
		if other, seen := spellings[looseKey(key)]; seen && other != key {
			loose[looseKey(key)] = ambiguous
		}
		spellings[looseKey(key)] = key
	}
	matches := make([]int, layerKeys.Len())
	for row := range matches {
		key := keyAt(layerKeys, row)
		match, found := exact[key]
		if !found {
			match, found = loose[looseKey(key)]
		}
		if matches[row] = match; !found {
			matches[row] = ambiguous
		}
	}
	return matches, nil
}

// join adds a table's columns to the layer.
func (s *Source) join(j *journal.Journal, path string, spec config.Join) (report summary.Join, err error) {
	table, err := ReadLayer(j, path, spec.Source)
	if err != nil {
		return report, err
	}
	tableKeys, err := (&Source{Layer: table}).Column("input.join.key", spec.Key)
	if err != nil {
		return report, err
	}
	layerKeys, err := s.Column("input.join.layer_key", cmp.Or(spec.LayerKey, spec.Key))
	if err != nil {
		return report, err
	}
	matches, err := matchKeys(layerKeys, table, tableKeys)
	if err != nil {
		return report, err
	}
	report = reportJoin(matches, layerKeys, tableKeys)
	report.Path = spec.Path
	if report.Matched == 0 {
		return report, fault.Data.Errorf("no key of %s matches the layer: its %s has %q, and the layer's %s has %q", path, tableKeys.Name, report.UnusedKeys, layerKeys.Name, report.UnmatchedKeys)
	}
	if report.Unmatched > 0 {
		j.Warn(fmt.Sprintf("%d of the layer's %d rows have no match in %s, such as %q", report.Unmatched, s.Rows, spec.Path, report.UnmatchedKeys))
	}
	if report.Unused > 0 {
		j.Warn(fmt.Sprintf("%d rows of %s match no row of the layer, such as %q", report.Unused, spec.Path, report.UnusedKeys))
	}
	for _, c := range table.Columns {
		if c != tableKeys || !strings.EqualFold(c.Name, layerKeys.Name) {
			s.addJoined(j, pickRows(c, matches), matches, table)
		}
	}
	j.Done("join", "joined %s to %d of %d rows", spec.Path, report.Matched, s.Rows)
	return report, nil
}

func reportJoin(matches []int, layerKeys, tableKeys *gis.Column) summary.Join {
	report, used := summary.Join{Key: tableKeys.Name, LayerKey: layerKeys.Name}, make([]bool, tableKeys.Len())
	for row, match := range matches {
		if match >= 0 {
			report.Matched, used[match] = report.Matched+1, true
		} else if report.Unmatched++; report.Unmatched <= keysShown {
			report.UnmatchedKeys = append(report.UnmatchedKeys, layerKeys.String(row))
		}
	}
	for row, taken := range used {
		if taken {
			continue
		}
		if report.Unused++; report.Unused <= keysShown {
			report.UnusedKeys = append(report.UnusedKeys, tableKeys.String(row))
		}
	}
	return report
}

// addJoined adds a column. If the layer has one of that name with other values,
// both are kept, and the study may not use the bare name.
func (s *Source) addJoined(j *journal.Journal, c *gis.Column, matches []int, table *gis.Layer) {
	named := func(name string) int {
		return slices.IndexFunc(s.Columns, func(own *gis.Column) bool { return strings.EqualFold(own.Name, name) })
	}
	if at := named(c.Name); at >= 0 {
		own, same := s.Columns[at], true
		for row, match := range matches {
			same = same && (match < 0 || looseKey(own.String(row)) == looseKey(c.String(row)))
		}
		if same {
			return
		}
		for stem, copies := c.Name+"_"+table.Name, 1; named(c.Name) >= 0; copies++ {
			if c.Name = stem; copies > 1 {
				c.Name += strconv.Itoa(copies)
			}
		}
		s.contested[own] = fmt.Sprintf("both %s and %s have a column %s, with different values; name %s for the joined one, or rename it in its file to use the layer's", s.Path, table.Path, own.Name, c.Name)
		j.Warn(fmt.Sprintf("the layer already has a column %s, so the joined one is called %s", own.Name, c.Name))
	}
	s.Columns = append(s.Columns, c)
}
