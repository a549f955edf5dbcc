package config

import (
	"slices"
	"strconv"
	"strings"

	"github.com/scrpipe/scrpipe/gis/formats"
	"github.com/scrpipe/scrpipe/internal/catalog"
	"github.com/scrpipe/scrpipe/model"
)

// unused warns of each of the keys that the study gives, if the condition holds and it has no warning yet.
// These are warnings, not faults, so that --set can switch a type or a method.
func (d *decoder) unused(condition bool, why string, keys ...string) {
	for _, key := range keys {
		start := key + " has no effect "
		warned := slices.ContainsFunc(d.warnings, func(p problem) bool { return strings.HasPrefix(p.text, start) })
		if line := d.lines[key]; condition && line != 0 && !warned {
			d.warnings = append(d.warnings, problem{line, start + why})
		}
	}
}

func (d *decoder) noteUnusedKeys(s *Study) {
	d.noteUnusedInput(s.Input)
	d.noteUnusedNeighbors(s.Neighbors)
	d.noteUnusedModel(s)
	d.noteUnusedSearch(s)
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

func (d *decoder) noteUnusedInput(in Input) {
	d.noteUnusedLayout("input", in.Path)
	d.unused(!in.IsPanel(), "without a time", "input.date_order")
	for i, j := range in.Join {
		block := "input.join." + strconv.Itoa(i)
		d.noteUnusedLayout(block, j.Path.String())
		d.unused(j.Time == "", "without a time", block+".date_order")
	}
	for i, c := range in.Count {
		block := "input.count." + strconv.Itoa(i)
		d.noteUnusedLayout(block, c.Path.String())
		d.unused(c.Time == "", "without a time", block+".date_order")
	}
}

// noteUnusedLayout finds the keys of a block that its file's format does not read.
func (d *decoder) noteUnusedLayout(block, path string) {
	extension := extensionOf(strings.TrimSuffix(strings.ToLower(path), ".gz"))
	if extension == ".zip" || formats.CheckReadable(path) != nil {
		return // an archive or a folder may hold any format
	}
	among := func(extensions ...string) bool { return slices.Contains(extensions, extension) }
	why, isText := "on a "+extension+" file", among(".csv", ".tsv", ".txt")
	d.unused(!isText, why, block+".delimiter")
	d.unused(!isText && !among(".xlsx"), why, block+".decimal", block+".header_row", block+".wkt")
	d.unused(!among(".gpkg", ".xlsx"), why, block+".layer")
	d.unused(among(".gpkg", ".xlsx", ".parquet"), why, block+".encoding")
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
	d.unused(!s.anyLineHas(catalog.Tolerance), withMethod+" in version 2's model, which a panel, a background, "+
		"outliers, shrinkage or phi auto asks for", "model.tolerance")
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
	addition(m.hasBackground(), "model.background", catalog.Background)
	addition(m.Outliers == downweight, "model.outliers", catalog.Outliers)
	addition(m.Shrinkage == auto, "model.shrinkage", catalog.Shrinkage)
	addition(m.Phi.Auto && !lacks(catalog.Clusters), "model.phi", catalog.AutoPhi)
}

// noteUnusedSearch finds the keys that the search for clusters is left no room to use.
func (d *decoder) noteUnusedSearch(s *Study) {
	m := s.Model
	d.unused(s.Input.IsPanel() && !m.Phi.Auto, "in a panel", "model.phi")
	// The evidence makes searches of its own.
	d.unused(slices.Equal(m.Groups, Groups{1}) && m.Start == "" && s.Evidence == nil, "with model.groups 1",
		"model.phi", "model.delta", "model.min_cluster_size")
	// Version 2's model tells of an idle criterion itself, and cv reports its score even for one candidate.
	oneFit := (len(m.Groups) == 1 || m.Start != "") && (m.Penalty == nil || len(m.Penalty.Lambda) == 1)
	d.unused(m.Criterion == string(model.AIC) && oneFit && !s.anyLineHas(catalog.Background),
		"with only one candidate to choose from", "model.criterion")
}
