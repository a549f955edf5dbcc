package main

import (
	"context"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/scrpipe/scrpipe/internal/bench/markdown"
	"github.com/scrpipe/scrpipe/internal/simulate"
	"github.com/scrpipe/scrpipe/model"
)

// source is a kind of simulated data, with the settings that suit it.
type source struct {
	name     string
	settings model.Settings
	draw     func(ctx context.Context, trial int) (study, error)
}

// amongGroups is version 1's defaults, with the given candidates.
func amongGroups(family model.Family, groups ...int) model.Settings {
	s := model.Defaults(family)
	s.Groups = groups
	return s
}

var (
	blocks = source{"scenario 1, Gaussian", amongGroups(model.Gaussian, 5, 10, 15, 20, 25, 30),
		func(ctx context.Context, trial int) (study, error) {
			return drawScenario(ctx, simulate.Clustered, trial)
		}}
	city = source{"city, negbin", amongGroups(model.NegBinomial, 1, 2, 3, 4, 5, 6, 7, 8),
		func(ctx context.Context, trial int) (study, error) {
			return drawCity(ctx, trial, "crimes", crimeCovariates...)
		}}
)

// measure fits fresh draws from a source and takes figures from each fit.
func (b bench) measure(
	ctx context.Context, from source, draws int, take func(context.Context, outcome) ([]float64, error),
) (figures, error) {
	return b.repeat(ctx, from.name, draws, func(ctx context.Context, trial int) ([]float64, error) {
		s, err := from.draw(ctx, trial)
		if err != nil {
			return nil, err
		}
		o, err := s.run(ctx, from.settings)
		if err != nil {
			return nil, err
		}
		return take(ctx, o)
	})
}

func (b bench) coverage(ctx context.Context) (*markdown.Table, error) {
	const draws = 100
	table := markdown.NewTable("data", "data sets", "plug-in coverage",
		"bootstrap coverage", "plug-in width", "bootstrap width")
	for _, from := range []source{blocks, city} {
		f, err := b.measure(ctx, from, draws, intervalQuality)
		if err != nil {
			return nil, err
		}
		table.Add(from.name, fmt.Sprint(len(f)), percent(f.mean(0)), percent(f.mean(2)),
			number(f.mean(1), 3), number(f.mean(3), 3))
	}
	return table, nil
}

// intervalQuality returns the coverage and mean width of 95% plug-in intervals, then of bootstrap ones.
func intervalQuality(ctx context.Context, o outcome) (quality []float64, err error) {
	const replicates, level = 100, 0.95
	u, err := o.Bootstrap(ctx, o.fitted.Data, nil, replicates, level)
	if err != nil {
		return nil, err
	}
	z := distuv.UnitNormal.Quantile((1 + level) / 2)
	plugIn := func(term, row int) (lower, upper float64) {
		estimate, margin := o.fitted.Coefficients[term][row], z*o.fitted.Errors[term][row]
		return estimate - margin, estimate + margin
	}
	bootstrap := func(term, row int) (lower, upper float64) {
		return u.Fitted.Lower[term][row], u.Fitted.Upper[term][row]
	}
	for _, interval := range []func(term, row int) (lower, upper float64){plugIn, bootstrap} {
		covered := o.fitted.average(func(term, row int, truth float64) float64 {
			lower, upper := interval(term, row)
			return indicator(lower <= truth && truth <= upper)
		})
		width := o.fitted.average(func(term, row int, _ float64) float64 {
			lower, upper := interval(term, row)
			return upper - lower
		})
		quality = append(quality, covered, width)
	}
	return quality, nil
}

func (b bench) groupLasso(ctx context.Context) (*markdown.Table, error) {
	const draws, noiseTerms = 20, 7
	covariates := slices.Clone(crimeCovariates)
	for k := range noiseTerms {
		covariates = append(covariates, fmt.Sprint("noise", k+1))
	}
	from := city
	from.settings.Penalty.Type = model.GroupLasso
	from.draw = func(ctx context.Context, trial int) (study, error) {
		return drawCity(ctx, trial, "crimes", covariates...)
	}
	f, err := b.measure(ctx, from, draws, func(_ context.Context, o outcome) ([]float64, error) {
		keepsReal, dropped := true, 0.0
		for k := range covariates {
			kept := slices.ContainsFunc(o.Clusters, func(c model.Cluster) bool { return c.Coefficients[k+1] != 0 })
			if k < len(crimeCovariates) {
				keepsReal = keepsReal && kept
			} else {
				dropped += indicator(!kept)
			}
		}
		return []float64{indicator(keepsReal), indicator(keepsReal && dropped >= noiseTerms-1), dropped}, nil
	})
	if err != nil {
		return nil, err
	}
	table := markdown.NewTable("keeps all 3 real terms", "and drops at least 6 of the 7 others", "mean number dropped")
	table.Add(f.tally(0), f.tally(1), number(f.mean(2), 1))
	return table, nil
}

func (b bench) smoothTerms(ctx context.Context) (*markdown.Table, error) {
	const draws = 10
	table := markdown.NewTable("`age` under", "held-out RMSE", "held-out MAE", "clusters")
	var linear figures
	for _, term := range []struct {
		key  string
		role model.Role
	}{{"`covariates`", model.Varying}, {"`smooth`", model.Smooth}} {
		settings := amongGroups(model.Gaussian, city.settings.Groups...)
		from := source{term.key, settings, func(ctx context.Context, trial int) (study, error) {
			s, err := drawCity(ctx, trial, "energy", "age")
			if err == nil {
				s.terms[0].Role, s.heldOut = term.role, func(row int) bool { return row%10 == 0 }
			}
			return s, err
		}}
		f, err := b.measure(ctx, from, draws, func(_ context.Context, o outcome) ([]float64, error) {
			scores := o.heldOutScores()
			return []float64{scores.RMSE, scores.MAE, float64(len(o.Clusters))}, nil
		})
		if err != nil {
			return nil, err
		}
		if linear == nil {
			linear = f
		}
		table.Add(term.key, withRatio(f.mean(0), linear.mean(0)), withRatio(f.mean(1), linear.mean(1)),
			number(f.mean(2), 1))
	}
	return table, nil
}
