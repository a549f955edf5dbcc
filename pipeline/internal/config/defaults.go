package config

import (
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/scrpipe/scrpipe/internal/catalog"
	"github.com/scrpipe/scrpipe/model"
)

// Latest is the newest version of a study.
const Latest = 2

const (
	// AutoFamily stands for the family that suits the response's values.
	AutoFamily = auto
	// GlobalRival is one plain regression, as a rival in validation.
	GlobalRival = "global"
	// NaiveRival is each place's own recent responses, smoothed.
	NaiveRival = "naive"
)

// modelDefaults are version 1's defaults, which are the same in every family.
var modelDefaults = model.Defaults("")

// borrowedTag returns the default and the choices that package model holds for a key's from tag.
func borrowedTag(from string) reflect.StructTag {
	preset := func(value any) string { return fmt.Sprintf(` default:"%v"`, value) }
	choices := func(names ...string) string { return fmt.Sprintf(` enum:"%s"`, strings.Join(names, "|")) }
	if from == "" {
		return ""
	}
	m := modelDefaults
	return reflect.StructTag(map[string]string{
		"family":         choices(append(catalog.FamilyNames(), AutoFamily)...),
		"method":         preset(m.Method) + choices(catalog.MethodNames()...),
		"rivals":         choices(append([]string{GlobalRival, NaiveRival}, catalog.MethodNames()...)...),
		"groups":         preset(fmt.Sprintf("{from: %d, to: %d}", slices.Min(m.Groups), slices.Max(m.Groups))),
		"criterion":      preset(m.Criterion),
		"search":         preset(m.Search),
		"phi":            preset(m.Phi),
		"delta":          preset(m.Delta),
		"tolerance":      preset(m.Tolerance),
		"max_iterations": preset(m.MaxIterations),
		"kernel":         preset(m.Window.Kernel),
	}[from])
}

// applyContext fills in the defaults that follow from other keys.
func (d *decoder) applyContext(s *Study) {
	d.applyGrid(s)
	if v := s.Validate; v != nil && v.Scheme == "forward" && v.FoldColumn == "" && d.lines["validate.compare"] == 0 {
		v.Compare = []string{NaiveRival}
	}
}

// applyVersion replaces version 1's defaults, which the tags hold, with version 2's. A default
// is taken where the method or one of its rivals supports it; the published model takes none.
func (d *decoder) applyVersion(s *Study) {
	if s.Version < 2 || s.published() {
		return
	}
	unset := func(key string, needs catalog.Feature) bool { return d.lines[key] == 0 && s.anyMethodHas(needs) }
	m := &s.Model
	if unset("neighbors.snap", 0) && s.Neighbors.Contiguity() {
		s.Neighbors.Snap = Tunable{Auto: true}
	}
	if unset("model.background", catalog.Background) {
		m.Background = []string{auto}
	}
	if unset("model.outliers", catalog.Outliers) {
		m.Outliers = downweight
	}
	if unset("model.shrinkage", catalog.Shrinkage) {
		m.Shrinkage = auto
	}
	if unset("model.groups", catalog.Clusters) {
		m.Groups = nil
	}
	if unset("model.phi", catalog.AutoPhi) {
		m.Phi = Tunable{Auto: true}
	}
	if unset("model.interval", 0) {
		m.Interval = 0.9
	}
	if unset("model.extrapolation", 0) {
		m.Extrapolation = "" // each method then has its own way: see [Study.SettingsOf]
	}
}

// presetOf returns a block as an empty one is decoded.
func presetOf[T any]() (block T) {
	(&decoder{}).mapping(nil, reflect.ValueOf(&block).Elem(), "")
	return block
}
