package model

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/model/internal/field"
	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/search"
)

// Members come in two crews. Graph cuts find sharp borders but merge away faint
// ones, so the soft crew does without them.
const (
	softCrew = iota
	sharpCrew
	crews
)

const (
	membersPerFold = 6 // of each crew
	// A member has up to this factor more or fewer clusters than were chosen.
	groupsSpan = 1.5
	// Members need not converge: their differences are what averaging feeds on.
	memberIterations = 10
)

// ensemble blends three estimates of every row's coefficients: the mean of each
// crew's partitions, and a smooth field for each term. Each member and each copy
// of the field leaves out one fold, and the held-out deviance sets the blend.
type ensemble struct {
	*Model
	problem *search.Problem
	folds   []fold

	// Means over members, row by row: of each crew, and of those in it that left the row out.
	beta, heldOut [crews][]float64
	// Means over all members.
	errors, squares, logDispersion []float64
}

// shares are the crews' weights in the blend; the field has the rest.
type shares [crews]float64

// member is one partition's parameters at every row, row by row.
type member struct {
	Beta, Errors, LogDispersion []float64
}

func (m *Model) fitEnsemble(ctx context.Context, a arranged) error {
	n, p := a.Sample.Len(), a.Sample.Columns
	e := &ensemble{
		Model: m, problem: a.Problem, folds: drawFolds(a.Problem),
		errors: make([]float64, n*p), squares: make([]float64, n*p), logDispersion: make([]float64, n),
	}
	for crew := range crews {
		e.beta[crew], e.heldOut[crew] = make([]float64, n*p), make([]float64, n*p)
	}
	m.Blend = &Blend{Members: crews * membersPerFold * innerFolds}
	if err := task.Map(ctx, "members", m.Blend.Members, e.fitMember, e.addMember); err != nil {
		return err
	}
	smooth, heldOut, err := e.fitField(ctx)
	if err != nil {
		return err
	}
	weights := e.chooseShares(heldOut)
	m.Blend.Share, m.Blend.TermEDF = weights[softCrew]+weights[sharpCrew], smooth.Freedom
	m.State.Surface = e.surface(weights, smooth, a.order)
	return nil
}

// fitMember fits SFCR to all folds but one, from a random start and with a
// number of clusters near the chosen one.
func (e *ensemble) fitMember(ctx context.Context, index int) (member, error) {
	f := e.folds[index%innerFolds].open(e.problem)
	rng := search.Random(f.Seed, "members", index)
	groups := int(math.Round(float64(e.Candidate.Groups) * math.Pow(groupsSpan, 2*rng.Float64()-1)))
	groups = max(min(groups, len(f.kept)/f.MinSize), 1)
	// About one row's worth of shrinkage keeps a separated cluster from swamping the mean.
	f.Prior.Pull = f.Sample.UnitPrecision(f.Global)
	f.MaxIterations = min(f.MaxIterations, memberIterations)
	start := f.FromKMeans(groups, 1, rng)
	var err error
	if index%crews == sharpCrew {
		if start, err = f.Settle(ctx, start); err != nil {
			return member{}, err
		}
	}
	t, err := f.Fuzzy(ctx, start)
	if err != nil {
		return member{}, err
	}
	n, p := e.problem.Sample.Len(), f.Sample.Columns
	clusterErrors := newTable(len(t.Params), p)
	for g, inference := range f.Solver(glm.Exact).Infer(f.FuzzyGroups(t)...) {
		for k, contrast := range e.State.Design.contrasts(e.Settings.Standardize) {
			clusterErrors[g][k] = math.Sqrt(inference.Variance(contrast.weights))
		}
	}
	out := member{make([]float64, n*p), make([]float64, n*p), make([]float64, n)}
	mixing, voter := make([]float64, len(t.Params)), f.Voter(t)
	record := func(row int) {
		for g, weight := range mixing {
			if weight > 0 {
				floats.AddScaled(out.Beta[row*p:(row+1)*p], weight, t.Params[g].Beta)
				floats.AddScaled(out.Errors[row*p:(row+1)*p], weight, clusterErrors[g])
				out.LogDispersion[row] += weight * math.Log(t.Params[g].Dispersion)
			}
		}
	}
	for at, row := range f.kept {
		voter.Mix(int32(at), mixing)
		record(row)
	}
	for at, row := range f.held {
		f.poll(e.problem, t, at, mixing)
		record(row)
	}
	return out, nil
}

func (e *ensemble) addMember(index int, m member) error {
	share, p := 1/float64(e.Blend.Members), e.problem.Sample.Columns
	floats.AddScaled(e.beta[index%crews], crews*share, m.Beta)
	floats.AddScaled(e.errors, share, m.Errors)
	floats.AddScaled(e.logDispersion, share, m.LogDispersion)
	for _, row := range e.folds[index%innerFolds].held {
		floats.AddScaled(e.heldOut[index%crews][row*p:(row+1)*p], 1.0/membersPerFold, m.Beta[row*p:(row+1)*p])
	}
	for k, contrast := range e.State.Design.contrasts(e.Settings.Standardize) {
		global := contrast.of(e.problem.Global.Beta)
		for row := range m.LogDispersion {
			deviation := contrast.of(m.Beta[row*p:(row+1)*p]) - global
			e.squares[row*p+k] += share * deviation * deviation
		}
	}
	return nil
}

// fitField returns the smooth field, and its deviations at each row when that row's fold is left out.
func (e *ensemble) fitField(ctx context.Context) (smooth field.Field, heldOut []float64, err error) {
	p, columns := e.problem, e.problem.Sample.Columns
	prior := field.NewPrior(p.Space, search.Random(p.Seed, "field order", 0))
	err = task.Map(ctx, "field", 1, func(ctx context.Context, _ int) (field.Field, error) {
		return field.Fit(ctx, prior, p.Sample, p.Global, search.Random(p.Seed, "field probes", 0))
	}, func(_ int, f field.Field) error {
		smooth = f
		return nil
	})
	if err != nil {
		return smooth, nil, err
	}
	heldOut = make([]float64, len(smooth.Deviations))
	return smooth, heldOut, task.Map(ctx, "field folds", len(e.folds), func(_ context.Context, i int) ([]float64, error) {
		return smooth.Without(e.folds[i].held, prior, p.Sample, p.Global), nil
	}, func(i int, deviations []float64) error {
		for _, row := range e.folds[i].held {
			copy(heldOut[row*columns:(row+1)*columns], deviations[row*columns:])
		}
		return nil
	})
}

// blend writes one row's coefficients.
func (e *ensemble) blend(out []float64, weights shares, members [crews][]float64, deviations []float64, row int) {
	for j, global := range e.problem.Global.Beta {
		at := row*len(out) + j
		smooth := global + deviations[at]
		out[j] = smooth
		for crew, weight := range weights {
			out[j] += weight * (members[crew][at] - smooth)
		}
	}
}

func (e *ensemble) chooseShares(deviations []float64) (best shares) {
	const steps, mostRows = 10, 50_000
	s := e.problem.Sample
	least, beta := math.Inf(1), make([]float64, s.Columns)
	for soft := 0; soft <= steps; soft++ {
		for sharp := 0; soft+sharp <= steps; sharp++ {
			weights, loss := shares{float64(soft) / steps, float64(sharp) / steps}, 0.0
			for row := 0; row < s.Len(); row += 1 + s.Len()/mostRows {
				e.blend(beta, weights, e.heldOut, deviations, row)
				loss += e.heldOutLoss(s, int32(row), beta)
			}
			if loss < least {
				best, least = weights, loss
			}
		}
	}
	return best
}

func (e *ensemble) surface(weights shares, smooth field.Field, order []int) *surface {
	p, share := e.problem.Sample.Columns, e.Blend.Share
	s, mean := newSurface(len(order), p), make([]float64, p)
	s.Spread = make([]float64, len(s.Beta))
	contrasts := e.State.Design.contrasts(e.Settings.Standardize)
	for at, row := range order {
		e.blend(s.Beta[row*p:(row+1)*p], weights, e.beta, smooth.Deviations, at)
		copy(s.Errors[row*p:(row+1)*p], e.errors[at*p:])
		e.blend(mean, shares{0.5, 0.5}, e.beta, smooth.Deviations, at)
		for k, contrast := range contrasts {
			deviation := contrast.of(mean) - contrast.of(e.problem.Global.Beta)
			s.Spread[row*p+k] = math.Sqrt(max(e.squares[at*p+k]-deviation*deviation, 0))
		}
		if e.problem.Sample.Family.Dispersed() {
			s.Dispersion[row] = math.Exp(share*e.logDispersion[at] + (1-share)*math.Log(smooth.Dispersion))
		}
	}
	return s
}
