package timeline

import (
	"cmp"
	"math"
	"slices"
)

// due is how many events must have been expected for their absence to be no chance.
const due = 20

// Bin is a period that has some rows.
type Bin struct {
	Ordinal int32
	Rows    int
}

// Histogram is the periods that have rows, in rising order.
type Histogram []Bin

// NewHistogram counts the rows of each period.
func NewHistogram(ordinals []int32) (h Histogram) {
	at := map[int32]int{}
	for _, ordinal := range ordinals {
		i, seen := at[ordinal]
		if ordinal == None {
			continue
		} else if !seen {
			i, at[ordinal], h = len(h), len(h), append(h, Bin{Ordinal: ordinal})
		}
		h[i].Rows++
	}
	slices.SortFunc(h, func(a, b Bin) int { return cmp.Compare(a.Ordinal, b.Ordinal) })
	return h
}

// Extent is from the first period to the last.
func (h Histogram) Extent() Stretch { return Stretch{h[0].Ordinal, h[len(h)-1].Ordinal} }

// Within keeps the periods of a stretch.
func (h Histogram) Within(s Stretch) Histogram {
	return slices.DeleteFunc(slices.Clone(h), func(b Bin) bool { return !s.Holds(b.Ordinal) })
}

// Rows counts all the rows.
func (h Histogram) Rows() (rows int) {
	for _, b := range h {
		rows += b.Rows
	}
	return rows
}

// Counts lists the rows of every period of a stretch, with 0 for those that have none.
func (h Histogram) Counts(s Stretch) []float64 {
	counts := make([]float64, s.Len())
	for _, b := range h.Within(s) {
		counts[b.Ordinal-s.First] = float64(b.Rows)
	}
	return counts
}

// trim applies a rule that finds a record's first period to both of its ends.
func (h Histogram) trim(first func(Histogram) int32) Stretch {
	mirror := make(Histogram, len(h))
	for i, b := range h {
		mirror[len(h)-1-i] = Bin{-b.Ordinal, b.Rows}
	}
	return Stretch{first(h), -first(mirror)}
}

// core returns the bins that are left when up to so many rows are taken from each end.
func (h Histogram) core(few int) (low, high int) {
	for rows := h[0].Rows; rows <= few && low < len(h)-1; rows += h[low].Rows {
		low++
	}
	high = len(h) - 1
	for rows := h[high].Rows; rows <= few && high > low; rows += h[high].Rows {
		high--
	}
	return low, high
}

// widestStep is the longest way from one bin to the next, and at least 1.
func (h Histogram) widestStep() (widest int32) {
	for i := 1; i < len(h); i++ {
		widest = max(widest, h[i].Ordinal-h[i-1].Ordinal)
	}
	return max(widest, 1)
}

// WithoutFar is the extent of some events without the few, such as mistyped years, that lie beyond a gap.
// The gap is longer than a year and than the record itself, or it is unlike any other and events were due in it.
func (h Histogram) WithoutFar(periodsPerYear float64) Stretch {
	// One event in twenty at either end may be a stray. A stray period has a fifth of the others' events at most.
	const fewInEach, sparser, fewest, manyLengths = 20, 5, 5, 10
	total := h.Rows()
	if total < fewest {
		return h.Extent()
	}
	return h.trim(func(h Histogram) int32 {
		low, high := h.core(max(total/fewInEach, 1))
		middle := h[low : high+1]
		longest, widest := max(int32(middle.Extent().Len()), int32(periodsPerYear)), middle.widestStep()
		if total < fewInEach { // the few events of a rare kind are often far apart
			longest *= manyLengths
		}
		for i := low; i > 0; i-- {
			step := h[i].Ordinal - h[i-1].Ordinal
			if step > longest {
				return h[i].Ordinal
			}
			if step < 2*widest {
				continue
			}
			inner := h.Within(Stretch{h[i].Ordinal, h[i].Ordinal + step - 2})
			if inner.Rows() >= due && sparser*h[:i].Rows()*len(inner) <= inner.Rows()*i &&
				sparser*h[:i].Rows() <= inner.Rows() {
				return h[i].Ordinal
			}
		}
		return h[0].Ordinal
	})
}

// WithoutThin is the extent of some events without the nearly empty periods before the record begins or after it
// ends, as late reports of old events make. The rise must be a step: an epidemic's slow start is part of its record.
func (h Histogram) WithoutThin() Stretch {
	if h.Extent().Len() > MostPeriods {
		return h.Extent()
	}
	return h.trim(func(h Histogram) int32 { return h[0].Ordinal + int32(thinStart(h.Counts(h.Extent()))) })
}

// thinStart returns the number of thin periods at the start, or 0.
func thinStart(counts []float64) int {
	const (
		share = 0.1 // of the events, that thin periods hold at most
		// the record's quiet times have six times the rate of the thin periods, and of their last three
		step, shortest = 6, 3
		// a record whose busy times are within this factor of its quiet ones must start with this rise,
		level, rise = 2.5, 4
		cliff       = 20 // and any other with this
	)
	before := runningSum(counts)
	total, n := before[len(counts)], len(counts)
	// The change point of a Poisson rate, by its likelihood: Σ y log(y / periods) over the two parts.
	cut, best := 0, math.Inf(-1)
	for c := 1; c < n-1 && before[c] <= share*total; c++ {
		rest := total - before[c]
		if fit := before[c]*math.Log(before[c]/float64(c)) + rest*math.Log(rest/float64(n-c)); fit > best {
			cut, best = c, fit
		}
	}
	// Rates are taken over as many periods as hold enough events.
	width := 1
	for cut+width < n && before[cut+width]-before[cut] < due {
		width++
	}
	if cut == 0 || cut+width >= n {
		return 0
	}
	rate := func(from, to int) float64 { return (before[to] - before[max(from, 0)]) / float64(to-max(from, 0)) }
	var rates []float64
	for from := cut; from+width <= n && before[from] <= (1-share/2)*total; from++ {
		rates = append(rates, rate(from, from+width))
	}
	slices.Sort(rates)
	quiet, busy := rates[len(rates)/10], rates[len(rates)-1-len(rates)/10]
	edge, thin := rate(cut-width, cut), max(rate(0, cut), rate(cut-max(width, shortest), cut))
	if step*thin <= quiet && (busy <= level*quiet && rise*edge <= quiet || cliff*edge <= rate(cut, cut+width)) {
		return cut
	}
	return 0
}

func runningSum(values []float64) []float64 {
	before := make([]float64, len(values)+1)
	for i, x := range values {
		before[i+1] = before[i] + x
	}
	return before
}

// Full keeps a table's periods that have over a quarter of the rows that the period of a typical row has.
func (h Histogram) Full() Histogram {
	bySize := slices.SortedFunc(slices.Values(h), func(a, b Bin) int { return a.Rows - b.Rows })
	typical, left := 0, h.Rows()/2
	for _, b := range bySize {
		if typical, left = b.Rows, left-b.Rows; left < 0 {
			break
		}
	}
	return slices.DeleteFunc(slices.Clone(h), func(b Bin) bool { return 4*b.Rows <= typical })
}

// WithoutStragglers is a table's extent without the few rows that lie beyond a gap. With
// adjacent, it is also without those of a period that has under a tenth of the rows of the one beside it.
func (h Histogram) WithoutStragglers(adjacent bool) Stretch {
	return h.trim(func(h Histogram) int32 {
		full := h.Full()
		widest := full.widestStep()
		for i := slices.Index(h, full[0]); i > 0; i-- {
			if len(full) > 1 && h[i].Ordinal-h[i-1].Ordinal > widest || adjacent && 10*h[i-1].Rows <= h[i].Rows {
				return h[i].Ordinal
			}
		}
		return h[0].Ordinal
	})
}

// Ordinals lists the periods.
func (h Histogram) Ordinals() (ordinals []int32) {
	for _, b := range h {
		ordinals = append(ordinals, b.Ordinal)
	}
	return ordinals
}
