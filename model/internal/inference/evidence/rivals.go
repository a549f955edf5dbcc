package evidence

import (
	"context"
	"math"
	"slices"

	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/model/internal/latent"
	"github.com/scrpipe/scrpipe/model/internal/latent/background"
	"github.com/scrpipe/scrpipe/model/internal/linalg/frontal"
	"github.com/scrpipe/scrpipe/model/internal/method"
	"github.com/scrpipe/scrpipe/model/internal/partition"
	"github.com/scrpipe/scrpipe/model/internal/partition/levelset"
	"github.com/scrpipe/scrpipe/model/internal/tuning"
)

// rivals are the three accounts of the slopes, over one kind of background.
type rivals struct {
	*partition.Searcher
	constant, smooth, regions *partition.Map
}

// fitRegions fits constant slopes and regions. Until [rivals.test], the smooth slopes are constant too.
func (r *rivals) fitRegions(ctx context.Context) error {
	null, err := r.FitOneCluster(ctx)
	if err != nil {
		return err
	}
	r.constant = &partition.Map{Solution: *null}
	found, err := r.FindClusters(ctx, r.constant)
	r.regions, r.smooth = found.Best, r.constant
	return err
}

// fitSmooth gives the slopes in some columns a field each, over the same surface as the other rivals have.
func (r *rivals) fitSmooth(ctx context.Context, columns []int) (*partition.Map, error) {
	s := *r.constant
	if err := r.OpenFields(ctx, &s.Solution, columns); err != nil {
		return nil, err
	}
	s.Fields[0] = r.constant.Fields[0]
	_, err := r.Refit(ctx, &s.Solution, background.Rough)
	return &s, err
}

// test returns the p-value of each column's slope being constant. Those that seem to vary beside constant slopes get
// smooth fields, and each is then tested again while the others drift.
func (r *rivals) test(ctx context.Context, columns []int, alpha float64) (ps []float64, err error) {
	detrended, err := r.Detrend(ctx, r.constant)
	if err != nil {
		return nil, err
	}
	points := levelset.Spread(r.Frame.Square(r.Points))
	test := func(ctx context.Context, s *partition.Map, column int) (float64, error) {
		scores, err := r.Scores(ctx, s, detrended, column)
		return testVariation(points, scores), err
	}
	var drifting []int
	err = task.Map(ctx, "evidence tests", len(columns), func(ctx context.Context, k int) (float64, error) {
		return test(ctx, r.constant, columns[k])
	}, func(k int, p float64) error {
		if ps = append(ps, p); p <= max(alpha, tuning.Suspect) {
			drifting = append(drifting, columns[k])
		}
		return nil
	})
	if drifting == nil || err != nil {
		return ps, err
	}
	r.smooth, err = task.One(ctx, "fields", func(ctx context.Context) (*partition.Map, error) {
		return r.fitSmooth(ctx, drifting)
	})
	if err != nil {
		return nil, err
	}
	first := slices.Clone(ps)
	err = task.Map(ctx, "evidence retests", len(columns), func(ctx context.Context, k int) (float64, error) {
		s := *r.smooth
		s.Fields = slices.Clone(s.Fields)
		if s.Fields[columns[k]] = 0; slices.Max(s.Fields[1:]) == 0 {
			return first[k], nil
		}
		if r.smooth.Fields[columns[k]] > 0 {
			if _, err := r.Refit(ctx, &s.Solution, background.Brief); err != nil {
				return 0, err
			}
		}
		return test(ctx, &s, columns[k])
	}, func(k int, p float64) error {
		ps[k] = p
		return nil
	})
	return ps, err
}

// Losses are the rivals' mean leave-one-out deviances. The variances, the curves and the weights of odd rows stay as
// they were learnt from all rows, so new rows would score a little worse.
type Losses struct{ Constant, Smooth, Regions float64 }

func (r *rivals) losses(ctx context.Context) (Losses, error) {
	var losses [3]float64
	for k, s := range []*partition.Map{r.constant, r.smooth, r.regions} {
		etas, err := r.LeftOut(ctx, s)
		if err != nil {
			return Losses{}, err
		}
		for i, eta := range etas {
			row, weight := int32(i), max(r.smooth.Trust(i), r.regions.Trust(i))/float64(len(etas))
			losses[k] += weight * r.Sample.Deviance(row, r.Sample.Family.Mean(eta, r.Sample.Trials(row)), r.smooth.Dispersion)
		}
	}
	return Losses{losses[0], losses[1], losses[2]}, nil
}

// fieldZ returns, by column and the data's row, the slope under the smooth fields over its standard error.
func (r *rivals) fieldZ(ctx context.Context, columns []int) (zs [][]float64, err error) {
	m, fit := latent.New(r.Sample, r.Grid, r.smooth.Structure), r.smooth.Fit
	if err := m.Restore(ctx, &fit); err != nil || columns == nil {
		return nil, err
	}
	var probes []frontal.Probe
	for _, column := range columns {
		probe := m.Probe(func(kind latent.Kind, of int) bool {
			return kind == latent.Common || kind == latent.Field && of == column
		})
		probe.Covariates = make([]float64, r.Sample.Columns)
		probe.Covariates[column], probes = 1, append(probes, probe)
	}
	variances, err := m.System().Variances(ctx, probes...)
	if err != nil {
		return nil, err
	}
	for k, probe := range probes {
		z, err := m.System().Evaluate(ctx, fit.Coefficients, probe)
		if err != nil {
			return nil, err
		}
		for row, variance := range variances.Rows[k] {
			z[row] /= math.Sqrt(max(variance, math.SmallestNonzeroFloat64))
		}
		zs = append(zs, method.Restore(z, r.Order))
	}
	return zs, nil
}
