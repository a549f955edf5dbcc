package search

import "slices"

// admit makes a start meet the bounds, and returns dirty with the clusters that this touched or added.
// With spawn set, a cluster's further pieces become clusters of their own if they are large enough.
func (k *keeper) admit(t *Partition, dirty []bool, spawn bool) []bool {
	k.follow(t)
	if k.Bounds.Contiguous {
		dirty = k.connect(dirty, spawn)
	}
	k.dissolveSmall(t, k, dirty)
	return dirty
}

// connect leaves each cluster its largest piece, and hands the other pieces to clusters that they touch.
func (k *keeper) connect(dirty []bool, spawn bool) []bool {
	labels := k.t.Labels
	all := slices.DeleteFunc(pieces(k.Graph, labels), func(piece []int32) bool { return k.stray[piece[0]] })
	slices.SortStableFunc(all, func(a, b []int32) int { return len(b) - len(a) })
	settled, housed := make([]bool, len(labels)), make([]bool, len(k.t.Params))
	settle := func(piece []int32, g int32) {
		if own := labels[piece[0]]; own != g {
			dirty[own], dirty[g] = true, true
			k.move(piece, g)
		}
		for _, i := range piece {
			settled[i] = true
		}
	}
	found := func(piece []int32) {
		t := k.t
		born := int32(len(t.Params))
		t.Params, dirty = append(t.Params, t.Params[labels[piece[0]]]), append(dirty, true)
		t.Origin = append(t.Origin, max(slices.Max(t.Origin)+1, born))
		k.sizes, k.totals = append(k.sizes, 0), append(k.totals, 0)
		settle(piece, born)
	}
	var orphans [][]int32
	for _, piece := range all {
		own := labels[piece[0]]
		switch {
		case !housed[own]:
			housed[own] = true
			settle(piece, own)
		case spawn && len(piece) >= k.MinSize && k.Bounds.sum(piece) >= k.Bounds.MinTotal:
			found(piece)
		default:
			orphans = append(orphans, piece)
		}
	}
	for len(orphans) > 0 {
		var waiting [][]int32
		for _, piece := range orphans {
			host := k.bestHost(piece, func(j int32) bool { return settled[j] })
			if host < 0 {
				waiting = append(waiting, piece)
			} else {
				settle(piece, host)
			}
		}
		// What no cluster can reach lies in a part of the graph that has none yet.
		if len(waiting) == len(orphans) {
			found(waiting[0])
			waiting = waiting[1:]
		}
		orphans = waiting
	}
	return dirty
}

// bestHost returns the cluster under which some rows add most to Q, among those
// that they touch at an eligible row. It is -1 if there is none.
func (k *keeper) bestHost(rows []int32, eligible func(row int32) bool) (host int32) {
	scores, touching := make([]float64, len(k.t.Params)), make([]bool, len(k.t.Params))
	for _, i := range rows {
		targets, weights := k.Graph.Row(int(i))
		for e, j := range targets {
			if eligible(j) {
				scores[k.t.Labels[j]] += k.Phi * weights[e]
				touching[k.t.Labels[j]] = true
			}
		}
	}
	host = -1
	for g, params := range k.t.Params {
		if !touching[g] {
			continue
		}
		for _, i := range rows {
			scores[g] += k.Sample.LogDensity(params, i)
		}
		if host < 0 || scores[g] > scores[host] {
			host = int32(g)
		}
	}
	return host
}

// holdsGround reports whether a cluster has any row that is not stray.
func (k *keeper) holdsGround(g int32) bool {
	for i, own := range k.t.Labels {
		if own == g && !k.stray[i] {
			return true
		}
	}
	return false
}

// annex gives a whole cluster to the best one that it touches, and reports whether there was one. touched may be nil.
func (k *keeper) annex(g int32, touched []bool) bool {
	var rows []int32
	for i, own := range k.t.Labels {
		if own == g {
			rows = append(rows, int32(i))
		}
	}
	host := k.bestHost(rows, func(j int32) bool { return k.t.Labels[j] != g && !k.stray[j] })
	if host < 0 {
		return false
	}
	k.move(rows, host)
	if touched != nil {
		touched[host] = true
	}
	return true
}
