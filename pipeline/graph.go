package pipeline

import (
	"cmp"
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/neighbor"
	"github.com/scrpipe/scrpipe/output/summary"
)

func (s *Study) graphSpec(j *journal, layer *source) (spec neighbor.Spec, err error) {
	n := s.config.Neighbors
	spec = neighbor.Spec{Type: neighbor.Type(n.Type), K: n.K, Snap: n.Snap, Radius: n.Radius, Bandwidth: n.Bandwidth, Islands: neighbor.Islands(n.Islands)}
	if n.Covariate != nil {
		spec.Covariate = &neighbor.Covariate{K: n.Covariate.K, Share: n.Covariate.Share}
	}
	if spec.Type == neighbor.File {
		spec.Given, err = readWeights(j, s.resolve(n.Path), layer)
	}
	return spec, err
}

// readWeights matches a file's ids to the column that its header names, else to input.id, else to row numbers.
func readWeights(j *journal, path string, layer *source) (*neighbor.Graph, error) {
	weights, err := neighbor.ReadWeights(path)
	if err != nil {
		return nil, err
	}
	named, _ := layer.Find(weights.IDField)
	if weights.IDField == rowNumberField && named == nil {
		layer = &source{Layer: layer.Layer}
	}
	var firstErr error
	for _, ids := range slices.Compact([]*gis.Column{cmp.Or(named, layer.id), layer.id, nil}) {
		graph, warnings, err := weights.Graph(layer.Rows, idsOf(ids))
		if err == nil {
			j.note("%s is matched to the layer by %s", path, cmp.Or(ids, &gis.Column{Name: "row number"}).Name)
			j.warn(warnings...)
			return graph, nil
		}
		// A header that names a column leaves no room for another reading.
		if firstErr = cmp.Or(firstErr, err); named != nil {
			break
		}
	}
	return nil, firstErr
}

// rowNumberField is what a weights file that we write calls ids that are row numbers.
const rowNumberField = "row_number"

func idsOf(c *gis.Column) (ids []string) {
	for row := 0; c != nil && row < c.Len(); row++ {
		ids = append(ids, keyAt(c, row))
	}
	return ids
}

// writeWeights writes the graph over all rows of the layer, so that it fits that layer in any program.
func (p *prepared) writeWeights(j *journal, path string) error {
	offsets, at := []int{0}, 0
	var targets []int32
	var weights []float64
	for row := range p.Rows {
		if at < len(p.fitted) && p.fitted[at] == row {
			neighbours, rowWeights := p.fit.data.Graph.Row(at)
			for _, site := range neighbours {
				targets = append(targets, int32(p.fitted[site]))
			}
			weights, at = append(weights, rowWeights...), at+1
		}
		offsets = append(offsets, len(targets))
	}
	if strings.EqualFold(filepath.Ext(path), ".gal") && slices.ContainsFunc(weights, func(w float64) bool { return w != 1 }) {
		j.warn(filepath.Base(path) + " lists neighbours without their weights; a .gwt file keeps them")
	}
	ids, field := idsOf(p.id), rowNumberField
	if distinct := slices.Compact(slices.Sorted(slices.Values(ids))); len(distinct) == p.Rows && distinct[0] != "" {
		field = p.id.Name
	} else {
		ids = make([]string, p.Rows)
		for row := range ids {
			ids[row] = strconv.Itoa(row + 1)
		}
	}
	return neighbor.WriteWeights(path, neighbor.NewGraph(offsets, targets, weights), p.Name, field, ids)
}

// split builds the graph of the rows to fit, and links the rows to predict to them. fresh is nil if there are none.
func (p *prepared) split(ctx context.Context, fitRows, freshRows []int) (fit, fresh *subset, warnings []string, err error) {
	fit = p.subset(fitRows)
	if fit.data.Graph, warnings, err = neighbor.Build(ctx, p.spec, fit.sites); err != nil || len(freshRows) == 0 {
		return fit, nil, warnings, err
	}
	fresh = p.subset(freshRows)
	fresh.data.Start = nil
	fresh.data.Graph, err = neighbor.Link(ctx, p.spec, fit.sites, fresh.sites)
	return fit, fresh, warnings, err
}

func (p *prepared) describeGraph() *summary.Graph {
	unit, spec := "", p.spec
	if p.placed.HasUnit() {
		unit = " m"
	}
	rule := map[neighbor.Type]string{
		neighbor.KNN:      fmt.Sprintf("the %d nearest locations", spec.K),
		neighbor.Queen:    fmt.Sprintf("polygons that touch, to within %g%s", spec.Snap, unit),
		neighbor.Rook:     fmt.Sprintf("polygons that share a border, to within %g%s", spec.Snap, unit),
		neighbor.Distance: fmt.Sprintf("locations within %g%s", spec.Radius, unit),
		neighbor.Kernel:   fmt.Sprintf("weighted by a Gaussian kernel of bandwidth %g%s, cut at three bandwidths", spec.Bandwidth, unit),
		neighbor.File:     "those listed in " + filepath.Base(p.config.Neighbors.Path),
	}[spec.Type]
	if c := spec.Covariate; c != nil {
		rule += fmt.Sprintf(", together with the %d locations most alike in their covariates, which had %g%% of the weight", c.K, 100*c.Share)
	}
	d := p.fit.data.Graph.Describe()
	return &summary.Graph{
		Type: string(spec.Type), Rule: rule, Links: d.Links, MinDegree: d.MinDegree, MeanDegree: d.MeanDegree, MaxDegree: d.MaxDegree,
		Islands: d.Islands, Components: d.Components,
	}
}
