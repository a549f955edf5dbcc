package main

import (
	"context"
	"fmt"
	"math"
	"strings"

	"github.com/scrpipe/scrpipe/internal/bench/markdown"
	"github.com/scrpipe/scrpipe/internal/simulate"
	"github.com/scrpipe/scrpipe/model"
)

var simulationGroups = []int{5, 10, 15, 20, 25, 30}

// The figures of one simulated data set.
const (
	observedMSE = iota
	unobservedMSE
	clustersFound
)

func recovery(ctx context.Context, s study, m method) ([]float64, error) {
	o, err := s.run(ctx, m.settings(model.Gaussian, simulationGroups...))
	if err != nil {
		return nil, err
	}
	clusters := float64(len(o.Clusters))
	if m == gwr {
		clusters = math.NaN()
	}
	return []float64{o.fitted.meanSquaredError(), o.heldOut.meanSquaredError(), clusters}, nil
}

// peers holds other programs' scores on the stored data sets of one scenario.
type peers struct {
	files  []string
	scores map[string]figures
}

var peerNames = []struct{ key, name string }{
	{"scr", "authors' SCR"}, {"sfcr", "authors' SFCR"}, {"gwr", "PySAL GWR"}, {"mgwr", "PySAL MGWR"},
}

func (b bench) readPeers(pattern simulate.Pattern) (peers, error) {
	p := peers{scores: map[string]figures{}}
	c, err := b.open("expected/peers_sim.csv")
	if err != nil {
		return p, err
	}
	for row := range c.Rows {
		file := c.find("file").String(row)
		if !strings.HasPrefix(file, fmt.Sprintf("s%d_", pattern)) || len(p.files) == b.capped(c.Rows) {
			continue
		}
		p.files = append(p.files, file)
		for _, peer := range peerNames {
			scores := []float64{c.numbers(peer.key)[row], math.NaN(), math.NaN()}
			if peer.key != "mgwr" {
				scores[unobservedMSE] = c.numbers(peer.key + "_new")[row]
			}
			p.scores[peer.key] = append(p.scores[peer.key], scores)
		}
	}
	return p, c.err
}

// cells compares a method's figures with those of a rival and of MGWR.
func (p peers) cells(name string, f figures, rival string) []string {
	cells := []string{name}
	for _, eta := range etas {
		tag := fmt.Sprintf("_eta%02.0f_", 10*eta)
		cells = append(cells, number(f.where(func(i int) bool { return strings.Contains(p.files[i], tag) }).mean(observedMSE), 3))
	}
	for _, column := range []int{observedMSE, unobservedMSE} {
		cells = append(cells, withRatio(f.mean(column), p.scores[rival].mean(column)))
	}
	scored := func(i int) bool { return !math.IsNaN(p.scores["mgwr"][i][observedMSE]) }
	return append(cells,
		withRatio(f.where(scored).mean(observedMSE), p.scores["mgwr"].where(scored).mean(observedMSE)),
		number(f.mean(clustersFound), 1))
}

func withRatio(value, reference float64) string {
	if math.IsNaN(value / reference) {
		return number(value, 3)
	}
	return fmt.Sprintf("%.3f (%.2f)", value, value/reference)
}

func (b bench) scenario1(ctx context.Context) (*markdown.Table, error) {
	return b.storedScenario(ctx, simulate.Clustered, "scr")
}

func (b bench) scenario2(ctx context.Context) (*markdown.Table, error) {
	return b.storedScenario(ctx, simulate.Smooth, "sfcr")
}

func (b bench) storedScenario(ctx context.Context, pattern simulate.Pattern, rival string) (*markdown.Table, error) {
	p, err := b.readPeers(pattern)
	if err != nil {
		return nil, err
	}
	table := markdown.NewTable("method", "η = 0.2", "η = 0.6", "η = 1", "all files", "unobserved rows", "MGWR's files", "clusters")
	for _, peer := range peerNames {
		table.Add(p.cells(peer.name, p.scores[peer.key], rival)...)
	}
	for _, m := range b.wanted(paperSCR, paperSFCR, gwr, scr, sfcr, ensemble) {
		f, err := b.repeat(ctx, m.name, len(p.files), func(ctx context.Context, trial int) ([]float64, error) {
			c, err := b.open("data/sim/" + p.files[trial])
			if err != nil {
				return nil, err
			}
			s, err := scenarioStudy(c)
			if err != nil {
				return nil, err
			}
			return recovery(ctx, s, m)
		})
		if err != nil {
			return nil, err
		}
		table.Add(p.cells(m.name, f, rival)...)
	}
	return table, nil
}

// freshDraws repeats the comparison on data that had no part in tuning the search.
func (b bench) freshDraws(ctx context.Context) (*markdown.Table, error) {
	const draws = 24
	table := markdown.NewTable("scenario", "method", "observed rows", "unobserved rows", "draws won")
	for _, contest := range []struct {
		pattern simulate.Pattern
		rival   method
	}{{simulate.Clustered, paperSCR}, {simulate.Smooth, paperSFCR}} {
		var rival figures
		for _, m := range append([]method{contest.rival}, b.wanted(scr, sfcr, ensemble)...) {
			f, err := b.repeat(ctx, m.name, draws, func(ctx context.Context, trial int) ([]float64, error) {
				s, err := drawScenario(ctx, contest.pattern, trial)
				if err != nil {
					return nil, err
				}
				return recovery(ctx, s, m)
			})
			if err != nil {
				return nil, err
			}
			won := ""
			if m == contest.rival {
				rival = f
			} else {
				won = fmt.Sprintf("%d of %d", len(f.where(func(i int) bool { return f[i][observedMSE] < rival[i][observedMSE] })), len(f))
			}
			table.Add(fmt.Sprint(contest.pattern), m.name,
				withRatio(f.mean(observedMSE), rival.mean(observedMSE)), withRatio(f.mean(unobservedMSE), rival.mean(unobservedMSE)), won)
		}
	}
	return table, nil
}
