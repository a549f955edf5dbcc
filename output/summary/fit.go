package summary

import "github.com/scrpipe/scrpipe/model"

// Model says what was fitted.
type Model struct {
	Family    model.Family    `json:"family"`
	Method    model.Method    `json:"method"`
	Search    model.Search    `json:"search"`
	Criterion model.Criterion `json:"criterion"`
	Response  string          `json:"response"`
	Exposure  string          `json:"exposure,omitempty"`
	Terms     []string        `json:"terms"`
	Shared    []string        `json:"shared,omitempty"` // those of Terms with one coefficient for all clusters
	Smooth    []string        `json:"smooth,omitempty"`
	// Standardized coefficients are per sample standard deviation, about the mean.
	Standardized bool    `json:"standardized"`
	Phi          float64 `json:"phi"`
	Delta        float64 `json:"delta"`
	Seed         uint64  `json:"seed"`

	// The keys below are absent unless the study uses what they describe.

	Version int `json:"version,omitempty"` // of the study, from 2 on
	// Scale is the function applied to the response, such as log, or "expression" for another formula.
	Scale      string           `json:"scale,omitempty"`
	Weights    string           `json:"weights,omitempty"`
	Labels     map[string]Label `json:"labels,omitempty"`
	Background model.Background `json:"background,omitzero"`
	Downweight bool             `json:"downweight,omitempty"`
	Shrink     bool             `json:"shrink,omitempty"`
	AutoGroups bool             `json:"auto_groups,omitempty"`
	AutoPhi    bool             `json:"auto_phi,omitempty"`
	Interval   float64          `json:"interval,omitempty"` // the level of prediction intervals
	Contiguous bool             `json:"contiguous,omitempty"`
	MinTotal   *Total           `json:"min_total,omitempty"`
}

// Label is how a variable is shown to readers. Any part may be empty.
type Label struct {
	Label string `json:"label,omitempty"`
	Unit  string `json:"unit,omitempty"`
	// Per is the step for which a term's effect is stated, if the study chose one.
	Per float64 `json:"per,omitempty"`
}

// Total is the least sum of a column in a cluster.
type Total struct {
	Column string  `json:"column"`
	Value  float64 `json:"value"`
}

// Regression is one set of coefficients with its plug-in standard errors.
type Regression struct {
	Coefficients ByTerm `json:"coefficients"`
	SE           ByTerm `json:"se"`
	Dispersion   Number `json:"dispersion"` // σ or ν
	// RateRatios holds exp(β) in count families; the intercept's is the baseline rate.
	RateRatios ByTerm `json:"rate_ratios,omitempty"`
	// OddsRatios holds exp(β) in the binomial family.
	OddsRatios ByTerm `json:"odds_ratios,omitempty"`
}

// Cluster is one group of locations.
type Cluster struct {
	Cluster int `json:"cluster"`
	Size    int `json:"size"`
	Places  int `json:"places,omitempty"` // in a panel, those with a fitted row
	Regression
	// Agreement is the mean, over the members, of the share of plausible maps that put them here.
	Agreement *Number    `json:"agreement,omitempty"`
	Bootstrap *Intervals `json:"bootstrap,omitempty"`
	// Kept lists the slopes that a penalty left non-zero. It is nil without a penalty.
	Kept      []string      `json:"kept,omitzero"`
	Curves    []model.Curve `json:"curves,omitempty"`
	VIF       ByTerm        `json:"vif,omitempty"`
	Condition Number        `json:"condition"`        // of the standardised design
	Pieces    int           `json:"pieces,omitempty"` // connected pieces in the graph
}

// Intervals holds a cluster's bootstrap results.
type Intervals struct {
	SE    ByTerm `json:"se"`
	Lower ByTerm `json:"lo"`
	Upper ByTerm `json:"hi"`
	// Stability is the mean share of replicates in which the cluster's members stayed in it.
	Stability Number `json:"stability"`
}

// Surface tells how one coefficient ranges over locations.
type Surface struct {
	Term string `json:"term"`
	Min  Number `json:"min"`
	Mean Number `json:"mean"`
	Max  Number `json:"max"`
}

// Penalty is the penalty of the chosen fit.
type Penalty struct {
	Type   model.PenaltyType `json:"type"`
	Lambda Number            `json:"lambda"`
	// Dropped lists the slopes that are zero in every cluster.
	Dropped []string `json:"dropped"`
}

// Ensemble tells how the partitions' mean and the smooth field were blended.
type Ensemble struct {
	Members int    `json:"members"`
	Share   Number `json:"share"`    // the weight of the members' mean
	TermEDF ByTerm `json:"term_edf"` // effective degrees of freedom of each term's smooth field
}

// Bootstrap describes the parametric bootstrap.
type Bootstrap struct {
	Replicates int     `json:"replicates"`
	Level      float64 `json:"level"`
	Stability  Number  `json:"stability"` // the mean over fitted rows
}

// Diagnostics set the fit beside the global model.
type Diagnostics struct {
	DevianceExplained Number       `json:"deviance_explained"`
	Moran             *model.Moran `json:"moran"` // of the deviance residuals
	Global            Global       `json:"global"`
}

// Global is the regression with one cluster.
type Global struct {
	Regression
	LogLik            Number       `json:"loglik"`
	BIC               Number       `json:"bic"`
	AIC               Number       `json:"aic"`
	Dimension         Number       `json:"dimension"`
	DevianceExplained Number       `json:"deviance_explained"`
	Moran             *model.Moran `json:"moran"`
}
