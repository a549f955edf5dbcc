package frame

import (
	"cmp"
	"context"
	"slices"

	"github.com/scrpipe/scrpipe/model"
	"github.com/scrpipe/scrpipe/neighbor"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/cell"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/sheet"
)

// Subset is some rows of a frame, as the model and the graph see them.
type Subset struct {
	Rows []int
	// Places holds a row of the layer for each site: the rows themselves, or in a panel one of each place.
	Places []int
	Data   model.Data
	Sites  neighbor.Sites
}

// Subset takes rows in rising order. The graph is left to the caller.
// A panel's periods count from the first that the study fitted.
func (f *Frame) Subset(rows []int) *Subset {
	s := &Subset{Rows: rows, Places: rows, Data: model.Data{
		Response: cell.Pick(f.Response, rows), Offset: cell.Pick(f.predictorOffset, rows), Terms: slices.Clone(f.Terms),
		Trials: cell.Pick(f.trials.Values, rows), Weights: cell.Pick(f.weights.Values, rows),
	}}
	d := &s.Data
	for k := range d.Terms {
		d.Terms[k].Values = cell.Pick(d.Terms[k].Values, rows)
	}
	bySite := func(column []float64) []float64 { return cell.Pick(column, rows) }
	if f.places == nil {
		d.Space, d.Start = neighbor.NewSpace(cell.Pick(f.Positions, rows), f.Placed), cell.Pick(f.start, rows)
		s.Sites = neighbor.Sites{Shapes: cell.Pick(f.Geometry, rows), Rows: rows}
	} else {
		bySite = f.gatherPlaces(s)
	}
	d.Totals = bySite(f.totals.Values)
	for _, column := range f.alike {
		s.Sites.Covariates = append(s.Sites.Covariates, bySite(column))
	}
	s.Sites.Space, s.Sites.Name = d.Space, func(site int) string { return f.RowName(s.Places[site]) }
	return s
}

// gatherPlaces fills in a panel's places. It returns the function that averages a column over each place's rows.
func (f *Frame) gatherPlaces(s *Subset) func(column []float64) []float64 {
	k, d := f.Clock, &s.Data
	rowsOf := make([][]int, len(f.places.row))
	for _, row := range s.Rows {
		rowsOf[f.places.of[row]] = append(rowsOf[f.places.of[row]], row)
	}
	var members [][]int
	siteOf, siteRows := make([]int32, len(rowsOf)), f.siteRows()
	s.Places = nil
	for place, rows := range rowsOf {
		if rows == nil {
			continue
		}
		// Sums in the order of time do not depend on that of the rows.
		slices.SortFunc(rows, func(a, b int) int { return cmp.Compare(k.Ordinals[a], k.Ordinals[b]) })
		siteOf[place], members = int32(len(members)), append(members, rows)
		s.Places, s.Sites.Rows = append(s.Places, f.places.row[place]), append(s.Sites.Rows, siteRows[place])
		if f.start != nil {
			d.Start = append(d.Start, f.start[rows[0]])
		}
	}
	d.Space = neighbor.NewSpace(cell.PickOr(f.Positions, s.Places, sheet.Nowhere), f.Placed)
	s.Sites.Shapes = cell.PickOr(f.Geometry, s.Places, nil)
	d.Panel = &model.Panel{Place: make([]int32, len(s.Rows)), Period: make([]int32, len(s.Rows))}
	d.Panel.PerYear = k.PerYear()
	for at, row := range s.Rows {
		d.Panel.Place[at] = siteOf[f.places.of[row]]
		d.Panel.Period[at] = int32((int(k.Ordinals[row]) - k.FirstFitted) / k.Step)
	}
	return func(column []float64) (means []float64) {
		for site := 0; column != nil && site < len(members); site++ {
			sum := 0.0
			for _, row := range members[site] {
				sum += column[row]
			}
			means = append(means, sum/float64(len(members[site])))
		}
		return means
	}
}

// IDs names each site, or is nil without input.id.
func (f *Frame) IDs(s *Subset) (ids []string) {
	for site := 0; f.ID != nil && site < len(s.Places); site++ {
		ids = append(ids, cell.Key(f.ID, s.Places[site]))
	}
	return ids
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
	fresh.Data.Start, fresh.Data.Totals = nil, nil
	if f.places != nil {
		relatePanels(fit, fresh)
	}
	fresh.Data.Graph, err = neighbor.Link(ctx, spec, fit.Sites, fresh.Sites)
	return fit, fresh, warnings, err
}

// relatePanels says which places were fitted, and counts periods from the first of this fit, which may be a fold's.
// An earlier period is taken as that first one.
func relatePanels(fit, fresh *Subset) {
	sites := make(map[int]int32, len(fit.Places))
	for site, row := range fit.Places {
		sites[row] = int32(site) + 1
	}
	for _, row := range fresh.Places {
		fresh.Data.Panel.Known = append(fresh.Data.Panel.Known, sites[row]-1)
	}
	first := slices.Min(fit.Data.Panel.Period)
	for _, periods := range [][]int32{fit.Data.Panel.Period, fresh.Data.Panel.Period} {
		for at := range periods {
			periods[at] = max(periods[at]-first, 0)
		}
	}
}
