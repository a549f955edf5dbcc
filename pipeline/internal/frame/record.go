package frame

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"

	"github.com/scrpipe/scrpipe/internal/readable"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/suspect"
	"github.com/scrpipe/scrpipe/pipeline/internal/timeline"
)

// checkStrays looks for the few rows that stretch a panel's time. It does so once, before any is made for a forecast.
func (f *Frame) checkStrays(made []int) error {
	if f.Clock == nil || f.Spec.Saved || made != nil {
		return nil
	}
	return f.Raise(suspect.StrayPeriods(f.Sheet, func(row int) bool {
		_, fitted := slices.BinarySearch(f.Fitted, row)
		return fitted
	}))
}

// checkRecord looks in a table of counts for zeros that are silence, and for silence that is zeros.
// Counted events were checked as they were read.
func (r *Recipe) checkRecord(f *Frame) {
	c, err := f.Lookup(r.Response)
	if err != nil || f.Spec.Saved || !r.family().Counts || f.About(c).Counted || f.About(c).Derived {
		return
	}
	k, file := f.Clock, filepath.Base(f.About(c).Origin.File.Path)
	counts := slices.Repeat([]float64{math.NaN()}, f.Rows)
	totals := slices.Repeat([]float64{math.NaN()}, (k.LastFitted-k.FirstFitted)/k.Step+1)
	zeros, ones := 0, 0
	for _, row := range f.Fitted {
		y, t := f.Response[row], (int(k.Ordinals[row])-k.FirstFitted)/k.Step
		if counts[row] = y; math.IsNaN(totals[t]) {
			totals[t] = 0
		}
		if totals[t] += y; y == 0 {
			zeros++
		} else if y == 1 {
			ones++
		}
	}
	// Counts with this many ones would have some zeros too.
	const manyOnes = 5
	if absent := f.absentRows(); zeros == 0 && ones >= manyOnes && absent > 0 && !r.family().Trials {
		f.Log.Warn(fmt.Sprintf("%s of %s is 1 in %s and 0 in none, and %d places and periods have no row; if the "+
			"table leaves out its zeros, join it to a layer of the places with absent: zero", c.Name, file,
			readable.Plural(ones, "row"), absent))
	}
	const advice = "; if that is not on record, leave those cells empty, or those rows out with input.where"
	if lulls := timeline.Lulls(totals); lulls != nil {
		f.Log.Warn(fmt.Sprintf("%s of %s is 0 everywhere in %s, and high in the periods beside%s", c.Name, file,
			k.Range(k.FirstFitted+int(lulls[0].First)*k.Step, k.FirstFitted+int(lulls[0].Last)*k.Step), advice))
	}
	silences := slices.DeleteFunc(suspect.Silences(f.Sheet, f.places.of, counts), func(s suspect.Silence) bool {
		return s.Places == 1
	})
	if len(silences) > 0 {
		f.Log.Warn(fmt.Sprintf("%s of %s is never above 0 in %s%s", c.Name, file, suspect.DescribeSilences(silences),
			advice))
	}
}

// absentRows counts the places and fitted periods for which the response's table has no row.
func (f *Frame) absentRows() int {
	periods, places := map[int32]bool{}, map[int32]bool{}
	for _, row := range f.Fitted {
		periods[f.Clock.Ordinals[row]] = true
	}
	present := 0
	for row, place := range f.places.of {
		if place < 0 || !f.Kept(row) {
			continue
		}
		if places[place] = true; periods[f.Clock.Ordinals[row]] && !math.IsNaN(f.Response[row]) {
			present++
		}
	}
	return len(places)*len(periods) - present
}
