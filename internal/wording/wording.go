// Package wording puts a study's results in plain words, the same for the report and the terminal.
package wording

import (
	"github.com/scrpipe/scrpipe/internal/catalog"
	"github.com/scrpipe/scrpipe/internal/readable"
	"github.com/scrpipe/scrpipe/output/summary"
)

// Names holds the labels and units that a study gives to its variables.
type Names map[string]summary.Label

// Of returns a variable's label, or else its name. Variables that share a label are told apart by name.
func (n Names) Of(name string) string {
	label := n[name].Label
	if label == "" {
		return name
	}
	for other, shown := range n {
		if other != name && shown.Label == label {
			return label + " [" + name + "]"
		}
	}
	return label
}

// WithUnit is [Names.Of] followed by the unit, if there is one.
func (n Names) WithUnit(name string) string {
	if unit := n[name].Unit; unit != "" {
		return n.Of(name) + " (" + unit + ")"
	}
	return n.Of(name)
}

// Each applies a way of naming to several variables.
func Each(names []string, show func(string) string) []string {
	shown := make([]string, len(names))
	for i, name := range names {
		shown[i] = show(name)
	}
	return shown
}

// Study is a summary that can speak of itself.
type Study struct{ *summary.Summary }

// Method describes the study's method in the form that was fitted, which a study's keys choose as its version does.
func (s Study) Method() catalog.Method {
	version := 1
	if s.Common != nil {
		version = 2
	}
	return catalog.MethodNamed(string(s.Model.Method), version)
}

// Family describes the study's family.
func (s Study) Family() catalog.Family { return catalog.FamilyNamed(string(s.Model.Family)) }

// Partitioned reports whether the coefficients are the clusters', and not each location's own.
func (s Study) Partitioned() bool { return len(s.Clusters) > 0 && s.Method().Has(catalog.Partition) }

// Name is a variable's label, or else its name.
func (s Study) Name(variable string) string { return Names(s.Model.Labels).Of(variable) }

// NameWithUnit is [Study.Name] followed by the unit, if there is one.
func (s Study) NameWithUnit(variable string) string { return Names(s.Model.Labels).WithUnit(variable) }

// Response is the name to show for the response.
func (s Study) Response() string { return s.Name(s.Model.Response) }

// List names variables as a sentence does.
func (s Study) List(variables []string) string { return readable.List(Each(variables, s.Name)) }

// Locations counts those that were fitted. In a panel each has several rows.
func (s Study) Locations() int {
	if s.Panel != nil {
		return s.Panel.Places
	}
	return s.N
}

// Members counts a cluster's fitted locations.
func (s Study) Members(c summary.Cluster) int {
	if s.Panel != nil {
		return c.Places
	}
	return c.Size
}

// Scores returns those over all held-out rows together, or else the means over the folds.
func Scores(p *summary.Performance) summary.Scores {
	if p.Pooled != nil {
		return *p.Pooled
	}
	return p.Scores
}
