package search

import "slices"

// expandWithinBounds takes what it can of the cut's set. The set's connected patches add
// to Q independently, so each is judged alone; one that fails is offered row by row.
func (c *climber) expandWithinBounds(g int32) (gain float64) {
	taken := make([]bool, len(c.candidates))
	take := func(patch []int32, i int32) []int32 {
		at := c.node[i]
		if at < 0 || taken[at] || !c.cut.Chosen(at) || c.t.Labels[i] == g {
			return patch
		}
		taken[at] = true
		return append(patch, i)
	}
	for _, first := range c.candidates {
		patch := take(nil, first)
		for at := 0; at < len(patch); at++ {
			targets, _ := c.Graph.Row(int(patch[at]))
			for _, j := range targets {
				patch = take(patch, j)
			}
		}
		if len(patch) == 0 {
			continue
		}
		rise := c.transfer(patch, g)
		gain += rise
		for at := 0; rise == 0 && len(patch) > 1 && at < len(patch); at++ {
			gain += c.transfer(patch[at:at+1], g)
		}
	}
	return gain
}

// offerRow moves one row to the first cluster that raises Q within the bounds.
func (c *climber) offerRow(row int32) float64 {
	for g := range int32(len(c.t.Params)) {
		if rise := c.transfer([]int32{row}, g); rise > 0 {
			return rise
		}
	}
	return 0
}

// transfer gives a connected patch to cluster g, with the rows that this would cut off from
// their own clusters, if the bounds allow it and Q rises. It returns the rise, or 0.
func (c *climber) transfer(patch []int32, g int32) float64 {
	k := c.keeper
	if c.t.Labels[patch[0]] == g || !k.reaches(patch, g) || c.rise(patch, g) <= leastGain {
		return 0
	}
	rows := slices.Concat(patch, k.cutOff(patch))
	rise := c.rise(rows, g)
	if rise <= leastGain || !k.spares(rows) {
		return 0
	}
	for _, i := range rows {
		c.dirty[c.t.Labels[i]], c.dirty[g] = true, true
		c.density[i] = c.Sample.LogDensity(c.t.Params[g], i)
	}
	k.move(rows, g)
	return rise
}

// rise is the change in Q if rows of other clusters went to g.
func (c *climber) rise(rows []int32, g int32) (rise float64) {
	labels, moving := c.t.Labels, c.keeper.moving
	mark(moving, rows, true)
	defer mark(moving, rows, false)
	for _, i := range rows {
		rise += c.Sample.LogDensity(c.t.Params[g], i) - c.density[i]
		targets, weights := c.Graph.Row(int(i))
		for e, j := range targets {
			bond, together := c.Phi*weights[e], labels[j] == labels[i]
			switch {
			case moving[j] && !together:
				rise += bond / 2 // the other half is counted from j
			case !moving[j] && together:
				rise -= bond
			case labels[j] == g:
				rise += bond
			}
		}
	}
	return rise
}

func mark[T any](marks []T, rows []int32, value T) {
	for _, i := range rows {
		marks[i] = value
	}
}

// moveAlone moves one row to cluster g if that keeps the bounds, and reports whether it did.
func (k *keeper) moveAlone(row, g int32) bool {
	rows := []int32{row}
	if !k.reaches(rows, g) || !k.spares(rows) || len(k.cutOff(rows)) > 0 {
		return false
	}
	k.move(rows, g)
	return true
}

// reaches reports whether cluster g is in one piece after it takes a connected patch.
func (k *keeper) reaches(patch []int32, g int32) bool {
	if k.sizes[g] == 0 {
		return false
	}
	if !k.Bounds.Contiguous || k.stray[patch[0]] {
		return true
	}
	return slices.ContainsFunc(patch, func(i int32) bool {
		targets, _ := k.Graph.Row(int(i))
		return slices.ContainsFunc(targets, func(j int32) bool { return k.t.Labels[j] == g })
	})
}

// spares reports whether each cluster that loses some rows keeps the least total, or loses all its rows.
func (k *keeper) spares(rows []int32) bool {
	if k.Bounds.Totals == nil {
		return true
	}
	sizes, totals := slices.Clone(k.sizes), slices.Clone(k.totals)
	for _, i := range rows {
		sizes[k.t.Labels[i]]--
		totals[k.t.Labels[i]] -= k.Bounds.Totals[i]
	}
	return !slices.ContainsFunc(rows, func(i int32) bool {
		return sizes[k.t.Labels[i]] > 0 && totals[k.t.Labels[i]] < k.Bounds.MinTotal
	})
}

// cutOff returns the rows that lose touch with the rest of their cluster if a patch leaves it.
func (k *keeper) cutOff(patch []int32) (lost []int32) {
	if !k.Bounds.Contiguous || k.stray[patch[0]] {
		return nil
	}
	mark(k.moving, patch, true)
	defer mark(k.moving, patch, false)
	var donors []int32
	for _, i := range patch {
		if own := k.t.Labels[i]; !slices.Contains(donors, own) {
			donors = append(donors, own)
			lost = append(lost, k.fragments(patch, own)...)
		}
	}
	return lost
}

// fragments returns what is left of cluster g without a patch, apart from its main piece.
//
// A breadth-first search starts at each of g's rows beside the patch. They advance in step and unite
// where they meet, until only one is still open: that is the main piece, and the searches that ran
// dry are the fragments (Even and Shiloach, 1981). So the cost does not grow with the cluster.
func (k *keeper) fragments(patch []int32, g int32) (lost []int32) {
	var queue, parent []int32 // parent makes disjoint sets of the searches
	var queued []int          // by a set's root, its rows that wait in the queue
	find := func(search int32) int32 {
		for parent[search] != search {
			parent[search] = parent[parent[search]]
			search = parent[search]
		}
		return search
	}
	stays := func(j int32) bool { return k.t.Labels[j] == g && !k.moving[j] }
	for _, i := range patch {
		targets, _ := k.Graph.Row(int(i))
		for _, j := range targets {
			if stays(j) && k.front[j] == unseen {
				k.front[j] = int32(len(parent))
				queue, parent, queued = append(queue, j), append(parent, k.front[j]), append(queued, 1)
			}
		}
	}
	for at, open := 0, len(parent); open > 1; at++ {
		search := find(k.front[queue[at]])
		targets, _ := k.Graph.Row(int(queue[at]))
		for _, j := range targets {
			switch {
			case !stays(j):
			case k.front[j] == unseen:
				k.front[j], queue = search, append(queue, j)
				queued[search]++
			case find(k.front[j]) != search:
				other := find(k.front[j])
				parent[other] = search
				queued[search] += queued[other]
				open--
			}
		}
		queued[search]--
		// The last open search is the main piece even if it has just run dry.
		if queued[search] == 0 && open == 1 {
			queued[search] = 1
		} else if queued[search] == 0 {
			open--
		}
	}
	for _, i := range queue {
		if queued[find(k.front[i])] == 0 {
			lost = append(lost, i)
		}
	}
	mark(k.front, queue, unseen)
	return lost
}
