package tuning

// The search for a map.
const (
	// ClusterPrice times log n is the log of the prior odds against each further cluster. The marginal likelihood
	// already charges for its coefficients and its border, so this only makes the simpler of two close maps win.
	ClusterPrice = 0.25
	// Progress is the gain in score under which the search ends. Scores are good to about this much.
	Progress = 1.0
	// Redraws bounds the rounds of refitting and redrawing one map. The third seldom moves a border.
	Redraws = 3
	// Hope is about the most that redrawing gains, as when the borders of proposed steps are far off.
	Hope = 40.0
	// Alike is the share of the places on which two maps may differ and count as one.
	Alike = 0.01
	// BorderShare of the borders' Occam factor is charged. That is found with the background and the coefficients held
	// where the labels put them, and on faint regions it is about a tenth less when they may follow the borders.
	BorderShare = 0.9
	// Optimism is the share of that cost which a map is charged against a rival whose own form is tuned for nothing,
	// as the spectra of smooth fields are. It balances the verdicts on drift and on regimes.
	Optimism = 0.7
	// ScoreNoise tempers the odds between two accounts of how slopes vary. Each rests on borders that
	// were fitted to the rows, and the search may have missed the best drawing of either.
	ScoreNoise = 4.0
	// SearchRows is the size of the even sample on which a larger layer is searched.
	SearchRows = 12_000
	// BlurRounds of diffusion spread a border over some three neighbours each way.
	BlurRounds = 8
)

// The search of Q, where version 2 uses it.
const (
	// Votes is what phi: auto makes a row's links worth together: about the least at which a border gathers no noise.
	Votes = 5.0
	// VoteRounds is few because the background moves next, so the last labels need not be waited for.
	VoteRounds = 6
	// VoteVariance, times σ², is that of a cluster's departure. One as large as σ is already a large one.
	VoteVariance = 4.0
	// StepClusters is the most that are proposed as steps. Dividing them finds any more.
	StepClusters = 12
	// StepEffort is low because the result is only a proposal.
	StepEffort = 0.3
)

// The working regression.
const (
	// FarOut, times the mean squared length of a row of covariates, is where a row's weight starts to fall.
	FarOut = 8.0
	// Stretch neighbouring rows have a mean squared residual that is good to about a third, so they are weighted
	// down only beyond Noisy times what the model expects.
	Stretch, Noisy = 100, 1.6
)

// BorderCells are the grids that a border's field can have, in cells across. The first is all but a straight line.
var BorderCells = [...]float64{0.5, 1, 2, 3, 4, 6, 8, 11, 16, 22}

// Borders as level sets.
const (
	// MostUnits bounds the work: beyond it, runs of neighbouring places act as one.
	MostUnits = 3000
	// UnitsPerCell is the fewest on a grid. A finer one would follow single rows.
	UnitsPerCell = 6
	// SpreadKnots quantiles follow the density of the places, but not its noise, which would bend straight borders.
	SpreadKnots = 6
	// Blur, in distances between neighbours, is how ragged a real border is.
	Blur = 0.4
	// Stray is the chance that a place is on the wrong side of a border, however far off. It bounds one row's pull.
	Stray = 0.001
	// BorderMargin is how far a border reaches beyond its clusters, as a share of their width.
	BorderMargin = 0.1
	// Damping keeps sites that are all updated at once from overshooting together.
	Damping = 0.7
	// The sweeps end when one gains less than SweepTolerance, a tenth of what matters to a score.
	MostSweeps, SweepTolerance = 30, Progress / 10
)

// TestCells are the grids of the test of variation: from a trend across the map to a road.
var TestCells = [...]float64{1, 3, 6, 11}

// The evidence.
const (
	// Suspect is the p-value under which a slope gets a smooth field. Above it a field would have next to no freedom.
	Suspect = 0.1
	// Searches with other seeds give version 1's agreement to a tenth.
	Searches = 10
)
