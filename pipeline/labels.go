package pipeline

import (
	"maps"
	"slices"
	"strings"

	"github.com/scrpipe/scrpipe/output/summary"
	"github.com/scrpipe/scrpipe/pipeline/internal/journal"
)

// matchLabels keys the study's labels by the names that the results use. A factor's label goes to each of its levels.
func (p *prepared) matchLabels(j *journal.Journal) map[string]summary.Label {
	given := p.config.Output.Labels
	if len(given) == 0 {
		return nil
	}
	names := []string{"intercept", p.recipe.Response, p.Exposure.Name}
	for _, term := range p.Terms {
		names = append(names, term.Name)
	}
	m := p.config.Model
	written := slices.Concat(m.Covariates, m.Shared)
	labels := map[string]summary.Label{}
	// A factor sorts before its levels, so a level's own label wins.
	for _, key := range slices.Sorted(maps.Keys(given)) {
		label := summary.Label(given[key])
		at := slices.Index(names, key)
		if at < 0 {
			at = slices.IndexFunc(names, func(name string) bool { return strings.EqualFold(name, key) })
		}
		if at >= 0 {
			labels[names[at]] = label
			continue
		}
		column, used := strings.TrimSuffix(strings.TrimPrefix(key, "factor("), ")"), false
		for _, name := range names {
			level, isLevel := strings.CutPrefix(name, column+"_")
			if isLevel && label.Label != "" && !slices.Contains(written, name) {
				labels[name], used = summary.Label{Label: label.Label + ": " + level}, true
			}
		}
		if !used {
			j.Warn("output.labels." + key + " has no effect, since no term, response or exposure is so named")
		}
	}
	return labels
}
