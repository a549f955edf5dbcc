package selection

import (
	"slices"

	"github.com/scrpipe/scrpipe/model/internal/clusters"
	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/method"
)

// WarnOfSearch says how the search for m.Candidate and m.Selection fell short, if it did.
func WarnOfSearch(m *method.Model, candidates int) {
	c, s := m.Candidate, m.Settings
	advice := ""
	if s.Search == method.Paper {
		advice = "; search: thorough ends at a fixed point"
	}
	switch c.Stop {
	case method.Cycle:
		m.Warn("the fit with groups %d stopped on a cycle after %d iterations: its labels repeat without settling%s",
			c.Groups, c.Iterations, advice)
	case method.Unsolved:
		m.Warn("the fit with groups %d has not converged: a cluster's regression %s",
			c.Groups, max(glm.Worst(m.Params), glm.SmoothingLimit))
	case method.IterationLimit:
		m.Warn("the fit with groups %d had not converged after %d iterations; raise max_iterations",
			c.Groups, c.Iterations)
	}
	var unsettled, unsolved []int
	for _, other := range m.Selection {
		switch {
		case other.Converged || other.Groups == c.Groups:
		case other.Stop == method.Unsolved:
			unsolved = append(unsolved, other.Groups)
		default:
			unsettled = append(unsettled, other.Groups)
		}
	}
	if len(unsettled) > 0 {
		m.Warn("the candidates with groups %s stopped on a cycle or at max_iterations%s",
			clusters.ListNumbers(slices.Compact(unsettled)), advice)
	}
	if len(unsolved) > 0 {
		m.Warn("in the candidates with groups %s a regression did not converge, so they may be misjudged",
			clusters.ListNumbers(slices.Compact(unsolved)))
	}
	if candidates == 1 && c.Clusters < c.Groups && !s.AutoGroups {
		why := "lost their rows"
		if s.MinTotal > 0 {
			why += " or fell under min_total"
		}
		m.Warn("the fit kept %d of %d clusters: the others %s", c.Clusters, c.Groups, why)
	}
	if candidates > 1 && !s.AutoGroups && c.Clusters == slices.Max(s.Groups) {
		m.Warn("the largest candidate, groups %d, was chosen; more clusters might fit better", c.Groups)
	}
}
