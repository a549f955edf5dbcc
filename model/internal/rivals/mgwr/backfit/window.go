package backfit

import "context"

// window is an adaptive bisquare kernel, (1 − d²/h²)², around each place. h is the
// distance of the row that completes the number of neighbours, the place's own rows included.
type window struct {
	*table
	reach []reach // by place
}

type reach struct {
	cells   int
	inverse float64 // 1/h²
}

// reachTo is the window whose edge is the given entry of a list. If the nearest
// cells already lie on the edge, they all count fully: coincident rows are all in their own window.
func reachTo(list []near, edge int) reach {
	if list[edge].squared > list[0].squared {
		return reach{edge, 1 / float64(list[edge].squared)}
	}
	for edge < len(list) && list[edge].squared == list[0].squared {
		edge++
	}
	return reach{cells: edge}
}

func (a *atlas) window(ctx context.Context, neighbors int) (*window, error) {
	t, err := a.table(ctx, a.level(neighbors))
	if err != nil {
		return nil, err
	}
	w := &window{table: t, reach: make([]reach, a.places.Len())}
	for place := range w.reach {
		list, edge := t.list(place), 0
		for rows := int(t.rows[list[0].cell]); rows < neighbors && edge < len(list)-1; {
			edge++
			rows += int(t.rows[list[edge].cell])
		}
		w.reach[place] = reachTo(list, edge)
	}
	return w, nil
}

// sum is the kernel-weighted sum of the cells' values around a place.
func (w *window) sum(place int, values []float64) (sum float64) {
	r := w.reach[place]
	for _, n := range w.list(place)[:r.cells] {
		k := 1 - float64(n.squared)*r.inverse
		sum += k * k * values[n.cell]
	}
	return sum
}

// lanes is the number of responses that share one pass over the windows: as many sums as fit in registers.
const lanes = 8

// sumLanes is sum for interleaved values, times scale.
func (w *window) sumLanes(out []float64, place int, values []float64, scale float64) {
	var s0, s1, s2, s3, s4, s5, s6, s7 float64
	r := w.reach[place]
	for _, n := range w.list(place)[:r.cells] {
		k := 1 - float64(n.squared)*r.inverse
		k *= k
		v := (*[lanes]float64)(values[int(n.cell)*lanes:])
		s0, s1, s2, s3 = s0+k*v[0], s1+k*v[1], s2+k*v[2], s3+k*v[3]
		s4, s5, s6, s7 = s4+k*v[4], s5+k*v[5], s6+k*v[6], s7+k*v[7]
	}
	for lane, sum := range [lanes]float64{s0, s1, s2, s3, s4, s5, s6, s7} {
		out[lane] = scale * sum
	}
}

// addLanes adds factor times the first lanes of values to those of sums.
func addLanes(sums []float64, factor float64, values []float64) {
	s, v := (*[lanes]float64)(sums), (*[lanes]float64)(values)
	s[0], s[1], s[2], s[3] = s[0]+factor*v[0], s[1]+factor*v[1], s[2]+factor*v[2], s[3]+factor*v[3]
	s[4], s[5], s[6], s[7] = s[4]+factor*v[4], s[5]+factor*v[5], s[6]+factor*v[6], s[7]+factor*v[7]
}
