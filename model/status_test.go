package model_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/paulmach/orb"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/scrpipe/scrpipe/model"
)

// exposed has counts in proportion to an exposure that runs from 1 up to the given size.
func exposed(t *testing.T, largest float64) (data model.Data, exposure []float64) {
	data = world{200, 1, 1, func(rng *rand.Rand, at orb.Point, _ []float64) float64 {
		exposure = append(exposure, 1+(largest-1)*at[0])
		return distuv.Poisson{Lambda: 5 * exposure[len(exposure)-1], Src: rng}.Rand()
	}}.draw(t)
	return data, exposure
}

func TestAnOffsetWithoutItsLogarithmIsCaught(t *testing.T) {
	s := settings(model.Poisson, 1)
	for _, largest := range []float64{40, 30000} {
		data, exposure := exposed(t, largest)
		data.Offset = exposure
		_, err := model.Fit(t.Context(), data, s)
		if !errors.Is(err, model.ErrData) || !strings.Contains(err.Error(), "model.exposure") {
			t.Errorf("an offset up to %g gave %v", largest, err)
		}
		for i, size := range exposure {
			data.Offset[i] = math.Log(size)
		}
		// A stand-in for an exposure of 0 is no fault.
		data.Offset[0], data.Response[0] = math.Log(1e-30), 0
		if m, _ := fit(t, data, s); len(m.Warnings) > 0 {
			t.Errorf("a logged offset warns: %q", m.Warnings)
		}
	}
	data, exposure := exposed(t, 8)
	data.Offset = exposure
	m, _ := fit(t, data, s)
	wantWarning(t, m, "model.exposure")
}

func TestDefaultCandidatesAreSkippedInSilence(t *testing.T) {
	m, _ := fit(t, halves(100, 1).draw(t), settings(model.Gaussian))
	if len(m.Selection) >= 15 || strings.Contains(strings.Join(m.Warnings, "\n"), "skipped") {
		t.Errorf("%d candidates, with warnings %q", len(m.Selection), m.Warnings)
	}
}

func TestTheResultSaysWhatChoseTheClusters(t *testing.T) {
	for want, adjust := range map[model.Choice]func(*model.Data, *model.Settings){
		model.BySearch:    func(*model.Data, *model.Settings) {},
		model.ByGroups:    func(_ *model.Data, s *model.Settings) { s.Groups = []int{2} },
		model.ByCriterion: func(_ *model.Data, s *model.Settings) { s.Search = model.Paper },
		model.ByStart:     func(d *model.Data, _ *model.Settings) { d.Start = slices.Repeat([]int{1}, 100) },
	} {
		data, s := halves(100, 1).draw(t), settings(model.Gaussian, 2, 3)
		adjust(&data, &s)
		if m, _ := fit(t, data, s); m.ChosenBy != want {
			t.Errorf("chosen by %q, want %q", m.ChosenBy, want)
		}
	}
}

func TestAutoGroupsHasNoCap(t *testing.T) {
	// Twenty tiles, each with a level of its own.
	data := world{1000, 0, 1, func(rng *rand.Rand, at orb.Point, _ []float64) float64 {
		return 3*(4*math.Floor(5*at[0])+math.Floor(4*at[1])) + 0.2*rng.NormFloat64()
	}}.draw(t)
	s := settings(model.Gaussian)
	s.AutoGroups, s.Groups = true, nil
	if m, _ := fit(t, data, s); len(m.Clusters) != 20 || len(m.Warnings) > 0 {
		t.Errorf("%d clusters, with warnings %q", len(m.Clusters), m.Warnings)
	}
}

func TestAClusterOfOddRowsIsCalledSpeckled(t *testing.T) {
	data := halves(600, 1).draw(t)
	for i := range 20 {
		data.Response[i] = 30 + 0.1*data.Response[i]
	}
	m, _ := fit(t, data, settings(model.Gaussian, 3))
	wantWarning(t, m, "cluster 3: it is speckled")
	if len(m.Warnings) != 1 {
		t.Errorf("warnings are %q", m.Warnings)
	}
}
