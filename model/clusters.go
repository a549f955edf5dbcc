package model

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/search"
	"github.com/scrpipe/scrpipe/neighbor"
)

// describeClusters fills in Clusters from a partition and the groups it was
// fitted on. Clusters are numbered by size, unless they started with numbers.
func (m *Model) describeClusters(p *search.Problem, t *search.Partition, groups []glm.Group, startNumbers []int) {
	sizes := t.Sizes()
	for g, inference := range p.Solver(glm.Exact).Infer(groups...) {
		c := m.describeCluster(p, groups[g], inference)
		c.Size = sizes[g]
		m.Clusters = append(m.Clusters, c)
	}
	numbers := make([]int, len(sizes))
	for rank, g := range orderBy(sizes, func(a, b int) int { return b - a }) {
		numbers[g] = rank + 1
		if len(startNumbers) > 0 {
			numbers[g] = startNumbers[t.Origin[g]]
		}
	}
	m.renumber(numbers)
}

func (m *Model) describeCluster(p *search.Problem, group glm.Group, inference glm.Inference) Cluster {
	d, params := m.State.Design, group.Params
	c := Cluster{Dispersion: params.Dispersion}
	for _, contrast := range d.contrasts(m.Settings.Standardize) {
		c.Coefficients = append(c.Coefficients, contrast.of(params.Beta))
		var standardError *float64
		if value := math.Sqrt(inference.Variance(contrast.weights)); inference.Freedom[contrast.column] != 0 && finite(value) {
			standardError = &value
		}
		c.Errors = append(c.Errors, standardError)
	}
	for k := range d.Terms {
		term := &d.Terms[k]
		if inference.Held[term.Column] {
			c.Cautions = append(c.Cautions, term.Name+" is constant or repeats other terms there, so it is held at the global value and has no standard error")
		}
		if term.Role == Smooth {
			c.Curves = append(c.Curves, describeCurve(term, p.Sample, group, inference))
		}
	}
	if inference.Separated {
		c.Cautions = append(c.Cautions, "its responses are all 0 or are separated by the terms, so some coefficients have no finite estimate; those shown are held finite, and their standard errors are huge")
	}
	if m.Settings.Family == NegBinomial && params.Dispersion > 0.99*glm.MaxNu {
		c.Dispersion = glm.MaxNu
		c.Cautions = append(c.Cautions, fmt.Sprintf("its counts vary no more than Poisson counts, so the dispersion is at its cap of %.0f; if that holds everywhere, use family: poisson", glm.MaxNu))
	}
	if m.Settings.Family == Gaussian && params.Dispersion < 1.01*p.Sample.SigmaFloor {
		c.Cautions = append(c.Cautions, "its rows are fitted almost exactly, so the dispersion is at its floor")
	}
	return c
}

func describeCurve(term *designTerm, s *glm.Sample, group glm.Group, inference glm.Inference) Curve {
	const gridPoints, member = 50, 0.01
	low, high := math.Inf(1), math.Inf(-1)
	for k, row := range group.Rows {
		if group.Weights == nil || group.Weights[k] > member {
			x := term.Centre + term.Scale*s.Row(row)[term.Column]
			low, high = min(low, x), max(high, x)
		}
	}
	if low > high {
		low, high = term.Low, term.High
	}
	curve := Curve{Term: term.Name}
	for _, freedom := range inference.Freedom[term.Column:term.Wiggles.To] {
		curve.EDF += freedom
	}
	row := make([]float64, s.Columns)
	for k := range gridPoints {
		x := low + (high-low)*float64(k)/(gridPoints-1)
		term.fill(row, x)
		curve.X = append(curve.X, x)
		curve.Values = append(curve.Values, term.smoothValue(row, group.Params.Beta))
		curve.Errors = append(curve.Errors, math.Sqrt(inference.Variance(row)))
	}
	return curve
}

// orderBy returns the positions of the values in stable sorted order.
func orderBy[T any](values []T, compare func(a, b T) int) []int {
	order := make([]int, len(values))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return compare(values[a], values[b]) })
	return order
}

// renumber gives the clusters new numbers, and reorders all that follows them.
func (m *Model) renumber(numbers []int) {
	m.Warnings = slices.DeleteFunc(m.Warnings, func(w string) bool { return slices.Contains(m.clusterWarnings(), w) })
	order := orderBy(numbers, cmp.Compare[int])
	position := make([]int32, len(order))
	for at, g := range order {
		position[g] = int32(at)
		m.Clusters[g].Number = numbers[g]
	}
	m.Clusters, m.State.Params = glm.Pick(m.Clusters, order), glm.Pick(m.State.Params, order)
	for i, g := range m.Labels {
		m.Labels[i] = position[g]
	}
	m.Warnings = append(m.Warnings, m.clusterWarnings()...)
}

// clusterWarnings words each caution once, with the clusters it applies to.
func (m *Model) clusterWarnings() (warnings []string) {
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
		warnings = append(warnings, fmt.Sprintf("%s %s: %s", subject, listNumbers(numbers[caution]), caution))
	}
	return warnings
}

func (m *Model) warnOfSearch(candidates int) {
	c, s := m.Candidate, m.Settings
	advice := ""
	if s.Search == Paper {
		advice = "; search: thorough ends at a fixed point"
	}
	switch c.Stop {
	case Cycle:
		m.warn("the fit with groups %d stopped on a cycle after %d iterations: its labels repeat without settling%s", c.Groups, c.Iterations, advice)
	case IterationLimit:
		m.warn("the fit with groups %d had not converged after %d iterations; raise max_iterations", c.Groups, c.Iterations)
	}
	var unsettled []int
	for _, other := range m.Selection {
		if !other.Converged && other.Groups != c.Groups {
			unsettled = append(unsettled, other.Groups)
		}
	}
	if len(unsettled) > 0 {
		m.warn("the candidates with groups %s stopped on a cycle or at max_iterations%s", listNumbers(slices.Compact(unsettled)), advice)
	}
	if candidates == 1 && c.Clusters < c.Groups {
		m.warn("the fit kept %d of %d clusters: the others lost their rows", c.Clusters, c.Groups)
	}
	if candidates > 1 && c.Clusters == slices.Max(s.Groups) {
		m.warn("the largest candidate, groups %d, was chosen; more clusters might fit better", c.Groups)
	}
}

// warnOfSpeckle speaks up when labels follow single rows' responses more than their neighbours.
func (m *Model) warnOfSpeckle(graph *neighbor.Graph) {
	const speckled = 0.4 // the share of links that cross a border
	var links, crossing float64
	for i, g := range m.Labels {
		targets, weights := graph.Row(i)
		for e, j := range targets {
			if links += weights[e]; m.Labels[j] != g {
				crossing += weights[e]
			}
		}
	}
	if crossing > speckled*links {
		m.warn("the map is speckled: %.0f%% of the links between neighbours join different clusters, so the clusters may only sort rows by their response; try fewer groups, a larger phi or more neighbours", 100*crossing/links)
	}
}

// listNumbers writes rising numbers as "1, 3, 7 to 10".
func listNumbers(numbers []int) string {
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
