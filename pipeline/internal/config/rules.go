package config

import (
	"path/filepath"
	"slices"
	"strings"

	"github.com/scrpipe/scrpipe/gis/formats"
	"github.com/scrpipe/scrpipe/model"
)

// AutoFamily stands for the family that suits the response's values.
const AutoFamily = "auto"

// Settings are the model's part of the study.
func (s *Study) Settings() model.Settings {
	m := s.Model
	settings := model.Settings{
		Family: model.Family(m.Family), Method: model.Method(m.Method), Search: model.Search(m.Search),
		Groups: m.Groups, Criterion: model.Criterion(m.Criterion), Seed: uint64(s.Seed),
		Phi: m.Phi, Delta: m.Delta, Tolerance: m.Tolerance, MaxIterations: m.MaxIterations,
		Standardize: m.Standardize, Clamp: m.Extrapolation == "clamp",
		Window: model.Window{Kernel: model.Kernel(m.GWR.Kernel), Fixed: m.GWR.Fixed, Neighbors: m.GWR.Neighbors, Bandwidth: m.GWR.Bandwidth},
	}
	if settings.Search == model.Thorough {
		settings.MinClusterSize = m.MinClusterSize
	}
	if m.Penalty != nil {
		settings.Penalty = model.Penalty{Type: model.PenaltyType(m.Penalty.Type), Lambdas: m.Penalty.Lambda}
	}
	return settings
}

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

// checkRules finds what no single key shows, and returns the keys that have no effect.
func (d *decoder) checkRules(s *Study) []problem {
	d.checkInput(s.Input)
	n := s.Neighbors
	d.refuse(n.Type == "distance" && d.lines["neighbors.radius"] == 0, "neighbors.type", "distance needs neighbors.radius")
	d.refuse(n.Type == "kernel" && d.lines["neighbors.bandwidth"] == 0, "neighbors.type", "kernel needs neighbors.bandwidth")
	d.refuse(n.Type == "file" && !isWeights(n.Path), "neighbors.type", "file needs neighbors.path, a .gal or .gwt file")
	d.checkModel(s)
	if v := s.Validate; v != nil {
		d.refuse(v.FoldColumn != "" && v.Holdout > 0, "validate.holdout", "and fold_column exclude each other")
	}
	for _, layer := range s.Output.Layers {
		d.refuseError("output.layers", formats.CheckWritable(layer))
	}
	if s.Output.Regions != "" {
		d.refuseError("output.regions", formats.CheckWritable(s.Output.Regions))
	}
	d.refuse(s.Output.Weights != "" && !isWeights(s.Output.Weights), "output.weights", "should end in .gal or .gwt")
	return d.unusedKeys(s)
}

func isWeights(path string) bool {
	return slices.Contains([]string{".gal", ".gwt"}, strings.ToLower(filepath.Ext(path)))
}

func (d *decoder) checkModel(s *Study) {
	m := s.Model
	var terms []string
	for i, list := range [][]string{m.Covariates, m.Shared, m.Smooth} {
		key := []string{"model.covariates", "model.shared", "model.smooth"}[i]
		for _, term := range list {
			d.refuse(slices.Contains(terms, term), key, "repeats "+term+"; covariates, shared and smooth each add further terms")
			d.refuse(term == m.Response, key, "holds the response, "+term)
			terms = append(terms, term)
		}
	}
	counts, named := m.Family == "negbin" || m.Family == "poisson", m.Family != "" && m.Family != AutoFamily
	d.refuse(m.Exposure != "" && (named && !counts || m.Family == AutoFamily && m.Trials != ""), "model.exposure", "needs family negbin or poisson; offset works with any family")
	d.refuse(m.Trials != "" && named && m.Family != "binomial", "model.trials", "needs family binomial")
	d.refuse(m.Penalty != nil && len(m.Covariates) == 0, "model.penalty", "acts on covariates, and there are none")
	d.refuse(m.GWR.Neighbors > 0 && (m.GWR.Bandwidth > 0 || m.GWR.Fixed), "model.gwr.neighbors", "makes the window adaptive, so it excludes bandwidth and fixed")
	d.refuse(s.Neighbors.Covariate != nil && len(terms)+len(s.Neighbors.Covariate.Columns) == 0, "neighbors.covariate", "needs columns, or a model with terms")

	const needsPartition, needsClusters = "needs model.method scr or sfcr", "needs clusters, and model.method gwr has none"
	blended, gwr := m.Method == "ensemble" || m.Method == "gwr", m.Method == "gwr"
	d.refuse(blended && len(m.Shared) > 0, "model.shared", needsPartition)
	d.refuse(blended && len(m.Smooth) > 0, "model.smooth", needsPartition)
	d.refuse(blended && m.Penalty != nil, "model.penalty", needsPartition)
	d.refuse(blended && s.Bootstrap != nil, "bootstrap", needsPartition)
	d.refuse(gwr && m.Start != "", "model.start", needsClusters)
	d.refuse(gwr && m.AlignWith != "", "model.align_with", needsClusters)
	d.refuse(gwr && s.Output.Regions != "", "output.regions", needsClusters)
}

// unusedKeys are warnings, not faults, so that --set can switch a type or a method.
func (d *decoder) unusedKeys(s *Study) (unused []problem) {
	note := func(condition bool, why string, keys ...string) {
		for _, key := range keys {
			if line := d.lines[key]; condition && line != 0 {
				unused = append(unused, problem{line, key + " has no effect " + why})
			}
		}
	}
	n, m, v := s.Neighbors, s.Model, s.Validate
	withType := "with neighbors.type " + n.Type
	note(n.Type != "knn" && n.K != 5, withType, "neighbors.k")
	note(n.Type != "queen" && n.Type != "rook" && n.Snap != 0.01, withType, "neighbors.snap")
	note(n.Type != "distance", withType, "neighbors.radius")
	note(n.Type != "kernel", withType, "neighbors.bandwidth")
	note(n.Type != "file", withType, "neighbors.path")
	note(m.Method == "gwr", "with model.method gwr", "model.groups", "model.criterion", "model.search", "model.phi", "model.delta", "model.min_cluster_size")
	note(m.Method != "gwr" && (v == nil || !slices.Contains(v.Compare, "gwr")), "unless gwr is the method or a rival", "model.gwr")
	note(m.Search == "paper", "with model.search paper", "model.min_cluster_size")
	note(m.Start != "" && len(m.Groups) > 1, "with model.start", "model.groups")
	note(v != nil && v.FoldColumn != "", "with validate.fold_column", "validate.folds", "validate.scheme")
	note(v != nil && v.Holdout > 0, "with validate.holdout", "validate.folds")
	note(s.Execution.Engine != "slurm", "with execution.engine local", "execution.slurm")
	return append(unused, d.unusedInputKeys(s.Input)...)
}
