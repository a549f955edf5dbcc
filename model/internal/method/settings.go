package method

import (
	"errors"
	"slices"

	"github.com/scrpipe/scrpipe/internal/catalog"
	"github.com/scrpipe/scrpipe/internal/fault"
)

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

// Kernels lists the kernels.
var Kernels = []Kernel{Bisquare, GaussianKernel, ScalableKernel}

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

// Mixture describes a scalable kernel: a weighted sum of powers of one Gaussian base kernel, plus a constant.
type Mixture struct {
	Base   float64 `json:"base"`           // the base kernel's bandwidth, in the unit of Window.Bandwidth
	Scale  float64 `json:"scale"`          // the ratio of each power's weight to the one before
	Global float64 `json:"global"`         // the weight of every row, near or far
	RMSE   float64 `json:"rmse,omitempty"` // Gaussian fits: of rows that were left out in turn
}

// Settings say what to fit. Start from model.Defaults.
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
	// Interval is the level of prediction intervals; 0 asks for none.
	Interval float64 `json:"interval,omitempty"`
	// Contiguous makes each cluster one connected piece of the graph.
	Contiguous bool `json:"contiguous,omitempty"`
	// MinTotal is the least sum of Data.Totals in a cluster.
	MinTotal float64 `json:"min_total,omitempty"`
}

// Background says what all clusters may share. The data choose how smooth each part is, down to nothing.
type Background struct {
	Surface bool `json:"surface"` // a smooth level over the map
	Curves  bool `json:"curves"`  // a bend in each covariate's effect
}

// Validate reports every setting that is out of range or conflicts with another.
func (s Settings) Validate() error {
	var problems []error
	require := func(ok bool, format string, args ...any) {
		if !ok {
			problems = append(problems, fault.Config.Errorf(format, args...))
		}
	}
	family, method := catalog.FamilyNamed(string(s.Family)), catalog.MethodNamed(string(s.Method), s.Version)
	require(family.Name != "", "unknown family %q", s.Family)
	require(method.Name != "", "unknown method %q", s.Method)
	require(s.Family == Gaussian || !method.Has(catalog.OnlyGaussian), "method %s needs family gaussian", s.Method)
	require(s.Search == Thorough || s.Search == Paper, "unknown search %q", s.Search)
	require(slices.Contains([]Criterion{BIC, AIC, CV}, s.Criterion), "unknown criterion %q", s.Criterion)
	require(s.AutoGroups || len(s.Groups) > 0 && slices.Min(s.Groups) >= 1, "groups must list numbers of at least 1")
	require(s.Phi >= 0 && Finite(s.Phi), "phi must be 0 or more")
	require(s.Delta > 0 && Finite(s.Delta), "delta must be above 0")
	require(s.Tolerance > 0, "tolerance must be above 0")
	require(s.MaxIterations >= 1, "max_iterations must be at least 1")
	require(s.MinClusterSize >= 0, "min_cluster_size cannot be negative")
	require(s.MinClusterSize == 0 || s.Search == Thorough, "min_cluster_size needs search: thorough")
	require(s.Interval >= 0 && s.Interval < 1, "interval must be a level between 0 and 1")

	require(s.MinTotal >= 0 && Finite(s.MinTotal), "min_total must be 0 or more")
	if s.Contiguous || s.MinTotal > 0 {
		require(method.Has(catalog.Constraints), "contiguous and min_total need method %s, not %s",
			catalog.MethodsWith(catalog.Constraints, s.Version), s.Method)
		require(s.Search == Thorough, "contiguous and min_total need search: thorough")
	}

	penalty := s.Penalty
	require(slices.Contains([]PenaltyType{"", Lasso, GroupLasso, Ridge}, penalty.Type),
		"unknown penalty %q", penalty.Type)
	require(penalty.Type == "" || method.Has(catalog.Penalty),
		"a penalty needs method %s, not %s", catalog.MethodsWith(catalog.Penalty, s.Version), s.Method)
	outOfRange := func(lambda float64) bool { return lambda < 0 || !Finite(lambda) }
	require(!slices.ContainsFunc(penalty.Lambdas, outOfRange), "lambda must be 0 or more")

	if method.Has(catalog.Window) {
		w := s.Window
		require(slices.Contains(Kernels, w.Kernel), "unknown gwr kernel %q", w.Kernel)
		require(w.Neighbors >= 0 && w.Bandwidth >= 0, "gwr neighbors and bandwidth cannot be negative")
		require(w.Neighbors == 0 || w.Bandwidth == 0 && !w.Fixed, "gwr takes either neighbors or a fixed bandwidth")
		require(w.Kernel != ScalableKernel || w.Bandwidth == 0 && !w.Fixed,
			"gwr's scalable kernel takes neighbors, and no fixed bandwidth")
	}
	for _, size := range s.TermNeighbors {
		require(size == 0 || size >= 3,
			"mgwr neighbors holds %d; a window needs at least 3 rows, and 0 lets the data choose", size)
	}
	return errors.Join(problems...)
}
