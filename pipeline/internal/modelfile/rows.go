package modelfile

import (
	"slices"

	"github.com/scrpipe/scrpipe/model"
	"github.com/scrpipe/scrpipe/neighbor"
)

// Rows are rows as the model and the graph see them.
type Rows struct {
	Data  model.Data
	Sites neighbor.Sites
	IDs   []string // of each site; may be nil
}

func rowCount(d model.Data) int {
	if d.Panel != nil {
		return len(d.Panel.Place)
	}
	return d.Space.Len()
}

func placeOf(d model.Data, row int) int {
	if d.Panel != nil {
		return int(d.Panel.Place[row])
	}
	return row
}

func periodOf(d model.Data, row int) int32 {
	if d.Panel != nil {
		return d.Panel.Period[row]
	}
	return 0
}

// pick returns some of the rows, without their response.
func (r Rows) pick(rows []int) Rows {
	d := model.Data{
		Offset: pick(r.Data.Offset, rows), Trials: pick(r.Data.Trials, rows), Weights: pick(r.Data.Weights, rows),
	}
	for _, t := range r.Data.Terms {
		d.Terms = append(d.Terms, model.Term{Name: t.Name, Role: t.Role, Values: pick(t.Values, rows)})
	}
	places := rows
	if r.Data.Panel != nil {
		d.Panel, places = pickPanel(r.Data.Panel, rows)
	}
	d.Space = r.Data.Space.Subset(places)
	sites := neighbor.Sites{
		Space: d.Space, Shapes: pick(r.Sites.Shapes, places), Covariates: pickTable(r.Sites.Covariates, places),
	}
	return Rows{d, sites, pick(r.IDs, places)}
}

// pickPanel numbers the places of some rows afresh, and lists their former numbers.
func pickPanel(p *model.Panel, rows []int) (picked *model.Panel, places []int) {
	picked = &model.Panel{Place: pick(p.Place, rows), Period: pick(p.Period, rows)}
	distinct := slices.Compact(slices.Sorted(slices.Values(picked.Place)))
	for row, place := range picked.Place {
		at, _ := slices.BinarySearch(distinct, place)
		picked.Place[row] = int32(at)
	}
	for _, place := range distinct {
		places = append(places, int(place))
	}
	return picked, places
}

// strangers returns what recognises rows to predict later: their terms and positions, or in a
// panel the positions of the places that were not fitted.
func (r Rows) strangers() Rows {
	r.Data.Response, r.Data.Weights, r.Data.Totals = nil, nil, nil
	if r.Data.Panel == nil {
		return r
	}
	var places []int
	for place, known := range r.Data.Panel.Known {
		if known < 0 {
			places = append(places, place)
		}
	}
	sites := neighbor.Sites{Rows: pick(r.Sites.Rows, places)}
	return Rows{Data: model.Data{Space: r.Data.Space.Subset(places)}, Sites: sites}
}

func pickEstimates(e *model.Estimates, rows []int) *model.Estimates {
	return &model.Estimates{
		Labels: pick(e.Labels, rows), Mixing: pickTable(e.Mixing, rows),
		Coefficients: pickTable(e.Coefficients, rows), Errors: pickTable(e.Errors, rows),
		Spread: pickTable(e.Spread, rows), Smooth: pickTable(e.Smooth, rows),
		Dispersion: pick(e.Dispersion, rows), Mean: pick(e.Mean, rows), Residual: pick(e.Residual, rows),
		Clamped: pick(e.Clamped, rows), Background: pick(e.Background, rows), Curves: pickTable(e.Curves, rows),
		PlaceEffect: pick(e.PlaceEffect, rows), Outlier: pick(e.Outlier, rows),
		Lower: pick(e.Lower, rows), Upper: pick(e.Upper, rows), Zones: pickTable(e.Zones, rows),
		Central: pick(e.Central, rows), Variance: pick(e.Variance, rows), OddShare: e.OddShare,
		AreaDispersion: e.AreaDispersion,
	}
}

func pickIntervals(v model.Intervals, rows []int) model.Intervals {
	return model.Intervals{
		Errors: pickTable(v.Errors, rows), Lower: pickTable(v.Lower, rows), Upper: pickTable(v.Upper, rows),
		Stability: pick(v.Stability, rows),
	}
}

func pickTable[T any](table [][]T, rows []int) (picked [][]T) {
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
