package mosaic

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
)

// The prior. Colours follow a Chinese restaurant process, and centres lie where the data do.
const (
	// newColour is the weight of a new colour beside that of each existing tile's.
	newColour = 1.0
	// radiusSD is the spread of log r: most borders are gently curved, and a few enclose a patch.
	radiusSD = 0.5
	// A centre lies this far from a unit at birth, and may stray as far as the margin from the square.
	jitter, margin = 0.02, 0.05
	// MostTiles bounds the work. A map that needs more is one for the neighbours' votes.
	MostTiles = 250
)

// Chain is where a Markov chain stands. The zero value starts from one tile.
type Chain struct {
	Tiles Mosaic
	// Logs holds each column's log T, about the mean of its prior.
	Logs []float64
}

// Run says how a chain is to go on.
type Run struct {
	// Precisions is the median of each column's T⁻¹, and LogSD the prior's spread of log T.
	Precisions []float64
	LogSD      float64
	TileOdds   float64 // the log of the prior odds of one more tile
	// The likelihood's power rises from Warm to Heat in the first Burn of the Sweeps.
	// A sweep proposes a change for each tile.
	Warm, Heat   float64
	Sweeps, Burn int
	Samples      int
	Colours      int // the most allowed; 0 for any number
}

type sampler struct {
	*state
	Run
	logs []float64
	heat float64
	rng  *rand.Rand
}

// Leg is a stretch of a chain.
type Leg struct {
	End     Chain
	Samples []Mosaic
	LogLik  float64 // the samples' mean, at the run's heat
}

// Advance lets the chain go on.
func (c Chain) Advance(ctx context.Context, units *Units, run Run, rng *rand.Rand) (leg Leg, err error) {
	const leastMoves = 8 // in a sweep, so that a chain with few tiles still tries births
	if c.Tiles == nil {
		c = Chain{Mosaic{{Centre: Point{0.5, 0.5}, Shrink: 1}}, make([]float64, len(run.Precisions))}
	}
	precisions := make([]float64, len(c.Logs))
	for k, log := range c.Logs {
		precisions[k] = run.Precisions[k] * math.Exp(-log)
	}
	s := &sampler{state: newState(units, c.Tiles, precisions), Run: run, logs: slices.Clone(c.Logs), rng: rng}
	moves := leastMoves
	for sweep := range run.Sweeps {
		if err := ctx.Err(); err != nil {
			return leg, err
		}
		s.heat = run.Heat
		if sweep < run.Burn {
			// A number of moves that went on following the tiles would bias the samples.
			moves = max(leastMoves, len(s.tiles))
			s.heat = run.Warm * math.Pow(run.Heat/run.Warm, float64(sweep)/float64(run.Burn))
		}
		for range moves {
			s.move()
		}
		if (sweep+1-run.Burn)*run.Samples >= (len(leg.Samples)+1)*(run.Sweeps-run.Burn) {
			leg.Samples = append(leg.Samples, slices.Clone(s.tiles))
			for _, c := range s.colours {
				leg.LogLik += run.Heat * c.marginal / float64(run.Samples)
			}
		}
	}
	leg.End = Chain{s.tiles, s.logs}
	return leg, nil
}

// move makes one proposal. A new colour is drawn from the prior, which then cancels.
func (s *sampler) move() {
	j := int32(s.rng.IntN(len(s.tiles)))
	switch u := s.rng.Float64(); {
	case u < 0.25:
		s.birth()
	case u < 0.5:
		s.death(j)
	case u < 0.6:
		s.recolour(j)
	case u < 0.98:
		s.shift(j)
	default:
		s.rescale()
	}
}

// needed draws the gain in log-likelihood that Metropolis's rule asks of a move with these prior odds.
func (s *sampler) needed(logOdds float64) float64 { return (-s.rng.ExpFloat64() - logOdds) / s.heat }

// drawColour seats a tile beside all but the given one.
func (s *sampler) drawColour(without int) int32 {
	others, used := len(s.tiles), 0
	if without < others {
		others--
	}
	for _, c := range s.colours {
		used += min(c.tiles, 1)
	}
	weight := float64(others)
	if s.Colours == 0 || used < s.Colours || others == 0 {
		weight += newColour
	}
	if j := int(s.rng.Float64() * weight); j < others {
		if j >= without {
			j++
		}
		return s.tiles[j].Colour
	}
	if used == len(s.colours) {
		s.addColour()
	}
	return int32(slices.IndexFunc(s.colours, func(c colour) bool { return c.tiles == 0 }))
}

// A tile from the prior changes a large part of the map, which plain data seldom allow. Half of the births are
// therefore twins: a near copy of a tile, at one of these distances, which only bends its borders.
var twinSteps = [...]float64{0.005, 0.02, 0.06}

func (s *sampler) birth() {
	if len(s.tiles) == MostTiles {
		return
	}
	var tile Tile
	if s.rng.IntN(2) == 0 {
		p := s.points[s.drawUnit(s.rng)]
		tile = Tile{
			Centre: Point{p[0] + jitter*s.rng.NormFloat64(), p[1] + jitter*s.rng.NormFloat64()},
			Shrink: math.Exp(-2 * radiusSD * s.rng.NormFloat64()), Colour: s.drawColour(len(s.tiles)),
		}
	} else {
		tile = s.nudge(s.tiles[s.rng.IntN(len(s.tiles))], twinSteps[s.rng.IntN(len(twinSteps))])
	}
	if !tile.inside() {
		return
	}
	j := int32(len(s.tiles))
	s.tiles = append(s.tiles, absent)
	if s.replace(j, tile, s.needed(s.TileOdds-s.logProposal(tile, j))) {
		s.colours[tile.Colour].tiles++
	} else {
		s.forget(j)
	}
}

func (s *sampler) death(j int32) {
	tile := s.tiles[j]
	if len(s.tiles) > 1 && s.replace(j, absent, s.needed(s.logProposal(tile, j)-s.TileOdds)) {
		s.colours[tile.Colour].tiles--
		s.forget(j)
	}
}

// logProposal is the log of how much likelier a birth is to propose a tile, beside all but tile j,
// than the prior is to draw it. The prior of its centre is taken as even over the places' part of the square.
func (s *sampler) logProposal(tile Tile, j int32) float64 {
	const negligible = 60 // in squared standard deviations
	kin, density := 0.0, 0.0
	for k := range s.tiles {
		other := &s.tiles[k]
		if int32(k) == j || other.Colour != tile.Colour || math.IsInf(other.Shrink, 1) {
			continue
		}
		kin++
		x, y := tile.Centre[0]-other.Centre[0], tile.Centre[1]-other.Centre[1]
		r := (tile.logRadius() - other.logRadius()) / stretch
		for _, step := range twinSteps {
			if squares := (x*x + y*y + r*r) / (step * step); squares < negligible {
				density += math.Exp(-squares/2) / (2 * math.Pi * stretch * step * step * step * float64(len(twinSteps)))
			}
		}
	}
	if density == 0 {
		return -math.Ln2
	}
	others, z := float64(len(s.tiles)-1), tile.logRadius()/radiusSD
	prior := math.Exp(-z*z/2) / radiusSD * kin / (others + newColour) / s.area
	return math.Log((1 + density/others/prior) / 2)
}

// stretch is how far log r moves for each unit that a centre does.
const stretch = 2

func (s *sampler) nudge(tile Tile, length float64) Tile {
	for axis := range tile.Centre {
		tile.Centre[axis] += length * s.rng.NormFloat64()
	}
	tile.Shrink *= math.Exp(-2 * stretch * length * s.rng.NormFloat64())
	return tile
}

func (t *Tile) logRadius() float64 { return -math.Log(t.Shrink) / 2 }

func (t *Tile) inside() bool {
	return min(t.Centre[0], t.Centre[1]) > -margin && max(t.Centre[0], t.Centre[1]) < 1+margin
}

func (s *sampler) recolour(j int32) {
	tile, was := s.tiles[j], s.tiles[j].Colour
	tile.Colour = s.drawColour(int(j))
	if tile.Colour != was && s.replace(j, tile, s.needed(0)) {
		s.colours[was].tiles--
		s.colours[tile.Colour].tiles++
	}
}

// shift moves and resizes a tile, by a length between a part of the map and a part of the smallest unit.
func (s *sampler) shift(j int32) {
	const longest = 0.15
	length := longest * math.Pow(min(s.finest/longest, 1), s.rng.Float64())
	tile := s.nudge(s.tiles[j], length)
	if before, after := s.tiles[j].logRadius(), tile.logRadius(); tile.inside() {
		s.replace(j, tile, s.needed((before*before-after*after)/(2*radiusSD*radiusSD)))
	}
}

// rescale changes how far the colours may differ in one coefficient.
func (s *sampler) rescale() {
	k := s.rng.IntN(len(s.logs))
	before, after, precision := s.logs[k], s.logs[k]+s.rng.NormFloat64(), s.precisions[k]
	s.precisions[k] = s.Precisions[k] * math.Exp(-after)
	gain := 0.0
	for g := range s.colours {
		c := &s.colours[g]
		c.trialMargin = s.logMarginal(c.moments)
		gain += c.trialMargin - c.marginal
	}
	if !(gain > s.needed((before*before-after*after)/(2*s.LogSD*s.LogSD))) {
		s.precisions[k] = precision
		return
	}
	s.logs[k] = after
	for g := range s.colours {
		s.colours[g].marginal = s.colours[g].trialMargin
	}
}
