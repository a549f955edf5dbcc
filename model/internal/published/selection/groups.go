package selection

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/model/internal/clusters"
	"github.com/scrpipe/scrpipe/model/internal/design"
	"github.com/scrpipe/scrpipe/model/internal/method"
	"github.com/scrpipe/scrpipe/model/internal/published/search"
)

const (
	// rowsPerParameter and fewestRows make a cluster's regression more than an interpolation.
	rowsPerParameter, fewestRows = 3, 10
	// smoothFreedom is a typical curve's effective degrees of freedom.
	smoothFreedom = 4
	// FirstLimit is the most clusters that are tried by default, and at first under AutoGroups.
	FirstLimit = 15
)

// parameterCount is the number of a cluster's own parameters.
func parameterCount(m *method.Model, data method.Data) int {
	parameters := 1
	if m.Family.Dispersed() {
		parameters++
	}
	for _, term := range data.Terms {
		parameters += map[design.Role]int{design.Varying: 1, design.Smooth: smoothFreedom}[term.Role]
	}
	return parameters
}

// MinClusterSize is the fewest rows that a cluster needs under the settings' search.
func MinClusterSize(m *method.Model, data method.Data) int {
	s, parameters := m.Settings, parameterCount(m, data)
	switch {
	case s.Search == method.Paper:
		return parameters + 1
	case s.MinClusterSize > 0:
		return s.MinClusterSize
	}
	// A small layer gets smaller clusters before it gets none of those asked for.
	affordable := max(2*parameters, data.Space.Len()/(2*slices.Min(candidates(s))))
	return min(max(rowsPerParameter*parameters, fewestRows), affordable)
}

// candidates lists the numbers of clusters that the settings ask for, rising.
func candidates(s method.Settings) []int {
	if s.AutoGroups {
		return Span(1, FirstLimit)
	}
	return slices.Compact(slices.Sorted(slices.Values(s.Groups)))
}

// Span lists the numbers from one to another, both included.
func Span(from, to int) (numbers []int) {
	for g := from; g <= to; g++ {
		numbers = append(numbers, g)
	}
	return numbers
}

// Capacity is the range of the numbers of clusters that the data can hold.
type Capacity struct {
	Fewest, Most int
	whyMost      string // ends the sentence "cannot fill that many clusters ..."
}

// CapacityOf takes the least size, the least total and the parts of the graph into account.
func CapacityOf(m *method.Model, data method.Data) (Capacity, error) {
	size, bounds := MinClusterSize(m, data), BoundsOf(m, data)
	c := Capacity{Fewest: 1, Most: max(data.Space.Len()/size, 1), whyMost: fmt.Sprintf("of at least %d rows", size)}
	if bounds.Totals != nil {
		total := floats.Sum(bounds.Totals)
		if total < bounds.MinTotal {
			return c, fault.NoFit.Errorf("min_total is %.10g, but the column sums to only %.10g over all fitted rows",
				bounds.MinTotal, total)
		}
		if total/bounds.MinTotal < float64(c.Most) {
			c.Most = int(total / bounds.MinTotal)
			c.whyMost = fmt.Sprintf("with a min_total of %.10g out of %.10g", bounds.MinTotal, total)
		}
	}
	if bounds.Contiguous {
		parts := bounds.Parts(data.Graph.Symmetric())
		c.Fewest = max(len(slices.DeleteFunc(parts, func(p search.Part) bool { return p.Stray })), 1)
		c.Most = max(c.Most, c.Fewest)
	}
	return c, nil
}

// SupportedGroups splits the candidates, in rising order, by whether the data can hold that many clusters.
func SupportedGroups(m *method.Model, data method.Data) (supported, skipped []int, err error) {
	c, err := CapacityOf(m, data)
	if err != nil {
		return nil, nil, err
	}
	return c.split(m.Settings, data)
}

func (c Capacity) split(s method.Settings, data method.Data) (supported, skipped []int, err error) {
	switch {
	case data.Start != nil:
		return []int{len(StartNumbers(data.Start))}, nil, nil
	case s.AutoGroups:
		return Span(c.Fewest, min(c.Fewest-1+FirstLimit, c.Most)), nil, nil
	}
	for _, g := range candidates(s) {
		if c.Fewest <= g && g <= c.Most {
			supported = append(supported, g)
		} else {
			skipped = append(skipped, g)
		}
	}
	switch {
	case len(supported) > 0:
	case skipped[0] < c.Fewest:
		err = fault.NoFit.Errorf("the graph has %d separate parts, so contiguous needs at least that many clusters; "+
			"set groups between %d and %d, or choose neighbors that link the parts", c.Fewest, c.Fewest, c.Most)
	default:
		err = fault.NoFit.Errorf("%d fitted rows cannot fill %d clusters %s; set groups to at most %d",
			data.Space.Len(), skipped[0], c.whyMost, c.Most)
	}
	return supported, skipped, err
}

// warn names the candidates that were skipped, unless they are the default ones, which nobody asked for.
func (c Capacity) warn(m *method.Model, skipped []int, rows int) {
	if slices.Equal(m.Settings.Groups, Span(1, FirstLimit)) {
		return
	}
	few, _ := slices.BinarySearch(skipped, c.Fewest)
	if few > 0 {
		m.Warn("skipped groups %s: the graph has %d separate parts, and each needs a contiguous cluster of its own",
			clusters.ListNumbers(skipped[:few]), c.Fewest)
	}
	if few < len(skipped) {
		m.Warn("skipped groups %s: %d rows cannot fill that many clusters %s",
			clusters.ListNumbers(skipped[few:]), rows, c.whyMost)
	}
}

// StartNumbers lists the distinct starting labels, rising.
func StartNumbers(start []int) []int { return slices.Compact(slices.Sorted(slices.Values(start))) }
