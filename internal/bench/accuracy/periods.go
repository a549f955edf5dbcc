package main

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/paulmach/orb"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/bench/markdown"
	"github.com/scrpipe/scrpipe/model"
	"github.com/scrpipe/scrpipe/neighbor"
)

// monthly is a simulated panel in the making.
type monthly struct {
	model.Data
	points []orb.Point
	levels []float64 // each place's lasting effect
}

func newMonthly(rng *rand.Rand, places int) *monthly {
	p := &monthly{Data: model.Data{Panel: &model.Panel{PerYear: 12}, Terms: []model.Term{{Name: "x"}}}}
	for range places {
		at := orb.Point{rng.Float64(), rng.Float64()}
		p.points = append(p.points, at)
		p.levels = append(p.levels, 0.5*math.Sin(5*at[0])*math.Cos(4*at[1])+0.3*rng.NormFloat64())
	}
	return p
}

func (p *monthly) add(place, period int, x, y float64) {
	p.Panel.Place, p.Panel.Period = append(p.Panel.Place, int32(place)), append(p.Panel.Period, int32(period))
	p.Terms[0].Values, p.Response = append(p.Terms[0].Values, x), append(p.Response, y)
}

func drawCount(rng *rand.Rand, mean float64) float64 {
	const nu = 5
	return distuv.Poisson{Lambda: mean * distuv.Gamma{Alpha: nu, Beta: nu, Src: rng}.Rand(), Src: rng}.Rand()
}

// periodNoise asks how often a covariate is significant that varies only in time, and has no effect.
func (b bench) periodNoise(ctx context.Context) (*markdown.Table, error) {
	const draws, places = 60, 20
	table := markdown.NewTable("correlation of successive effects", "and of the covariate",
		"12 periods", "36 periods", "120 periods")
	for kind, c := range []struct{ effects, covariate float64 }{{0, 0}, {0.8, 0}, {0.8, 0.8}} {
		cells := []string{number(c.effects, 1), number(c.covariate, 1)}
		for _, periods := range []int{12, 36, 120} {
			f, err := b.repeat(ctx, "periods", draws, func(ctx context.Context, trial int) ([]float64, error) {
				rng := rand.New(rand.NewPCG(uint64(trial+1), uint64(periods+kind)))
				next := func(last, correlation float64) float64 {
					return correlation*last + math.Sqrt(1-correlation*correlation)*rng.NormFloat64()
				}
				p, effect, x := newMonthly(rng, places), rng.NormFloat64(), rng.NormFloat64()
				family := []model.Family{model.Gaussian, model.NegBinomial}[trial%2]
				for period := range periods {
					effect, x = next(effect, c.effects), next(x, c.covariate)
					for place, level := range p.levels {
						y := level + 0.3*effect + 0.3*rng.NormFloat64()
						if family == model.NegBinomial {
							y = drawCount(rng, math.Exp(2+level+0.3*effect))
						}
						p.add(place, period, x, y)
					}
				}
				m, err := fitPanel(ctx, &p.Data, p.points, family, 1)
				if err != nil {
					return nil, err
				}
				return []float64{indicator(math.Abs(m.Clusters[0].Coefficients[1]) > 1.96**m.Clusters[0].Errors[1])}, nil
			})
			if err != nil {
				return nil, err
			}
			cells = append(cells, f.tally(0))
		}
		table.Add(cells...)
	}
	return table, nil
}

// trueSlope is the effect of x within one period, in both kinds of dependent panel.
const trueSlope = 0.3

// drawDependent makes counts with one slope for the whole map, on a covariate that persists in time. Either cases
// breed cases, in the endemic-epidemic way, or an unseen cause lingers at each place.
func drawDependent(rng *rand.Rand, contagious bool) *monthly {
	const places, periods, own, neighbors = 100, 36, 0.45, 0.25
	p := newMonthly(rng, places)
	last, x, unseen := make([]float64, places), make([]float64, places), make([]float64, places)
	space := neighbor.NewSpace(p.points, gis.CRS{})
	for period := -periods; period < periods; period++ { // the first half only warms up
		before := slices.Clone(last)
		for place, level := range p.levels {
			x[place], unseen[place] = 0.6*x[place]+0.8*rng.NormFloat64(), 0.6*unseen[place]+0.5*rng.NormFloat64()
			usual := math.Exp(level + 0.3*math.Sin(2*math.Pi*float64(period)/12))
			mean := 10 * usual * math.Exp(unseen[place])
			if contagious {
				mean = usual + own*before[place]
				for _, near := range space.Nearest(p.points[place], 6, nil)[1:] {
					mean += neighbors * before[near.Row] / 5
				}
			}
			last[place] = drawCount(rng, mean*math.Exp(trueSlope*x[place]))
			if period >= 0 {
				p.add(place, period, x[place], last[place])
			}
		}
	}
	return p
}

// contagion asks whether counts that depend on their past make regions, or bend a slope.
func (b bench) contagion(ctx context.Context) (*markdown.Table, error) {
	const draws = 20
	table := markdown.NewTable("dependence", "one cluster", "`recent` used", fmt.Sprint("mean slope, of ", trueSlope),
		"its 95% interval covers")
	for kind, name := range []string{"contagion", "a lingering cause"} {
		f, err := b.repeat(ctx, name, draws, func(ctx context.Context, trial int) ([]float64, error) {
			p := drawDependent(rand.New(rand.NewPCG(uint64(trial+1), 1)), kind == 0)
			m, err := fitPanel(ctx, &p.Data, p.points, model.NegBinomial)
			if err != nil {
				return nil, err
			}
			slope, se := m.Clusters[0].Coefficients[1], *m.Clusters[0].Errors[1]
			return []float64{
				indicator(len(m.Clusters) == 1), indicator(m.Common.RecentEDF > 0), slope,
				indicator(math.Abs(slope-trueSlope) <= 1.96*se),
			}, nil
		})
		if err != nil {
			return nil, err
		}
		table.Add(name, f.tally(0), f.tally(1), number(f.mean(2), 3), f.tally(3))
	}
	return table, nil
}
