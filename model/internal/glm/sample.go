package glm

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat"
)

// Layout says what the columns of a design are: the intercept, then Slopes
// columns that penalties act on, then any smooth terms, then the shared columns.
type Layout struct {
	Columns int    `json:"columns"`
	Own     int    `json:"own"` // columns with a coefficient in each group
	Slopes  int    `json:"slopes"`
	Wiggles []Span `json:"wiggles,omitempty"` // the penalised columns of each smooth term
}

// Span is the columns From up to, but not including, To.
type Span struct {
	From int `json:"from"`
	To   int `json:"to"`
}

// Rows is the raw material of a [Sample]. Offset, Trials and Weights may be nil, and so
// may Y when the rows are only predicted.
type Rows struct {
	X                 []float64 // row by row
	Y, Offset, Trials []float64
	// Weights are prior weights above 0, as in R: they divide a Gaussian row's
	// variance, and multiply a row's log density in the other families.
	Weights []float64
}

// Sample is a design and its response. It is safe to read in parallel.
type Sample struct {
	Layout
	Family Family
	// SigmaFloor is the least σ of a Gaussian fit.
	SigmaFloor float64
	// FixedDispersion holds each group's dispersion where it starts, and does not count it as a parameter.
	FixedDispersion bool

	x, y, offset, trials, weights []float64
	meanWeight                    float64

	constant []float64 // the part of the log density that is free of parameters
	counts   []float64 // negbin: the distinct responses, rising
	level    []int32   // negbin: each row's index into counts
}

// NewSample keeps the slices it is given.
func NewSample(family Family, layout Layout, rows Rows) *Sample {
	s := Sample{Layout: layout, Family: family, x: rows.X, offset: rows.Offset, trials: rows.Trials, meanWeight: 1}
	if len(rows.Weights) > 0 {
		s.weights, s.meanWeight = rows.Weights, stat.Mean(rows.Weights, nil)
	}
	return s.WithResponse(rows.Y)
}

// WithResponse returns the same design with another response.
func (s *Sample) WithResponse(y []float64) *Sample {
	other := *s
	other.y = y
	if y != nil {
		s.Family.prepare(&other)
	}
	return &other
}

// WithFamily returns the same rows under another family.
func (s *Sample) WithFamily(family Family) *Sample {
	if family == s.Family {
		return s
	}
	other := *s
	other.Family = family
	return other.WithResponse(s.y)
}

// Subset copies the given rows into a new sample.
func (s *Sample) Subset(rows []int) *Sample {
	other := *s
	other.x = make([]float64, 0, len(rows)*s.Columns)
	for _, row := range rows {
		other.x = append(other.x, s.Row(int32(row))...)
	}
	other.offset, other.trials, other.weights = Pick(s.offset, rows), Pick(s.trials, rows), Pick(s.weights, rows)
	return other.WithResponse(Pick(s.y, rows))
}

// Pick returns the values at the given rows; nil stays nil.
func Pick[T any](values []T, rows []int) []T {
	if values == nil {
		return nil
	}
	picked := make([]T, len(rows))
	for k, row := range rows {
		picked[k] = values[row]
	}
	return picked
}

// Len is the number of rows.
func (s *Sample) Len() int { return len(s.x) / s.Columns }

// Matrix is the whole design, row by row. It must not be changed.
func (s *Sample) Matrix() []float64 { return s.x }

// Row is one row of the design.
func (s *Sample) Row(row int32) []float64 {
	at := int(row) * s.Columns
	return s.x[at : at+s.Columns]
}

// Response is one row's observed value.
func (s *Sample) Response(row int32) float64 { return s.y[row] }

// Offset is one row's offset.
func (s *Sample) Offset(row int32) float64 {
	if s.offset == nil {
		return 0
	}
	return s.offset[row]
}

// Trials is one row's number of binomial trials.
func (s *Sample) Trials(row int32) float64 {
	if s.trials == nil {
		return 1
	}
	return s.trials[row]
}

// Weight is one row's prior weight.
func (s *Sample) Weight(row int32) float64 {
	if s.weights == nil {
		return 1
	}
	return s.weights[row]
}

// Deviance is one row's unit deviance at the given mean, times its prior weight.
func (s *Sample) Deviance(row int32, mean, dispersion float64) float64 {
	return s.Weight(row) * s.Family.Deviance(s.y[row], mean, s.Trials(row), dispersion)
}

// Draw samples one row's response. Only a Gaussian row's distribution depends on its prior weight.
func (s *Sample) Draw(rng *rand.Rand, row int32, mean, dispersion float64) float64 {
	if s.IsGaussian() {
		dispersion /= math.Sqrt(s.Weight(row))
	}
	return s.Family.Draw(rng, mean, s.Trials(row), dispersion)
}

// AtLimit says, in words for a user, whether a fitted dispersion is at the end
// of its range, and gives the value to report. Otherwise caution is empty.
func (s *Sample) AtLimit(dispersion float64) (reported float64, caution string) {
	if s.FixedDispersion {
		return dispersion, ""
	}
	return s.Family.atLimit(s, dispersion)
}

// Eta is one row's linear predictor, offset included.
func (s *Sample) Eta(beta []float64, row int32) float64 {
	eta := s.Offset(row)
	x := s.Row(row)
	for j, b := range beta[:len(x)] {
		eta += b * x[j]
	}
	return eta
}

// Mean is one row's expected response.
func (s *Sample) Mean(beta []float64, row int32) float64 {
	return s.Family.Mean(s.Eta(beta, row), s.Trials(row))
}

// LogDensity is log f(y | x; p) for one row. p must be bound to s.
func (s *Sample) LogDensity(p *Params, row int32) float64 {
	density := s.Family.logDensity(s, p, row, s.Eta(p.Beta, row))
	if s.weights == nil {
		return density
	}
	return s.weighDensity(p, row, density)
}

// weighDensity turns the log density of a row of weight 1 into that of the given row.
func (s *Sample) weighDensity(p *Params, row int32, density float64) float64 {
	if s.IsGaussian() {
		return p.Peak + s.constant[row] + s.weights[row]*(density-p.Peak)
	}
	return s.weights[row] * density
}

// RowLogDensity is LogDensity for parameters that are not bound and serve one row only.
func (s *Sample) RowLogDensity(p *Params, row int32) float64 {
	one := s.Subset([]int{int(row)})
	return one.LogDensity(one.Bind(p), 0)
}

// Scoring returns a row's weight and the change in eta that it asks for, in one step of
// Fisher scoring (McCullagh and Nelder, 1989, §2.5): the information, and the score over it.
func (s *Sample) Scoring(row int32, eta, dispersion float64) (weight, change float64) {
	const anyLength = 1e6 // keeps a count far above its mean from overflowing the response
	return s.scoring(row, eta, dispersion, anyLength)
}

// Working is Scoring with the change on a log or logit scale kept short by raising the weight, which leaves
// their product, the score, as it is. It suits a step, but overstates the information in rare events.
func (s *Sample) Working(row int32, eta, dispersion float64) (weight, change float64) {
	const longest = 2 // a factor of e² in the mean, about as far as the weights hold
	return s.scoring(row, eta, dispersion, longest)
}

func (s *Sample) scoring(row int32, eta, dispersion, longest float64) (weight, change float64) {
	const leastWeight = 1e-12 // keeps the division finite where the mean underflows
	trials := s.Trials(row)
	mean := s.Family.Mean(eta, trials)
	weight = s.Family.Information(mean, trials, dispersion)
	if s.IsGaussian() {
		return weight * s.Weight(row), s.y[row] - mean
	}
	score := s.Family.score(s.y[row], mean, trials, dispersion)
	weight = max(weight, math.Abs(score)/longest, leastWeight)
	return weight * s.Weight(row), score / weight
}

// Ceiling bounds LogDensity from above at the cost of a look-up.
func (s *Sample) Ceiling(p *Params, row int32) float64 {
	peak := p.Peak
	if s.level != nil {
		peak = p.ByLevel[s.level[row]].Peak
	}
	if s.weights == nil {
		return peak
	}
	return s.weighDensity(p, row, peak)
}

// Envelope returns parameters, fit only for Ceiling, that bound all the given ones.
func (s *Sample) Envelope(all []*Params) *Params {
	top := &Params{Peak: all[0].Peak, ByLevel: slices.Clone(all[0].ByLevel)}
	for _, p := range all[1:] {
		top.Peak = max(top.Peak, p.Peak)
		for level := range top.ByLevel {
			top.ByLevel[level].Peak = max(top.ByLevel[level].Peak, p.ByLevel[level].Peak)
		}
	}
	return top
}

// Start returns a first guess for a fit to the whole sample.
func (s *Sample) Start() *Params {
	p := &Params{Beta: make([]float64, s.Columns)}
	p.Beta[0], p.Dispersion = s.Family.start(s)
	for range s.Wiggles {
		p.Smoothing = append(p.Smoothing, s.UnitPrecision(p))
	}
	return s.Bind(p)
}

// UnitPrecision is the inverse square of a large change in the linear
// predictor: 1/σ² for a Gaussian row of mean weight, and 1 on a log or logit scale.
func (s *Sample) UnitPrecision(p *Params) float64 {
	if s.IsGaussian() {
		return s.meanWeight / (p.Dispersion * p.Dispersion)
	}
	return 1
}

// IsGaussian reports whether the link is the identity and the dispersion is σ.
func (s *Sample) IsGaussian() bool { return s.Family == Family(Gaussian{}) }

// Bind returns a copy of p, which may come from another sample or from
// storage, that is ready for this sample's densities.
func (s *Sample) Bind(p *Params) *Params {
	bound := *p
	s.Family.bind(s, &bound)
	return &bound
}

// BindAll binds each of the parameters.
func (s *Sample) BindAll(all []*Params) []*Params {
	bound := make([]*Params, len(all))
	for g, p := range all {
		bound[g] = s.Bind(p)
	}
	return bound
}

// Params is one group's fit. It is never changed once a solver has returned it.
type Params struct {
	Beta       []float64 `json:"beta"` // shared columns repeat in every group
	Dispersion float64   `json:"dispersion"`
	Smoothing  []float64 `json:"smoothing,omitempty"` // the precision of each smooth term's wiggles
	// Dimension is the effective number of the group's own parameters, dispersion included.
	Dimension float64 `json:"dimension"`
	Status    Status  `json:"status,omitempty"`

	// What Bind caches. The fields are exported because a task's result must be a plain record.
	Peak, Inverse float64      `json:"-"`
	ByLevel       []levelTerms `json:"-"`
}

type levelTerms struct{ Constant, Peak float64 }

func (p *Params) clone() *Params {
	return &Params{Beta: slices.Clone(p.Beta), Dispersion: p.Dispersion, Smoothing: p.Smoothing, Dimension: p.Dimension}
}

// Group is a set of rows that share parameters.
type Group struct {
	Rows    []int32
	Weights []float64 // by position in Rows; nil means 1
	Params  *Params   // where to start
}

// Everyone is the group of all rows.
func (s *Sample) Everyone(start *Params) Group {
	rows := make([]int32, s.Len())
	for i := range rows {
		rows[i] = int32(i)
	}
	return Group{Rows: rows, Params: start}
}
