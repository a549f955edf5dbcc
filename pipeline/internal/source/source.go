// Package source reads a study's layer, joins tables to it and counts events into it.
package source

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/internal/readable"
	"github.com/scrpipe/scrpipe/pipeline/internal/calendar"
	"github.com/scrpipe/scrpipe/pipeline/internal/config"
	"github.com/scrpipe/scrpipe/pipeline/internal/grid"
	"github.com/scrpipe/scrpipe/pipeline/internal/journal"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/formula"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/position"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/sheet"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/suspect"
)

// Source is a layer with all that the study adds to it.
type Source struct {
	*sheet.Sheet
	Joins  []Join
	Counts []Count
	Anchor *grid.Anchor // of input.grid

	financial bool      // a joined table has years such as 2019/20
	waiting   []*joined // tables with periods, until dated events have made the panel
}

// Read reads the layer with all that the study adds to it, and places its rows.
func Read(ctx context.Context, j *journal.Journal, in sheet.Spec) (*Source, error) {
	l, err := ReadLayer(ctx, j, in)
	if err != nil {
		return nil, err
	}
	if in.Grid != nil {
		return readGrid(ctx, j, in, l)
	}
	return Complete(ctx, j, in, l)
}

// ReadLayer reads the layer alone.
func ReadLayer(ctx context.Context, j *journal.Journal, in sheet.Spec) (*gis.Layer, error) {
	l, err := readFile(ctx, in.Resolve(in.Path), in.Source, in.Zero, append(keys(in), in.Time)...)
	if err == nil {
		tell(j, l)
	}
	return l, err
}

// Complete is the part of Read that follows the reading of the layer.
func Complete(ctx context.Context, j *journal.Journal, in sheet.Spec, l *gis.Layer) (*Source, error) {
	if l.Rows == 0 {
		return nil, fault.Data.Errorf("%s has no rows", l.Path)
	}
	j.Done("read", "read %d rows of %s", l.Rows, l.Path)
	s := &Source{Sheet: sheet.New(j, l, "input", in)}
	s.Timing = in.Timing
	applyMarks(s.Sheet, in.NA, in.Zero, keys(in)...)
	for _, step := range []func(context.Context) error{
		s.identifyOwn, s.joinTables, s.identify, s.place, s.measureCells,
		s.countEvents, s.joinToCounts, s.settleTime,
		func(ctx context.Context) error { return formula.Derive(ctx, s.Sheet) }, s.choose,
	} {
		if err := cmp.Or(ctx.Err(), step(ctx)); err != nil {
			return nil, err
		}
	}
	return s, nil
}

// identifyOwn reads the periods and ids that the layer's own file has, so that parts are united before any join.
func (s *Source) identifyOwn(ctx context.Context) error {
	in := s.Spec
	if in.Time != "" && (s.Has(in.Time) || in.Join == nil) {
		if err := ReadClock(s.Sheet, in.Timing, countsWeeks(in)); err != nil {
			return adviseWide(s.Sheet, in.Time, err)
		}
	}
	if !s.Has(in.ID) {
		return nil
	}
	return s.identify(ctx)
}

func (s *Source) identify(ctx context.Context) (err error) {
	if s.Spec.ID == "" {
		return nil
	}
	known := s.ID != nil
	if s.ID, err = s.Column("input.id", s.Spec.ID); err != nil || known || !s.Spec.Dissolve {
		return err
	}
	return dissolve(ctx, s.Sheet)
}

func (s *Source) joinTables(ctx context.Context) error {
	dated := slices.ContainsFunc(s.Spec.Count, func(entry config.Count) bool { return entry.Time != "" })
	for _, entry := range s.Spec.Join {
		t, err := readJoined(ctx, s.Sheet, entry)
		if err != nil {
			return err
		}
		if t.Clock != nil && s.Clock == nil && dated {
			s.waiting = append(s.waiting, t)
		} else if err := s.join(t); err != nil {
			return err
		}
	}
	return nil
}

func (s *Source) joinToCounts(context.Context) error {
	for _, t := range s.waiting {
		if err := s.join(t); err != nil {
			return err
		}
	}
	return nil
}

func (s *Source) place(ctx context.Context) error {
	in := s.Spec
	if err := position.Locate(ctx, s.Sheet, in.CRS, in.Coordinates); err != nil {
		return err
	}
	// Contiguity measures its snap in the polygons' own system.
	if in.Contiguity && s.Geometry != nil && s.Placed != s.CRS {
		s.Log.Warn("input.coordinates are not in the polygons' system, so contiguity uses their centroids instead")
		return position.Locate(ctx, s.Sheet, in.CRS, nil)
	}
	return nil
}

func (s *Source) settleTime(context.Context) error {
	saved := s.Spec.SavedAxis
	switch {
	case s.Clock != nil:
	case saved != nil:
		count := max(s.Spec.Forecast, 1)
		s.Log.Note("%s has no column %s, so its rows are forecast for %s after %s",
			s.Path, saved.Name, readable.Plural(count, "period"), saved.Label(saved.LastFitted))
		next := saved.LastFitted + saved.Step
		if _, err := spreadOverPeriods(s.Sheet, saved.Name, saved.Periods, next, count, saved.Step); err != nil {
			return err
		}
		s.Clock.Invented = true
	case s.Spec.Time != "":
		_, err := s.Column("input.time", s.Spec.Time)
		return cmp.Or(err, fault.Data.Errorf("input.time: %s is a count, and no column of periods", s.Spec.Time))
	default:
		return nil
	}
	if s.Spec.YearStart != "" && s.Spec.YearStart != "january" && !s.financial && s.Clock.Unit != calendar.Year &&
		!s.Spec.Saved && len(s.Joins) > 0 {
		s.Log.Note("input.year_start applies to years written as 2019/20; a plain 2019 is joined as a calendar year")
	}
	return settleAxis(s.Sheet)
}

// countsWeeks reports a study that counts events by the week, or by whatever periods its table has.
func countsWeeks(in sheet.Spec) bool {
	return slices.ContainsFunc(in.Count, func(c config.Count) bool {
		return c.Time != "" && (c.Per == "" || c.Per == string(calendar.Week))
	})
}

// choose applies where, and then looks for places that are there twice.
func (s *Source) choose(ctx context.Context) error {
	where := s.Spec.Where
	if s.Spec.Saved && where != "" && !formula.CanEvaluate(s.Sheet, where) {
		s.Log.Note("%s lacks a column of %s, so all its rows are used", s.Path, where)
		where = ""
	}
	if err := formula.Filter(ctx, s.Sheet, where); err != nil {
		if s.Spec.Saved {
			return fmt.Errorf("%w; --where true would take them all", err)
		}
		return err
	}
	if s.ID == nil || s.Clock != nil || s.Spec.Saved {
		return nil
	}
	return s.Raise(suspect.RepeatedID(s.Sheet, s.ID))
}

// keys lists the layer's columns that name its rows.
func keys(in sheet.Spec) []string {
	keys := []string{in.ID}
	for _, join := range in.Join {
		keys = append(keys, cmp.Or(join.LayerKey, join.Key))
	}
	for _, count := range in.Count {
		keys = append(keys, cmp.Or(count.LayerKey, count.Key))
	}
	return slices.Clip(keys)
}
