package frame

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/output/summary"
	"github.com/scrpipe/scrpipe/pipeline/internal/config"
	"github.com/scrpipe/scrpipe/pipeline/internal/journal"
)

// count adds a column with the number of events in each polygon.
func (s *Source) count(ctx context.Context, j *journal.Journal, path string, spec config.Count) (summary.Count, error) {
	report := summary.Count{Path: spec.Path, As: spec.As}
	if !HasPolygons(s.Layer) {
		return report, fault.Data.Errorf("input.count needs polygons, and %s has none", s.Path)
	}
	if slices.ContainsFunc(s.Names(), func(name string) bool { return strings.EqualFold(name, spec.As) }) {
		return report, fault.Data.Errorf("%s already has a column %s; choose another input.count.as", s.Path, spec.As)
	}
	events, transform, err := s.readEvents(ctx, j, path, spec.Located)
	if err != nil {
		return report, err
	}
	const outside, unlocated = -1, -2
	locator, homes := gis.NewLocator(s.Geometry), make([]int32, events.Rows)
	err = task.Each(ctx, events.Rows, rowChunk, func(from, to int) {
		for i := from; i < to; i++ {
			if homes[i] = unlocated; !math.IsNaN(events.Positions[i][0]) {
				homes[i] = int32(locator.Locate(transform.Point(events.Positions[i])))
			}
		}
	})
	if err != nil {
		return report, err
	}
	counts := &gis.Column{Name: spec.As, Kind: gis.Integer, Ints: make([]int64, s.Rows), Null: make([]bool, s.Rows)}
	for row, g := range s.Geometry {
		counts.Null[row] = g == nil
	}
	for _, home := range homes {
		switch home {
		case outside:
			report.Outside++
		case unlocated:
			report.Unlocated++
		default:
			report.Counted++
			counts.Ints[home]++
		}
	}
	if report.Counted == 0 {
		return report, fault.Data.Errorf("none of the %d events of %s lies in a polygon; check input.count.crs and the order of input.count.coordinates", events.Rows, path)
	}
	if report.Counted < events.Rows {
		j.Warn(fmt.Sprintf("of the %d events of %s, %d lie in no polygon and %d have no position", events.Rows, spec.Path, report.Outside, report.Unlocated))
	}
	s.Columns = append(s.Columns, counts)
	j.Done("count", "counted %d events of %s as %s", report.Counted, spec.Path, spec.As)
	return report, nil
}

// readEvents also returns the way from their system to the layer's. Events with no system are taken to be in the layer's.
func (s *Source) readEvents(ctx context.Context, j *journal.Journal, path string, spec config.Located) (*Source, *gis.Transform, error) {
	layer, err := ReadLayer(j, path, spec.Source)
	if err != nil {
		return nil, nil, err
	}
	events := &Source{Layer: layer}
	if !layer.CRS.Known() {
		layer.CRS = s.CRS
	}
	if err := events.locate(ctx, j, "input.count", spec.CRS, spec.Coordinates); err != nil {
		return nil, nil, err
	}
	if !events.Placed.Known() || !s.CRS.Known() && gis.FitDegrees(s.Geometry) && events.Placed.Geographic() {
		return events, &gis.Transform{}, nil
	}
	transform, err := gis.NewTransform(events.Placed, s.CRS)
	if err != nil {
		return nil, nil, fault.Data.Errorf("the events of %s cannot be placed on %s: %w; set input.crs or input.count.crs", path, s.Path, err)
	}
	return events, transform, nil
}
