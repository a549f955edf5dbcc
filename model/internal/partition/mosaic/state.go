package mosaic

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// state is a mosaic with the sums that make a change to one tile cheap to judge.
type state struct {
	*Units
	tiles      Mosaic
	precisions []float64 // T⁻¹

	owners    []int32   // each unit's tile
	distances []float64 // to it
	reaches   []float64 // the largest of them in each block
	colours   []colour

	// What the change on trial would alter.
	transfers []transfer
	touched   []int32
	scratch   Moments
}

type colour struct {
	tiles                 int
	moments, trial        Moments
	marginal, trialMargin float64
	onTrial               bool
}

type transfer struct {
	unit, owner int32
	distance    float64
}

func newState(units *Units, tiles Mosaic, precisions []float64) *state {
	s := &state{
		Units: units, tiles: slices.Clone(tiles), precisions: slices.Clone(precisions),
		owners: make([]int32, len(units.points)), distances: make([]float64, len(units.points)),
		reaches: make([]float64, len(units.boxes)), scratch: make(Moments, units.width),
	}
	for _, t := range tiles {
		for int(t.Colour) >= len(s.colours) {
			s.addColour()
		}
		s.colours[t.Colour].tiles++
	}
	for unit, p := range units.points {
		s.owners[unit], s.distances[unit] = tiles.nearest(p)
		floats.Add(s.colours[tiles[s.owners[unit]].Colour].moments, s.momentsOf(unit))
	}
	for g := range s.colours {
		s.colours[g].marginal = s.logMarginal(s.colours[g].moments)
	}
	for block := range s.reaches {
		s.measure(block)
	}
	return s
}

func (s *state) addColour() {
	s.colours = append(s.colours, colour{moments: make(Moments, s.width), trial: make(Moments, s.width)})
}

func (s *state) logMarginal(m Moments) float64 {
	copy(s.scratch, m)
	return s.scratch.logMarginal(s.precisions)
}

func (s *state) measure(block int) {
	s.reaches[block] = floats.Max(s.distances[block*blockUnits : min((block+1)*blockUnits, len(s.points))])
}

// absent is a tile that holds nothing.
var absent = Tile{Shrink: math.Inf(1)}

// replace puts a tile in the place of tile j if that raises the log-likelihood by more than needed.
func (s *state) replace(j int32, tile Tile, needed float64) bool {
	old := s.tiles[j]
	s.tiles[j], s.transfers, s.touched = tile, s.transfers[:0], s.touched[:0]
	for block := range s.boxes {
		if b, reach := &s.boxes[block], s.reaches[block]; b.closest(&old) <= reach || b.closest(&tile) <= reach {
			s.reassign(block, j, old.Colour)
		}
	}
	gain := 0.0
	for _, g := range s.touched {
		c := &s.colours[g]
		c.onTrial, c.trialMargin = false, s.logMarginal(c.trial)
		gain += c.trialMargin - c.marginal
	}
	if !(gain > needed) {
		s.tiles[j] = old
		return false
	}
	for _, g := range s.touched {
		c := &s.colours[g]
		c.moments, c.trial, c.marginal = c.trial, c.moments, c.trialMargin
	}
	for k, t := range s.transfers {
		s.owners[t.unit], s.distances[t.unit] = t.owner, t.distance
		if block := t.unit / blockUnits; k == len(s.transfers)-1 || s.transfers[k+1].unit/blockUnits != block {
			s.measure(int(block))
		}
	}
	return true
}

// reassign lists a block's units that tile j, which had the given colour, now gains, keeps or loses.
func (s *state) reassign(block int, j, was int32) {
	tile, first := &s.tiles[j], block*blockUnits
	for k, p := range s.points[first:min(first+blockUnits, len(s.points))] {
		unit := first + k
		owner, distance, from := j, tile.distance(p), was
		switch nearer := distance < s.distances[unit]; {
		case s.owners[unit] != j && !nearer:
			continue
		case s.owners[unit] != j:
			from = s.tiles[s.owners[unit]].Colour
		case distance > s.distances[unit]:
			owner, distance = s.tiles.nearest(p)
		}
		s.transfers = append(s.transfers, transfer{int32(unit), owner, distance})
		if to := s.tiles[owner].Colour; to != from {
			loser, gainer := s.trialOf(from), s.trialOf(to)
			for at, value := range s.momentsOf(unit) {
				loser[at] -= value
				gainer[at] += value
			}
		}
	}
}

func (s *state) trialOf(g int32) Moments {
	c := &s.colours[g]
	if !c.onTrial {
		c.onTrial, s.touched = true, append(s.touched, g)
		copy(c.trial, c.moments)
	}
	return c.trial
}

// forget drops tile j, which holds nothing.
func (s *state) forget(j int32) {
	last := int32(len(s.tiles) - 1)
	s.tiles[j], s.tiles = s.tiles[last], s.tiles[:last]
	for unit := 0; unit < len(s.owners) && j != last; unit++ {
		if s.owners[unit] == last {
			s.owners[unit] = j
		}
	}
}
