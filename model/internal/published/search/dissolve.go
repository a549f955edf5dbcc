package search

import "math"

// dissolveSmall hands the rows of clusters under the least size or total to the best of the
// others, smallest cluster first, and marks the clusters it touched. k and touched may be nil.
func (p *Problem) dissolveSmall(t *Partition, k *keeper, touched []bool) (dissolved bool) {
	alone := make([]bool, len(t.Params)) // clusters that are a whole part of the graph
	for {
		k.follow(t)
		smallest, alive := -1, []int{}
		sizes := t.Sizes()
		for g, size := range sizes {
			if size == 0 {
				continue
			}
			alive = append(alive, g)
			small := !alone[g] && (size < p.MinSize || k.short(int32(g)))
			if small && (smallest < 0 || size < sizes[smallest]) {
				smallest = g
			}
		}
		if smallest < 0 || len(alive) == 1 {
			return dissolved
		}
		if p.Bounds.Contiguous && k.holdsGround(int32(smallest)) {
			alone[smallest] = !k.annex(int32(smallest), touched)
		} else {
			p.scatter(t, smallest, alive, touched)
		}
		dissolved = dissolved || !alone[smallest]
	}
}

// scatter gives each row of a cluster to the best of the others that are alive.
func (p *Problem) scatter(t *Partition, cluster int, alive []int, touched []bool) {
	voter := p.Voter(t)
	for i, own := range t.Labels {
		if int(own) != cluster {
			continue
		}
		voter.count(int32(i))
		top := math.Inf(-1)
		for _, g := range alive {
			score := p.Sample.LogDensity(t.Params[g], int32(i)) + voter.votes[g]
			if g != cluster && (score > top || int(t.Labels[i]) == cluster) {
				t.Labels[i], top = int32(g), score
			}
		}
		if touched != nil {
			touched[t.Labels[i]] = true
		}
	}
}
