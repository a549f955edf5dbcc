package model

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/internal/catalog"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/model/internal/design"
	"github.com/scrpipe/scrpipe/model/internal/method"
)

// Check reports what would stop a fit or make it meaningless: settings that do
// not suit the terms, constant or collinear terms, and too few rows. [Fit] itself
// goes on past redundant terms, which a fold of sound data can have.
func Check(data Data, s Settings) error { return check(data.inner(), s) }

func check(data method.Data, s Settings) error {
	if err := s.Validate(); err != nil {
		return err
	}
	code, m := blank(s, chooseLine(s, data.Panel != nil))
	if err := checkFit(m, data); err != nil {
		return err
	}
	if !m.Response.Counts && floats.Min(data.Response) == floats.Max(data.Response) {
		return fault.Data.Errorf("the response is %g in every fitted row", data.Response[0])
	}
	if err := checkTerms(data.Terms); err != nil {
		return err
	}
	return code.Check(m, data)
}

func checkFit(m *method.Model, data method.Data) error {
	has := func(role design.Role) bool {
		return slices.ContainsFunc(data.Terms, func(t design.Term) bool { return t.Role == role })
	}
	for _, need := range []struct {
		asked   bool
		feature catalog.Feature
		subject string
	}{
		{has(design.Smooth), catalog.SmoothTerms, "smooth terms need"},
		{has(design.Shared), catalog.SharedTerms, "shared terms need"},
		{data.Start != nil, catalog.Clusters, "starting labels need"},
		{data.Weights != nil, catalog.Weights, "weights need"},
		{data.Panel != nil, catalog.Panel, "a panel needs"},
	} {
		if need.asked && !m.Line.Has(need.feature) {
			return unsupported(m, need.subject, need.feature)
		}
	}
	if m.Settings.Penalty.Type != "" && !has(design.Varying) {
		return fault.Config.Errorf("a penalty acts on the covariates' slopes, and the model has none")
	}
	if err := checkShape(data, m.Line.Has(catalog.Graph)); err != nil {
		return err
	}
	if rows := method.Rows(data); rows <= len(data.Terms)+1 {
		return fault.NoFit.Errorf("%d fitted rows are too few for %d coefficients", rows, len(data.Terms)+1)
	}
	if err := checkResponse(m.Response, data); err != nil {
		return err
	}
	return errors.Join(checkOffset(m, data), checkTotals(m.Settings, data))
}

func checkTotals(s method.Settings, data method.Data) error {
	if s.MinTotal == 0 {
		return nil
	}
	totals := design.Term{Name: "the column of min_total", Values: data.Totals}
	if err := checkColumn(totals, data.Space.Len()); err != nil {
		return err
	}
	if row := slices.IndexFunc(data.Totals, func(total float64) bool { return total < 0 }); row >= 0 {
		return fault.Data.Errorf("fitted row %d: the column of min_total holds %g, and cannot be negative",
			row+1, data.Totals[row])
	}
	return nil
}

func unsupported(m *method.Model, subject string, feature catalog.Feature) error {
	return fault.Config.Errorf("%s method %s, not %s",
		subject, catalog.MethodsWith(feature, m.Settings.Version), m.Settings.Method)
}

// checkObserved checks rows that should have a response.
func checkObserved(m *method.Model, data method.Data, needsGraph bool) error {
	if err := checkShape(data, needsGraph); err != nil {
		return err
	}
	return checkResponse(m.Response, data)
}

func checkShape(d method.Data, needsGraph bool) error {
	if d.Space == nil || needsGraph && (d.Graph == nil || d.Graph.Len() != d.Space.Len()) {
		return fault.Data.Errorf("the data need a position and a graph row for each row")
	}
	places := d.Space.Len()
	if d.Start != nil && (len(d.Start) != places || slices.ContainsFunc(d.Start, func(g int) bool { return g < 1 })) {
		return fault.Data.Errorf("each row needs a starting label of at least 1")
	}
	if p := d.Panel; p != nil {
		unplaced := func(place int32) bool { return place < 0 || int(place) >= places }
		if len(p.Period) != len(p.Place) || slices.ContainsFunc(p.Place, unplaced) {
			return fault.Data.Errorf("each row of a panel needs a place and a period")
		}
		if d.Response != nil && slices.ContainsFunc(p.Period, func(period int32) bool { return period < 0 }) {
			return fault.Data.Errorf("the fitted periods of a panel are numbered from 0")
		}
		if !method.Finite(p.PerYear) || p.PerYear < 0 {
			return fault.Data.Errorf("a panel cannot have %g periods in a year", p.PerYear)
		}
	}
	optional := []design.Term{
		{Name: "the response", Values: d.Response}, {Name: "the offset", Values: d.Offset},
		{Name: "trials", Values: d.Trials}, {Name: "weights", Values: d.Weights},
	}
	optional = slices.DeleteFunc(optional, func(column design.Term) bool { return column.Values == nil })
	for _, column := range append(optional, d.Terms...) {
		if err := checkColumn(column, method.Rows(d)); err != nil {
			return err
		}
	}
	if row := slices.IndexFunc(d.Weights, func(w float64) bool { return w <= 0 }); row >= 0 {
		return fault.Data.Errorf("row %d: the weight is %g, and weights must be above 0", row+1, d.Weights[row])
	}
	return nil
}

func checkColumn(column design.Term, rows int) error {
	// Beyond this, squares and their sums overflow.
	const largest = 1e100
	if len(column.Values) != rows {
		return fault.Data.Errorf("%s has %d values for %d rows", column.Name, len(column.Values), rows)
	}
	for _, x := range column.Values {
		if !(math.Abs(x) < largest) {
			return fault.Data.Errorf(
				"%s holds %g, which is too large to fit; if it stands for a missing value, leave it empty",
				column.Name, x)
		}
	}
	return nil
}

func checkResponse(family catalog.Family, d method.Data) error {
	if d.Response == nil {
		return fault.Data.Errorf("the data have no response")
	}
	for i, y := range d.Response {
		if family.Counts && (y < 0 || y != math.Floor(y)) {
			return fault.Data.Errorf("fitted row %d: the response %g is not a count", i+1, y)
		}
		if family.Trials && y > method.Trials(d, i) {
			return fault.Data.Errorf("fitted row %d: the response %g exceeds the trials", i+1, y)
		}
	}
	return nil
}
