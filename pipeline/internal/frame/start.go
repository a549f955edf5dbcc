package frame

import (
	"math"
	"slices"

	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/cell"
)

// ReadStart reads starting labels. Whole numbers keep their values; other labels are numbered in order.
func (f *Frame) ReadStart(name string) error {
	const mostClusters, largestNumber = 1000, 1e9
	c, err := f.Column("model.start", name)
	if err != nil {
		return err
	}
	labels, ofPlace := make([]string, f.Rows), map[int32]string{}
	for _, row := range f.Fitted {
		labels[row] = cell.Key(c, row)
		if labels[row] == "" {
			return fault.Data.Errorf("%s: %s is empty, and model.start needs a label on every fitted row",
				f.Cell(c, row), c.Name)
		}
		if f.places == nil {
			continue
		}
		if other := ofPlace[f.places.of[row]]; other != "" && other != labels[row] {
			return fault.Data.Errorf("%s: %s is %.40s here and %.40s in another period, and a place has one cluster",
				f.Cell(c, row), c.Name, labels[row], other)
		}
		ofPlace[f.places.of[row]] = labels[row]
	}
	distinct := cell.DistinctLabels(labels, f.Fitted)
	if len(distinct) > min(mostClusters, len(f.Fitted)/2) {
		return fault.Data.Errorf("model.start: %s has %d different labels for %d rows, which is too many clusters",
			c.Name, len(distinct), len(f.Fitted))
	}
	numbers, err := c.Numbers()
	keep := err == nil && !slices.ContainsFunc(f.Fitted, func(row int) bool {
		x := numbers[row]
		return x < 1 || x >= largestNumber || x != math.Floor(x)
	})
	f.start = make([]int, f.Rows)
	for _, row := range f.Fitted {
		f.start[row] = 1 + slices.Index(distinct, labels[row])
		if keep {
			f.start[row] = int(numbers[row])
		}
	}
	return nil
}
