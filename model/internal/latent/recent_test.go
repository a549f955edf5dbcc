package latent

import (
	"slices"
	"testing"

	"github.com/scrpipe/scrpipe/model/internal/glm"
)

// lagsOf returns each row's z, in a ring of four places over six periods.
func lagsOf(family glm.Family, sigma float64, unobserved int, y []float64) []float64 {
	const places = 4
	m := &Model{components: []Component{{}}}
	m.Sample = glm.NewSample(family, glm.Layout{Columns: 1}, glm.Rows{X: slices.Repeat([]float64{1}, len(y)), Y: y})
	m.Panel = Panel{Periods: (len(y) - unobserved) / places, Places: places, Unobserved: unobserved}
	ring := [][]int32{{1, 3}, {0, 2}, {1, 3}, {0, 2}}
	m.Panel.Recent = &Recent{Coefficients: []float64{1}, Sigma: sigma, Neighbors: ring}
	for row := range int32(len(y)) {
		m.Panel.Place, m.Panel.Period = append(m.Panel.Place, row%places), append(m.Panel.Period, row/places)
	}
	m.addRecent()
	return m.lags.values
}

func TestLagsLookOnlyBackAndOnlyAtObservedRows(t *testing.T) {
	y := []float64{3, 0, 7, 2, 4, 1, 5, 2, 9, 0, 6, 1, 12, 3, 4, 2, 8, 6, 5, 0, 5, 9, 7, 1}
	shifted := slices.Clone(y)
	shifted[13] += 3 // in the fourth period
	for family, sigma := range map[glm.Family]float64{glm.Poisson{}: 0, glm.Gaussian{}: 2} {
		want, got, through := lagsOf(family, sigma, 0, y), lagsOf(family, sigma, 0, shifted), 16*lagColumns
		if !slices.Equal(got[:through], want[:through]) || got[17*lagColumns] <= want[17*lagColumns] {
			t.Errorf("%T: a response must raise its place's z in the next period, and none before", family)
		}
		if !slices.Equal(lagsOf(family, sigma, 12, y), lagsOf(family, sigma, 12, shifted)) {
			t.Errorf("%T: a response that was held out changed z", family)
		}
	}
}

func TestOnlyACovariateThatChangesLocallyHasAPast(t *testing.T) {
	var panel Panel
	var rows glm.Rows
	for place := range 3 {
		for period := place; period < 6; period++ {
			panel.Place, panel.Period = append(panel.Place, int32(place)), append(panel.Period, int32(period))
			rows.X = append(rows.X, 1, float64(place), float64(period*period), float64(place*period))
		}
	}
	sample := glm.NewSample(glm.Gaussian{}, glm.Layout{Columns: 4}, rows)
	if got := panel.changingLocally(sample, []int{1, 2, 3}); !slices.Equal(got, []int{3}) {
		t.Errorf("got columns %v, want 3 alone", got)
	}
}
