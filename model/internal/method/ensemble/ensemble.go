package ensemble

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/model/internal/field"
	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/method"
	"github.com/scrpipe/scrpipe/model/internal/search"
	"github.com/scrpipe/scrpipe/model/internal/selection"
)

// Members come in two kinds. Graph cuts find sharp borders but merge away faint
// ones, so the soft kind does without them.
const (
	softKind = iota
	sharpKind
	kinds
)

const (
	membersPerFold = 6 // of each kind
	// A member has up to this factor more or fewer clusters than were chosen.
	groupsSpan = 1.5
	// Members need not converge: their differences are what averaging feeds on.
	memberIterations = 10
)

// ensemble blends three estimates of every row's coefficients: the mean of each
// kind's partitions, and a smooth field for each term. Each member and each copy
// of the field leaves out one fold, and the held-out deviance sets the blend.
type ensemble struct {
	*method.Model
	problem *search.Problem
	folds   []selection.Fold

	// Means over members, row by row: of each kind, and of those in it that left the row out.
	beta, heldOut [kinds][]float64
	// Means over all members.
	errors, squares, logDispersion []float64
}

// shares are the kinds' weights in the blend; the field has the rest.
type shares [kinds]float64

// member is one partition's parameters at every row, row by row.
type member struct {
	Beta, Errors, LogDispersion []float64
}

func fitBlend(ctx context.Context, m *method.Model, a selection.Arranged) error {
	n, p := a.Sample.Len(), a.Sample.Columns
	e := &ensemble{
		Model: m, problem: a.Problem, folds: selection.DrawFolds(a.Problem),
		errors: make([]float64, n*p), squares: make([]float64, n*p), logDispersion: make([]float64, n),
	}
	for kind := range kinds {
		e.beta[kind], e.heldOut[kind] = make([]float64, n*p), make([]float64, n*p)
	}
	m.Blend = &method.Blend{Members: kinds * membersPerFold * selection.Folds}
	if err := task.Map(ctx, "members", m.Blend.Members, e.fitMember, e.addMember); err != nil {
		return err
	}
	smooth, heldOut, err := e.fitField(ctx)
	if err != nil {
		return err
	}
	weights := e.chooseShares(heldOut)
	m.Blend.Share, m.Blend.TermEDF = weights[softKind]+weights[sharpKind], smooth.Freedom
	m.Surface = e.surface(weights, smooth, a.Order)
	return nil
}

// fitMember fits SFCR to all folds but one, from a random start and with a
// number of clusters near the chosen one.
func (e *ensemble) fitMember(ctx context.Context, index int) (member, error) {
	f := e.folds[index%selection.Folds].Open(e.problem)
	rng := search.Random(f.Seed, "members", index)
	groups := int(math.Round(float64(e.Candidate.Groups) * math.Pow(groupsSpan, 2*rng.Float64()-1)))
	groups = max(min(groups, len(f.Kept)/f.MinSize), 1)
	// About one row's worth of shrinkage keeps a separated cluster from swamping the mean.
	f.Prior.Pull = f.Sample.UnitPrecision(f.Global)
	f.MaxIterations = min(f.MaxIterations, memberIterations)
	start := f.FromKMeans(groups, 1, rng)
	var err error
	if index%kinds == sharpKind {
		if start, err = f.Settle(ctx, start); err != nil {
			return member{}, err
		}
	}
	t, err := f.Fuzzy(ctx, start)
	if err != nil {
		return member{}, err
	}
	n, p := e.problem.Sample.Len(), f.Sample.Columns
	clusterErrors := method.NewTable(len(t.Params), p)
	for g, inference := range f.Solver(glm.Exact).Infer(f.FuzzyGroups(t)...) {
		for k, contrast := range e.Contrasts() {
			clusterErrors[g][k] = math.Sqrt(inference.Variance(contrast.Weights))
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
	for at, row := range f.Kept {
		voter.Mix(int32(at), mixing)
		record(row)
	}
	for at, row := range f.Held {
		f.Vote(e.problem, t, at, mixing)
		record(row)
	}
	return out, nil
}

func (e *ensemble) addMember(index int, m member) error {
	share, p := 1/float64(e.Blend.Members), e.problem.Sample.Columns
	floats.AddScaled(e.beta[index%kinds], kinds*share, m.Beta)
	floats.AddScaled(e.errors, share, m.Errors)
	floats.AddScaled(e.logDispersion, share, m.LogDispersion)
	for _, row := range e.folds[index%selection.Folds].Held {
		floats.AddScaled(e.heldOut[index%kinds][row*p:(row+1)*p], 1.0/membersPerFold, m.Beta[row*p:(row+1)*p])
	}
	for k, contrast := range e.Contrasts() {
		global := contrast.Of(e.problem.Global.Beta)
		for row := range m.LogDispersion {
			deviation := contrast.Of(m.Beta[row*p:(row+1)*p]) - global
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
	err = task.Map(ctx, "field folds", len(e.folds), func(_ context.Context, i int) ([]float64, error) {
		return smooth.Without(e.folds[i].Held, prior, p.Sample, p.Global), nil
	}, func(i int, deviations []float64) error {
		for _, row := range e.folds[i].Held {
			copy(heldOut[row*columns:(row+1)*columns], deviations[row*columns:])
		}
		return nil
	})
	return smooth, heldOut, err
}

// blend writes one row's coefficients.
func (e *ensemble) blend(out []float64, weights shares, members [kinds][]float64, deviations []float64, row int) {
	for j, global := range e.problem.Global.Beta {
		at := row*len(out) + j
		smooth := global + deviations[at]
		out[j] = smooth
		for kind, weight := range weights {
			out[j] += weight * (members[kind][at] - smooth)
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
				loss += e.HeldOutLoss(s, int32(row), beta)
			}
			if loss < least {
				best, least = weights, loss
			}
		}
	}
	return best
}

func (e *ensemble) surface(weights shares, smooth field.Field, order []int) *method.Surface {
	p, share := e.problem.Sample.Columns, e.Blend.Share
	s, mean := method.NewSurface(len(order), p), make([]float64, p)
	s.Spread = make([]float64, len(s.Beta))
	contrasts := e.Contrasts()
	for at, row := range order {
		e.blend(s.Beta[row*p:(row+1)*p], weights, e.beta, smooth.Deviations, at)
		copy(s.Errors[row*p:(row+1)*p], e.errors[at*p:])
		e.blend(mean, shares{0.5, 0.5}, e.beta, smooth.Deviations, at)
		for k, contrast := range contrasts {
			deviation := contrast.Of(mean) - contrast.Of(e.problem.Global.Beta)
			s.Spread[row*p+k] = math.Sqrt(max(e.squares[at*p+k]-deviation*deviation, 0))
		}
		if e.problem.Sample.Family.Dispersed() {
			s.Dispersion[row] = math.Exp(share*e.logDispersion[at] + (1-share)*math.Log(smooth.Dispersion))
		}
	}
	return s
}
