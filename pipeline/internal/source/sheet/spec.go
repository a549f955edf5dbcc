package sheet

import (
	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/pipeline/internal/config"
	"github.com/scrpipe/scrpipe/pipeline/internal/timeline"
)

// Spec is a study's input block, with what else decides how it is read.
type Spec struct {
	config.Input
	// Resolve turns a path of the study file into one from the working folder.
	Resolve    func(path string) string
	Version    int  // of the study
	Contiguity bool // the graph is queen or rook
	// Boundary finds the polygons that a grid was laid over, or is nil.
	Boundary *gis.Locator
	Response string // as the study writes it
	// Saved says that a saved model is being applied. SavedAxis is its time, if it is a panel's.
	Saved     bool
	SavedAxis *timeline.Axis
}

// Strict reports whether a row that lacks a value is an error.
func (in Spec) Strict() bool { return in.Missing == "error" && !in.Saved }

// Wary reports whether events that fall silent are taken as not on record, rather than only warned of.
func (in Spec) Wary() bool { return in.Version >= 2 || in.SavedAxis != nil && in.SavedAxis.Wary }
