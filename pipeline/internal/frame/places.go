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
	"github.com/scrpipe/scrpipe/pipeline/internal/source/cell"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/position"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/sheet"
	"github.com/scrpipe/scrpipe/pipeline/internal/timeline"
)

// places says which place each row of a panel is. Their order depends on ids or positions, never on the rows' order.
type places struct {
	of []int32 // by row; -1 for none
	// row holds each place's latest row with a position, which stands for it.
	row []int
}

// findPlaces also puts all the rows of a place at one position.
func findPlaces(s *sheet.Sheet) (*places, error) {
	of, count := s.GroupRows()
	ordinals, latest := s.Clock.Ordinals, slices.Repeat([]int{-1}, count)
	standing := func(row int) int {
		if !sheet.IsPlaced(s.Positions[row]) {
			return 0
		}
		if !s.Kept(row) {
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
			return cmp.Compare(cell.Key(s.ID, a), cell.Key(s.ID, b))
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
	if err := checkOneRowEach(s, p); err != nil {
		return nil, err
	}
	gatherPositions(s, p)
	return p, nil
}

func checkOneRowEach(s *sheet.Sheet, p *places) error {
	seen := make(map[[2]int32]int32, s.Rows)
	for row, place := range p.of {
		key := [2]int32{place, s.Clock.Ordinals[row]}
		if place < 0 || key[1] == timeline.None || !s.Kept(row) {
			continue
		}
		if earlier, repeated := seen[key]; repeated {
			advice := "input.dissolve: true joins the parts of an area, and input.where can pick one"
			if s.ID == nil {
				advice = "input.id names the places, which are otherwise told apart by their positions"
			}
			return fault.Data.Errorf("%s: row %d is of the same place and period, and a panel needs one row for each; "+
				"%s",
				s.Where(row), s.Home.Row(int(earlier))+1, advice)
		}
		seen[key] = int32(row)
	}
	return nil
}

func gatherPositions(s *sheet.Sheet, p *places) {
	// Positions that differ by less than this share of the map's diagonal were only rounded differently.
	const rounding = 1e-3
	var placed orb.MultiPoint
	for _, row := range p.row {
		if sheet.IsPlaced(s.Positions[row]) {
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
		if s.Kept(row) && planar.Distance(s.Positions[row], own) > tolerance {
			moved = append(moved, row)
		}
		s.Positions[row] = own
	}
	if moved != nil {
		s.Log.Warn(s.Brief(fmt.Sprintf("%s: this place lies elsewhere in its latest period, whose position is used; "+
			"that is so in %s", position.Cell(s, moved[0]), readable.Plural(len(moved), "row"))))
	}
}

// Places numbers each row's place in a panel from 0, or is -1 for none.
func (f *Frame) Places() []int32 { return f.places.of }

// Sites returns the layer that a weights file describes: this one, or for a panel one with
// a row for each place, in the order in which they first come.
func (f *Frame) Sites() *sheet.Sheet {
	if f.places == nil {
		return f.Sheet
	}
	rows := make([]int, len(f.places.row))
	for place, at := range f.siteRows() {
		rows[at] = f.places.row[place]
	}
	sites := sheet.New(f.Log, &gis.Layer{Name: f.Name, Path: f.Path, Rows: len(rows)}, f.Block, f.Spec)
	sites.Positions, sites.Placed = cell.PickOr(f.Positions, rows, sheet.Nowhere), f.Placed
	for _, c := range f.Columns {
		sites.Columns = append(sites.Columns, cell.PickRows(c, rows))
	}
	if f.ID != nil {
		sites.ID = cell.PickRows(f.ID, rows)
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
