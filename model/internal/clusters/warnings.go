package clusters

import (
	"fmt"
	"strconv"
	"strings"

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

// WarnOfSpeckle speaks up when labels follow single rows' responses more than their neighbours.
func WarnOfSpeckle(m *method.Model, graph *neighbor.Graph) {
	const speckled = 0.4 // the share of links that cross a border
	var links, crossing float64
	for i, g := range m.Labels {
		targets, weights := graph.Row(i)
		for e, j := range targets {
			links += weights[e]
			if m.Labels[j] != g {
				crossing += weights[e]
			}
		}
	}
	if crossing > speckled*links {
		m.Warn("the map is speckled: %.0f%% of the links between neighbours join different clusters, "+
			"so the clusters may only sort rows by their response; "+
			"try fewer groups, a larger phi or more neighbours", 100*crossing/links)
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
