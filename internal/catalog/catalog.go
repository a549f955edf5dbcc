// Package catalog tells the study file's rules and the outputs what each method
// and family supports, so that they need not know any by name.
//
// The table itself is model/table.go, where each line also names its code.
// Importing package model fills the catalog.
package catalog

import (
	"slices"
	"strings"
)

// Feature is a set of things that a method can do or reads.
type Feature uint32

// The features.
const (
	Clusters      Feature = 1 << iota // searches for clusters, so groups, phi, start and the like apply
	Partition                         // its coefficients are those of its clusters
	Fuzzy                             // a row's coefficients mix those of several clusters
	Blended                           // its coefficients average several fits, and have a spread
	Window                            // reads the window of a local regression
	Graph                             // the fit reads the neighbour graph
	Tolerance                         // reads the tolerance
	MaxIterations                     // reads the limit on iterations
	SharedTerms
	SmoothTerms
	Penalty
	Bootstrap
	Weights      // prior weights of rows
	Constraints  // contiguous clusters, and a least total in each
	OnlyGaussian // refuses the other families
	TermWindows  // reads the size of each term's window
	Zones        // each term has a map of zones of its own
	Fading       // unless told otherwise, its predictions level off beyond the fitted values

	Version2 // serves a study of version 2
	Background
	Outliers
	Shrinkage
	AutoPhi
	Panel
)

// Selecting are the features that choose among the lines of one method.
const Selecting = Version2 | Background | Outliers | Shrinkage | AutoPhi | Panel

// Method describes one way for coefficients to vary over space.
type Method struct {
	Name     string
	Title    string // as it reads in a sentence
	Features Feature
}

// Has reports whether the method has all the given features.
func (m Method) Has(features Feature) bool { return m.Features&features == features }

// Link names a family's link function.
type Link string

// The links.
const (
	Identity Link = "identity"
	Log      Link = "log" // takes an exposure, and its extrapolation can be clamped
	Logit    Link = "logit"
)

// Family describes one distribution of the response.
type Family struct {
	Name       string
	Title      string // as it reads in a sentence
	Link       Link
	Counts     bool   // the response is a whole number of at least 0
	Trials     bool   // the response counts successes among trials
	Dispersion string // the symbol of its dispersion; empty if it has none
}

var (
	methods  []Method
	families []Family
)

// Fill is called once, as package model starts.
func Fill(allMethods []Method, allFamilies []Family) { methods, families = allMethods, allFamilies }

// Request holds what a fit's settings and data ask for, as far as that chooses among the lines of one method.
type Request struct {
	Version                                  int
	Paper, Panel                             bool
	Background, Outliers, Shrinkage, AutoPhi bool
}

func (r Request) features() (asked Feature) {
	ask := func(condition bool, feature Feature) {
		if condition {
			asked |= feature
		}
	}
	ask(r.Panel, Panel)
	// The published algorithms fit the published model.
	if !r.Paper {
		ask(r.Version >= 2, Version2)
		ask(r.Background, Background)
		ask(r.Outliers, Outliers)
		ask(r.Shrinkage, Shrinkage)
		ask(r.AutoPhi, AutoPhi)
	}
	return asked
}

// Choose returns the line that serves a request, and its position among the lines of that name: the first
// with all the selecting features asked for, or else the last. An unknown name gives the zero Method.
func Choose(name string, r Request) (line Method, at int) {
	at = -1
	for _, m := range methods {
		if m.Name != name {
			continue
		}
		if line, at = m, at+1; m.Has(r.features()) {
			break
		}
	}
	return line, at
}

// MethodNamed says what a method supports in a study of the given version. That includes
// the selecting features of all its lines, since asking for one selects the line.
// An unknown name gives the zero Method.
func MethodNamed(name string, version int) Method {
	found, _ := Choose(name, Request{Version: version})
	for _, m := range methods {
		if m.Name == name {
			found.Features |= m.Features & Selecting
		}
	}
	return found
}

// MethodNames lists the methods in the table's order.
func MethodNames() (names []string) {
	for _, m := range methods {
		if !slices.Contains(names, m.Name) {
			names = append(names, m.Name)
		}
	}
	return names
}

// MethodsWith words the methods that have the features, as in "scr or sfcr".
func MethodsWith(features Feature, version int) string {
	lacks := func(name string) bool { return !MethodNamed(name, version).Has(features) }
	return either(slices.DeleteFunc(MethodNames(), lacks))
}

// FamilyNamed returns a family's line. An unknown name gives the zero Family.
func FamilyNamed(name string) Family {
	for _, f := range families {
		if f.Name == name {
			return f
		}
	}
	return Family{}
}

// FamilyNames lists the families in the table's order.
func FamilyNames() (names []string) {
	for _, f := range families {
		names = append(names, f.Name)
	}
	return names
}

// FamiliesWith words the families that pass a test, as in "negbin or poisson".
func FamiliesWith(test func(Family) bool) string {
	return either(slices.DeleteFunc(FamilyNames(), func(name string) bool { return !test(FamilyNamed(name)) }))
}

func either(names []string) string {
	last := len(names) - 1
	if last < 1 {
		return strings.Join(names, "")
	}
	return strings.Join(names[:last], ", ") + " or " + names[last]
}
