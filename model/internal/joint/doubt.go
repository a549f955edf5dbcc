package joint

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/scrpipe/scrpipe/internal/readable"
	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/model/internal/latent"
	"github.com/scrpipe/scrpipe/model/internal/linalg/dense"
	"github.com/scrpipe/scrpipe/model/internal/tuning"
)

// allowForDoubt widens a result's errors for what its rows leave unknown about the variances of the level.
// The allowance is that of each column's mean slope over the map, and all clusters take it.
func (p *Problem) allowForDoubt(ctx context.Context, r *Result) (err error) {
	large, columns := p.Sample.Len() >= tuning.SureRows, p.Sample.Columns
	// A large layer leaves no variance in doubt, but a panel's periods may still be few.
	if columns == 1 || large && !p.IsPanel() {
		return nil
	}
	known := func(c latent.Component) bool {
		ofPlaces := latent.IsLevel(c.Kind, c.Column) || c.Kind == latent.Fine || c.Kind == latent.Own || c.Kind == latent.Place
		return c.Kind != latent.Period && (large || !ofPlaces)
	}
	r.Doubt, err = task.One(ctx, "errors", func(ctx context.Context) ([]float64, error) {
		m := latent.New(p.Sample, p.Grid, r.Structure)
		return m.Doubt(ctx, &r.Fit, known, p.meanSlopes(m, r))
	})
	for _, covariance := range r.Covariances {
		for j, extra := range r.Doubt {
			covariance[j*columns+j] += extra
		}
	}
	return err
}

// meanSlopes writes each column's mean slope over the rows as a combination of the coefficients. The intercept has none.
func (p *Problem) meanSlopes(m *latent.Model, r *Result) dense.Matrix {
	combinations, rows := dense.New(m.Width(), p.Sample.Columns), float64(p.Sample.Len())
	shares := make([]float64, r.Count())
	for row := range int32(p.Sample.Len()) {
		r.Clusters.Each(row, func(g int32, share float64) { shares[g] += share / rows })
	}
	for column := 1; column < p.Sample.Columns; column++ {
		for g, share := range shares {
			p.combine(m, g, column, func(j int, weight float64) { combinations.Row(j)[column] += share * weight })
		}
		for j, mean := range m.FieldMean(column) {
			combinations.Row(j)[column] += mean
		}
	}
	return combinations
}

// allowForCurves widens the error of each slope that has a curve. Such a slope is the best straight line through a
// bent effect, so it depends on which values of the covariate the map happens to hold (Buja and others, 2019). That is
// the sandwich variance of the curve's regression on x, by blocks of the map, since near rows have like values.
func (p *Problem) allowForCurves(m *latent.Model, r *Result) {
	rows, columns := p.Sample.Len(), p.Sample.Columns
	// So few blocks make the ratio Student's t, not normal (Ibragimov and Müller, 2010).
	widening := distuv.StudentsT{Sigma: 1, Nu: tuning.MapBlocks - 1}.Quantile(0.975) / distuv.UnitNormal.Quantile(0.975)
	for _, curve := range r.Curves {
		table, basis := curve.Tabulate(), make([]float64, curve.Width())
		coefficients := r.Coefficients[m.Start(latent.Bend, curve.Column):][:len(basis)]
		x, bend := make([]float64, rows), make([]float64, rows)
		for row := range x {
			x[row] = p.Sample.Row(int32(row))[curve.Column]
			table.Fill(basis, x[row])
			bend[row] = floats.Dot(basis, coefficients)
		}
		level, slope := stat.LinearRegression(x, bend, nil, false)
		sums := make([]float64, tuning.MapBlocks)
		for row, x := range x {
			sums[row*len(sums)/rows] += x * (bend[row] - level - slope*x)
		}
		extra := stat.Variance(sums, nil) * float64(len(sums)) * math.Pow(widening/floats.Dot(x, x), 2)
		for _, covariance := range r.Covariances {
			covariance[curve.Column*(columns+1)] += extra
		}
	}
}

// warnOfConfounding names the covariates that the surface could stand in for.
func (p *Problem) warnOfConfounding(ctx context.Context) error {
	if !p.Model.Settings.Background.Surface {
		return nil
	}
	var smooth []string
	for _, term := range p.Model.Design.Terms {
		share, err := p.OwnVariation(ctx, term.Column)
		if err != nil {
			return err
		}
		if share < tuning.LeastOwnVariation {
			smooth = append(smooth, term.Name)
		}
	}
	if smooth != nil {
		p.Model.Warn("%s: so smooth over the map that a surface predicts over %.0f%% of the variation. The background "+
			"could stand in for such a term, so its slope rests on little, and regions where that differs could be missed",
			readable.List(smooth), 100*(1-tuning.LeastOwnVariation))
	}
	return nil
}
