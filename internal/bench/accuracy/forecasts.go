package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"slices"
	"strconv"

	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/bench/markdown"
	"github.com/scrpipe/scrpipe/model"
	"github.com/scrpipe/scrpipe/model/answer"
	"github.com/scrpipe/scrpipe/neighbor"
)

// realPanel is an entry of data/forecasts/index.json, with its rows. Its periods are numbered from 1.
type realPanel struct {
	Name    string
	Season  float64
	Periods []int // to forecast

	file   string
	points []orb.Point
	model.Panel
	cases []float64
}

func (b bench) realPanels() (panels []*realPanel, err error) {
	text, err := os.ReadFile(b.inShared("data/forecasts/index.json"))
	if err == nil {
		err = json.Unmarshal(text, &panels)
	}
	for k := 0; k < len(panels) && err == nil; k++ {
		err = panels[k].read(b.inShared("data/forecasts/" + panels[k].Name))
	}
	return panels, err
}

func (p *realPanel) read(stem string) error {
	places, err := open(stem + "_places.csv")
	if err != nil {
		return err
	}
	p.file = stem + "_counts.csv"
	counts, err := open(p.file)
	if err != nil {
		return err
	}
	p.points, p.cases, p.PerYear = places.points("x", "y"), counts.numbers("cases"), p.Season
	// Weekly dates drift against a year of 52 weeks, and a study would have dates.
	if p.Season == 52 {
		p.PerYear = 365.2425 / 7
	}
	ids, periods := places.numbers("place"), counts.numbers("t")
	for row, id := range counts.numbers("place") {
		p.Place, p.Period = append(p.Place, int32(slices.Index(ids, id))), append(p.Period, int32(periods[row]-1))
	}
	return errors.Join(places.err, counts.err)
}

// between returns the rows after one period and through another.
func (p *realPanel) between(after, through int) model.Data {
	d := model.Data{Panel: &model.Panel{PerYear: p.PerYear}}
	for row, period := range p.Period {
		if int(period) >= after && int(period) < through {
			d.Panel.Place, d.Panel.Period = append(d.Panel.Place, p.Place[row]), append(d.Panel.Period, period)
			d.Response = append(d.Response, p.cases[row])
		}
	}
	return d
}

// fitPanel fits a panel with the settings that a study of version 2 has by default, on the 5 nearest neighbours.
func fitPanel(
	ctx context.Context, data *model.Data, points []orb.Point, family model.Family, groups ...int,
) (_ *model.Model, err error) {
	data.Space = neighbor.NewSpace(points, gis.CRS{})
	if data.Graph, _, err = neighbor.Build(ctx, fiveNearest(), neighbor.Sites{Space: data.Space}); err != nil {
		return nil, err
	}
	s := model.Defaults(family)
	s.Background = model.Background{Surface: true, Curves: true, Areas: true, Season: true, Recent: true}
	s.Version, s.Clamp, s.Interval, s.Downweight, s.Shrink, s.AutoPhi = 2, false, 0.9, true, true, true
	if s.AutoGroups = groups == nil; groups != nil {
		s.Groups = groups
	}
	return model.Fit(ctx, *data, s)
}

// forecast scores one period from those at least some steps before it. It returns the mean Poisson deviance,
// the log score, the share of the rows within their intervals, and whether the total is within its own.
func (p *realPanel) forecast(ctx context.Context, period, steps int) ([]float64, error) {
	past, next := p.between(0, period-steps), p.between(period-steps, period)
	m, err := fitPanel(ctx, &past, p.points, model.NegBinomial)
	if err != nil {
		return nil, err
	}
	y, sites := next.Response, neighbor.Sites{Space: past.Space}
	next.Response, next.Space = nil, past.Space
	for place := range p.points {
		next.Panel.Known = append(next.Panel.Known, int32(place))
	}
	fitted, fresh := model.Estimated{Data: past}, &model.Estimated{Data: next}
	if fresh.Data.Graph, err = neighbor.Link(ctx, fiveNearest(), sites, sites); err != nil {
		return nil, err
	}
	if fitted.Estimates, err = m.Estimate(ctx, past); err != nil {
		return nil, err
	}
	if fresh.Estimates, err = m.Predict(ctx, past, fresh.Data); err != nil {
		return nil, err
	}
	var held []prediction
	var logScore, total float64
	e, group := fresh.Estimates, slices.Repeat([]int32{-1}, len(past.Response)+len(y))
	for row := range y {
		if int(next.Panel.Period[row]) == period-1 {
			held, group[len(past.Response)+row] = append(held, prediction{y[row], e.Mean[row], e.Lower[row], e.Upper[row]}), 0
			logScore, total = logScore+m.Predictive(next, e, row).LogScore(y[row]), total+y[row]
		}
	}
	answers, err := m.Answer(ctx, fitted, fresh,
		answer.Questions{Level: 0.9, RowsOnly: true, Groupings: []answer.Grouping{{Count: 1, Of: group}}})
	if err != nil {
		return nil, err
	}
	sum := answers.Totals[0][0]
	return []float64{
		math.Pow(heldOutError("negbin", held), 2), logScore / float64(len(held)), covered(held),
		indicator(sum.Lower <= total && total <= sum.Upper),
	}, nil
}

// naive returns the mean Poisson deviance of the rival of that name. Only validate has it, so it rides along with
// the quickest study that can be validated.
func (b bench) naive(ctx context.Context, p *realPanel, period, steps int) (float64, error) {
	r := pointRecipe(p.file, "x, y", "planar", "poisson", "cases").with("input.id=place", "input.time=t",
		"model.background=none", "model.groups=1", "model.outliers=keep",
		"validate.scheme=forward", "validate.folds=1", fmt.Sprint("validate.horizon=", steps))
	r.edit = func([][]string) [][]string {
		d, records := p.between(0, period), [][]string{{"place", "t", "x", "y", "cases"}}
		for row, place := range d.Panel.Place {
			records = append(records, []string{
				strconv.Itoa(int(place)), strconv.Itoa(int(d.Panel.Period[row])),
				number(p.points[place][0], 1), number(p.points[place][1], 1), number(d.Response[row], 0),
			})
		}
		return records
	}
	fit, err := b.fit(ctx, r, scr2)
	if err != nil {
		return 0, err
	}
	return float64(fit.summary.Validation.Rivals()[0].Pooled.Deviance), nil
}

// forecasts scores the stored periods of each real panel, one step ahead against the peers and four against naive.
func (b bench) forecasts(ctx context.Context) (*markdown.Table, error) {
	panels, err := b.realPanels()
	if err != nil {
		return nil, err
	}
	peers, err := open(b.inShared("expected/peers_forecasts.csv"))
	if err != nil {
		return nil, err
	}
	table := markdown.NewTable("panel", "steps", "rival", "its error", "`scr`, version 2", "log score (hhh4's)",
		"rows covered", "totals covered")
	for _, steps := range []int{1, 4} {
		var ratios []float64
		for _, p := range panels {
			f, err := b.repeat(ctx, p.Name, len(p.Periods), func(ctx context.Context, k int) ([]float64, error) {
				row, err := p.forecast(ctx, p.Periods[k], steps)
				if err != nil || steps == 1 {
					return row, err
				}
				deviance, err := b.naive(ctx, p, p.Periods[k], steps)
				return append(row, deviance), err
			})
			if err != nil {
				return nil, err
			}
			var best float64
			rival, logScore := "`naive`", number(f.mean(1), 3)
			if steps == 1 {
				rival, best = bestPeer(peers, p.Name)
				logScore += fmt.Sprintf(" (%.3f)", peers.where("hhh4_log_score", map[string]string{"name": p.Name})[0])
			} else {
				best = math.Sqrt(f.mean(4))
			}
			score := math.Sqrt(f.mean(0))
			ratios = append(ratios, score/best)
			table.Add(p.Name, strconv.Itoa(steps), rival, number(best, 3), withRatio(score, best), logScore,
				percent(f.mean(2)), f.tally(3))
		}
		table.Add("geometric mean", strconv.Itoa(steps), "", "", number(geometricMean(ratios), 3), "", "", "")
	}
	return table, peers.err
}

func bestPeer(peers *columns, panel string) (name string, best float64) {
	for _, peer := range []string{"smoothing", "boosting", "hhh4"} {
		for _, score := range peers.where(peer, map[string]string{"name": panel}) {
			if name == "" || score < best {
				name, best = peer, score
			}
		}
	}
	return name, best
}
