package frame

import (
	"context"
	"slices"

	"github.com/scrpipe/scrpipe/model"
	"github.com/scrpipe/scrpipe/neighbor"
)

// Subset is some rows of a frame, as the model and the graph see them.
type Subset struct {
	Rows  []int
	Data  model.Data
	Sites neighbor.Sites
}

// Subset takes rows in rising order. The graph is left to the caller.
func (f *Frame) Subset(rows []int) *Subset {
	d := model.Data{
		Response: Pick(f.Response, rows), Offset: Pick(f.offset, rows), Trials: Pick(f.trials, rows),
		Start: Pick(f.start, rows), Terms: slices.Clone(f.Terms),
		Space: neighbor.NewSpace(Pick(f.Positions, rows), f.Placed),
	}
	for k := range d.Terms {
		d.Terms[k].Values = Pick(d.Terms[k].Values, rows)
	}
	sites := neighbor.Sites{
		Space: d.Space, Shapes: Pick(f.Geometry, rows), Rows: rows,
		Name: func(site int) string { return f.rowName(rows[site]) },
	}
	for _, column := range f.alike {
		sites.Covariates = append(sites.Covariates, Pick(column, rows))
	}
	return &Subset{rows, d, sites}
}

// Split builds the graph of the rows to fit, and links the rows to predict to them. fresh is nil if there are none.
func (f *Frame) Split(
	ctx context.Context, spec neighbor.Spec, fitRows, freshRows []int,
) (fit, fresh *Subset, warnings []string, err error) {
	fit = f.Subset(fitRows)
	fit.Data.Graph, warnings, err = neighbor.Build(ctx, spec, fit.Sites)
	if err != nil || len(freshRows) == 0 {
		return fit, nil, warnings, err
	}
	fresh = f.Subset(freshRows)
	fresh.Data.Start = nil
	fresh.Data.Graph, err = neighbor.Link(ctx, spec, fit.Sites, fresh.Sites)
	return fit, fresh, warnings, err
}
