package config

import (
	"slices"

	"github.com/scrpipe/scrpipe/internal/catalog"
	"github.com/scrpipe/scrpipe/model"
	"github.com/scrpipe/scrpipe/neighbor"
)

const downweight = "downweight"

// Method says what a method supports in this study's version.
func (s *Study) Method(name string) catalog.Method {
	if s.Model.Search == string(model.Paper) {
		return catalog.MethodNamed(name, 1)
	}
	return catalog.MethodNamed(name, s.Version)
}

// Rivals lists what validation compares the model with, each once and in order of name.
func (s *Study) Rivals() []string {
	if s.Validate == nil {
		return nil
	}
	return slices.Compact(slices.Sorted(slices.Values(s.Validate.Compare)))
}

// anyMethodHas reports whether the study's method, or one of its rivals, has the features.
func (s *Study) anyMethodHas(features catalog.Feature) bool {
	has := func(name string) bool { return s.Method(name).Has(features) }
	return has(s.Model.Method) || slices.ContainsFunc(s.Rivals(), has)
}

// line is the very code that will fit a method, where [Study.Method] is all that the method could be asked for.
func (s *Study) line(name string) catalog.Method {
	m := s.Model
	line, _ := catalog.Choose(name, catalog.Request{
		Version: s.Version, Paper: m.Search == string(model.Paper), Panel: s.Input.IsPanel(),
		Background: m.hasBackground(), Outliers: m.Outliers == downweight, Shrinkage: m.Shrinkage == auto,
		AutoPhi: m.Phi.Auto,
	})
	return line
}

// anyLineHas reports whether the study's method, or one of its rivals, will be fitted by code with the features.
func (s *Study) anyLineHas(features catalog.Feature) bool {
	has := func(name string) bool { return s.line(name).Has(features) }
	return has(s.Model.Method) || slices.ContainsFunc(s.Rivals(), has)
}

func (m Model) hasBackground() bool { return len(m.Background) > 0 && m.Background[0] != "none" }

// published reports whether the study asks for the paper's model and algorithms.
func (s *Study) published() bool {
	return s.Model.Search == string(model.Paper) && s.anyMethodHas(catalog.Clusters)
}

// Settings are the model's part of the study.
func (s *Study) Settings() model.Settings { return s.SettingsOf(s.Model.Method) }

// SettingsOf returns the study's settings for a method, less those that the method does not support.
func (s *Study) SettingsOf(name string) model.Settings {
	m, method := s.Model, s.Method(name)
	settings := model.Settings{
		Family: model.Family(m.Family), Method: model.Method(name), Search: model.Search(m.Search),
		Groups: m.Groups, Criterion: model.Criterion(m.Criterion), Seed: uint64(s.Seed),
		Phi: m.Phi.or(modelDefaults.Phi), Delta: m.Delta, Tolerance: m.Tolerance, MaxIterations: m.MaxIterations,
		Standardize: m.Standardize, Interval: m.Interval,
		// Version 2's clustered models keep predictions sane themselves.
		Clamp:  m.Extrapolation == "clamp" || m.Extrapolation == "" && !method.Has(catalog.Clusters),
		Linear: m.Extrapolation == "linear" && s.line(name).Has(catalog.Fading),
		Window: model.Window{
			Kernel: model.Kernel(m.GWR.Kernel), Fixed: m.GWR.Fixed,
			Neighbors: m.GWR.Neighbors, Bandwidth: m.GWR.Bandwidth,
		},
	}
	if s.Version > 1 {
		settings.Version = s.Version
	}
	if len(m.Groups) == 0 {
		settings.Groups = slices.Clone(modelDefaults.Groups)
		settings.AutoGroups = method.Has(catalog.Clusters) && !s.published()
	}
	if m.MGWR != nil && method.Has(catalog.TermWindows) {
		settings.TermNeighbors = m.MGWR.Neighbors
	}
	if m.Penalty != nil && method.Has(catalog.Penalty) {
		settings.Penalty = model.Penalty{Type: model.PenaltyType(m.Penalty.Type), Lambdas: m.Penalty.Lambda}
	}
	if settings.Search == model.Paper {
		return settings
	}
	settings.MinClusterSize = m.MinClusterSize
	shares := func(part string) bool {
		return method.Has(catalog.Background) &&
			(slices.Contains(m.Background, part) || slices.Contains(m.Background, auto))
	}
	settings.Background = model.Background{
		Surface: shares("surface"), Curves: shares("curves"),
		Areas: shares("areas"), Fine: shares("fine") && !s.Input.IsPanel(),
	}
	if s.Input.IsPanel() {
		settings.Background.Season, settings.Background.Recent = shares("season"), shares("recent")
	}
	settings.Downweight = m.Outliers == downweight && method.Has(catalog.Outliers)
	settings.Shrink = m.Shrinkage == auto && method.Has(catalog.Shrinkage)
	settings.AutoPhi = m.Phi.Auto && method.Has(catalog.AutoPhi)
	settings.Contiguous = m.Contiguous && method.Has(catalog.Constraints)
	if m.MinTotal != nil && method.Has(catalog.Constraints) {
		settings.MinTotal = m.MinTotal.Value
	}
	return settings
}

// Contiguity reports whether neighbours are polygons that touch.
func (n Neighbors) Contiguity() bool {
	return n.Type == string(neighbor.Queen) || n.Type == string(neighbor.Rook)
}

// Spec is the graph's part of the study, without the content of a weights file.
// With snap auto it holds the default, from which the search for a tolerance starts.
func (n Neighbors) Spec() neighbor.Spec {
	spec := neighbor.Spec{
		Type: neighbor.Type(n.Type), K: n.K, Radius: n.Radius, Bandwidth: n.Bandwidth,
		Snap: n.Snap.or(presetOf[Neighbors]().Snap.Value), Islands: neighbor.Islands(n.Islands),
	}
	if n.Covariate != nil {
		spec.Covariate = &neighbor.Covariate{K: n.Covariate.K, Share: n.Covariate.Share}
	}
	return spec
}
