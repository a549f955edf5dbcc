package config

import (
	"path/filepath"
	"slices"
	"strings"

	"github.com/scrpipe/scrpipe/gis/formats"
	"github.com/scrpipe/scrpipe/internal/catalog"
	"github.com/scrpipe/scrpipe/model"
)

// refuse reports a fault at a key if the condition holds.
func (d *decoder) refuse(condition bool, key, why string) {
	if condition {
		d.fail(d.lines[key], "%s %s", key, why)
	}
}

func (d *decoder) refuseError(key string, err error) {
	if err != nil {
		d.fail(d.lines[key], "%s: %v", key, err)
	}
}

// checkRules finds what no single key shows, and the keys that have no effect.
func (d *decoder) checkRules(s *Study) {
	d.checkInput(s.Input)
	d.checkNeighbors(s.Neighbors)
	d.checkTerms(s)
	d.checkFamily(s)
	d.checkMethod(s)
	if v := s.Validate; v != nil {
		d.refuse(v.FoldColumn != "" && v.Holdout > 0, "validate.holdout", "and fold_column exclude each other")
		d.refuse(v.Scheme == "forward" && v.Holdout > 0, "validate.holdout",
			"counts rows, and scheme forward holds out periods; folds: 1 holds out the last")
		d.refuse(v.Folds == 1 && v.Scheme != "forward", "validate.folds", "should be at least 2")
	}
	d.checkOutput(s.Output)
	d.checkAnswers(s)
	d.noteUnusedKeys(s)
}

func (d *decoder) checkNeighbors(n Neighbors) {
	const key = "neighbors.type"
	d.refuse(n.Type == "distance" && d.lines["neighbors.radius"] == 0, key, "distance needs neighbors.radius")
	d.refuse(n.Type == "kernel" && d.lines["neighbors.bandwidth"] == 0, key, "kernel needs neighbors.bandwidth")
	d.refuse(n.Type == "file" && !isWeights(n.Path), key, "file needs neighbors.path, a .gal or .gwt file")
}

func (d *decoder) checkOutput(o Output) {
	for _, layer := range o.Layers {
		d.refuseError("output.layers", formats.CheckWritable(layer))
	}
	if o.Regions != "" {
		d.refuseError("output.regions", formats.CheckWritable(o.Regions))
	}
	d.refuse(o.Weights != "" && !isWeights(o.Weights), "output.weights", "should end in .gal or .gwt")
	d.refuse(o.Coefficients != "" && extensionOf(o.Coefficients) != ".csv", "output.coefficients", "should end in .csv")
}

func extensionOf(path string) string { return strings.ToLower(filepath.Ext(path)) }

func isWeights(path string) bool { return slices.Contains([]string{".gal", ".gwt"}, extensionOf(path)) }

func (d *decoder) checkTerms(s *Study) {
	m := s.Model
	var terms []string
	for i, list := range [][]string{m.Covariates, m.Shared, m.Smooth} {
		key := []string{"model.covariates", "model.shared", "model.smooth"}[i]
		for _, term := range list {
			d.refuse(slices.Contains(terms, term), key,
				"repeats "+term+"; covariates, shared and smooth each add further terms")
			d.refuse(term == m.Response, key, "holds the response, "+term)
			terms = append(terms, term)
		}
	}
	d.refuse(m.Penalty != nil && len(m.Covariates) == 0, "model.penalty", "acts on covariates, and there are none")
	d.refuse(s.Evidence != nil &&
		len(m.Covariates) == 0, "evidence", "tests the covariates' slopes, and there are none")
	alike := s.Neighbors.Covariate
	d.refuse(alike != nil && len(terms)+len(alike.Columns) == 0, "neighbors.covariate",
		"needs columns, or a model with terms")
}

func takesExposure(f catalog.Family) bool { return f.Link == catalog.Log }
func takesTrials(f catalog.Family) bool   { return f.Trials }

func (d *decoder) checkFamily(s *Study) {
	m, family := s.Model, catalog.FamilyNamed(s.Model.Family)
	named := family.Name != ""
	d.refuse(m.Exposure != "" && (named && !takesExposure(family) || m.Family == AutoFamily && m.Trials != ""),
		"model.exposure", "needs family "+catalog.FamiliesWith(takesExposure)+"; offset works with any family")
	d.refuse(m.Trials != "" && named && !takesTrials(family),
		"model.trials", "needs family "+catalog.FamiliesWith(takesTrials))

	checkFits := func(key, method string) {
		d.refuse(named && family.Link != catalog.Identity && s.Method(method).Has(catalog.OnlyGaussian),
			key, method+" needs family gaussian")
	}
	checkFits("model.method", m.Method)
	for _, rival := range s.Rivals() {
		checkFits("validate.compare", rival)
	}
}

// checkMethod refuses what the method would have to leave out of the model that was asked for.
func (d *decoder) checkMethod(s *Study) {
	m, method := s.Model, s.Method(s.Model.Method)
	need := func(asked bool, key string, feature catalog.Feature) {
		why := "needs model.method " + catalog.MethodsWith(feature, s.Version)
		switch {
		case feature == catalog.Clusters:
			why = "needs clusters, and model.method " + m.Method + " has none"
		case catalog.MethodNamed(m.Method, s.Version).Has(feature):
			why = "needs model.search thorough with model.method " + m.Method
		}
		d.refuse(asked && method.Name != "" && !method.Has(feature), key, why)
	}
	need(len(m.Shared) > 0, "model.shared", catalog.SharedTerms)
	need(len(m.Smooth) > 0, "model.smooth", catalog.SmoothTerms)
	need(m.Penalty != nil, "model.penalty", catalog.Penalty)
	need(m.Weights != "", "model.weights", catalog.Weights)
	need(m.Contiguous, "model.contiguous", catalog.Constraints)
	need(m.MinTotal != nil, "model.min_total", catalog.Constraints)
	need(s.Bootstrap != nil, "bootstrap", catalog.Bootstrap)
	need(m.Start != "", "model.start", catalog.Clusters)
	need(m.AlignWith != "", "model.align_with", catalog.Clusters)
	need(s.Output.Regions != "", "output.regions", catalog.Clusters)

	const unbounded = "needs model.search thorough; the published search cannot keep it"
	d.refuse(m.Contiguous && s.published(), "model.contiguous", unbounded)
	d.refuse(m.MinTotal != nil && s.published(), "model.min_total", unbounded)
	alone := slices.Contains(m.Background, auto) || slices.Contains(m.Background, "none")
	d.refuse(alone && len(m.Background) > 1, "model.background", "is auto, none, or a list of parts, such as [surface, curves]")
	d.refuse(m.GWR.Neighbors > 0 && (m.GWR.Bandwidth > 0 || m.GWR.Fixed), "model.gwr.neighbors",
		"makes the window adaptive, so it excludes bandwidth and fixed")
	d.refuse(m.GWR.Kernel == string(model.ScalableKernel) && (m.GWR.Bandwidth > 0 || m.GWR.Fixed), "model.gwr.kernel",
		"scalable takes neighbors, not bandwidth or fixed")
}
