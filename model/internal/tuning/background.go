package tuning

// Rungs are the sizes that a field can have: all the functions of a square map down to 2, 4, ... 128 cells across.
var Rungs = []int{25, 61, 161, 485, 1641, 5997, 22897}

// The detail of the surface and of the slopes' fields.
const (
	// FirstSurface and FirstField are the rungs that the surface, and a slope's field if there is room, start from.
	FirstSurface, FirstField = 485, 161
	// The finest rung is for layers with PlacesForEachFunction, whose rows already cost more than it does.
	PlacesForEachFunction = 20
	// Beside the fine process the surface need only join its blocks, and has a function for PlacesBesideFine at most.
	PlacesBesideFine = 5
	// Above BusyDetail effective degrees of freedom each, a field's finest functions are in use, and finer ones may help.
	BusyDetail = 0.04
	// DetailDecay is about how much less the data use each rung's functions than the last one's, on a rough surface.
	DetailDecay = 8
	// WidestFront, in cells across all the slopes' fields, lets two slopes have the detail of a thousand rows
	// each, or many have less. The work of a fit grows with its cube.
	WidestFront = 80
)

// Which parts of the background stay.
const (
	// A curve needs these log Bayes factors to be carried into the search, and to be reported.
	// The second is reached by about one straight effect in fifty.
	HopefulCurve, ProvenCurve = 0.5, 2.0
	// The surface and the fine process must raise the log marginal likelihood by PartMargin.
	// They plainly have with PlainFreedom effective degrees of freedom, and with PlainFine for each place.
	PartMargin, PlainFreedom, PlainFine = 1.0, 15, 0.1
	// A surface with more than SlightSurface degrees of freedom for each place stays unproven. A small
	// layer can seldom prove one, and to drop it there makes the slopes worse and their intervals too narrow.
	SlightSurface = 0.02
	// The rows' own effects count as none if together they have less than LeastOwnFreedom.
	LeastOwnFreedom = 3
	// A surface with less than NegligibleSurface effective degrees of freedom takes up too little of the data to matter.
	NegligibleSurface = 3
	// A slope whose field has less than LeastFieldFreedom is constant.
	LeastFieldFreedom = 2.0
	// In a large layer the fine process, which doubles the work, is tried only if neighbours' residuals
	// have this correlation. A smaller one changes no standard error by more than a few percent.
	LeastFineCorrelation = 0.03
	// A graph is mutual if making it so adds under 5% to its links, as joining islands might. Nearest neighbours gain 20%.
	MutualLinks = 1.05
	// A covariate gets a warning if a surface predicts all but this share of its variance.
	LeastOwnVariation = 0.05
)

// Large layers.
const (
	// A layer of ManyRows first tries things on an even sample of PilotRows, to spare rounds on all of them.
	PilotRows = 4000
	ManyRows  = 3 * PilotRows
)
