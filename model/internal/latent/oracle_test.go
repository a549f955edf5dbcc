package latent

import (
	"encoding/csv"
	"encoding/json"
	"math"
	"os"
	"slices"
	"strconv"
	"testing"

	"github.com/scrpipe/scrpipe/model/internal/glm"
	"github.com/scrpipe/scrpipe/model/internal/latent/lattice"
	"github.com/scrpipe/scrpipe/model/internal/linalg/dense"
)

// oracle is one of R's fits, from testdata/oracle.R.
type oracle struct {
	Part, Family                  string
	Slope, SE, Dispersion, LogLik float64
	Theta, Eta                    []float64
	EtaSE                         []float64 `json:"eta_se"`
}

// eachOracle runs a test on each of R's fits, with our model of the same data.
func eachOracle(t *testing.T, test func(t *testing.T, want oracle, m *Model, start *Fit, frame lattice.Frame)) {
	const trials = 20
	var fits []oracle
	text, err := os.ReadFile("testdata/oracle.json")
	if err != nil || json.Unmarshal(text, &fits) != nil {
		t.Fatal("cannot read the fits:", err)
	}
	file, err := os.Open("testdata/oracle.csv")
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	records, err := csv.NewReader(file).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	for _, want := range fits {
		t.Run(want.Part+"/"+want.Family, func(t *testing.T) {
			var rows glm.Rows
			var points [][3]float64
			groups := Grouping{Count: 12}
			for _, record := range records[1:] {
				value := func(column string) float64 {
					number, _ := strconv.ParseFloat(record[slices.Index(records[0], column)], 64)
					return number
				}
				rows.X, rows.Y = append(rows.X, 1, value("x")), append(rows.Y, value(want.Part+" "+want.Family))
				rows.Trials, groups.Labels = append(rows.Trials, trials), append(groups.Labels, int32(value("group")))
				points = append(points, [3]float64{value("east"), value("north")})
			}
			family := testFamilies[slices.IndexFunc(testFamilies, func(f testFamily) bool { return f.name == want.Family })]
			sample, frame := glm.NewSample(family.code, glm.Layout{Columns: 2, Own: 2, Slopes: 1}, rows), lattice.NewFrame(points)
			basis := lattice.NewBasis(frame, points, 161)
			grid := basis.Lay(points)
			m := New(sample, grid, map[string]Structure{
				"clusters": {Clusters: groups}, "fine": {Spacing: grid.Spacing()}, "surface": {Fields: []int{len(basis.Levels())}},
			}[want.Part])
			test(t, want, m, Begin(sample, &glm.Params{Beta: []float64{1, 0.4}, Dispersion: family.dispersion}), frame)
		})
	}
}

func slopeOf(m *Model) dense.Matrix {
	slope := dense.New(m.Width(), 1)
	slope.Row(1)[0] = 1
	return slope
}

func TestModelAtTheirVariancesMatchesGlmmTMB(t *testing.T) {
	eachOracle(t, func(t *testing.T, want oracle, m *Model, start *Fit, frame lattice.Frame) {
		if want.Theta == nil {
			return
		}
		start.Dispersion = want.Dispersion
		unit := m.unit(want.Dispersion)
		logs := []float64{2*want.Theta[0] - math.Log(unit), 2*want.Theta[1] - math.Log(unit)}
		if want.Part == "fine" {
			logs[1] = want.Theta[1] - math.Log(m.Spacing*frame.Width/(1<<20))
		}
		start.Variances = []Variance{{Component: m.components[1], Log: logs[0]}, {Component: m.components[2], Log: logs[1]}}
		fit, err := m.Fit(t.Context(), start, toTheEnd)
		if err != nil {
			t.Fatal(err)
		}
		// R's priors for the two common coefficients are flat, with density 1.
		restricted := fit.LogMarginal - logPrior(m, fit) + math.Log(2*math.Pi/m.Precisions(fit)[0]/unit)
		// glmmTMB takes the observed information, which is ours only where the link is canonical.
		tolerance := 0.005
		if want.Dispersion > 0 && !m.Sample.IsGaussian() {
			tolerance = 0.01 * float64(m.Sample.Len())
		}
		if math.Abs(restricted-want.LogLik) > tolerance || math.Abs(fit.Coefficients[1]-want.Slope) > 0.01*want.SE {
			t.Errorf("the log-likelihood is %v and the slope %v, want %v and %v",
				restricted, fit.Coefficients[1], want.LogLik, want.Slope)
		}
	})
}

// Our variances have priors, and our surface another basis, so the whole fits agree only within their errors.
func TestWholeFitAgreesWithR(t *testing.T) {
	eachOracle(t, func(t *testing.T, want oracle, m *Model, start *Fit, _ lattice.Frame) {
		fit, err := m.Fit(t.Context(), start, Options{Limit: 50, Tolerance: 1e-3, Tune: true})
		if err != nil {
			t.Fatal(err)
		}
		extra, err := m.Doubt(t.Context(), fit, nil, slopeOf(m))
		if err != nil {
			t.Fatal(err)
		}
		se := math.Sqrt(m.system.Covariance(slopeOf(m)).Row(0)[0] + extra[0])
		if math.Abs(fit.Coefficients[1]-want.Slope) > 0.25*want.SE || se < 0.9*want.SE || se > 1.2*want.SE {
			t.Errorf("the slope is %v ± %v, want %v ± %v", fit.Coefficients[1], se, want.Slope, want.SE)
		}
		squares := 0.0
		for row, eta := range want.Eta {
			z := (fit.Eta[row] - eta) / want.EtaSE[row]
			squares += z * z / float64(len(want.Eta))
		}
		if math.Sqrt(squares) > 0.5 {
			t.Errorf("η differs from mgcv's by %v of its standard error", math.Sqrt(squares))
		}
	})
}
