// Package answer holds the questions that can be put to a fit of version 2, and its answers: where the response
// is high, what each term does, and what would change under a scenario. model.Model.Answer gives them.
//
// Rows are numbered through the fitted ones and then the new ones.
package answer

// Questions says what to work out. The zero value asks for the risks, hot spots and effects.
type Questions struct {
	// Level is that of the intervals of risks, totals and changes. 0 stands for 0.95, which effects always have.
	Level float64
	// Exposure divides each row's mean into a rate, in the families with a log link. nil stands for exp(offset).
	Exposure []float64
	// Above is the rate to compare each row's with. 0 stands for that of all fitted rows together.
	Above float64
	// Steps gives, by term, the step for which its effect is stated. Others take a round one near their spread.
	Steps     map[string]float64
	Scenarios []Scenario
	Groupings []Grouping
	// RowsOnly leaves out the hot spots and the effects.
	RowsOnly bool
}

// Scenario is every row with other values.
type Scenario struct {
	Terms          [][]float64 // in the order of the data's terms
	Offset, Trials []float64   // nil where the data have none
}

// Grouping puts rows into groups, whose means are to be summed.
type Grouping struct {
	Count int
	Of    []int32 // each row's group from 0, or -1 for none
}

// Interval is an estimate with its bounds.
type Interval struct{ Estimate, Lower, Upper float64 }

// Answers is what a fit says to some Questions.
type Answers struct {
	Level float64
	Risks Risks
	// MapRate is the rate of all fitted rows together, or their mean response in the Gaussian family.
	MapRate, Above float64
	// High lists the places whose rate exceeds Above, and Unexplained those where it exceeds what their
	// covariates predict. In a panel both are of the last fitted period.
	High, Unexplained HotSpots
	Examined          int         // the number of places that those were sought among
	Effects           []Effect    // in the order of the data's terms
	Changes           [][]float64 // by scenario and row: the mean under the scenario, less the fitted one
	Totals            [][]Total   // by grouping and group
}

// Risks holds the posterior of each row's own underlying rate, given its own response too.
// In the Gaussian family, which has no rate, it is that of the row's mean.
type Risks struct {
	Mean, Lower, Upper []float64
	Exceeds            []float64 // the probability of being above Answers.Above
}

// FalseDiscoveries bounds the expected share of a list of hot spots that is not truly above.
const FalseDiscoveries = 0.05

// HotSpots are the places that exceed a reference.
type HotSpots struct {
	Rows     []int   // all of them, by the falling lower bound of the excess
	Mistaken float64 // the expected number of those that are not truly above
	// Places describes the first few of Rows, and Runs the few sets of neighbours with the most excess.
	Places, Runs []Spot
}

// Spot is one place, or a run of neighbouring ones.
type Spot struct {
	Rows        []int // ranked as HotSpots.Rows is
	Observed    float64
	Rate        Interval
	Reference   float64 // the rate that it exceeds
	Probability float64 // that it does; of a run, its places' mean
	Unexplained int     // how many of its places exceed what their covariates predict
}

// Effect is the change in the linear predictor for Per more of a term, curve included, averaged over the fitted rows.
type Effect struct {
	Term string
	Per  float64
	Interval
	// Strength is the standard deviation, over the fitted rows, of what the term adds to the linear predictor.
	Strength float64
	Curve    *Curve // nil if the effect is straight
}

// Curve is a term's whole effect on the linear predictor, against that of its median value.
type Curve struct {
	Median    float64
	X, Values []float64
	Errors    []float64 // standard errors
	// Usual bounds the middle 90% of the fitted values.
	Usual [2]float64
}

// Total is the sum of a group's means. If all its rows lie after a panel's fitted periods,
// the interval is that of the responses to come.
type Total struct {
	Interval
	Changes []Interval // by scenario
}
