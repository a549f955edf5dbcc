package clusters

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/model/internal/method"
	"github.com/scrpipe/scrpipe/neighbor"
)

// cautionWarnings words each caution once, with the clusters it applies to.
func cautionWarnings(m *method.Model) (warnings []string) {
	var cautions []string
	numbers := map[string][]int{}
	for _, c := range m.Clusters {
		for _, caution := range c.Cautions {
			if numbers[caution] == nil {
				cautions = append(cautions, caution)
			}
			numbers[caution] = append(numbers[caution], c.Number)
		}
	}
	for _, caution := range cautions {
		subject := "cluster"
		if len(numbers[caution]) > 1 {
			subject = "each of clusters"
		}
		warnings = append(warnings, fmt.Sprintf("%s %s: %s", subject, ListNumbers(numbers[caution]), caution))
	}
	return warnings
}

func dropCautionWarnings(m *method.Model) {
	stale := cautionWarnings(m)
	m.Warnings = slices.DeleteFunc(m.Warnings, func(w string) bool { return slices.Contains(stale, w) })
}

const (
	// speckled is the share of links that cross a border, beyond which labels follow
	// single rows' responses more than their neighbours.
	speckled = 0.4
	// scattered is the fewest pieces of a speckled cluster. A small compact one has as many crossing links.
	scattered = 3
)

// WarnOfSpeckle speaks up for the whole map, and cautions each cluster that is scattered among the others.
// m.Labels must have an entry for each row of the graph.
func WarnOfSpeckle(m *method.Model, graph *neighbor.Graph) {
	links, crossing := make([]float64, len(m.Clusters)), make([]float64, len(m.Clusters))
	for i, g := range m.Labels {
		targets, weights := graph.Row(i)
		for e, j := range targets {
			links[g] += weights[e]
			if m.Labels[j] != g {
				crossing[g] += weights[e]
			}
		}
	}
	dropCautionWarnings(m)
	pieces := sync.OnceValue(func() []int { return graph.Pieces(m.Labels, len(m.Clusters)) })
	for g := range m.Clusters {
		c := &m.Clusters[g]
		if crossing[g] > speckled*links[g] && pieces()[g] >= scattered {
			c.Cautions = append(c.Cautions, "it is speckled: its rows lie scattered among other clusters', "+
				"so it may only gather odd or equal responses; try fewer groups or a larger phi")
		}
	}
	m.Warnings = append(m.Warnings, cautionWarnings(m)...)
	if share := floats.Sum(crossing) / floats.Sum(links); share > speckled {
		m.Warn("the map is speckled: %.0f%% of the links between neighbours join different clusters, "+
			"so the clusters may only sort rows by their response; "+
			"try fewer groups, a larger phi or more neighbours", 100*share)
	}
}

// ListNumbers writes rising numbers as "1, 3, 7 to 10".
func ListNumbers(numbers []int) string {
	var parts []string
	for from := 0; from < len(numbers); {
		to := from
		for to+1 < len(numbers) && numbers[to+1] == numbers[to]+1 {
			to++
		}
		if to-from < 2 {
			to = from
			parts = append(parts, strconv.Itoa(numbers[from]))
		} else {
			parts = append(parts, fmt.Sprintf("%d to %d", numbers[from], numbers[to]))
		}
		from = to + 1
	}
	return strings.Join(parts, ", ")
}
