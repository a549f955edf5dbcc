package frame

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/planar"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/internal/readable"
	"github.com/scrpipe/scrpipe/output"
	"github.com/scrpipe/scrpipe/output/summary"
)

// places says which place each row of a panel is. Their order depends on ids or positions, never on the rows' order.
type places struct {
	of []int32 // by row; -1 for none
	// row holds each place's latest row with a position, which stands for it.
	row []int
}

// groupRows numbers the places as they first come: by input.id, or else by the layer's row or position.
func (s *Source) groupRows() (of []int32, count int) {
	type identity struct {
		id       string
		row      int
		position orb.Point
	}
	numbers := map[identity]int32{}
	of = make([]int32, s.Rows)
	for row := range of {
		var key identity
		switch {
		case s.ID != nil:
			key.id = keyAt(s.ID, row)
		case s.clock.long:
			key.position = s.Positions[row]
		default:
			key.row = s.home.row(row)
		}
		if s.ID != nil && key.id == "" || !isPlaced(key.position) {
			of[row] = -1
			continue
		}
		if _, seen := numbers[key]; !seen {
			numbers[key] = int32(len(numbers))
		}
		of[row] = numbers[key]
	}
	return of, len(numbers)
}

// findPlaces also puts all the rows of a place at one position.
func (s *Source) findPlaces() (*places, error) {
	of, count := s.groupRows()
	ordinals, latest := s.clock.ordinals, slices.Repeat([]int{-1}, count)
	standing := func(row int) int {
		if !isPlaced(s.Positions[row]) {
			return 0
		}
		if !s.kept(row) {
			return 1
		}
		return 2
	}
	for row, place := range of {
		if place < 0 {
			continue
		}
		best := latest[place]
		if best < 0 || cmp.Or(standing(row)-standing(best), cmp.Compare(ordinals[row], ordinals[best])) > 0 {
			latest[place] = row
		}
	}
	p := &places{of: of, row: slices.Clone(latest)}
	slices.SortStableFunc(p.row, func(a, b int) int {
		if s.ID != nil {
			return cmp.Compare(keyAt(s.ID, a), keyAt(s.ID, b))
		}
		return slices.Compare(s.Positions[a][:], s.Positions[b][:])
	})
	numbers := make([]int32, count)
	for number, row := range p.row {
		numbers[of[row]] = int32(number)
	}
	for row, place := range of {
		if place >= 0 {
			of[row] = numbers[place]
		}
	}
	if err := s.checkOneRowEach(p); err != nil {
		return nil, err
	}
	s.gatherPositions(p)
	return p, nil
}

func (s *Source) checkOneRowEach(p *places) error {
	seen := make(map[[2]int32]int32, s.Rows)
	for row, place := range p.of {
		key := [2]int32{place, s.clock.ordinals[row]}
		if place < 0 || key[1] == noTime || !s.kept(row) {
			continue
		}
		if earlier, repeated := seen[key]; repeated {
			advice := "input.dissolve: true joins the parts of an area, and input.where can pick one"
			if s.ID == nil {
				advice = "input.id names the places, which are otherwise told apart by their positions"
			}
			return fault.Data.Errorf("%s: row %d is of the same place and period, and a panel needs one row for each; "+
				"%s",
				s.Where(row), s.home.row(int(earlier))+1, advice)
		}
		seen[key] = int32(row)
	}
	return nil
}

func (s *Source) gatherPositions(p *places) {
	// Positions that differ by less than this share of the map's diagonal were only rounded differently.
	const rounding = 1e-3
	var placed orb.MultiPoint
	for _, row := range p.row {
		if isPlaced(s.Positions[row]) {
			placed = append(placed, s.Positions[row])
		}
	}
	box := placed.Bound()
	tolerance := rounding * planar.Distance(box.Min, box.Max)
	var moved []int
	for row, place := range p.of {
		if place < 0 {
			continue
		}
		own := s.Positions[p.row[place]]
		if s.kept(row) && planar.Distance(s.Positions[row], own) > tolerance {
			moved = append(moved, row)
		}
		s.Positions[row] = own
	}
	if moved != nil {
		s.log.Warn(s.brief(fmt.Sprintf("%s: this place lies elsewhere in its latest period, whose position is used; "+
			"that is so in %s", s.positionCell(moved[0]), readable.Plural(len(moved), "row"))))
	}
}

// describePanel lists the periods, for the outputs.
func (f *Frame) describePanel() *output.Panel {
	k := f.clock
	first, last := span(k.ordinals)
	from := min(int(first), k.FirstFitted)
	panel := &output.Panel{
		Time: k.column.Name, FirstFitted: (k.FirstFitted - from) / k.Step, Place: f.places.of,
		Period: slices.Repeat([]int32{-1}, f.Rows),
	}
	for ordinal := from; ordinal <= max(int(last), k.LastFitted); ordinal += k.Step {
		period := summary.Period{Label: k.Unit.Label(ordinal)}
		if k.Unit != "" {
			period.Start, period.End = k.Unit.Start(ordinal).String(), k.Unit.Start(ordinal+k.Step).String()
		}
		panel.Periods = append(panel.Periods, period)
	}
	for row, ordinal := range k.ordinals {
		if ordinal != noTime {
			panel.Period[row] = int32((int(ordinal) - from) / k.Step)
		}
	}
	return panel
}

// Sites returns the layer that a weights file describes: this one, or for a panel one with
// a row for each place, in the order in which they first come.
func (f *Frame) Sites() *Source {
	if f.places == nil {
		return f.Source
	}
	rows := make([]int, len(f.places.row))
	for place, at := range f.siteRows() {
		rows[at] = f.places.row[place]
	}
	sites := newSource(f.log, &gis.Layer{Name: f.Name, Path: f.Path, Rows: len(rows)}, f.block, f.spec)
	sites.Positions, sites.Placed = PickOr(f.Positions, rows, Nowhere), f.Placed
	for _, c := range f.Columns {
		sites.Columns = append(sites.Columns, pickRows(c, rows))
	}
	if f.ID != nil {
		sites.ID = pickRows(f.ID, rows)
	}
	return sites
}

// siteRows gives each place's row in [Frame.Sites].
func (f *Frame) siteRows() []int {
	rows, count := slices.Repeat([]int{-1}, len(f.places.row)), 0
	for _, place := range f.places.of {
		if place >= 0 && rows[place] < 0 {
			rows[place] = count
			count++
		}
	}
	return rows
}
