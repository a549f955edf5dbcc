package modelfile

import (
	"context"
	"slices"

	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/model"
	"github.com/scrpipe/scrpipe/neighbor"
)

// Applied is what a saved model says of some rows.
type Applied struct {
	Fitted, Predicted      []int // which of the rows each table describes
	Estimates, Predictions *model.Estimates
	Uncertainty            *model.Uncertainty // if Replicates is not 0

	rows  Rows
	saved []int           // the saved row behind each of Fitted
	all   model.Estimated // every saved row; without estimates if none was recognised
	fresh *model.Data
}

// Apply gives each row that is one of the fitted rows its fitted result, and
// predicts the others. Rows are in the model's CRS; NaN is a missing response.
func (f *File) Apply(ctx context.Context, rows Rows) (a Applied, err error) {
	if len(rows.Data.Terms) != len(f.Fitted.Terms) || len(rows.Sites.Covariates) < len(f.Fitted.Covariates) ||
		(rows.Data.Panel == nil) != (f.Fitted.Places == nil) {
		return a, fault.Data.Errorf("the model is damaged: its recipe and its rows have different terms")
	}
	fitted := f.Fitted.data(f.crs)
	fitted.Graph = f.Graph.unpack(0)
	var saved []int
	a.Fitted, saved, a.Predicted = f.recognise(fitted, rows.Data)
	a.rows, a.saved, a.all.Data = rows, saved, fitted
	if len(saved) > 0 {
		if a.all.Estimates, err = f.Model.Estimate(ctx, fitted); err != nil {
			return a, err
		}
		a.Estimates = pickEstimates(a.all.Estimates, saved)
	}
	var fresh *model.Data
	if len(a.Predicted) > 0 {
		if fresh, err = f.link(ctx, fitted, rows.pick(a.Predicted)); err != nil {
			return a, err
		}
		if a.Predictions, err = f.Model.Predict(ctx, fitted, *fresh); err != nil {
			return a, err
		}
	}
	a.fresh = fresh
	if f.Replicates > 0 {
		if a.Uncertainty, err = f.Model.Bootstrap(ctx, fitted, fresh, f.Replicates, f.Level); err != nil {
			return a, err
		}
		a.Uncertainty.Fitted = pickIntervals(a.Uncertainty.Fitted, saved)
	}
	return a, nil
}

// Together returns every saved row and the new ones, for questions that need them all. order gives, for each in
// turn, which of the applied rows it is, or -1. A saved row that the layer repeats counts as new after its first time.
func (f *File) Together(
	ctx context.Context, a Applied,
) (fitted model.Estimated, fresh *model.Estimated, order []int, err error) {
	if fitted = a.all; fitted.Estimates == nil {
		if fitted.Estimates, err = f.Model.Estimate(ctx, fitted.Data); err != nil {
			return fitted, nil, nil, err
		}
	}
	order, others := slices.Repeat([]int{-1}, rowCount(fitted.Data)), slices.Clone(a.Predicted)
	for at, row := range a.saved {
		if order[row] < 0 {
			order[row] = a.Fitted[at]
		} else {
			others = append(others, a.Fitted[at])
		}
	}
	if len(others) == 0 {
		return fitted, nil, order, nil
	}
	if len(others) > len(a.Predicted) {
		if a.fresh, err = f.link(ctx, fitted.Data, a.rows.pick(others)); err == nil {
			a.Predictions, err = f.Model.Predict(ctx, fitted.Data, *a.fresh)
		}
		if err != nil {
			return fitted, nil, nil, err
		}
	}
	return fitted, &model.Estimated{Data: *a.fresh, Estimates: a.Predictions}, append(order, others...), nil
}

// recognise sorts rows into the known, with their saved rows, and the new.
func (f *File) recognise(fitted, rows model.Data) (known, saved, unknown []int) {
	matches := slices.Repeat([]int{-1}, rowCount(rows))
	if rows.Response != nil {
		matches = match(fitted, rows, f.crs)
	}
	for row, twin := range matches {
		if twin < 0 {
			unknown = append(unknown, row)
		} else {
			known, saved = append(known, row), append(saved, twin)
		}
	}
	return known, saved, unknown
}

// link returns the data of new rows, with their graph to the fitted ones.
func (f *File) link(ctx context.Context, fitted model.Data, fresh Rows) (data *model.Data, err error) {
	spec := f.Neighbors
	sites := neighbor.Sites{Space: fitted.Space, Shapes: f.shapes}
	for _, column := range f.Fitted.Covariates {
		sites.Covariates = append(sites.Covariates, column)
	}
	fresh.Sites.Covariates = fresh.Sites.Covariates[:len(sites.Covariates)]
	if panel := fresh.Data.Panel; panel != nil {
		panel.Known = f.knownPlaces(fitted.Space, fresh)
	}
	if f.Given != nil {
		spec.Given = f.Given.unpack(1)
		for row := range fitted.Space.Len() {
			sites.Rows = append(sites.Rows, row)
		}
		fresh.Sites.Rows = f.givenRows(fresh.Data)
	}
	fresh.Data.Graph, err = neighbor.Link(ctx, spec, sites, fresh.Sites)
	return &fresh.Data, err
}

// givenRows finds each new location in the saved links of a weights file. One that the file lacked has no links.
func (f *File) givenRows(fresh model.Data) []int {
	panel := fresh.Panel
	if panel != nil {
		fresh = model.Data{Space: fresh.Space}
	}
	rows := match(f.Predicted.data(f.crs), fresh, f.crs)
	for site, twin := range rows {
		switch {
		case panel != nil && panel.Known[site] >= 0:
			rows[site] = int(panel.Known[site])
		case twin >= 0:
			rows[site] = len(f.Fitted.X) + twin
		default:
			rows[site] = len(f.Given.Degrees)
		}
	}
	return rows
}
