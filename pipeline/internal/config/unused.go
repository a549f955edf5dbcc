package config

import (
	"slices"

	"github.com/scrpipe/scrpipe/internal/catalog"
)

// unused warns of each of the keys that the study gives, if the condition holds.
// These are warnings, not faults, so that --set can switch a type or a method.
func (d *decoder) unused(condition bool, why string, keys ...string) {
	for _, key := range keys {
		if line := d.lines[key]; condition && line != 0 {
			d.warnings = append(d.warnings, problem{line, key + " has no effect " + why})
		}
	}
}

func (d *decoder) noteUnusedKeys(s *Study) {
	d.warnings = append(d.warnings, d.unusedInputKeys(s.Input)...)
	d.noteUnusedNeighbors(s.Neighbors)
	d.noteUnusedModel(s)
	if v := s.Validate; v != nil {
		d.unused(v.FoldColumn != "", "with validate.fold_column", "validate.folds", "validate.scheme")
		d.unused(v.Scheme != "forward" || v.FoldColumn != "", "without validate.scheme forward", "validate.horizon")
		d.unused(v.Holdout > 0, "with validate.holdout", "validate.folds")
	}
	isGeoJSON := func(path string) bool {
		return slices.Contains([]string{".geojson", ".json", ".geojsonl"}, extensionOf(path))
	}
	o := s.Output
	d.unused(o.RFC7946 && !slices.ContainsFunc(o.Layers, isGeoJSON) && !isGeoJSON(o.Regions),
		"without a GeoJSON output", "output.rfc7946")
	d.unused(s.Execution.Engine != "slurm", "with execution.engine local", "execution.slurm")
}

// A key that only spells out its default is left alone.
func (d *decoder) noteUnusedNeighbors(n Neighbors) {
	why, preset := "with neighbors.type "+n.Type, presetOf[Neighbors]()
	d.unused(n.Type != "knn" && n.K != preset.K, why, "neighbors.k")
	d.unused(!n.Contiguity() && !n.Snap.Auto && n.Snap != preset.Snap, why, "neighbors.snap")
	d.unused(n.Type != "distance", why, "neighbors.radius")
	d.unused(n.Type != "kernel", why, "neighbors.bandwidth")
	d.unused(n.Type != "file", why, "neighbors.path")
	d.unused(n.Type == "knn" && n.Islands != preset.Islands, why, "neighbors.islands")
}

func (d *decoder) noteUnusedModel(s *Study) {
	m := s.Model
	withMethod := "with model.method " + m.Method
	lacks := func(feature catalog.Feature) bool { return !s.anyMethodHas(feature) }
	d.unused(lacks(catalog.Clusters), withMethod,
		"model.groups", "model.criterion", "model.search", "model.phi", "model.delta", "model.min_cluster_size")
	d.unused(lacks(catalog.Tolerance), withMethod, "model.tolerance")
	d.unused(lacks(catalog.MaxIterations), withMethod, "model.max_iterations")
	onlyWith := func(feature catalog.Feature, key string) {
		d.unused(lacks(feature), "unless "+catalog.MethodsWith(feature, s.Version)+" is the method or a rival", key)
	}
	onlyWith(catalog.Window, "model.gwr")
	onlyWith(catalog.TermWindows, "model.mgwr")
	d.unused(m.GWR.Fixed && m.GWR.Bandwidth > 0 &&
		!lacks(catalog.Window), "with model.gwr.bandwidth", "model.gwr.fixed")
	d.unused(m.Start != "" && len(m.Groups) != 1, "with model.start", "model.groups")
	family := catalog.FamilyNamed(m.Family)
	d.unused(family.Name != "" && !takesExposure(family), "with model.family "+m.Family, "model.extrapolation")

	const withPaper = "with model.search paper"
	d.unused(s.published(), withPaper, "model.min_cluster_size")
	d.unused(s.published() && len(m.Groups) == 0 && m.Start == "", withPaper, "model.groups")
	addition := func(asked bool, key string, feature catalog.Feature) {
		d.unused(asked && s.published(), withPaper, key)
		d.unused(asked && !s.published() && lacks(feature), withMethod, key)
	}
	addition(len(m.Background) > 0 && m.Background[0] != "none", "model.background", catalog.Background)
	addition(m.Outliers == downweight, "model.outliers", catalog.Outliers)
	addition(m.Shrinkage == auto, "model.shrinkage", catalog.Shrinkage)
	addition(m.Phi.Auto && !lacks(catalog.Clusters), "model.phi", catalog.AutoPhi)
}
