package joint

import (
	"context"
	"math"
	"slices"

	"github.com/scrpipe/scrpipe/model/internal/latent"
)

// frontWidth is the number of cells across all the slopes' fields. The work of a fit grows with its cube.
func frontWidth(fields []int) (width float64) {
	for _, functions := range fields[1:] {
		width += math.Sqrt(float64(functions))
	}
	return width
}

// widestFront lets two slopes have the detail of a thousand rows each, or many have less.
const widestFront = 80

// firstField is the rung that a slope's field starts from, if there is room.
const firstField = 161

// Fields fits the background with a smooth field for each slope in place of clusters.
func (p *Problem) Fields(ctx context.Context, null *Solution) (*Result, error) {
	return stage(ctx, "fields", func(ctx context.Context) (*Result, error) {
		r := &Result{Solution: *null}
		s := &r.Solution
		s.Fields = p.openingFields(null)
		if err := p.warmUp(ctx, s); err != nil {
			return nil, err
		}
		// The slopes' fields are sorted out beside a coarse surface, and with little precision, as rounds are dear.
		surface := s.Fields[0]
		s.Fields[0] = min(surface, firstSurface)
		for changed := true; changed; {
			if _, err := p.refit(ctx, s, latent.Options{Limit: rough.Limit, Tolerance: 2, Tune: true}); err != nil {
				return nil, err
			}
			changed = pruneFields(s)
			changed = p.refineFields(s, firstSurface) || changed
		}
		s.Fields[0] = max(s.Fields[0], surface)
		p.refineFields(s, math.MaxInt)
		m, err := p.simplify(ctx, s, thorough)
		if err != nil {
			return nil, err
		}
		return r, p.measure(ctx, m, r)
	})
}

func (p *Problem) openingFields(null *Solution) []int {
	fields := make([]int, 1+p.Sample.Slopes)
	for rung := slices.Index(rungs, firstField); rung >= 0; rung-- {
		for column := range fields {
			fields[column] = min(rungs[rung], len(p.basis.Levels()))
		}
		if frontWidth(fields) <= widestFront {
			break
		}
	}
	copy(fields, null.Fields)
	return fields
}

// pruneFields makes a slope constant if its field has hardly any freedom, and reports whether there was one.
func pruneFields(s *Solution) (pruned bool) {
	const leastFreedom = 2.0
	s.Fields = slices.Clone(s.Fields)
	for column := 1; column < len(s.Fields); column++ {
		if s.Fields[column] > 0 && s.fieldFreedom(column) < leastFreedom {
			s.Fields[column], pruned = 0, true
		}
	}
	return pruned
}

// advantage estimates how much better, in log-likelihood, clusters would predict new rows than fields would.
// A marginal likelihood is already a sum of held-out scores, each row's given those before it (Dawid, 1984), but
// the clusters' is taken at borders that were fitted to the same rows, and their optimism is deducted.
func advantage(clusters, fields *Result) float64 {
	return clusters.SharpEvidence - clusters.Optimism - fields.Evidence
}

// clusterShare is the clusters' weight in an ensemble. It is their posterior probability, but tempered by the noise
// in a difference of log-likelihoods, which grows as the root of what there is to explain. It is capped,
// because the mean of two fits that err differently beats either.
func clusterShare(null *Solution, clusters, fields *Result) float64 {
	const leastNoise, most, least = 4, 0.8, 0.01
	noise := max(math.Sqrt(max(fields.Evidence-null.Evidence, 0)), leastNoise)
	share := most / (1 + math.Exp(-advantage(clusters, fields)/noise))
	if clusters.Count() == 1 || share < least {
		return 0
	}
	return share
}
