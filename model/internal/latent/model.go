// Package latent fits the latent Gaussian model behind version 2:
//
//	η_i = offset_i + x_iᵀ(β + δ_{g_i}) + Σ_k x_ik u_k(s_i) + Σ_k f_k(x_ik) + h_{spot_i} + e_i.
//
// β is common to all rows, δ_g is cluster g's departure from it, u_0 is the shared surface, the
// other u_k are slopes' fields, f_k is a shared curve, h is the height of a hot spot and e is the fine process.
// All but β have normal priors about zero, whose variances maximise Laplace's approximation to the marginal
// likelihood. That likelihood also says whether a set of clusters earns its place.
package latent

import (
	"math"
	"slices"

	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/latent/lattice"
	"github.com/scrpipe/scrpipe/model/internal/linalg/frontal"
)

// Structure says which parts a model has.
type Structure struct {
	// Fields holds how many functions of the basis the field of each column has; the first is the surface.
	Fields   []int    `json:"fields,omitempty"`
	Curves   []*Curve `json:"curves,omitempty"`
	Clusters Grouping `json:"clusters,omitzero"`
	Spots    Grouping `json:"spots,omitzero"`
	Panel    Panel    `json:"panel,omitzero"`
	// Spacing, if above 0, adds the fine process, and is the unit of its range. A panel has none.
	Spacing float64 `json:"spacing,omitempty"`
	// Linked measures the fine process's distances along the neighbour graph, which knows of rivers and bays.
	Linked bool `json:"linked,omitempty"`
	// Ridge gives the common slopes a variance, in place of a flat prior. Only stored models have it.
	Ridge bool `json:"ridge,omitempty"`
}

// Kind is a part of the model.
type Kind uint8

// The kinds of part.
const (
	Common Kind = iota
	Cluster
	Field
	Bend
	Tail
	Spot
	Wiggle // of a smooth term, in all clusters
	Period
	Place // its lasting effect at level 0, and its drift at level 1
	Slope // the common slopes, under Ridge
	Fine  // the process's variance at level 0, and its range at level 1
	Own   // each row's own effect, which the family holds
	Lag   // recent responses, at a level for each reach
	Past  // of the covariates that go with them; see [Changing]
)

// Component names a set of coefficients that share a prior variance.
type Component struct {
	Kind   Kind `json:"kind"`
	Column int  `json:"column"` // of the sample
	Level  int  `json:"level"`  // of a field
}

// part is a term of the system.
type part struct {
	kind   Kind
	column int
	term   frontal.Term
}

// Model is a structure laid over some rows. It holds a factor, so each goroutine needs its own.
type Model struct {
	Structure
	Sample *glm.Sample

	grid       *lattice.Grid
	system     *frontal.System
	doubt      []float64 // of a restored fit
	parts      []part
	components []Component // the first is Common, whose variance is not learnt
	member     []int32     // each column's component
	periods    *periodTerm // nil outside a panel
	lags       *lagTerm    // nil without Panel.Recent
}

// New plans the model. The grid must be laid over the sample's rows.
func New(sample *glm.Sample, grid *lattice.Grid, s Structure) *Model {
	m := &Model{Structure: s, Sample: sample, grid: grid, components: []Component{{Kind: Common}}}
	m.add(Common, 0, &grouped{Grouping{Count: 1}, sample.Row, sample.Columns}, func(j int) Component {
		return m.ofColumn(Common, j)
	})
	if s.Clusters.Count > 1 {
		m.add(Cluster, 0, &grouped{s.Clusters, sample.Row, sample.Own}, func(j int) Component {
			return m.ofColumn(Cluster, j%sample.Own)
		})
	}
	for column, functions := range s.Fields {
		if functions == 0 {
			continue
		}
		field := &lattice.Field{Grid: grid, Functions: functions, Covariates: sample.Row, Column: column}
		m.add(Field, column, field, func(j int) Component { return Component{Field, column, int(field.Levels()[j])} })
	}
	for _, curve := range s.Curves {
		m.add(Bend, curve.Column, bent{curve.Tabulate(), sample}, func(j int) Component {
			if j < tails {
				return Component{Kind: Tail, Column: curve.Column}
			}
			return Component{Kind: Bend, Column: curve.Column}
		})
	}
	if s.Spots.Count > 0 {
		m.add(Spot, 0, &grouped{s.Spots, sample.Row, 1}, func(int) Component {
			return Component{Kind: Spot}
		})
	}
	if s.Spacing > 0 {
		m.components = append(m.components, fineVariance, fineRange)
	}
	if s.Panel.Periods > 0 {
		m.addPanel()
	}
	terms := make([]frontal.Term, len(m.parts))
	for t, p := range m.parts {
		terms[t] = p.term
	}
	m.system = frontal.New(grid.Tree, terms)
	return m
}

// ofColumn is the component of a common or a cluster's coefficient.
func (m *Model) ofColumn(kind Kind, column int) Component {
	for _, span := range m.Sample.Wiggles {
		if column >= span.From && column < span.To {
			return Component{Wiggle, span.From, int(kind)}
		}
	}
	if kind == Common && column > 0 && m.Ridge {
		return Component{Kind: Slope}
	}
	if kind == Common {
		return Component{Kind: Common}
	}
	return Component{Kind: kind, Column: column}
}

func (m *Model) add(kind Kind, column int, term frontal.Term, componentOf func(j int) Component) {
	m.parts = append(m.parts, part{kind, column, term})
	at := 0
	for j := range term.Width() {
		c := componentOf(j)
		if m.components[at] != c {
			at = slices.Index(m.components, c)
		}
		if at < 0 {
			at, m.components = len(m.components), append(m.components, c)
		}
		m.member = append(m.member, int32(at))
	}
}

// Width is the number of coefficients.
func (m *Model) Width() int { return m.system.Width() }

// Probe picks the parts that keep accepts.
func (m *Model) Probe(keep func(kind Kind, column int) bool) frontal.Probe {
	probe := frontal.Probe{Terms: []int{}}
	for t, p := range m.parts {
		if keep(p.kind, p.column) {
			probe.Terms = append(probe.Terms, t)
		}
	}
	return probe
}

// Start is the first coefficient of a part, or -1 if the model lacks it.
func (m *Model) Start(kind Kind, column int) int {
	for t, p := range m.parts {
		if p.kind == kind && p.column == column {
			return m.system.Start(t)
		}
	}
	return -1
}

// System gives access to the design and its latest factor.
func (m *Model) System() *frontal.System { return m.system }

// unit is the square of a large change in η, to which all prior variances are relative: σ² or 1.
func (m *Model) unit(dispersion float64) float64 {
	return 1 / m.Sample.UnitPrecision(&glm.Params{Dispersion: dispersion})
}

// precisions returns each coefficient's prior precision.
func (m *Model) precisions(logVariances []float64, dispersion float64) []float64 {
	byComponent, unit := make([]float64, len(logVariances)), m.unit(dispersion)
	for c, logVariance := range logVariances {
		byComponent[c] = math.Exp(-logVariance) / unit
	}
	precisions := make([]float64, len(m.member))
	for j, c := range m.member {
		precisions[j] = byComponent[c]
	}
	return append(precisions, m.periods.marginalPrecisions(m.periods.scales(logVariances, unit))...)
}

// TiedPrior is the joint prior of a panel's periods under the variances of a fit.
func (m *Model) TiedPrior(f *Fit) frontal.Tied {
	return m.periods.prior(m.periods.scales(m.inherit(f.Variances), m.unit(f.Dispersion)))
}

// Precisions returns each coefficient's prior precision under the variances of a fit.
func (m *Model) Precisions(f *Fit) []float64 {
	return m.precisions(m.inherit(f.Variances), f.Dispersion)
}

// IsLevel picks the surface and its hot spots.
func IsLevel(kind Kind, column int) bool {
	return kind == Field && column == 0 || kind == Spot
}

// AnyComponent accepts every component.
func AnyComponent(Component) bool { return true }

// Pinned multiplies a prior precision so far that the data cannot move the coefficient from its mean.
const Pinned = 1e24
