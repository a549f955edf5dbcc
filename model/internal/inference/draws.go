package inference

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/internal/catalog"
	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/model/answer"
	"github.com/scrpipe/scrpipe/model/internal/latent"
	"github.com/scrpipe/scrpipe/model/internal/linalg/dense"
	"github.com/scrpipe/scrpipe/model/internal/linalg/frontal"
	"github.com/scrpipe/scrpipe/model/internal/linalg/vector"
	"github.com/scrpipe/scrpipe/model/internal/published/search"
)

// Joint draws come in passes over the rows. A pass makes so many pairs, each a deviation and its opposite,
// and holds them for only so many pieces of the rows at a time.
const pairs, perPass, piecesAtOnce = 64, 2 * pairs, 32

// totals sums the rows' own means by group, and with full effort their changes too.
func (q *inquiry) totals(ctx context.Context, groupings []answer.Grouping, full bool) ([][]answer.Total, error) {
	// A standard deviation from 512 pairs is good to 3%, and one from 128 to 6%.
	passes, scenarios := 2, 0
	if full {
		passes, scenarios = 8, len(q.supposed)
	}
	d := &drawing{inquiry: q, groupings: groupings, scenarios: scenarios}
	for _, g := range groupings {
		d.tallies = append(d.tallies, q.newTallies(g, scenarios))
	}
	pieces := slices.DeleteFunc(q.parts[0].System().Pieces(), func(p frontal.Piece) bool {
		return !slices.ContainsFunc(p.Rows, d.isWanted)
	})
	// One period of a long panel is a few rows of each piece.
	for k := 0; q.panel.Periods > 0 && k < len(pieces); k++ {
		pieces[k] = pieces[k].Trim(d.isWanted)
	}
	const manyPieces = 200 // beyond which half the draws must do
	if full && len(pieces) > manyPieces {
		passes /= 2
	}
	for pass := 0; pass < passes && len(pieces) > 0; pass++ {
		if err := d.pass(ctx, pass, pieces); err != nil {
			return nil, err
		}
	}
	totals := make([][]answer.Total, len(groupings))
	for k, tallies := range d.tallies {
		for group := range tallies {
			totals[k] = append(totals[k], q.total(&tallies[group], float64(passes*perPass)))
		}
	}
	return totals, nil
}

// drawing adds joint draws from the posterior to some tallies.
type drawing struct {
	*inquiry
	groupings []answer.Grouping
	tallies   [][]tally
	scenarios int
	draws     []*latent.Draws // of this pass, by part
}

func (d *drawing) isWanted(row int32) bool {
	return slices.ContainsFunc(d.groupings, func(g answer.Grouping) bool { return g.Of[row] >= 0 })
}

// pass works out pieces side by side, and adds them in their order.
func (d *drawing) pass(ctx context.Context, index int, pieces []frontal.Piece) error {
	rng := search.Random(d.model.Settings.Seed, "posterior", index)
	d.draws = nil
	for _, p := range d.parts {
		d.draws = append(d.draws, p.Draw(p.fit, rng, pairs))
	}
	for wave := range slices.Chunk(pieces, piecesAtOnce) {
		drawn := make([]dense.Matrix, len(wave))
		if err := task.Each(ctx, len(wave), 1, func(at, _ int) { drawn[at] = d.drawPiece(wave[at]) }); err != nil {
			return err
		}
		for k, piece := range wave {
			for at, row := range piece.Rows {
				d.add(row, drawn[k].Row(at))
			}
			drawn[k].Release()
		}
	}
	return nil
}

// drawPiece gives each row the draws of its own mean's deviation, and then those of each scenario's change.
func (d *drawing) drawPiece(piece frontal.Piece) dense.Matrix {
	// First the deviations of the linear predictor, and of each scenario's shift in it.
	linear := dense.Borrow(len(piece.Rows), (1+d.scenarios)*pairs)
	defer linear.Release()
	for k, p := range d.parts {
		// An ensemble's parts rest on the same rows, so their variances are averaged and not their errors.
		d.draws[k].AddTo(linear, math.Sqrt(p.share), piece, p.scenarios[:d.scenarios])
	}
	out, before := dense.Borrow(len(piece.Rows), (1+d.scenarios)*perPass), make([]float64, perPass)
	for at, row := range piece.Rows {
		if !d.isWanted(row) {
			continue
		}
		own, deviations, trials := &d.own[row], linear.Row(at)[:pairs], d.sample.Trials(row)
		level := out.Row(at)[:perPass]
		d.means(level, d.link(int(row), own.Mean), own.Loading, deviations, trials)
		mean := floats.Sum(level) / perPass
		floats.AddConst(-mean, level)
		if d.model.Response.Link == catalog.Log {
			floats.Scale(own.Mean/mean, level)
		}
		if d.scenarios == 0 {
			continue
		}
		eta := d.link(int(row), d.fittedMean(int(row)))
		d.means(before, eta, 1, deviations, trials)
		for k, s := range d.supposed {
			moved, change := linear.Row(at)[(1+k)*pairs:][:pairs], out.Row(at)[(1+k)*perPass:][:perPass]
			floats.Add(moved, deviations)
			d.means(change, eta+s.shift[row], 1, moved, s.sample.Trials(row))
			floats.Sub(change, before)
		}
	}
	return out
}

// means writes the mean at η plus and minus a multiple of each deviation.
func (d *drawing) means(out []float64, eta, multiple float64, deviations []float64, trials float64) {
	const largest = 200 // keeps an exponential and its cube finite
	for k, deviation := range deviations {
		out[k], out[pairs+k] = eta+multiple*deviation, eta-multiple*deviation
	}
	if d.model.Response.Link == catalog.Log {
		for k, value := range out {
			if !(math.Abs(value) < largest) {
				out[k] = math.Copysign(largest, value)
			}
		}
		vector.Exp(out)
		return
	}
	for k, value := range out {
		out[k] = d.sample.Family.Mean(value, trials)
	}
}

// add puts a row's draws into its groups.
func (d *drawing) add(row int32, draws []float64) {
	for k, g := range d.groupings {
		if g.Of[row] < 0 {
			continue
		}
		t := &d.tallies[k][g.Of[row]]
		if t.open == nil {
			t.open, t.seen = make([]float64, len(draws)), 0
		}
		t.covariance += 2 * floats.Dot(t.open[:perPass], draws[:perPass])
		floats.Add(t.open, draws)
		if t.seen++; t.seen < t.rows {
			continue
		}
		for s := range t.changes {
			t.changes[s].add(t.open[(1+s)*perPass:][:perPass])
		}
		t.open = nil
	}
}
