package model

import "github.com/scrpipe/scrpipe/model/internal/published/selection"

// Package method has a generated twin of each type and constant here. After a change, run `go generate ./model`.

// Family names the distribution of the response.
type Family string

// The families.
const (
	Gaussian    Family = "gaussian"
	Poisson     Family = "poisson"
	NegBinomial Family = "negbin"
	Binomial    Family = "binomial"
)

// Method names the way coefficients vary over space.
type Method string

// The methods.
const (
	SCR      Method = "scr"      // one cluster for each location
	SFCR     Method = "sfcr"     // a mixture of clusters for each location
	Ensemble Method = "ensemble" // an average over many partitions
	GWR      Method = "gwr"      // geographically weighted regression
	MGWR     Method = "mgwr"     // multiscale GWR: a window for each term
	SHP      Method = "shp"      // spatial homogeneity pursuit: zones for each term
)

// Search names the way the objective is maximised.
type Search string

// The searches.
const (
	Thorough Search = "thorough"
	Paper    Search = "paper" // the published algorithms, step for step
)

// Criterion names the way the number of clusters is chosen.
type Criterion string

// The criteria.
const (
	BIC Criterion = "bic"
	AIC Criterion = "aic"
	CV  Criterion = "cv"
)

// PenaltyType names a penalty on standardised slopes. The empty type is no penalty.
type PenaltyType string

// The penalties.
const (
	Lasso      PenaltyType = "lasso"
	GroupLasso PenaltyType = "group_lasso"
	Ridge      PenaltyType = "ridge"
)

// Penalty shrinks or selects the clusters' slopes.
type Penalty struct {
	Type    PenaltyType `json:"type,omitempty"`
	Lambdas []float64   `json:"lambdas,omitempty"` // empty: a path chosen from the data
}

// Kernel names a GWR weight function.
type Kernel string

// The kernels.
const (
	Bisquare       Kernel = "bisquare"
	GaussianKernel Kernel = "gaussian"
	ScalableKernel Kernel = "scalable"
)

// Window is the neighbourhood of a GWR fit. With neither Neighbors nor
// Bandwidth set, the size is chosen from the data.
type Window struct {
	Kernel    Kernel  `json:"kernel"`
	Fixed     bool    `json:"fixed"`               // choose a distance, not a number of neighbours
	Neighbors int     `json:"neighbors,omitempty"` // adaptive: counts the location itself
	Bandwidth float64 `json:"bandwidth,omitempty"` // fixed: metres, or layer units when planar

	// Mixture is a result: what the data chose for the scalable kernel.
	Mixture *Mixture `json:"mixture,omitempty"`
}

// Settings say what to fit. Start from [Defaults].
type Settings struct {
	Family    Family    `json:"family"`
	Method    Method    `json:"method"`
	Search    Search    `json:"search"`
	Groups    []int     `json:"groups"` // the candidate numbers of clusters
	Criterion Criterion `json:"criterion"`
	Seed      uint64    `json:"seed"`

	Phi           float64 `json:"phi"`   // the reward for neighbours that share a cluster
	Delta         float64 `json:"delta"` // the sharpness of mixing weights
	Tolerance     float64 `json:"tolerance"`
	MaxIterations int     `json:"max_iterations"`

	// MinClusterSize bounds the thorough search's clusters; 0 derives it from the number of terms.
	MinClusterSize int `json:"min_cluster_size,omitempty"`
	// Standardize reports coefficients per sample standard deviation, about the mean.
	Standardize bool `json:"standardize"`
	// Clamp holds new rows' covariates to the fitted range in count families.
	Clamp bool `json:"clamp"`

	Penalty Penalty `json:"penalty,omitzero"`
	Window  Window  `json:"window,omitzero"`
	// TermNeighbors fixes MGWR's windows: one size for all terms, or one for the intercept
	// and for each term. The data choose those that are 0, and all if it is empty.
	TermNeighbors []int `json:"term_neighbors,omitempty"`

	// The zero value of each field below is version 1's model.

	// Version 2 selects that version's ensemble. Its other defaults have fields of their own.
	Version    int        `json:"version,omitempty"`
	Background Background `json:"background,omitzero"`
	// Downweight sets odd rows aside.
	Downweight bool `json:"downweight,omitempty"`
	// Shrink pulls the clusters' coefficients together as far as the data say.
	Shrink bool `json:"shrink,omitempty"`
	// AutoGroups and AutoPhi leave the number of clusters and φ to the data, in place of Groups and Phi.
	AutoGroups bool `json:"auto_groups,omitempty"`
	AutoPhi    bool `json:"auto_phi,omitempty"`
	// Linear takes new rows' covariates as they are in count families. With neither it nor Clamp,
	// a model with a background lets their effects fade beyond the fitted values.
	Linear bool `json:"linear,omitempty"`
	// Interval is the level of prediction intervals; 0 asks for none.
	Interval float64 `json:"interval,omitempty"`
	// Contiguous makes each cluster one connected piece of the graph.
	Contiguous bool `json:"contiguous,omitempty"`
	// MinTotal is the least sum of Data.Totals in a cluster.
	MinTotal float64 `json:"min_total,omitempty"`
}

// Background says what all clusters may share. The data choose how smooth each part is, down to nothing.
type Background struct {
	Surface bool `json:"surface"`         // a smooth level over the map
	Curves  bool `json:"curves"`          // a bend in each covariate's effect
	Areas   bool `json:"areas,omitempty"` // in Poisson and binomial data, an effect of each row's own
	Fine    bool `json:"fine,omitempty"`  // outside a panel, correlation that is finer than the surface

	Season bool `json:"season,omitempty"` // in a panel, a cycle of the year or the week
	Recent bool `json:"recent,omitempty"` // in a panel, the latest responses of a place and its neighbours
}

// Defaults returns the default settings for a family.
func Defaults(family Family) Settings {
	groups := selection.Span(1, selection.FirstLimit)
	return Settings{
		Family: family, Method: SCR, Search: Thorough, Groups: groups, Criterion: BIC, Seed: 1,
		Phi: 1, Delta: 1, Tolerance: 1e-6, MaxIterations: 300, Clamp: true,
		Window: Window{Kernel: Bisquare},
	}
}

// Validate reports every setting that is out of range or conflicts with another.
func (s Settings) Validate() error { return s.inner().Validate() }
