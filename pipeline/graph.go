package pipeline

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/scrpipe/scrpipe/neighbor"
	"github.com/scrpipe/scrpipe/output/summary"
	"github.com/scrpipe/scrpipe/pipeline/internal/journal"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/cell"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/sheet"
)

// buildGraph links the fitted rows to each other, and the rows to predict to them.
func (s *Study) buildGraph(ctx context.Context, j *journal.Journal, p *prepared) (err error) {
	j.Begin("linking neighbours")
	n := s.config.Neighbors
	p.spec = n.Spec()
	if p.spec.Type == neighbor.File {
		if p.spec.Given, err = readWeights(j, s.resolve(n.Path), p.Sites()); err != nil {
			return err
		}
	}
	if n.Snap.Auto && n.Contiguity() {
		if p.spec, err = p.spec.WithAutoSnap(ctx, p.Subset(p.Fitted).Sites); err != nil {
			return fmt.Errorf("%s: %w", p.Path, err)
		}
		if p.spec.Snap != n.Spec().Snap {
			j.Note("neighbors.snap auto chose %g%s, to close the gaps between polygons", p.spec.Snap, p.lengthUnit())
		}
	}
	var warnings []string
	if p.fit, p.fresh, warnings, err = p.Split(ctx, p.spec, p.Fitted, p.Predicted); err != nil {
		return fmt.Errorf("%s: %w", p.Path, err)
	}
	j.Warn(warnings...)
	p.graph = p.describeGraph()
	j.Done("graph", "linked %d locations by %s, with %.1f neighbours on average",
		len(p.fit.Places), p.spec.Type, p.graph.MeanDegree)
	return nil
}

// readWeights matches a file's ids to the column that its header names, else to input.id or to row numbers.
func readWeights(j *journal.Journal, path string, layer *sheet.Sheet) (*neighbor.Graph, error) {
	weights, err := neighbor.ReadWeights(path)
	if err != nil {
		return nil, err
	}
	layout, ids := neighbor.Layout{Positions: layer.Positions, CRS: layer.Placed}, layer.ID
	named, _ := layer.Find(weights.IDField)
	if named != nil || weights.IDField == rowNumberField {
		ids, layout.Certain = named, true
	}
	if ids != nil {
		layout.IDs, layout.IDField = cell.Labels(ids), ids.Name
	}
	match, err := weights.Match(layout)
	if err != nil {
		return nil, err
	}
	by := layout.IDField
	if match.ByRow {
		by = "row number"
	}
	j.Note("%s is matched to the layer by %s", path, by)
	j.Warn(match.Warnings...)
	return match.Graph, nil
}

// rowNumberField is what a weights file that we write calls ids that are row numbers.
const rowNumberField = "row_number"

// writeWeights writes the graph over all rows of the layer, so that it fits that layer in any program.
func (p *prepared) writeWeights(j *journal.Journal, path string) error {
	layer, rows := p.Sites(), p.fit.Sites.Rows
	sites := slices.Repeat([]int{-1}, layer.Rows)
	for site, row := range rows {
		sites[row] = site
	}
	offsets := []int{0}
	var targets []int32
	var weights []float64
	for _, at := range sites {
		if at >= 0 {
			neighbours, rowWeights := p.fit.Data.Graph.Row(at)
			for _, site := range neighbours {
				targets = append(targets, int32(rows[site]))
			}
			weights = append(weights, rowWeights...)
		}
		offsets = append(offsets, len(targets))
	}
	if hasExtension(path, ".gal") && slices.ContainsFunc(weights, func(w float64) bool { return w != 1 }) {
		j.Warn(filepath.Base(path) + " lists neighbours without their weights; a .gwt file keeps them")
	}
	ids, field := cell.Labels(layer.ID), rowNumberField
	if distinct := slices.Compact(slices.Sorted(slices.Values(ids))); len(distinct) == layer.Rows && distinct[0] != "" {
		field = p.ID.Name
	} else {
		ids = make([]string, layer.Rows)
		for row := range ids {
			ids[row] = strconv.Itoa(row + 1)
		}
	}
	return neighbor.WriteWeights(path, neighbor.NewGraph(offsets, targets, weights), p.Name, field, ids)
}

func (p *prepared) lengthUnit() string {
	if p.Placed.HasUnit() {
		return " m"
	}
	return ""
}

func (p *prepared) describeGraph() *summary.Graph {
	unit, spec := p.lengthUnit(), p.spec
	rule := map[neighbor.Type]string{
		neighbor.KNN:      fmt.Sprintf("the %d nearest locations", spec.K),
		neighbor.Queen:    fmt.Sprintf("polygons that touch, to within %g%s", spec.Snap, unit),
		neighbor.Rook:     fmt.Sprintf("polygons that share a border, to within %g%s", spec.Snap, unit),
		neighbor.Distance: fmt.Sprintf("locations within %g%s", spec.Radius, unit),
		neighbor.Kernel: fmt.Sprintf("weighted by a Gaussian kernel of bandwidth %g%s, cut at three bandwidths",
			spec.Bandwidth, unit),
		neighbor.File: "those listed in " + filepath.Base(p.config.Neighbors.Path),
	}[spec.Type]
	if c := spec.Covariate; c != nil {
		rule += fmt.Sprintf(", together with the %d locations most alike in their covariates, "+
			"which had %g%% of the weight",
			c.K, 100*c.Share)
	}
	d := p.fit.Data.Graph.Describe()
	return &summary.Graph{
		Type: string(spec.Type), Rule: rule, Links: d.Links,
		MinDegree: d.MinDegree, MeanDegree: d.MeanDegree, MaxDegree: d.MaxDegree,
		Islands: d.Islands, Components: d.Components,
	}
}
