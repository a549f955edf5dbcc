package validate

import (
	"math/rand/v2"
	"slices"

	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/model"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/cell"
)

// Fold is the rows of the layer that are held out together.
type Fold struct {
	label string
	rows  []int // in rising order
	// history, if set, is the only rows to fit: those of earlier periods.
	history func() []int
	// between is the rows after the history and before those held out, which a forecast passes through.
	between []int
}

// predicted returns the rows to predict, in rising order.
func (f Fold) predicted() []int {
	return slices.Sorted(slices.Values(slices.Concat(f.between, f.rows)))
}

// kept returns the rows to fit, out of all that can be.
func (f Fold) kept(fitted []int) []int {
	if f.history != nil {
		return f.history()
	}
	return slices.DeleteFunc(slices.Clone(fitted), func(row int) bool {
		_, held := slices.BinarySearch(f.rows, row)
		return held
	})
}

// foldStream keeps the folds' random numbers apart from the fit's.
const foldStream = 0xf01d

// DrawFolds divides the fitted rows.
func (s *Study) DrawFolds() ([]Fold, error) {
	v, n := s.Config.Validate, len(s.Fitted)
	switch {
	case v.FoldColumn != "":
		return s.foldsOfColumn(v.FoldColumn)
	case v.Scheme == "forward":
		return s.forwardFolds(v.Folds)
	case v.Holdout >= n || v.Holdout == 0 && v.Folds > n:
		return nil, fault.Config.Errorf("validate holds out more rows or folds than the %d fitted rows allow", n)
	}
	rng := rand.New(rand.NewPCG(uint64(s.Config.Seed), foldStream))
	walk := walk{order: rng.Perm(n)}
	if v.Scheme == "spatial" {
		walk = walkTheMap(s.Data)
	}
	var stretches [][]int
	if v.Holdout > 0 {
		from := rng.IntN(n - v.Holdout + 1)
		stretches = append(stretches, walk.stretch(from, from+v.Holdout))
	} else {
		for k := range v.Folds {
			stretches = append(stretches, walk.stretch(k*n/v.Folds, (k+1)*n/v.Folds))
		}
	}
	var folds []Fold
	for _, stretch := range stretches {
		if len(stretch) == 0 || len(stretch) == n {
			return nil, fault.Config.Errorf(
				"validate: spatial folds keep each place whole, and %d places cannot be divided so", s.Data.Space.Len())
		}
		folds = append(folds, Fold{rows: slices.Sorted(slices.Values(cell.PickOr(s.Fitted, stretch, 0)))})
	}
	return folds, nil
}

// walk is the fitted rows in an order whose stretches are the folds.
type walk struct {
	order []int
	place []int32 // of each fitted row, where places must stay whole
}

// walkTheMap follows a Hilbert curve, each stretch of which is a compact block.
func walkTheMap(d model.Data) walk {
	if d.Panel == nil {
		return walk{order: d.Space.Order()}
	}
	rowsOf := make([][]int, d.Space.Len())
	for row, place := range d.Panel.Place {
		rowsOf[place] = append(rowsOf[place], row)
	}
	w := walk{place: d.Panel.Place}
	for _, place := range d.Space.Order() {
		w.order = append(w.order, rowsOf[place]...)
	}
	return w
}

// stretch moves each end on to the start of a place.
func (w walk) stretch(from, to int) []int {
	settle := func(at int) int {
		for w.place != nil && at > 0 && at < len(w.order) && w.place[w.order[at]] == w.place[w.order[at-1]] {
			at++
		}
		return at
	}
	return w.order[settle(from):settle(to)]
}

// forwardFolds holds out each of the last periods in turn, if there is a history a horizon before it.
func (s *Study) forwardFolds(most int) (folds []Fold, err error) {
	if s.Data.Panel == nil {
		return nil, fault.Config.Errorf("validate.scheme forward needs a panel; input.time names its periods")
	}
	periodOf := s.Data.Panel.Period
	periods := slices.Compact(slices.Sorted(slices.Values(periodOf)))
	horizon, first := int32(s.horizon()), periods[0]
	periods = slices.DeleteFunc(periods, func(period int32) bool { return period < first+horizon })
	switch {
	case len(periods) > 0:
	case horizon == 1:
		return nil, fault.Data.Errorf("validate.scheme forward needs responses in two periods, and %s has one", s.Path)
	default:
		return nil, fault.Data.Errorf("validate.horizon needs responses %d periods apart, and %s has none",
			horizon, s.Path)
	}
	rowsIn := func(from, to int32) (rows []int) {
		for at, row := range s.Fitted {
			if from <= periodOf[at] && periodOf[at] <= to {
				rows = append(rows, row)
			}
		}
		return rows
	}
	for _, period := range periods[max(0, len(periods)-most):] {
		rows, history := rowsIn(period, period), func() []int { return rowsIn(first, period-horizon) }
		folds = append(folds, Fold{s.periodLabel(rows[0]), rows, history, rowsIn(period-horizon+1, period-1)})
	}
	return folds, nil
}

// foldsOfColumn never holds out a row whose value is empty.
func (s *Study) foldsOfColumn(name string) (folds []Fold, err error) {
	c, err := s.Column("validate.fold_column", name)
	if err != nil {
		return nil, err
	}
	labels, members := cell.Labels(c), map[string][]int{}
	for _, row := range s.Fitted {
		members[labels[row]] = append(members[labels[row]], row)
	}
	for _, label := range cell.DistinctLabels(labels, s.Fitted) {
		folds = append(folds, Fold{label: label, rows: members[label]})
	}
	if len(folds) == 0 || len(folds[0].rows) == len(s.Fitted) {
		return nil, fault.Data.Errorf("validate.fold_column: %s in %s does not divide the fitted rows", c.Name, s.Path)
	}
	return folds, nil
}

func (s *Study) periodLabel(row int) string { return s.Clock.Label(row) }
