package summary

// Effect is the change in the linear predictor for Per more of a term, curve included, averaged over the
// fitted rows. Its interval is at 0.95.
type Effect struct {
	Per      float64 `json:"per"`
	Estimate Number  `json:"estimate"`
	Lower    Number  `json:"lo"`
	Upper    Number  `json:"hi"`
	// Strength is the standard deviation, over the fitted rows, of what the term adds to the linear predictor.
	Strength Number       `json:"strength"`
	Contrast *Contrast    `json:"contrast,omitempty"`
	Curve    *EffectCurve `json:"curve,omitempty"` // nil if the effect is straight
}

// Contrast says that a term sets one level of a factor against the reference.
type Contrast struct {
	Factor    string `json:"factor"`
	Level     string `json:"level"`
	Reference string `json:"reference"`
}

// EffectCurve is a term's whole effect on the linear predictor, against that of its median value.
type EffectCurve struct {
	Median float64    `json:"median"`
	X      []float64  `json:"x"`
	Values []float64  `json:"values"`
	Errors []float64  `json:"se"`
	Usual  [2]float64 `json:"usual"` // bounds the middle 90% of the fitted values
}

// HotSpots tells where the response is high. In the Gaussian family each rate is a mean of the response.
type HotSpots struct {
	Period  string  `json:"period,omitempty"` // of a panel: the last that was fitted
	Places  int     `json:"places"`           // that were examined
	MapRate Number  `json:"map_rate"`         // of all fitted rows together
	Above   Number  `json:"above"`
	Level   float64 `json:"level"` // of the intervals
	// FalseDiscoveries bounds the expected share of each list that is not truly above.
	FalseDiscoveries float64 `json:"false_discoveries"`
	// High places exceed Above, and Unexplained ones what their covariates predict.
	High        SpotList `json:"high"`
	Unexplained SpotList `json:"unexplained"`
}

// SpotList is the places that exceed a reference.
type SpotList struct {
	Count    int    `json:"count"`
	Mistaken Number `json:"mistaken"` // the expected number that are not truly above
	Places   []Spot `json:"places"`   // the first few, by the falling lower bound of the excess
	Runs     []Spot `json:"runs"`     // the few sets of neighbours with the most excess
}

// Spot is one place, or a run of neighbouring ones.
type Spot struct {
	Names       []string `json:"names"` // of its first few places
	Row         int      `json:"row"`   // of the first place in the result layer, from 1
	Size        int      `json:"size"`
	Observed    Number   `json:"observed"`
	Rate        Number   `json:"rate"`
	Lower       Number   `json:"lo"`
	Upper       Number   `json:"hi"`
	Reference   Number   `json:"reference"`   // the rate that it exceeds
	Probability Number   `json:"p"`           // that it does; of a run, its places' mean
	Unexplained int      `json:"unexplained"` // how many of its places exceed what their covariates predict
}

// Scenario is the change in the sum of the means of all fitted and predicted rows.
type Scenario struct {
	Change Number  `json:"change"`
	Lower  Number  `json:"lo"`
	Upper  Number  `json:"hi"`
	Level  float64 `json:"level"`
	Base   Number  `json:"base"` // the sum of `fitted`
	// Supposes lists its changes, as "bars = bars * 0.8".
	Supposes []string `json:"supposes"`
	// Beyond counts the rows in which it takes a term outside the range of the fitted rows.
	Beyond int `json:"beyond"`
}

// PeriodTotal is the sum of the responses to come in one period.
type PeriodTotal struct {
	Period string  `json:"period"`
	Mean   Number  `json:"mean"`
	Lower  Number  `json:"lo"`
	Upper  Number  `json:"hi"`
	Level  float64 `json:"level"`
	// Highest names the few places with the largest means.
	Highest []string `json:"highest"`
}
