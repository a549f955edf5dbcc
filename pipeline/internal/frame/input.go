package frame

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
	"github.com/scrpipe/scrpipe/pipeline/internal/journal"
)

// Spec is a study's input block, with what else decides how it is read.
type Spec struct {
	config.Input
	// Resolve turns a path of the study file into one from the working folder.
	Resolve    func(path string) string
	Version    int  // of the study
	Contiguity bool // the graph is queen or rook
	// Saved is the recipe of the model that is being applied, or nil in a study.
	Saved *Recipe
}

func (in Spec) strict() bool { return in.Missing == "error" && in.Saved == nil }

func (in Spec) savedAxis() *Axis {
	if in.Saved == nil {
		return nil
	}
	return in.Saved.Axis
}

// keys lists the layer's columns that name its rows.
func (in Spec) keys() []string {
	keys := []string{in.ID}
	for _, join := range in.Join {
		keys = append(keys, cmp.Or(join.LayerKey, join.Key))
	}
	return slices.Clip(keys)
}

// Read reads the layer with all that the study adds to it, and places its rows.
func (in Spec) Read(ctx context.Context, j *journal.Journal) (*Source, error) {
	l, err := in.ReadLayer(ctx, j)
	if err != nil {
		return nil, err
	}
	return in.Complete(ctx, j, l)
}

// ReadLayer reads the layer alone.
func (in Spec) ReadLayer(ctx context.Context, j *journal.Journal) (*gis.Layer, error) {
	return readFile(ctx, j, in.Resolve(in.Path), in.Source, in.Zero, append(in.keys(), in.Time)...)
}

// Complete is the part of Read that follows the reading of the layer.
func (in Spec) Complete(ctx context.Context, j *journal.Journal, l *gis.Layer) (*Source, error) {
	if l.Rows == 0 {
		return nil, fault.Data.Errorf("%s has no rows", l.Path)
	}
	j.Done("read", "read %d rows of %s", l.Rows, l.Path)
	a := &assembly{Source: newSource(j, l, "input", in)}
	a.order = calendar.Order(in.DateOrder)
	a.applyMarks(in.NA, in.Zero, in.keys()...)
	for _, step := range []func(context.Context) error{
		a.identifyOwn, a.joinTables, a.identify, a.place, a.count, a.joinToCounts, a.settleTime, a.derive, a.choose,
	} {
		if err := cmp.Or(ctx.Err(), step(ctx)); err != nil {
			return nil, err
		}
	}
	return a.Source, nil
}

// assembly is a source that is being put together.
type assembly struct {
	*Source
	waiting []*joined // tables with periods, until dated events have made the panel
}

// identifyOwn reads the periods and ids that the layer's own file has, so that parts are united before any join.
func (a *assembly) identifyOwn(ctx context.Context) error {
	in := a.spec
	if in.Time != "" && (a.Has(in.Time) || in.Join == nil) {
		if err := a.readClock(in.Timing); err != nil {
			return err
		}
	}
	if !a.Has(in.ID) {
		return nil
	}
	return a.identify(ctx)
}

func (a *assembly) identify(ctx context.Context) (err error) {
	if a.spec.ID == "" {
		return nil
	}
	known := a.ID != nil
	if a.ID, err = a.Column("input.id", a.spec.ID); err != nil || known || !a.spec.Dissolve {
		return err
	}
	return a.dissolve(ctx)
}

func (a *assembly) joinTables(ctx context.Context) error {
	dated := slices.ContainsFunc(a.spec.Count, func(entry config.Count) bool { return entry.Time != "" })
	for _, entry := range a.spec.Join {
		t, err := a.readJoined(ctx, entry)
		if err != nil {
			return err
		}
		if t.clock != nil && a.clock == nil && dated {
			a.waiting = append(a.waiting, t)
		} else if err := a.join(t); err != nil {
			return err
		}
	}
	return nil
}

func (a *assembly) joinToCounts(context.Context) error {
	for _, t := range a.waiting {
		if err := a.join(t); err != nil {
			return err
		}
	}
	return nil
}

func (a *assembly) place(ctx context.Context) error {
	in := a.spec
	if err := a.locate(ctx, in.CRS, in.Coordinates); err != nil {
		return err
	}
	// Contiguity measures its snap in the polygons' own system.
	if in.Contiguity && a.Geometry != nil && a.Placed != a.CRS {
		a.log.Warn("input.coordinates are not in the polygons' system, so contiguity uses their centroids instead")
		return a.locate(ctx, in.CRS, nil)
	}
	return nil
}

func (a *assembly) settleTime(context.Context) error {
	saved := a.spec.savedAxis()
	switch {
	case a.clock != nil:
	case saved != nil:
		count := max(a.spec.Forecast, 1)
		a.log.Note("%s has no column %s, so its rows are forecast for %s after %s",
			a.Path, saved.Name, readable.Plural(count, "period"), saved.Unit.Label(saved.LastFitted))
		next := saved.LastFitted + saved.Step
		if _, err := a.spreadOverPeriods(saved.Name, saved.Unit, next, count, saved.Step); err != nil {
			return err
		}
		a.clock.invented = true
	case a.spec.Time != "":
		_, err := a.Column("input.time", a.spec.Time)
		return cmp.Or(err, fault.Data.Errorf("input.time: %s is a count, and no column of periods", a.spec.Time))
	default:
		return nil
	}
	return a.settleAxis()
}

// choose applies where, and then looks for places that are there twice.
func (a *assembly) choose(ctx context.Context) error {
	where := a.spec.Where
	if a.spec.Saved != nil && where != "" && !a.canEvaluate(where) {
		a.log.Note("%s lacks a column of %s, so all its rows are used", a.Path, where)
		where = ""
	}
	if err := a.filter(ctx, where); err != nil {
		if a.spec.Saved != nil {
			return fmt.Errorf("%w; --where true would take them all", err)
		}
		return err
	}
	if a.ID == nil || a.clock != nil || a.spec.Saved != nil {
		return nil
	}
	return a.raise(a.suspectRepeats(a.ID))
}
