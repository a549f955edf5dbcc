package background

import (
	"context"

	"gonum.org/v1/gonum/stat"

	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/latent"
	"github.com/scrpipe/scrpipe/model/internal/tuning"
)

// OwnVariation is the share of a column's variance that a smooth surface cannot predict from the other places. Only
// that share tells its slope from the background (Paciorek, 2010). It is 1 for a column that changes within places.
func (p *Problem) OwnVariation(ctx context.Context, column int) (float64, error) {
	// A column whose next values differ by more than this share of its variance is plainly rough enough.
	const plainlyRough, leastPlaces = 6 * tuning.LeastOwnVariation, 20
	byPlace := make([]float64, len(p.Points))
	for row := range p.Sample.Len() {
		place, value := row, p.Sample.Row(int32(row))[column]
		if p.IsPanel() {
			if place = int(p.Panel.Place[row]); row > 0 && place == int(p.Panel.Place[row-1]) && value != byPlace[place] {
				return 1, nil
			}
		}
		byPlace[place] = value
	}
	var rows glm.Rows
	var points [][3]float64
	count, semivariance := min(len(byPlace), tuning.PilotRows/4), 0.0
	for k := range count {
		place := k * len(byPlace) / count
		rows.X, rows.Y, points = append(rows.X, 1), append(rows.Y, byPlace[place]), append(points, p.Points[place])
		step := rows.Y[k] - rows.Y[max(k-1, 0)]
		semivariance += step * step / float64(2*count)
	}
	mean, deviation := stat.MeanStdDev(rows.Y, nil)
	if count < leastPlaces || !(semivariance < plainlyRough*deviation*deviation) {
		return 1, nil
	}
	sample := glm.NewSample(glm.Gaussian{}, glm.Layout{Columns: 1, Own: 1}, rows)
	sample.SigmaFloor = deviation / 100
	surface := latent.Structure{Fields: []int{min(tuning.FirstField, len(p.Basis.Levels()))}}
	start := latent.Begin(sample, &glm.Params{Beta: []float64{mean}, Dispersion: deviation})
	fit, err := latent.New(sample, p.Basis.Lay(points), surface).Fit(ctx, start, Rough)
	if err != nil {
		return 0, err
	}
	left := 0.0
	for row, value := range rows.Y {
		others, _ := fit.LeaveOneOut(sample, int32(row))
		left += (value - others) * (value - others) / float64(count)
	}
	return left / (deviation * deviation), nil
}
