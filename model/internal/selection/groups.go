package selection

import (
	"slices"

	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/model/internal/design"
	"github.com/scrpipe/scrpipe/model/internal/method"
)

// MinClusterSize is the fewest rows that a cluster needs under the settings' search.
func MinClusterSize(m *method.Model, data method.Data) int {
	const smoothFreedom = 4 // a typical curve's effective degrees of freedom
	s, parameters := m.Settings, 1
	if m.Family.Dispersed() {
		parameters++
	}
	for _, term := range data.Terms {
		parameters += map[design.Role]int{design.Varying: 1, design.Smooth: smoothFreedom}[term.Role]
	}
	switch {
	case s.Search == method.Paper:
		return parameters + 1
	case s.MinClusterSize > 0:
		return s.MinClusterSize
	}
	// A small layer gets smaller clusters before it gets none of those asked for.
	return min(max(3*parameters, 10), max(2*parameters, data.Space.Len()/(2*slices.Min(s.Groups))))
}

// SupportedGroups splits the candidates, in rising order, by whether the rows can fill them.
func SupportedGroups(m *method.Model, data method.Data) (supported, skipped []int, err error) {
	if data.Start != nil {
		return []int{len(StartNumbers(data.Start))}, nil, nil
	}
	size := MinClusterSize(m, data)
	for _, g := range slices.Compact(slices.Sorted(slices.Values(m.Settings.Groups))) {
		if g == 1 || g <= data.Space.Len()/size {
			supported = append(supported, g)
		} else {
			skipped = append(skipped, g)
		}
	}
	if len(supported) == 0 {
		err = fault.NoFit.Errorf("%d fitted rows cannot fill %d clusters of at least %d rows; set groups to at most %d",
			data.Space.Len(), skipped[0], size, max(data.Space.Len()/size, 1))
	}
	return supported, skipped, err
}

// StartNumbers lists the distinct starting labels, rising.
func StartNumbers(start []int) []int { return slices.Compact(slices.Sorted(slices.Values(start))) }
