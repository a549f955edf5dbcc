package pipeline

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"

	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/internal/version"
	"github.com/scrpipe/scrpipe/neighbor"
	"github.com/scrpipe/scrpipe/output"
	"github.com/scrpipe/scrpipe/output/summary"
	"github.com/scrpipe/scrpipe/pipeline/internal/config"
	"github.com/scrpipe/scrpipe/pipeline/internal/frame"
	"github.com/scrpipe/scrpipe/pipeline/internal/grid"
	"github.com/scrpipe/scrpipe/pipeline/internal/journal"
	"github.com/scrpipe/scrpipe/pipeline/internal/modelfile"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/cell"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/sheet"
)

// savedRecipe is how a saved model reads a layer. It is part of the model file's format.
type savedRecipe struct {
	frame.Recipe
	// Input has only the layer's base name; its other paths start from the model's folder.
	Input config.Input `json:"input"`
	// Declared is the CRS that the layer itself named, before Input.CRS overrode it.
	Declared string `json:"declared_crs,omitempty"`

	Labels map[string]summary.Label `json:"labels,omitempty"`
	Anchor *grid.Anchor             `json:"grid_anchor,omitempty"`

	// What the study asked of its fit. Risk.Above is as it was used.
	Risk      *config.Risk     `json:"risk,omitempty"`
	Scenarios config.Scenarios `json:"scenarios,omitempty"`
	TotalsBy  string           `json:"totals_by,omitempty"`
}

// writeModel saves the model at a staged path.
func (s *Study) writeModel(path string, p *prepared, r *output.Results) (err error) {
	in := s.config.Input
	in.Path = filepath.Base(in.Path)
	for _, path := range in.AddedPaths() {
		if !filepath.IsAbs(*path) {
			*path = relativeTo(s.resolve(s.config.Output.Model), s.resolve(*path))
		}
	}
	f := &modelfile.File{Version: version.String(), Neighbors: p.spec, Model: r.Model}
	saved := savedRecipe{
		Recipe: *p.recipe, Input: in, Declared: p.Declared.String(), Labels: p.labels, Scenarios: s.config.Scenarios,
		Anchor: p.source.Anchor,
	}
	if s.config.Risk != nil {
		saved.Risk = &config.Risk{Level: r.Answers.Level, Above: r.Answers.Above}
	}
	if totals := s.config.Output.Totals; totals != nil {
		saved.TotalsBy = totals.By
	}
	if f.Recipe, err = json.Marshal(saved); err != nil {
		return err
	}
	if b := s.config.Bootstrap; b != nil {
		f.Replicates, f.Level = b.Replicates, b.Level
	}
	var predicted modelfile.Rows
	if p.fresh != nil {
		predicted = modelfile.Rows{Data: p.fresh.Data, Sites: p.fresh.Sites}
	}
	fitted := modelfile.Rows{Data: p.fit.Data, Sites: p.fit.Sites, IDs: p.IDs(p.fit)}
	if err := f.Keep(fitted, predicted, p.Placed); err != nil {
		return err
	}
	return modelfile.Write(path, f)
}

// alignsWithItself reports a recurring study that follows on from its own last model.
// That file is then the one input that an output may replace.
func (s *Study) alignsWithItself() bool {
	earlier, errEarlier := filepath.Abs(s.resolve(s.config.Model.AlignWith))
	own, errOwn := filepath.Abs(s.resolve(s.config.Output.Model))
	return s.config.Output.Model != "" && errors.Join(errEarlier, errOwn) == nil && earlier == own
}

// earlierNumbers returns each fitted row's cluster number in the model of align_with, or nil.
func (s *Study) earlierNumbers(j *journal.Journal, p *prepared) ([]int, error) {
	name := s.config.Model.AlignWith
	if name == "" {
		return nil, nil
	}
	if _, err := os.Stat(s.resolve(name)); errors.Is(err, fs.ErrNotExist) && s.alignsWithItself() {
		j.Warn("model.align_with: " + name + " does not exist yet, so clusters are numbered afresh")
		return nil, nil
	}
	f, err := modelfile.Read(s.resolve(name))
	if err != nil {
		return nil, fmt.Errorf("model.align_with: %w", err)
	}
	if len(f.Model.Clusters) == 0 {
		return nil, fault.Data.Errorf("model.align_with: %s is a %s model, which has no clusters",
			s.resolve(name), f.Model.Settings.Method)
	}
	if numbers := f.NumbersByID(p.IDs(p.fit)); numbers != nil {
		j.Note("clusters are numbered after %s, matching rows by %s", name, p.ID.Name)
		return p.byRow(numbers), nil
	}
	points, _, err := intoSystem(j, f.CRS(), p.Placed, cell.PickOr(p.Positions, p.fit.Places, sheet.Nowhere), nil)
	if err != nil {
		return nil, fmt.Errorf("model.align_with: %w", err)
	}
	j.Note("clusters are numbered after %s, matching rows by position", name)
	return p.byRow(f.NumbersByPosition(neighbor.NewSpace(points, f.CRS()))), nil
}

// byRow gives each fitted row of a panel the number of its place.
func (p *prepared) byRow(numbers []int) []int {
	panel := p.fit.Data.Panel
	if panel == nil {
		return numbers
	}
	rows := make([]int, len(panel.Place))
	for row, place := range panel.Place {
		rows[row] = numbers[place]
	}
	return rows
}

// intoSystem converts positions and shapes to the CRS of a saved model.
func intoSystem(
	j *journal.Journal, saved, own gis.CRS, points []orb.Point, shapes []orb.Geometry,
) ([]orb.Point, []orb.Geometry, error) {
	if saved.Known() && own.Known() {
		t, err := gis.NewTransform(own, saved)
		if err != nil {
			return nil, nil, fault.Data.Errorf("the layer is not in the model's coordinate system: %w", err)
		}
		if len(points) > 0 && t.Doubt(points[0]) != "" {
			j.Warn("the layer may be misplaced in the model's coordinate system: " + t.Doubt(points[0]))
		}
		points, shapes = slices.Clone(points), slices.Clone(shapes)
		for row, p := range points {
			points[row] = t.Point(p)
		}
		for row, shape := range shapes {
			shapes[row] = t.Geometry(shape)
		}
	} else if saved.Known() || own.Known() {
		j.Warn(fmt.Sprintf("the model's coordinate system is %s and the layer's is %s, "+
			"so positions are compared as they stand", saved.Name(), own.Name()))
	}
	for _, p := range points {
		sum := p[0] + p[1]
		if math.IsNaN(sum) || math.IsInf(sum, 0) || saved.Geographic() && !gis.InDegrees(p) {
			return nil, nil, fault.Data.Errorf("the position (%g, %g) cannot be in the model's coordinate system, "+
				"%s; say what the layer's is", p[0], p[1], saved.Name())
		}
	}
	return points, shapes, nil
}
