package latent

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/tuning"
	"github.com/scrpipe/scrpipe/neighbor"
)

// Faults strike rows at random. Odd rows that gather, on the map or along a covariate, are a finding.

// SetAside is the least Outlier of a row that counts as one.
const SetAside = 0.5

// side is -1 or 1 for a row that is at all odd, by the direction of its miss, and else 0.
func (f *Fit) side(sample *glm.Sample, row int32) float64 {
	if f.Trust(int(row)) == 1 {
		return 0
	}
	return math.Copysign(1, sample.Response(row)-sample.Family.Mean(f.Eta[row], sample.Trials(row)))
}

// HotSpots finds the patches of neighbouring rows that are odd in the same direction.
func (f *Fit) HotSpots(sample *glm.Sample, graph *neighbor.Graph) Grouping {
	spots := Grouping{Labels: slices.Repeat([]int32{-1}, sample.Len())}
	seen := make([]bool, sample.Len())
	for first := range int32(sample.Len()) {
		direction := f.side(sample, first)
		if direction == 0 || seen[first] {
			continue
		}
		patch, core := []int32{first}, 0
		seen[first] = true
		for at := 0; at < len(patch); at++ {
			if f.Outlier[patch[at]] > SetAside {
				core++
			}
			targets, _ := graph.Row(int(patch[at]))
			for _, j := range targets {
				if !seen[j] && f.side(sample, j) == direction {
					patch, seen[j] = append(patch, j), true
				}
			}
		}
		if core < tuning.HotSpotRows {
			continue
		}
		for _, row := range patch {
			spots.Labels[row] = int32(spots.Count)
		}
		spots.Count++
	}
	if spots.Count == 0 {
		return Grouping{}
	}
	return spots
}

// Streaks returns the rows in those stretches of a covariate where far more rows are odd in one direction
// than chance allows: new houses that were sold as bare lots, say. The mean there must include them.
func (f *Fit) Streaks(sample *glm.Sample, column int) (rows []int32) {
	const stretches, leastRows, chance, excess = 50, 20, 1e-5, 4
	order := sample.Everyone(nil).Rows
	value := func(row int32) float64 { return sample.Row(row)[column] }
	slices.SortFunc(order, func(a, b int32) int { return cmp.Compare(value(a), value(b)) })
	length := max(len(order)/stretches, leastRows)
	for len(order) > 0 {
		end := min(length, len(order))
		for end < len(order) && value(order[end]) == value(order[end-1]) {
			end++
		}
		var low, high float64
		for _, row := range order[:end] {
			if f.Trust(int(row)) < 1-SetAside {
				low, high = low+max(-f.side(sample, row), 0), high+max(f.side(sample, row), 0)
			}
		}
		odd, expected := max(low, high), f.OddShare*float64(end)
		if odd > excess*expected && (distuv.Poisson{Lambda: expected}).Survival(odd-1) < chance {
			rows = append(rows, order[:end]...)
		}
		order = order[end:]
	}
	return rows
}

// Spare returns a copy of the fit in which the rows are taken back, and are never set aside again.
func (f *Fit) Spare(rows []int32) *Fit {
	spared := *f
	spared.Outlier, spared.Spared = slices.Clone(f.Outlier), make([]bool, len(f.Eta))
	copy(spared.Spared, f.Spared)
	for _, row := range rows {
		spared.Outlier[row], spared.Spared[row] = 0, true
	}
	return &spared
}
