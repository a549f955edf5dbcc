package model

import (
	"slices"

	c "github.com/scrpipe/scrpipe/internal/catalog"
	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/joint"
	"github.com/scrpipe/scrpipe/model/internal/method"
	"github.com/scrpipe/scrpipe/model/internal/published"
	"github.com/scrpipe/scrpipe/model/internal/published/ensemble"
	"github.com/scrpipe/scrpipe/model/internal/rivals/gwr"
	"github.com/scrpipe/scrpipe/model/internal/rivals/mgwr"
	"github.com/scrpipe/scrpipe/model/internal/rivals/shp"
)

// What every method that searches for clusters supports, and what those add whose result is one partition.
const (
	searching    = c.Clusters | c.Graph | c.MaxIterations | c.Weights
	partitioning = searching | c.Partition | c.SharedTerms | c.SmoothTerms | c.Penalty | c.Bootstrap | c.Constraints
	sharing      = c.Version2 | c.Background | c.Outliers | c.Shrinkage | c.AutoPhi | c.Panel | c.Fading
)

// methods is the table of methods. Of several lines with one name, a fit takes the first that has all the
// selecting features that its settings ask for, or else the last. A saved model records which of its
// name's lines it took, so a new one goes after the others.
var methods = []methodLine{
	{"scr", "spatially clustered regression", partitioning | c.Version2, published.Method{}},
	{"sfcr", "spatially fuzzy clustered regression",
		partitioning | c.Version2 | c.Fuzzy | c.Tolerance, published.Method{}},
	{"ensemble", "an ensemble of spatially clustered regressions",
		searching | c.Blended | c.Tolerance, ensemble.Method{}},
	{"scr", "spatially clustered regression", partitioning | sharing, joint.SCR{}},
	{"sfcr", "spatially fuzzy clustered regression", partitioning | sharing | c.Fuzzy, joint.SCR{}},
	{"ensemble", "a blend of clusters and smooth fields",
		searching | sharing | c.Blended | c.SharedTerms, joint.Ensemble{}},
	{"gwr", "geographically weighted regression", c.Window | c.Weights | c.Version2, gwr.Method{}},
	{"mgwr", "multiscale geographically weighted regression",
		c.TermWindows | c.Tolerance | c.MaxIterations | c.Weights | c.Version2, mgwr.Method{}},
	{"shp", "spatial homogeneity pursuit", c.Zones | c.OnlyGaussian | c.Weights | c.Version2, shp.Method{}},
}

// families is the table of families.
var families = []familyLine{
	{c.Family{Name: "negbin", Title: "negative binomial", Link: c.Log, Counts: true, Dispersion: "ν"},
		glm.NegBinomial{}},
	{c.Family{Name: "poisson", Title: "Poisson", Link: c.Log, Counts: true}, glm.Poisson{}},
	{c.Family{Name: "gaussian", Title: "Gaussian", Link: c.Identity, Dispersion: "σ"}, glm.Gaussian{}},
	{c.Family{Name: "binomial", Title: "binomial", Link: c.Logit, Counts: true, Trials: true}, glm.Binomial{}},
}

type methodLine struct {
	name, title string
	features    c.Feature
	code        method.Interface
}

type familyLine struct {
	c.Family
	code glm.Family
}

func init() {
	var allMethods []c.Method
	for _, line := range methods {
		allMethods = append(allMethods, line.describe())
	}
	var allFamilies []c.Family
	for _, line := range families {
		allFamilies = append(allFamilies, line.Family)
	}
	c.Fill(allMethods, allFamilies)
}

func (l methodLine) describe() c.Method {
	return c.Method{Name: l.name, Title: l.title, Features: l.features}
}

// linesOf lists the lines of one method.
func linesOf(name Method) []methodLine {
	return slices.DeleteFunc(slices.Clone(methods), func(l methodLine) bool { return l.name != string(name) })
}

// chooseLine returns the position, among the lines of a known method, of the one that serves the settings.
func chooseLine(s Settings, panel bool) int {
	_, line := c.Choose(string(s.Method), c.Request{
		Version: s.Version, Paper: s.Search == Paper, Panel: panel,
		Background: s.Background != Background{}, Outliers: s.Downweight, Shrinkage: s.Shrink, AutoPhi: s.AutoPhi,
	})
	return line
}

// familyOf returns the line of a known family.
func familyOf(name Family) familyLine {
	return families[slices.IndexFunc(families, func(l familyLine) bool { return l.Name == string(name) })]
}
