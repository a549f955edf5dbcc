package source

import (
	"context"
	"fmt"
	"slices"

	"github.com/paulmach/orb/planar"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/position"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/sheet"
)

// locate finds each event's polygon. Events with no system are taken to be in the layer's,
// unless their columns are named as longitude and latitude: those are WGS 84, as from any GPS or web map.
func (e *events) locate(ctx context.Context, a *areas) (err error) {
	s := a.Sheet
	if !e.Placed.Known() || !s.CRS.Known() && gis.FitDegrees(s.Geometry) && e.Placed.Geographic() {
		e.transform = &gis.Transform{}
		e.homes, err = a.locate(ctx, e.Positions, e.transform)
		return err
	}
	var rival gis.CRS
	if e.assumed && e.Placed.Geographic() {
		rival = chooseDatum(s, e)
	}
	if e.transform, err = gis.NewTransform(e.Placed, s.CRS); err != nil {
		return fault.Data.Errorf("the events of %s cannot be placed on %s: %w; set input.crs or input.count.crs",
			e.Path, s.Path, err)
	}
	if at := slices.IndexFunc(e.Positions, sheet.IsPlaced); at >= 0 {
		if doubt := e.transform.Doubt(e.Positions[at]); doubt != "" {
			s.Log.Warn(fmt.Sprintf("the events of %s may be misplaced: %s", e.name(), doubt))
		}
	}
	if e.homes, err = a.locate(ctx, e.Positions, e.transform); err != nil || !rival.Known() {
		return err
	}
	other, err := gis.NewTransform(rival, s.CRS)
	if err != nil {
		return err
	}
	otherHomes, err := a.locate(ctx, e.Positions, other)
	if moved := len(e.RowsWhere(func(row int) bool { return e.homes[row] != otherHomes[row] })); moved > 0 {
		s.Log.Warn(fmt.Sprintf("%s names no coordinate system, and its degrees are taken as %s; as %s, "+
			"%d of its %d events would lie in another polygon, so set input.count.crs to say which they are",
			e.name(), e.Placed.Name(), rival.Name(), moved, e.Rows))
	}
	return err
}

// chooseDatum settles the system of events in degrees. It returns the other one that
// they could be in, if that would move them by more than a geocoder's own error.
func chooseDatum(s *sheet.Sheet, e *events) (rival gis.CRS) {
	const negligible = 5e-5 // degrees, or about 5 m
	own := s.CRS.Base()
	shift, err := gis.NewTransform(position.WGS84, own)
	if err != nil {
		if s.CRS.Geographic() {
			s.Log.Warn(fmt.Sprintf("%s names no coordinate system, and its degrees are taken as the layer's %s, "+
				"whose shift from WGS 84 is not known; set input.count.crs to say so", e.name(),
				own.Name()))
		}
		return rival
	}
	sample := slices.IndexFunc(e.Positions, sheet.IsPlaced)
	if sample >= 0 && planar.Distance(shift.Point(e.Positions[sample]), e.Positions[sample]) > negligible {
		e.Placed, rival = own, position.WGS84
		if position.InDegreesByName(e.Coordinates) {
			e.Placed, rival = position.WGS84, own
		}
	}
	if s.CRS.Geographic() {
		s.Log.Note("%s names no coordinate system, so its degrees are taken as %s", e.Path, e.Placed.Name())
	}
	return rival
}
