package suspect

import (
	"fmt"
	"hash/maphash"
	"maps"
	"math/bits"
	"regexp"
	"slices"
	"strings"

	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/numeral"
	"github.com/scrpipe/scrpipe/internal/readable"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/cell"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/sheet"
)

// eventID matches the names of ids that one event has to itself.
var eventID = regexp.MustCompile(`(?i)(id|no\.?|nr|num|number|key|ref|reference|#|番号)$|^id`)

// RepeatedEvents finds rows that have the id of an earlier one, and are the same event by some test.
// others are columns that the study has another use for.
func RepeatedEvents(s *sheet.Sheet, same func(a, b int) bool, others ...string) *sheet.Suspicion {
	for _, c := range s.Columns {
		used := slices.ContainsFunc(others, func(name string) bool { return strings.EqualFold(name, c.Name) })
		if used || !eventID.MatchString(c.Name) || isRising(c.Ints) || isRising(c.Texts) {
			continue
		}
		// Ids of places or kinds repeat in most rows, and with another date or position.
		const fewestDistinct, sample = 0.4, 5000
		if _, distinct, filled := FirstRows(c, min(s.Rows,
			sample)); float64(distinct) < fewestDistinct*float64(filled) {
			continue
		}
		firsts, distinct, filled := FirstRows(c, s.Rows)
		twins := s.RowsWhere(func(row int) bool {
			first := int(firsts[row])
			return first != row && s.Home.Row(first) != s.Home.Row(row) && same(first, row)
		})
		if float64(distinct) >= fewestDistinct*float64(filled) && 2*len(twins) > filled-distinct {
			return &sheet.Suspicion{Text: fmt.Sprintf("%s: %s %.40q is also that of an earlier row with the same "+
				"place and date; that is so in %s, which all count, and input.count.unique: %[2]s would count each "+
				"id once",
				s.Where(twins[0]),
				c.Name, cell.Key(c, twins[0]), readable.Plural(len(twins), "row"))}
		}
	}
	return nil
}

// FirstRows gives each of a column's leading rows the first that has its key, which is itself if it has none.
// It also counts the distinct keys, and the rows that have one.
func FirstRows(c *gis.Column, rows int) (firsts []int32, distinct, filled int) {
	// Open addressing is several times quicker than a map of a million texts. A slot has half a hash, and a row from 1.
	type slot struct {
		hash uint32
		row  int32
	}
	seed, slots := maphash.MakeSeed(), make([]slot, 1<<bits.Len(uint(rows+rows/2)))
	firsts, mask := make([]int32, rows), uint32(len(slots)-1)
	// All hashes come first, so that the processor can wait for many slots at once.
	hashes := make([]uint32, rows)
	for row := range rows {
		if c.Ints != nil && !c.IsNull(row) {
			hashes[row] = uint32(maphash.Comparable(seed, c.Ints[row])) | 1<<31
		} else if key := cell.Label(c, row); key != "" {
			hashes[row] = uint32(maphash.String(seed, key)) | 1<<31
		}
	}
	for row, hash := range hashes {
		if firsts[row] = int32(row); hash == 0 {
			continue
		}
		at := hash & mask
		for slots[at].row > 0 && (slots[at].hash != hash || cell.Key(c, int(slots[at].row-1)) != cell.Key(c, row)) {
			at = (at + 1) & mask
		}
		if slots[at].row == 0 {
			slots[at], distinct = slot{hash, int32(row) + 1}, distinct+1
		}
		firsts[row], filled = slots[at].row-1, filled+1
	}
	return firsts, distinct, filled
}

// DefaultPoint finds a position that far more events have than any usual one, as a geocoder gives when it fails.
func DefaultPoint(s *sheet.Sheet) *sheet.Suspicion {
	// The point has 2% of the events, at least 20, and ten times as many as the tenth commonest.
	const sample, share, fewest, rank, times = 20_000, 0.02, 20, 10, 10
	counts, sampled := map[orb.Point]int{}, 0
	for row := 0; row < s.Rows; row += s.Rows/sample + 1 {
		if sheet.IsPlaced(s.Positions[row]) {
			counts[s.Positions[row]]++
			sampled++
		}
	}
	sizes := slices.Sorted(maps.Values(counts))
	if len(sizes) < 2*rank {
		return nil
	}
	most := sizes[len(sizes)-1]
	if most < max(fewest, times*sizes[len(sizes)-rank]) || float64(most) < share*float64(sampled) {
		return nil
	}
	p := s.Positions[slices.IndexFunc(s.Positions, func(p orb.Point) bool { return counts[p] == most })]
	rows := s.RowsWhere(func(row int) bool { return s.Positions[row] == p })
	return &sheet.Suspicion{Text: fmt.Sprintf("%s: %d of the %d events (%s) lie on the one point (%s, %s), where "+
		"few others share a point; if that is a geocoder's default and no true place, input.count.where can leave "+
		"them out",
		s.Where(rows[0]), len(rows), s.Rows, readable.Percent(float64(len(rows))/float64(s.Rows)),
		numeral.Append(nil, p[0]), numeral.Append(nil, p[1]))}
}
