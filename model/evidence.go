package model

// Verdict says how slopes vary over the map.
type Verdict string

// The verdicts.
const (
	ConstantSlopes Verdict = "constant" // one set of slopes serves
	SmoothSlopes   Verdict = "smooth"   // they drift, so borders mean little
	RegionalSlopes Verdict = "regions"  // they change at borders
)

// Evidence says how far a fit's map can be believed.
type Evidence struct {
	Alpha   float64
	Verdict Verdict
	// HeldOut is the mean held-out deviance of the model that each verdict stands for.
	HeldOut struct{ Constant, Smooth, Regions float64 }
	Terms   []TermEvidence // the Varying terms, in Data's order

	// Agreement is, for each fitted row, the share of independent searches that put it in its cluster.
	// It is nil for a method without clusters.
	Agreement []float64
	// Signs holds, by Terms and then by fitted row, the sign of a slope that
	// differs from zero at the false-discovery rate Alpha, or 0.
	Signs [][]int8
}

// TermEvidence is the test that one slope is the same everywhere.
type TermEvidence struct {
	Term   string
	P      float64
	Varies bool // P is at most Alpha
}
