package summary

import "github.com/scrpipe/scrpipe/model"

// Evidence says how far the map can be believed.
type Evidence struct {
	Verdict model.Verdict `json:"verdict"`
	Alpha   float64       `json:"alpha"`
	// Agreement is the mean share of plausible maps that put a location in its cluster.
	// It does not exist for a method without clusters.
	Agreement Number                  `json:"agreement"`
	Terms     map[string]TermEvidence `json:"terms"`
	HeldOut   HeldOut                 `json:"held_out"`
}

// TermEvidence is the test that one slope is the same everywhere.
type TermEvidence struct {
	P      Number `json:"p"`
	Varies bool   `json:"varies"`
	// Positive and Negative are the shares of fitted rows whose slope has that sign at the false-discovery rate.
	Positive Number `json:"positive"`
	Negative Number `json:"negative"`
}

// HeldOut is the mean leave-one-out deviance of the model that each verdict stands for, as tuned on all rows.
type HeldOut struct {
	Constant Number `json:"constant"`
	Smooth   Number `json:"smooth"`
	Regions  Number `json:"regions"`
}
