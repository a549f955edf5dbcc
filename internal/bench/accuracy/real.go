package main

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"slices"

	"github.com/scrpipe/scrpipe/internal/bench/markdown"
	"github.com/scrpipe/scrpipe/internal/task"
)

// realSet is an entry of data/real/index.json.
type realSet struct {
	Name, Family, Response, Exposure string
	Covariates                       []string
	CRS                              json.RawMessage // an EPSG code, or "planar"
}

func (b bench) realSets() (sets []realSet, err error) {
	text, err := os.ReadFile(b.inShared("data/real/index.json"))
	if err != nil {
		return nil, err
	}
	if err := json.Unmarshal(text, &sets); err != nil {
		return nil, fmt.Errorf("data/real/index.json: %w", err)
	}
	return sets, nil
}

func (b bench) realRecipe(set realSet) recipe {
	crs := "planar"
	if code := string(set.CRS); code != `"planar"` {
		crs = "EPSG:" + code
	}
	r := pointRecipe(b.inShared("data/real/"+set.Name+".csv"), "x, y", crs, set.Family, set.Response, set.Covariates...)
	if set.Exposure != "" {
		return r.with("model.exposure=" + set.Exposure)
	}
	return r
}

// crossValidate pools the predictions of a set's stored folds.
func (b bench) crossValidate(ctx context.Context, set realSet, v variant) (held []prediction, err error) {
	data, err := open(b.realRecipe(set).file)
	if err != nil {
		return nil, err
	}
	folds := slices.Compact(slices.Sorted(slices.Values(data.numbers("fold"))))
	err = task.Map(ctx, set.Name, len(folds), func(ctx context.Context, k int) ([]prediction, error) {
		return b.holdOut(ctx, b.realRecipe(set), v, "fold", folds[k])
	}, func(_ int, fold []prediction) error {
		held = append(held, fold...)
		return nil
	})
	return held, err
}

var realPeers = []struct{ column, name string }{
	{"mgcv_level", "mgcv, level"}, {"mgcv_curves", "mgcv, curves"}, {"mgcv_slopes", "mgcv, slopes"},
	{"boosting", "boosting"}, {"forest", "forest"},
}

func (b bench) realData(ctx context.Context) (*markdown.Table, error) {
	sets, err := b.realSets()
	if err != nil {
		return nil, err
	}
	peers, err := open(b.inShared("expected/peers_real.csv"))
	if err != nil {
		return nil, err
	}
	variants := b.wanted(plain, scr2, ensemble2)
	headings := []string{"data", "best peer", "its error", "mgcv, curves", "forest"}
	for _, v := range variants {
		headings = append(headings, v.name)
	}
	table, ratios := markdown.NewTable(headings...), make([][]float64, 2+len(variants))
	for _, set := range sets[:b.capped(len(sets))] {
		var errors []float64
		for _, peer := range realPeers {
			errors = append(errors, peers.where(peer.column, map[string]string{"name": set.Name})...)
		}
		if len(errors) != len(realPeers) || peers.err != nil {
			return nil, fmt.Errorf("peers_real.csv lacks a score of %s", set.Name)
		}
		best := slices.Min(errors)
		cells := []string{set.Name + ", " + set.Family, realPeers[slices.Index(errors, best)].name, fmt.Sprintf("%.4g", best)}
		add := func(score, coverage float64) {
			ratios[len(cells)-3] = append(ratios[len(cells)-3], score/best)
			cell := number(score/best, 3)
			if !math.IsNaN(coverage) {
				cell += " (" + percent(coverage) + ")"
			}
			cells = append(cells, cell)
		}
		for _, column := range []string{"mgcv_curves", "forest"} {
			add(peers.where(column, map[string]string{"name": set.Name})[0], math.NaN())
		}
		for _, v := range variants {
			held, err := b.crossValidate(ctx, set, v)
			if err != nil {
				return nil, fmt.Errorf("%s: %w", v.name, err)
			}
			add(heldOutError(set.Family, held), covered(held))
		}
		if b.verbose {
			fmt.Fprintln(b.log, cells)
		}
		table.Add(cells...)
	}
	cells := []string{"**geometric mean**", "", ""}
	for _, column := range ratios {
		cells = append(cells, "**"+number(geometricMean(column), 3)+"**")
	}
	table.Add(cells...)
	return table, nil
}

// panels forecasts the last period of each from the earlier ones.
func (b bench) panels(ctx context.Context) (*markdown.Table, error) {
	peers, err := open(b.inShared("expected/peers_panels.csv"))
	if err != nil {
		return nil, err
	}
	variants := b.wanted(scr2, ensemble2)
	headings := []string{"panel", "last rate", "one regression", "mgcv"}
	for _, v := range variants {
		headings = append(headings, v.name)
	}
	table, glasgow := markdown.NewTable(headings...), make([][]float64, len(variants))
	for _, p := range []struct {
		name, id, coordinates, crs, response, exposure string
		covariates                                     []string
	}{
		{"glasgow_respiratory", "IZ", "easting, northing", "EPSG:27700", "observed", "expected",
			[]string{"pm10", "jsa", "price"}},
		{"glasgow_sales", "IZ", "easting, northing", "EPSG:27700", "sales", "stock", nil},
		{"ncovr_homicides", "fips", "lon, lat", "EPSG:4326", "homicides", "person_years",
			[]string{"RD", "PS", "UE", "DV", "MA"}},
	} {
		var scores []float64
		for _, column := range []string{"period", "last_rate", "global", "mgcv"} {
			scores = append(scores, peers.where(column, map[string]string{"name": p.name})...)
		}
		if len(scores) != 4 || peers.err != nil {
			return nil, fmt.Errorf("peers_panels.csv lacks a score of %s", p.name)
		}
		period, best := scores[0], slices.Min(scores[1:])
		cells := []string{fmt.Sprint(p.name, ", ", period), number(scores[1], 3), number(scores[2], 3), number(scores[3], 3)}
		r := pointRecipe(b.inShared("data/panels/"+p.name+".csv"), p.coordinates, p.crs, "negbin", p.response,
			p.covariates...).with("input.id="+p.id, "input.time=year", "model.exposure="+p.exposure)
		for k, v := range variants {
			held, err := b.holdOut(ctx, r, v, "year", period)
			if err != nil {
				return nil, fmt.Errorf("%s: %w", v.name, err)
			}
			score := heldOutError("negbin", held)
			cells = append(cells, withRatio(score, best)+", "+percent(covered(held)))
			if p.id == "IZ" {
				glasgow[k] = append(glasgow[k], score/best)
			}
		}
		table.Add(cells...)
	}
	cells := []string{"Glasgow's ratios, geometric mean", "", "", ""}
	for _, ratios := range glasgow {
		cells = append(cells, number(geometricMean(ratios), 3))
	}
	table.Add(cells...)
	return table, nil
}
