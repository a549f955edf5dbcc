package summary

// Panel describes places that are seen in several periods.
type Panel struct {
	Time    string          `json:"time"`   // the column that holds the period
	Places  int             `json:"places"` // with a fitted row
	Periods []PeriodResults `json:"periods"`
	// Calendar is how time was divided, in words, such as "weeks from Sunday".
	Calendar string   `json:"calendar,omitempty"`
	Records  []Record `json:"records,omitempty"`
}

// Record is what the input has of one column in each period, so that a fault in its dates shows.
type Record struct {
	Column string `json:"column"`
	// Of is what Values counts: "events", or "rows" that have a value which is no count.
	Of     string   `json:"of"`
	Values []Number `json:"values"` // by period; null where nothing is on record
	// Missing counts, by period, the places that have a row and no value.
	Missing []int `json:"missing"`
}

// Period is one step of a panel's time.
type Period struct {
	Label string `json:"label"` // such as 2024-03
	// Start is the first day and End the day after the last, as 2006-01-02.
	// Both are empty where periods are mere numbers.
	Start string `json:"start,omitempty"`
	End   string `json:"end,omitempty"`
}

// PeriodResults tells what was fitted in one period.
type PeriodResults struct {
	Period
	Fitted    int    `json:"fitted"`    // rows
	Predicted int    `json:"predicted"` // rows
	Effect    Number `json:"effect"`    // shared by all places, on the scale of the linear predictor
}
