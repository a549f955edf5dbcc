package model

import (
	"github.com/scrpipe/scrpipe/model/internal/design"
	"github.com/scrpipe/scrpipe/model/internal/method"
	"github.com/scrpipe/scrpipe/model/internal/selection"
)

// The methods live in packages of their own, which this one imports, so the types that they
// take and give are declared below it. Follow an alias for the fields: go doc ./model/internal/method Settings.

// What goes in.
type (
	// Data holds the rows to fit or to predict: a response, terms, positions and a graph.
	Data = method.Data
	// Term is one numeric covariate, with its Name, Role and Values. The intercept is implied.
	Term = design.Term
	// Role says how a term enters the model.
	Role = design.Role
	// Panel says where and when each row is.
	Panel = method.Panel

	// Settings say what to fit. Start from [Defaults].
	Settings = method.Settings
	// Family names the distribution of the response.
	Family = method.Family
	// Method names the way coefficients vary over space.
	Method = method.Method
	// Search names the way the objective is maximised.
	Search = method.Search
	// Criterion names the way the number of clusters is chosen.
	Criterion = method.Criterion
	// Penalty shrinks or selects the clusters' slopes.
	Penalty = method.Penalty
	// PenaltyType names a penalty on standardised slopes. The empty type is no penalty.
	PenaltyType = method.PenaltyType
	// Window is the neighbourhood of a GWR fit.
	Window = method.Window
	// Kernel names a GWR weight function.
	Kernel = method.Kernel
	// Background says what all clusters may share.
	Background = method.Background
)

// What comes out.
type (
	// Cluster is one group of locations and its regression.
	Cluster = method.Cluster
	// Curve is a smooth term on a grid of its values.
	Curve = method.Curve
	// Common describes what all clusters share, and what the data chose.
	Common = method.Common
	// Candidate describes the fit for one number of clusters and one λ.
	Candidate = method.Candidate
	// Stop says why an iteration ended.
	Stop = method.Stop
	// Choice says what chose the number of clusters.
	Choice = method.Choice
	// Blend describes an ensemble.
	Blend = method.Blend
	// Scale says how finely one term varies over the map.
	Scale = method.Scale
	// Mixture describes a scalable kernel.
	Mixture = method.Mixture
	// Estimates holds the results of each row. Its tables are indexed [column][row].
	Estimates = method.Estimates
	// Uncertainty is the result of a parametric bootstrap.
	Uncertainty = method.Uncertainty
	// Intervals holds bootstrap results for each row.
	Intervals = method.Intervals
)

// The roles.
const (
	Varying = design.Varying // a coefficient in each cluster
	Shared  = design.Shared  // one coefficient for all clusters
	Smooth  = design.Smooth  // a penalised spline in each cluster
)

// The families.
const (
	Gaussian    = method.Gaussian
	Poisson     = method.Poisson
	NegBinomial = method.NegBinomial
	Binomial    = method.Binomial
)

// The methods.
const (
	SCR      Method = "scr"      // one cluster for each location
	SFCR     Method = "sfcr"     // a mixture of clusters for each location
	Ensemble Method = "ensemble" // an average over many partitions
	GWR      Method = "gwr"      // geographically weighted regression
	MGWR     Method = "mgwr"     // multiscale GWR: a window for each term
	SHP      Method = "shp"      // spatial homogeneity pursuit: zones for each term
)

// The searches.
const (
	Thorough = method.Thorough
	Paper    = method.Paper // the published algorithms, step for step
)

// The criteria.
const (
	BIC = method.BIC
	AIC = method.AIC
	CV  = method.CV
)

// The penalties.
const (
	Lasso      = method.Lasso
	GroupLasso = method.GroupLasso
	Ridge      = method.Ridge
)

// The kernels.
const (
	Bisquare       = method.Bisquare
	GaussianKernel = method.GaussianKernel
	ScalableKernel = method.ScalableKernel
)

// The reasons to stop.
const (
	FixedPoint     = method.FixedPoint
	Cycle          = method.Cycle
	IterationLimit = method.IterationLimit
	Unsolved       = method.Unsolved // a regression or a choice of smoothness did not converge
)

// What can choose the number of clusters.
const (
	ByGroups    = method.ByGroups    // there was one candidate, which the search took as an upper limit
	ByStart     = method.ByStart     // the starting labels
	ByCriterion = method.ByCriterion // the criterion, among fits with each candidate number
	BySearch    = method.BySearch    // the thorough search, at the criterion's price, up to the largest candidate
	ByEvidence  = method.ByEvidence  // the marginal likelihood under the background, less the cost of the map
)

// Defaults returns the default settings for a family.
func Defaults(family Family) Settings {
	groups := selection.Span(1, selection.FirstLimit)
	return Settings{
		Family: family, Method: SCR, Search: Thorough, Groups: groups, Criterion: BIC, Seed: 1,
		Phi: 1, Delta: 1, Tolerance: 1e-6, MaxIterations: 300, Clamp: true,
		Window: Window{Kernel: Bisquare},
	}
}
