// Package tuning holds the constants of version 2 that are choices rather than mathematics, each with its reason.
package tuning

// Priors of the latent model. A log variance is relative to σ², or to 1 on a log or logit scale. The priors
// are normal and weak: they matter where a few coefficients must speak for a variance.
const (
	// Under LeastLog a component is nothing, and over MostLog it is unpenalised.
	LeastLog, MostLog = -24.0, 14.0
	// FlatVariance is a common coefficient's on a log or logit scale: far beyond any
	// real effect, yet finite under separation.
	FlatVariance = 100
	// A cluster differs from the rest by about a quarter of σ for each standard deviation of a
	// covariate, give or take a factor of three.
	ClusterLog, ClusterSD = -2.8, 2.0
	// From one level of a field to the next, log v changes by −0.7 for an exponential covariance,
	// by −2 or less for a smooth one, and by up to 1.4 on scales beyond the range.
	Decay, DecaySD = -1.0, 2.0
	// SpectrumBendSD lets a spectrum bend only slowly, so a level that the data barely inform follows its neighbours.
	SpectrumBendSD = 0.5
	// Each kernel of a panel's periods may be anything from absent to the whole of their variation.
	PeriodLog, PeriodSD = -4.0, 3.0
	// VagueSD keeps the equations regular where the data say nothing at all.
	VagueSD = 10.0
	// The fine process reaches about three times as far as the nearest place, give or take a factor of three.
	FineRangeLog, FineRangeSD = 1.0, 1.0
	// A process that does not reach the next place is noise. The family's dispersion holds that
	// exactly, where Laplace's approximation to an effect for each small count is poor.
	LeastFineRangeLog = 0
	// One that reached over half a block would give each block a level, and so hide any step that runs between them.
	MostFineRangeLog = 1.5
	// MostFineLog leaves the noise a hundredth of the fine process's variance, so that no row is fitted exactly.
	MostFineLog = 4.6
	// The fine process starts from a standard deviation of a fifth, give or take a factor of five.
	FineLog, FineSD = -3.0, 3.0
)

// Steps of a fit.
const (
	// LongestLogStep lets a variance change by a factor of 12 in a round, about as far as its curvature holds.
	LongestLogStep = 2.5
	// LongestEtaStep is about as far as a row's weight holds on a log or logit scale.
	LongestEtaStep = 3.0
	// MostLeverage keeps a row that alone decides its own fit from dividing by zero.
	MostLeverage = 0.999
	// LeastDoubt is the posterior standard deviation of a log variance under which it counts as known:
	// allowing for it would widen an interval by under one percent.
	LeastDoubt = 0.2
	// From SureRows on, the variances of the level count as known. The doubt adds under 2% to an error there.
	SureRows = 1000
	// MostDoubt is as far as the posterior of a log variance is explored, since it is flat toward zero.
	MostDoubt = 1.5
)

// Outliers. A row's surprise is standard normal if it is ordinary.
const (
	// Beyond the share MostOdd, the odd rows are the response's own distribution.
	MostOdd = 0.05
	// A row that surprises less than LeastSurprise is never set aside, so that clean data keep their full weights.
	LeastSurprise = 2.5
	// HotSpotRows neighbours that are odd in one direction are a finding. Chance makes pairs often, and more seldom.
	HotSpotRows = 3
)

// KrigingRows is how many of the nearest fitted rows predict the fine process at a new one.
// The nearer ones screen off those beyond.
const KrigingRows = 30

// MapBlocks is how many parts of the map are taken as independent samples of a covariate:
// few enough for each to hold its correlation, and enough to show their variance.
const MapBlocks = 6
