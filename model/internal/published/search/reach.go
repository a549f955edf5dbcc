package search

import "slices"

// Letting each cluster try every row, not only those along its border, finds the patches that it does not
// touch. On real data that is worth much, and on compact regions nothing, while it costs a pass over all
// rows for each cluster. So a large problem tries it on a few rows first, and asks more of it the larger it is.
const (
	// farRows is the most rows on which it is always done.
	farRows = 2 * coarsest
	// The probe is a few runs of rows, spread over the map and each long enough to hold a patch.
	probeRuns, probeRunRows = 4, 250
	// farPrice is the gain in Q that the probe must show for each farRows rows beyond the first.
	farPrice = 2
)

// alwaysFar reports whether clusters take patches that they do not touch, whatever that gains.
func (p *Problem) alwaysFar() bool {
	rows := p.Sample.Len()
	return !p.Bounds.Contiguous && (rows <= coarsest || rows <= farRows && !p.coarse)
}

// farPays reports whether the clusters should try every row. Unless
// [Problem.alwaysFar], the partition must be fitted and its borders at rest.
func (c *climber) farPays() bool {
	if c.alwaysFar() || c.Bounds.Contiguous || c.coarse {
		return c.alwaysFar()
	}
	rows, gain := c.Sample.Len(), 0.0
	all := slices.Repeat([]bool{true}, len(c.t.Params))
	for g := range int32(len(all)) {
		c.forgetCandidates()
		for run := range probeRuns {
			first := (2*run + 1) * rows / (2 * probeRuns)
			for i := first; i < first+probeRunRows; i++ {
				c.consider(int32(i), g, all)
			}
		}
		gain += c.bestSubset(g)
	}
	c.forgetCandidates()
	return gain > farPrice*(float64(rows)/farRows-1)
}
