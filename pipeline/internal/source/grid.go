package source

import (
	"cmp"
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/internal/readable"
	"github.com/scrpipe/scrpipe/pipeline/internal/config"
	"github.com/scrpipe/scrpipe/pipeline/internal/grid"
	"github.com/scrpipe/scrpipe/pipeline/internal/journal"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/cell"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/formula"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/position"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/sheet"
)

// CellArea is the column of a cell's part inside the layer, which stands for its $area_km2.
const CellArea = "area_km2"

// Gridded is the cells that cover a layer.
type Gridded struct {
	*gis.Layer
	Anchor grid.Anchor
	// Where is the study's condition, or "" if that has chosen the polygons and is spent.
	Where string

	boundary *gis.Locator
}

// LayGrid covers a layer as input.grid asks. anchor is that of a saved model, or nil.
func LayGrid(
	ctx context.Context, j *journal.Journal, in sheet.Spec, l *gis.Layer, anchor *grid.Anchor,
) (*Gridded, error) {
	if !sheet.HasPolygons(l) {
		return nil, fault.Data.Errorf("input.grid needs polygons to cover, and %s has none; "+
			"input.path is the boundary, and events go under input.count", l.Path)
	}
	cells := &Gridded{Where: in.Where, Layer: &gis.Layer{Name: l.Name, Path: l.Path + " (gridded)", CRS: l.CRS}}
	s := sheet.New(j, l, "input", in)
	applyMarks(s, in.NA, in.Zero, keys(in)...)
	if err := position.Locate(ctx, s, in.CRS, nil); err != nil {
		return nil, err
	}
	if picksPolygons(s, in.Where) {
		if err := formula.KeepOnly(ctx, s, in.Where); err != nil {
			return nil, err
		}
		cells.Where = ""
	}
	g, err := grid.Lay(ctx, s.Geometry, s.CRS, in.Grid.Shape, in.Grid.Size, anchor)
	if err != nil {
		return nil, cmp.Or(ctx.Err(), fault.Data.Errorf("input.grid cannot cover %s: %w", l.Path, err))
	}
	const noticeable = 0.02
	if g.Distortion > noticeable {
		j.Warn(fmt.Sprintf("%s is so wide that its outer cells are stretched by up to %s, though their areas are true",
			filepath.Base(l.Path), readable.Percent(g.Distortion)))
	}
	names, areas := &gis.Column{Name: config.CellID}, &gis.Column{Name: CellArea, Kind: gis.Real}
	var rows []int
	for _, c := range g.Cells {
		names.Texts, areas.Reals = append(names.Texts, c.Name), append(areas.Reals, c.Inside/1e6)
		cells.Geometry, rows = append(cells.Geometry, c.Shape), append(rows, c.Row)
	}
	carried, err := carriedColumns(s)
	cells.boundary = gis.NewLocatorIn(s.Geometry, s.CRS)
	cells.Anchor, cells.Rows, cells.Columns = g.Anchor, len(rows), []*gis.Column{names, areas}
	for _, c := range carried {
		cells.Columns = append(cells.Columns, cell.PickRows(c, rows))
	}
	apart := readable.Round(in.Grid.Size)
	if s.CRS.HasUnit() {
		apart += " m"
	}
	j.Note("%s, with centres %s apart, cover %s", readable.Plural(len(rows), in.Grid.Shape), apart, l.Path)
	return cells, err
}

// readGrid is the part of Read that follows the reading of a layer to cover.
func readGrid(ctx context.Context, j *journal.Journal, in sheet.Spec, l *gis.Layer) (*Source, error) {
	cells, err := LayGrid(ctx, j, in, l, nil)
	if err != nil {
		return nil, err
	}
	in.Where, in.Boundary = cells.Where, cells.boundary
	s, err := Complete(ctx, j, in, cells.Layer)
	if err != nil {
		return nil, err
	}
	s.Anchor = &cells.Anchor
	return s, nil
}

// picksPolygons reports whether a where reads nothing but the layer's own columns.
func picksPolygons(s *sheet.Sheet, where string) bool {
	e, err := formula.ParseAny(s, "", where)
	ofCells := func(name string) bool { return sheet.IsArea(name) || !s.Has(name) }
	return where != "" && err == nil && !slices.ContainsFunc(e.Columns(), ofCells)
}

// carriedColumns lists those that a cell takes from its polygon. Whether a number
// holds for each part of a polygon, or is a total to share out, only the study can say.
func carriedColumns(s *sheet.Sheet) (carried []*gis.Column, err error) {
	var asked []*gis.Column
	for _, name := range s.Spec.Grid.Keep {
		c, err := s.Find(name)
		if err != nil && !s.Spec.Saved { // a saved model finds out for itself what it lacks
			return nil, fmt.Errorf("input.grid.keep: %w", err)
		}
		asked = append(asked, c)
	}
	for _, c := range s.Columns {
		taken := strings.EqualFold(c.Name, config.CellID) || strings.EqualFold(c.Name, CellArea)
		if !taken && (c.Kind == gis.Text || slices.Contains(asked, c)) {
			carried = append(carried, c)
		}
	}
	return carried, nil
}

// measureCells gives cells the areas of their parts inside the layer, where that has true areas.
func (s *Source) measureCells(context.Context) (err error) {
	if _, unmeasured := gis.NewAreaMeasure(s.CRS); s.Spec.Grid == nil || unmeasured != nil || !s.Has(CellArea) {
		return nil
	}
	s.Areas, err = s.ColumnNumbers("input.grid", CellArea)
	return err
}

// warnOfSpill tells of events that a cell on the edge holds beyond the layer, where its area does not reach.
// A few are of streets on the border. Many mean that the file covers more than the layer.
func (s *Source) warnOfSpill(e *events) {
	const noticeable = 0.01 // of the events in cells
	if s.Spec.Boundary == nil || e.transform == nil {
		return
	}
	var counted, spilt int
	for event, home := range e.homes {
		if home < 0 {
			continue
		}
		if counted++; s.Spec.Boundary.Locate(e.transform.Point(e.Positions[event])) < 0 {
			spilt++
		}
	}
	text := fmt.Sprintf("cells on the edge hold %s of %s that lie beyond the layer; "+
		"they count, and raise those cells' rates", readable.Plural(spilt, "event"), e.name())
	if float64(spilt) > noticeable*float64(counted) {
		s.Log.Warn(text + ", so clip the events to the layer if it is the true limit")
	} else if spilt > 0 {
		s.Log.Note("%s", text)
	}
}
