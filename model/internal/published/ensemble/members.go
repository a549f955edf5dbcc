package ensemble

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/method"
	"github.com/scrpipe/scrpipe/model/internal/published/search"
	"github.com/scrpipe/scrpipe/model/internal/published/selection"
)

// Members are of two kinds. Graph cuts find sharp borders but merge away faint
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
	// Members' labels need not settle: their differences are what averaging feeds on.
	memberIterations = 10
)

// member is one partition's parameters at every row, row by row.
type member struct {
	Beta, Errors, LogDispersion []float64
	Status                      glm.Status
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
	out := member{make([]float64, n*p), make([]float64, n*p), make([]float64, n), t.Status()}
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
	share, p, kind := 1/float64(e.Blend.Members), e.problem.Sample.Columns, index%kinds
	if m.Status != glm.Converged {
		e.unsolved++
	}
	floats.AddScaled(e.beta[kind], kinds*share, m.Beta)
	floats.AddScaled(e.logDispersion, share, m.LogDispersion)
	for _, row := range e.folds[index%selection.Folds].Held {
		floats.AddScaled(e.heldOut[kind][row*p:(row+1)*p], 1.0/membersPerFold, m.Beta[row*p:(row+1)*p])
	}
	for k, contrast := range e.Contrasts() {
		global := contrast.Of(e.problem.Global.Beta)
		for row := range m.LogDispersion {
			deviation := contrast.Of(m.Beta[row*p:(row+1)*p]) - global
			e.squares[row*p+k] += share * deviation * deviation
			plugIn := m.Errors[row*p+k]
			e.moments[kind][row*p+k] += kinds * share * (deviation*deviation + plugIn*plugIn)
		}
	}
	return nil
}
