package validate

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/paulmach/orb/planar"

	"github.com/scrpipe/scrpipe/output/summary"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/position"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/sheet"
)

// topShares are the shares of the area that [summary.HitRates] has a field for.
var topShares = [3]float64{0.01, 0.05, 0.1}

// hits counts a period's events, and those in each top share of the area.
type hits struct {
	Events float64
	Inside [3]float64
}

// ranksPlaces reports whether the study is scored by hit rates.
func (s *Study) ranksPlaces() bool { return s.scheme() == "forward" && s.family().Counts }

// sizes returns each row's area, or nil unless every fitted row has one.
func (s *Study) sizes(ctx context.Context) []float64 {
	if !s.ranksPlaces() || !sheet.HasPolygons(s.Layer) {
		return nil
	}
	areas, err := position.Areas(ctx, s.Sheet)
	if err != nil { // the layer is not on the earth, and a share needs no unit
		areas = make([]float64, s.Rows)
		for row, shape := range s.Geometry {
			areas[row] = math.Abs(planar.Area(shape))
		}
	}
	if slices.ContainsFunc(s.Fitted, func(row int) bool { return !(areas[row] > 0) }) {
		return nil
	}
	return areas
}

// countHits takes places in falling order of forecast events for their area, until each share of the area is
// full (Bowers, Johnson and Pease, 2004). Places that tie count as one, and the last counts in proportion.
// With nil for the areas, all places are of one size.
func countHits(forecast, observed, areas []float64) (h hits) {
	type zone struct{ density, area, events float64 }
	zones, whole := make([]zone, len(forecast)), 0.0
	for i := range zones {
		area := 1.0
		if areas != nil {
			area = areas[i]
		}
		// Single precision keeps rounding errors from ordering places that tie.
		zones[i] = zone{float64(float32(forecast[i] / area)), area, observed[i]}
		whole, h.Events = whole+area, h.Events+observed[i]
	}
	slices.SortStableFunc(zones, func(a, b zone) int { return cmp.Compare(b.density, a.density) })
	for taken := 0.0; len(zones) > 0; {
		tied := zones[0]
		for zones = zones[1:]; len(zones) > 0 && zones[0].density == tied.density; zones = zones[1:] {
			tied.area, tied.events = tied.area+zones[0].area, tied.events+zones[0].events
		}
		for k, share := range topShares {
			h.Inside[k] += tied.events * min(max((share*whole-taken)/tied.area, 0), 1)
		}
		taken += tied.area
	}
	return h
}

// hitRates pools the periods. It is nil if they had no event.
func hitRates(trials []trial, byArea bool) *summary.HitRates {
	var sum hits
	for _, t := range trials {
		sum.Events += t.Hits.Events
		for k, inside := range t.Hits.Inside {
			sum.Inside[k] += inside
		}
	}
	if sum.Events == 0 {
		return nil
	}
	rate := func(k int) summary.Number { return summary.Number(sum.Inside[k] / sum.Events) }
	rates := &summary.HitRates{Of: "places", Top1: rate(0), Top5: rate(1), Top10: rate(2)}
	if byArea {
		rates.Of = "area"
	}
	return rates
}
