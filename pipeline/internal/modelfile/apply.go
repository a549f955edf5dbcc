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
}

// Apply gives each row that is one of the fitted rows its fitted result, and
// predicts the others. Rows are in the model's CRS; NaN is a missing response.
func (f *File) Apply(ctx context.Context, rows Rows) (a Applied, err error) {
	if len(rows.Data.Terms) != len(f.Fitted.Terms) || len(rows.Sites.Covariates) < len(f.Fitted.Covariates) {
		return a, fault.Data.Errorf("the model is damaged: its recipe and its rows have different terms")
	}
	fitted := f.Fitted.data(f.crs)
	fitted.Graph = f.Graph.unpack(0)
	var saved []int
	if a.Fitted, saved, a.Predicted = f.recognise(fitted, rows.Data); len(saved) > 0 {
		if a.Estimates, err = f.Model.Estimate(ctx, fitted); err != nil {
			return a, err
		}
		a.Estimates = pickEstimates(a.Estimates, saved)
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
	if f.Replicates > 0 {
		if a.Uncertainty, err = f.Model.Bootstrap(ctx, fitted, fresh, f.Replicates, f.Level); err != nil {
			return a, err
		}
		a.Uncertainty.Fitted = pickIntervals(a.Uncertainty.Fitted, saved)
	}
	return a, nil
}

// recognise sorts rows into the known, with their saved rows, and the new.
func (f *File) recognise(fitted, rows model.Data) (known, saved, unknown []int) {
	matches := slices.Repeat([]int{-1}, rows.Space.Len())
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
	if f.Given != nil {
		n, loose := fitted.Space.Len(), len(f.Given.Degrees)
		spec.Given = f.Given.unpack(1)
		for row := range n {
			sites.Rows = append(sites.Rows, row)
		}
		for _, twin := range match(f.Predicted.data(f.crs), fresh.Data, f.crs) {
			if twin < 0 {
				fresh.Sites.Rows = append(fresh.Sites.Rows, loose)
			} else {
				fresh.Sites.Rows = append(fresh.Sites.Rows, n+twin)
			}
		}
	}
	fresh.Data.Graph, err = neighbor.Link(ctx, spec, sites, fresh.Sites)
	return &fresh.Data, err
}

// pick returns some of the rows, without their response.
func (r Rows) pick(rows []int) Rows {
	d := model.Data{Offset: pick(r.Data.Offset, rows), Trials: pick(r.Data.Trials, rows), Space: r.Data.Space.Subset(rows)}
	for _, t := range r.Data.Terms {
		d.Terms = append(d.Terms, model.Term{Name: t.Name, Role: t.Role, Values: pick(t.Values, rows)})
	}
	return Rows{Data: d, Sites: neighbor.Sites{Space: d.Space, Shapes: pick(r.Sites.Shapes, rows), Covariates: pickTable(r.Sites.Covariates, rows)}}
}

func pickEstimates(e *model.Estimates, rows []int) *model.Estimates {
	return &model.Estimates{
		Labels: pick(e.Labels, rows), Mixing: pickTable(e.Mixing, rows),
		Coefficients: pickTable(e.Coefficients, rows), Errors: pickTable(e.Errors, rows),
		Spread: pickTable(e.Spread, rows), Smooth: pickTable(e.Smooth, rows),
		Dispersion: pick(e.Dispersion, rows), Mean: pick(e.Mean, rows), Residual: pick(e.Residual, rows),
	}
}

func pickIntervals(v model.Intervals, rows []int) model.Intervals {
	return model.Intervals{
		Errors: pickTable(v.Errors, rows), Lower: pickTable(v.Lower, rows), Upper: pickTable(v.Upper, rows),
		Stability: pick(v.Stability, rows),
	}
}

func pickTable(table [][]float64, rows []int) (picked [][]float64) {
	for _, column := range table {
		picked = append(picked, pick(column, rows))
	}
	return picked
}

// pick keeps nil as nil, which stands for a column that does not apply.
func pick[T any](column []T, rows []int) []T {
	if column == nil {
		return nil
	}
	picked := make([]T, len(rows))
	for i, row := range rows {
		picked[i] = column[row]
	}
	return picked
}
