package method

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/internal/catalog"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/model/internal/design"
	"github.com/scrpipe/scrpipe/model/internal/glm"
)

// Model is a fit as its method sees it.
type Model struct {
	// From the table.
	Line     catalog.Method
	Response catalog.Family
	Family   glm.Family

	// As in model.Model.
	Settings           Settings
	Terms, SmoothTerms []string
	Clusters           []Cluster
	Labels             []int32
	Candidate          Candidate
	Selection          []Candidate
	ChosenBy           Choice
	Window             Window
	Blend              *Blend
	Scales             []Scale
	Common             *Common
	Warnings           []string

	// Saved for estimates and predictions, on the standardised scale.
	Design  *design.Design
	Global  *glm.Params   // the regression with one cluster
	Params  []*glm.Params // by Clusters; a method may leave it nil
	Surface *Surface      // a method may leave it nil
	Own     *Saved        // whatever else the method keeps
}

// Warn adds a warning.
func (m *Model) Warn(format string, args ...any) {
	m.Warnings = append(m.Warnings, fmt.Sprintf(format, args...))
}

// Clamps reports whether new rows' terms are held to the fitted range.
func (m *Model) Clamps() bool { return m.Settings.Clamp && m.Response.Link == catalog.Log }

// Extrapolates reports whether new rows' terms must be taken as they are.
func (m *Model) Extrapolates() bool { return m.Settings.Linear && m.Response.Link == catalog.Log }

// Contrasts lists the reported coefficients, in the order of Terms.
func (m *Model) Contrasts() []design.Contrast { return m.Design.Contrasts(m.Settings.Standardize) }

// Sample is the data's design and response. If clamped is not nil, values are held to
// the fitted range and the rows that this touched are marked.
func (m *Model) Sample(data Data, clamped []bool) *glm.Sample {
	return glm.NewSample(m.Family, m.Design.Layout, glm.Rows{
		X: m.Design.Matrix(data.Terms, Rows(data), nil, clamped),
		Y: data.Response, Offset: data.Offset, Trials: data.Trials, Weights: m.Design.Weights(data.Weights),
	})
}

// OrderedSample is the sample of the given rows of the data.
func (m *Model) OrderedSample(data Data, order []int) *glm.Sample {
	return glm.NewSample(m.Family, m.Design.Layout, glm.Rows{
		X: m.Design.Matrix(data.Terms, len(order), order, nil),
		Y: glm.Pick(data.Response, order), Offset: glm.Pick(data.Offset, order),
		Trials: glm.Pick(data.Trials, order), Weights: m.Design.Weights(glm.Pick(data.Weights, order)),
	})
}

// sigmaFloor is the least σ of a local fit, as a share of the global model's.
// Without one, a few rows that are fitted exactly would have an infinite likelihood.
const sigmaFloor = 1e-3

// Anchor fits Global to the sample unless the model has it, and sets the sample's floor of σ from it.
func (m *Model) Anchor(sample *glm.Sample) {
	if m.Global == nil {
		m.Global = FitGlobal(sample)
	}
	sample.SigmaFloor = max(sample.SigmaFloor, sigmaFloor*m.Global.Dispersion)
}

// CheckGlobal refuses a global regression that did not converge, since all else starts from it.
func (m *Model) CheckGlobal() error {
	if m.Global.Status != glm.Converged {
		return Unusable("the regression of all rows together", m.Global.Status)
	}
	return nil
}

// Unusable is the error of a regression that gave no result.
func Unusable(subject string, status glm.Status) error {
	return fault.NoFit.Errorf("%s %s; look for extreme values in the response, the terms and the offset",
		subject, status)
}

// FitGlobal fits one regression to all rows.
func FitGlobal(sample *glm.Sample) *glm.Params {
	solver := glm.NewSolver(sample)
	everyone := sample.Everyone(sample.Start())
	everyone.Params = solver.Fit(everyone)[0]
	// The first fit ends with the rounding error of its distant start.
	return solver.Fit(everyone)[0]
}

// HeldOutLoss is the deviance of a row that is predicted as a new row would be.
// It uses the global dispersion for all rivals, so that their losses compare.
func (m *Model) HeldOutLoss(s *glm.Sample, row int32, beta []float64) float64 {
	x := s.Row(row)
	if m.Clamps() {
		x = m.Design.ClampRow(x)
	}
	mean := s.Family.Mean(s.Offset(row)+floats.Dot(x, beta), s.Trials(row))
	return s.Deviance(row, mean, m.Global.Dispersion)
}

// SetLikelihood fills in a candidate's likelihood and the criteria that follow from it.
func SetLikelihood(c *Candidate, logLik, dimension float64, rows int) {
	c.LogLik, c.Dimension = logLik, dimension
	c.BIC = -2*logLik + math.Log(float64(rows))*dimension
	c.AIC = -2*logLik + 2*dimension
}

// Surface holds parameters that differ at every fitted row, row by row.
type Surface struct {
	Beta       []float64 `json:"beta"`
	Errors     []float64 `json:"errors"` // by Model.Terms; negative where there is none
	Spread     []float64 `json:"spread,omitempty"`
	Dispersion []float64 `json:"dispersion"`
	// Variance, which may be nil, is what a prediction interval adds for the row's linear predictor.
	Variance []float64 `json:"variance,omitempty"`
}

// NewSurface returns a surface of zeros, with no spread.
func NewSurface(rows, columns int) *Surface {
	return &Surface{
		Beta: make([]float64, rows*columns), Errors: make([]float64, rows*columns), Dispersion: make([]float64, rows),
	}
}

// SoundSurface reports whether a stored model has a surface of the right shape.
func (m *Model) SoundSurface(rows int) bool {
	s, cells, spread := m.Surface, rows*m.Design.Layout.Columns, 0
	if m.Line.Has(catalog.Blended) {
		spread = cells
	}
	return s != nil && len(m.SmoothTerms) == 0 &&
		len(s.Beta) == cells && len(s.Errors) == cells && len(s.Spread) == spread && len(s.Dispersion) == rows &&
		(s.Variance == nil || len(s.Variance) == rows)
}

// NewTable returns zeros, indexed [column][row].
func NewTable(columns, rows int) (table [][]float64) {
	for range columns {
		table = append(table, make([]float64, rows))
	}
	return table
}
