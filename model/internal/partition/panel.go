package partition

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/model/internal/latent"
	"github.com/scrpipe/scrpipe/model/internal/linalg/dense"
	"github.com/scrpipe/scrpipe/model/internal/partition/levelset"
)

// respondInPanel sets a panel's response. The places' own effects stay in it, and [working.placeMoments] integrates
// them out, so that the many periods of one odd place are one piece of evidence.
func (p *Searcher) respondInPanel(ctx context.Context, w *working, s *Map) error {
	m := latent.New(p.Sample, p.Grid, s.Structure)
	own, err := m.System().Evaluate(ctx, s.Coefficients, m.PlaceProbe())
	if err != nil {
		return err
	}
	for row, eta := range s.Eta {
		weight, change := p.Sample.Scoring(int32(row), eta, s.Dispersion)
		w.response[row], w.weight[row] = change, weight
	}
	w.temper(s)
	floats.Add(w.response, own)
	w.panel, w.courses = &p.Panel, p.Panel.Courses()
	w.precisions = m.Precisions(&s.Fit)[m.Start(latent.Place, 0):][:1+p.Panel.Steps()]
	return nil
}

// placeMoments are those of one place's rows that are left once its own effects are eliminated.
func (w *working) placeMoments(place int32) levelset.Moments {
	from, _ := slices.BinarySearch(w.panel.Place, place)
	to, _ := slices.BinarySearch(w.panel.Place, place+1)
	own := len(w.precisions)
	size := own + w.columns + 1
	rows, gram := dense.Borrow(to-from, size), dense.Borrow(size, size)
	defer rows.Release()
	defer gram.Release()
	for i := from; i < to; i++ {
		row := rows.Row(i - from)
		copy(row, w.courses[w.panel.Period[i]])
		copy(row[own:], w.row(i))
		row[size-1] = w.response[i]
		floats.Scale(math.Sqrt(w.weight[i]), row)
	}
	dense.AddGram(gram, rows, 1)
	for k, precision := range w.precisions {
		gram.Row(k)[k] += precision
	}
	dense.Eliminate(gram, w.precisions)
	return levelset.MomentsOf(w.columns, func(j, k int) float64 { return gram.Row(own + j)[own+k] })
}
