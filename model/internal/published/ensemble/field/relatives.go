package field

import "slices"

// relatives are a row's parents or its children, with the weights of their links.
type relatives struct {
	rows    []int32
	weights []float64
}

func newRelatives(count int) relatives {
	return relatives{make([]int32, count), make([]float64, count)}
}

// linkTable holds the relatives of each position in the sweep, from its entry in starts.
type linkTable struct {
	starts []int
	relatives
}

func (t *linkTable) of(at int) relatives {
	from, to := t.starts[at], t.starts[at+1]
	return relatives{t.rows[from:to], t.weights[from:to]}
}

func (p *Prior) parents(at int) relatives  { return p.up.of(at) }
func (p *Prior) children(at int) relatives { return p.down.of(at) }

// findChildren turns the links round by a counting sort, which leaves each row's children in the prior's order.
func (p *Prior) findChildren() {
	n := len(p.order)
	p.down = linkTable{make([]int, n+1), newRelatives(p.up.starts[n])}
	for _, parent := range p.up.rows[:p.up.starts[n]] {
		p.down.starts[p.position[parent]+1]++
	}
	for at := range n {
		p.down.starts[at+1] += p.down.starts[at]
	}
	next := slices.Clone(p.down.starts)
	for _, row := range p.order {
		own := p.parents(p.position[row])
		for a, parent := range own.rows {
			slot := &next[p.position[parent]]
			p.down.rows[*slot], p.down.weights[*slot] = int32(row), own.weights[a]
			*slot++
		}
	}
}

// direction is the order of a sum, which decides its last digits, and with them those of released results.
type direction int

const forward, backward direction = 1, -1

// addTo adds to each term of out the relatives' weighted values in v, times a sign.
func (r relatives) addTo(out, v []float64, sign float64, step direction) {
	first, terms, weights := 0, len(out), r.weights[:len(r.rows)]
	if step == backward {
		first = len(r.rows) - 1
	}
	// Three sums at a time stay in registers, and do not wait for each other.
	k := 0
	for ; k+3 <= terms; k += 3 {
		a, b, c := out[k], out[k+1], out[k+2]
		for at := first; uint(at) < uint(len(weights)); at += int(step) {
			weight, values := sign*weights[at], (*[3]float64)(v[int(r.rows[at])*terms+k:])
			a, b, c = a+weight*values[0], b+weight*values[1], c+weight*values[2]
		}
		out[k], out[k+1], out[k+2] = a, b, c
	}
	for ; k < terms; k++ {
		sum := out[k]
		for at := first; uint(at) < uint(len(weights)); at += int(step) {
			sum += sign * weights[at] * v[int(r.rows[at])*terms+k]
		}
		out[k] = sum
	}
}
