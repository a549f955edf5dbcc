package model

// Package method has a generated twin of each type and constant here. After a change, run `go generate ./model`.

// Cluster is one group of locations and its regression.
type Cluster struct {
	Number       int       `json:"number"` // as shown to users
	Size         int       `json:"size"`
	Coefficients []float64 `json:"coefficients"` // in the order of Model.Terms
	// Errors holds plug-in standard errors, nil for a term that this cluster does not estimate.
	Errors     []*float64 `json:"errors"`
	Dispersion float64    `json:"dispersion"`       // σ or ν; 0 in families with none
	Curves     []Curve    `json:"curves,omitempty"` // in the order of Model.SmoothTerms
	// Cautions say what is unusual about this regression. Model.Warnings repeats them.
	Cautions []string `json:"cautions,omitempty"`
}

// Curve is a smooth term of one cluster, on a grid over the range of its members.
type Curve struct {
	Term   string    `json:"term"`
	EDF    float64   `json:"edf"` // effective degrees of freedom
	X      []float64 `json:"x"`
	Values []float64 `json:"values"` // on the scale of the linear predictor
	Errors []float64 `json:"se"`
}

// Common describes what all clusters share, and what the data chose.
type Common struct {
	SurfaceEDF float64 `json:"surface_edf"` // effective degrees of freedom; near 0 if the data need no surface
	SurfaceSD  float64 `json:"surface_sd"`  // over the fitted rows, on the scale of the linear predictor
	// FineEDF is the effective degrees of freedom of the fine process, or 0. SurfaceSD includes that process.
	FineEDF float64 `json:"fine_edf,omitempty"`
	// AreaDispersion is the ν of the rows' own effects in Poisson and binomial data, or 0 if they have none.
	AreaDispersion float64 `json:"area_dispersion,omitempty"`
	// Curves holds, for each covariate that needs one, its effect's departure from a straight line.
	Curves   []Curve `json:"curves,omitempty"`
	Outliers int     `json:"outliers"`  // rows that were set aside by more than half
	HotSpots int     `json:"hot_spots"` // patches of neighbouring odd rows, which the surface holds
	Phi      float64 `json:"phi"`       // as used
	// Mosaic is set only in stored models whose map was the consensus of sampled Voronoi mosaics.
	Mosaic bool `json:"mosaic"`
	// Periods holds a panel's shared effect of each period, by Panel.Period.
	Periods []float64 `json:"periods,omitempty"`
	// Seasons holds the length, in periods, of each cycle that those effects were found to have.
	Seasons []float64 `json:"seasons,omitempty"`
	// RecentEDF is the effective degrees of freedom of a panel's latest responses; 0 if the data had no use for them.
	RecentEDF float64 `json:"recent_edf,omitempty"`
}

// Stop says why an iteration ended.
type Stop string

// The reasons to stop.
const (
	FixedPoint     Stop = "fixed_point"
	Cycle          Stop = "cycle"
	IterationLimit Stop = "max_iterations"
	Unsolved       Stop = "unsolved" // a regression or a choice of smoothness did not converge
)

// Candidate describes the fit for one number of clusters and one λ.
type Candidate struct {
	Groups     int      `json:"groups"`   // the number asked for
	Clusters   int      `json:"clusters"` // the number that have members
	Lambda     *float64 `json:"lambda,omitempty"`
	LogLik     float64  `json:"loglik"`
	Objective  float64  `json:"objective"` // Q
	Dimension  float64  `json:"dimension"` // effective number of parameters
	BIC        float64  `json:"bic"`
	AIC        float64  `json:"aic"`
	CV         *float64 `json:"cv,omitempty"` // held-out deviance a row, under criterion cv
	Converged  bool     `json:"converged"`
	Stop       Stop     `json:"stop"`
	Iterations int      `json:"iterations"`
}

// Choice says what chose the number of clusters.
type Choice string

// What can choose the number of clusters.
const (
	ByGroups    Choice = "groups"    // there was one candidate, which the search took as an upper limit
	ByStart     Choice = "start"     // the starting labels
	ByCriterion Choice = "criterion" // the criterion, among fits with each candidate number
	BySearch    Choice = "search"    // the thorough search, at the criterion's price
	ByEvidence  Choice = "evidence"  // the marginal likelihood under the background, less the cost of the map
)

// Blend describes an ensemble.
type Blend struct {
	Members int `json:"members"`
	// Share is the weight of the members' mean; the rest goes to the smooth field.
	Share float64 `json:"share"`
	// TermEDF is the effective degrees of freedom of each term's smooth field, in the order of Model.Terms.
	TermEDF []float64 `json:"term_edf"`
}

// Scale says how finely one term varies over the map.
type Scale struct {
	Neighbors int     `json:"neighbors,omitempty"` // MGWR: the size of the term's window
	Zones     int     `json:"zones,omitempty"`     // SHP: the number of zones, each with one value
	EDF       float64 `json:"edf"`                 // effective degrees of freedom
}

// Mixture describes a scalable kernel: a weighted sum of powers of one Gaussian base kernel, plus a constant.
type Mixture struct {
	Base   float64 `json:"base"`           // the base kernel's bandwidth, in the unit of Window.Bandwidth
	Scale  float64 `json:"scale"`          // the ratio of each power's weight to the one before
	Global float64 `json:"global"`         // the weight of every row, near or far
	RMSE   float64 `json:"rmse,omitempty"` // Gaussian fits: of rows that were left out in turn
}

// Estimates holds the results of each row. Tables are indexed [column][row];
// NaN is a value that does not exist, and a nil slice does not apply to the model.
type Estimates struct {
	Labels       []int32     // index into Model.Clusters
	Mixing       [][]float64 // by Model.Clusters
	Coefficients [][]float64 // by Model.Terms
	Errors       [][]float64 // by Model.Terms: plug-in standard errors
	Spread       [][]float64 // by Model.Terms: standard deviation across ensemble members
	Smooth       [][]float64 // by Model.SmoothTerms: the term's value
	Dispersion   []float64
	Mean         []float64
	Residual     []float64 // deviance residuals; nil for predicted rows
	Clamped      []bool    // predicted rows whose covariates were held to the fitted range
	Zones        [][]int32 // by Model.Terms: the term's own map, numbered from 1 by falling size

	Background  []float64   // what the shared surface adds to the linear predictor
	Curves      [][]float64 // by Common.Curves: what the shared curve adds
	PlaceEffect []float64   // panels: what the place's own effect adds
	Outlier     []float64   // 0 to 1: how far the row was set aside; nil for predicted rows
	// Lower and Upper bound the response, at the level Settings.Interval.
	Lower, Upper []float64
	// These come with them, and are behind [Model.Predictive]: the linear predictor
	// has the variance Variance around the value that gives the mean Central.
	Central, Variance []float64
	OddShare          float64

	AreaDispersion float64 // as in Common
}

// Intervals holds bootstrap results for each row, indexed as in [Estimates].
type Intervals struct {
	Errors, Lower, Upper [][]float64 // by Model.Terms
	Stability            []float64   // share of replicates in which the row kept its cluster
}

// Uncertainty is the result of a parametric bootstrap.
type Uncertainty struct {
	Replicates int
	Level      float64
	Fitted     Intervals // by fitted row
	Predicted  Intervals // by predicted row
	Clusters   Intervals // by Model.Clusters; without Stability
	Warnings   []string
}
