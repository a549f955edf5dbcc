package cell

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/numeral"
)

// LooseKey undoes what spreadsheets do to codes: 01101, 1101, 1101.0 and 1.101E3 become one, as do 100.10 and 100.1.
func LooseKey(key string) string {
	const exactDigits = 15
	key = numeral.Clean(key)
	number, ok := numeral.Canonical(key, '.')
	if !ok {
		number, ok = numeral.Canonical(key, ',')
	}
	if !ok {
		return key
	}
	if strings.ContainsAny(number, "eE") {
		value := MarkValue(number)
		if !(math.Abs(value) < math.Pow10(exactDigits)) {
			return key
		}
		number = strconv.FormatFloat(value, 'f', -1, 64)
	}
	whole, fraction, _ := strings.Cut(number, ".")
	whole, fraction = cmp.Or(strings.TrimLeft(whole, "0"), "0"), strings.TrimRight(fraction, "0")
	if fraction == "" {
		return whole
	}
	return whole + "." + fraction
}

// GroupByKey lists a table's distinct keys with the rows of each, in the order of the file.
// Each row that has no key is a group of its own.
func GroupByKey(c *gis.Column) (keys []string, rows [][]int) {
	at := make(map[string]int, c.Len())
	for row := range c.Len() {
		key := Key(c, row)
		group, seen := at[key]
		if !seen || key == "" {
			group, keys, rows = len(keys), append(keys, key), append(rows, nil)
			at[key] = group
		}
		rows[group] = append(rows[group], row)
	}
	return keys, rows
}

// MatchKeys returns the index among a table's distinct keys for each row of the layer, or -1. Keys that
// differ in spelling match only where neither side has two spellings of that key.
func MatchKeys(layerKeys *gis.Column, tableKeys []string) []int {
	const none = -1
	exact, loose := make(map[string]int, len(tableKeys)), make(map[string]int, len(tableKeys))
	for at, key := range tableKeys {
		if key == "" {
			continue
		}
		exact[key] = at
		plain := LooseKey(key)
		if _, taken := loose[plain]; taken {
			at = none
		}
		loose[plain] = at
	}
	spellings := map[string]string{}
	for row := range layerKeys.Len() {
		key := Key(layerKeys, row)
		plain := LooseKey(key)
		if other, seen := spellings[plain]; seen && other != key {
			loose[plain] = none
		}
		spellings[plain] = key
	}
	matches := slices.Repeat([]int{none}, layerKeys.Len())
	for row := range matches {
		key := Key(layerKeys, row)
		match, found := exact[key]
		if !found {
			match, found = loose[LooseKey(key)]
		}
		if found {
			matches[row] = match
		}
	}
	return matches
}
