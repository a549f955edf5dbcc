package selection

import (
	"fmt"
	"slices"

	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/model/internal/method"
	"github.com/scrpipe/scrpipe/model/internal/published/search"
)

// BoundsOf returns the settings' bounds on clusters, in the data's order.
func BoundsOf(m *method.Model, data method.Data) search.Bounds {
	b := search.Bounds{Contiguous: m.Settings.Contiguous, LeastPart: m.Settings.MinClusterSize}
	if b.LeastPart == 0 {
		b.LeastPart = parameterCount(m, data) + 1
	}
	if m.Settings.MinTotal > 0 {
		b.Totals, b.MinTotal = data.Totals, m.Settings.MinTotal
	}
	return b
}

// Check reports whether the data can hold any candidate number of clusters within the bounds.
func Check(m *method.Model, data method.Data) error {
	if _, _, err := SupportedGroups(m, data); err != nil {
		return err
	}
	if strays := DescribeStrays(m, data); strays != "" {
		return fault.Data.Errorf("contiguous cannot be met: %s; choose neighbors that link them, "+
			"such as a larger k, or leave those rows out", strays)
	}
	return nil
}

// warnOfParts says how separate parts of the graph shape contiguous clusters.
func warnOfParts(m *method.Model, data method.Data, capacity Capacity) {
	if strays := DescribeStrays(m, data); strays != "" {
		m.Warn("%s; their rows join clusters that they do not touch", strays)
	}
	if capacity.Fewest > 1 {
		m.Warn("the graph has %d separate parts, and however small, each has contiguous clusters of its own; "+
			"neighbors that link them, such as a larger k, would let them share", capacity.Fewest)
	}
}

// DescribeStrays words the parts of the graph that cannot be a contiguous cluster, or is empty.
// [Check] refuses them. A fit only warns, since a fold of sound data can have some.
func DescribeStrays(m *method.Model, data method.Data) string {
	if !m.Settings.Contiguous {
		return ""
	}
	bounds := BoundsOf(m, data)
	parts := bounds.Parts(data.Graph.Symmetric())
	strays := slices.DeleteFunc(slices.Clone(parts), func(p search.Part) bool { return !p.Stray })
	if len(parts) == 1 || len(strays) == 0 {
		return ""
	}
	needs := fmt.Sprintf("%d rows", bounds.LeastPart)
	if bounds.Totals != nil {
		needs += fmt.Sprintf(" and a total of %.10g", bounds.MinTotal)
	}
	first := strays[0].Rows
	place := data.Space.Point(int(first[0]))
	return fmt.Sprintf("the graph has %d separate parts, with %d too small to be a cluster, which needs %s "+
		"(the first is of size %d, and holds fitted row %d at %.8g, %.8g)",
		len(parts), len(strays), needs, len(first), first[0]+1, place[0], place[1])
}
