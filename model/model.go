package model

// Model is a fit. It holds no NaN or infinity and survives encoding/json
// unchanged, so a decoded Model predicts exactly as the original.
type Model struct {
	Settings Settings `json:"settings"`
	// Terms names the coefficients: "intercept", then the Varying and Shared terms in Data's order.
	Terms []string `json:"terms"`
	// SmoothTerms names the Smooth terms in Data's order.
	SmoothTerms []string `json:"smooth_terms,omitempty"`

	Clusters []Cluster `json:"clusters"` // by rising Number; none for GWR
	Labels   []int32   `json:"labels"`   // each fitted row's index into Clusters

	// Candidate is the chosen entry of Selection.
	Candidate Candidate   `json:"candidate"`
	Selection []Candidate `json:"selection"`
	// ChosenBy says what chose the number of clusters. It is empty for a method without any.
	ChosenBy Choice `json:"chosen_by,omitempty"`

	Window   Window   `json:"window,omitzero"` // GWR: the window that was used
	Blend    *Blend   `json:"blend,omitempty"` // ensemble: what was chosen from the data
	Warnings []string `json:"warnings,omitempty"`

	// Scales is by Terms, where each term varies at a scale of its own: in MGWR and SHP.
	Scales []Scale `json:"scales,omitempty"`

	// Common is nil unless the fit has a background, set rows aside or is of a panel.
	Common *Common `json:"common,omitempty"`

	// State is exported for encoding only.
	State state `json:"state"`
}

// Scores measure predictions against observations.
type Scores struct {
	MAPE     float64 `json:"mape"` // mean(|ŷ - y| / (|y| + 1))
	RMSE     float64 `json:"rmse"`
	MAE      float64 `json:"mae"`
	Deviance float64 `json:"deviance"` // mean unit deviance
}

// Diagnostics compare a fit with the global model and describe its clusters.
type Diagnostics struct {
	DevianceExplained float64
	Moran             *Moran // of the deviance residuals; nil where undefined
	Global            GlobalFit
	Clusters          []ClusterDiagnostics // by Model.Clusters
}

// GlobalFit is the regression with one cluster.
type GlobalFit struct {
	Cluster           Cluster
	Candidate         Candidate
	DevianceExplained float64
	Moran             *Moran
}

// Moran is Moran's I on row-standardised weights, tested under randomisation.
type Moran struct {
	I float64 `json:"i"`
	Z float64 `json:"z"`
	P float64 `json:"p"` // two-sided
}

// ClusterDiagnostics describe one cluster's members.
type ClusterDiagnostics struct {
	VIF       []float64 // by Model.Terms; NaN for the intercept and for constant terms
	Condition float64   // of the standardised design; +Inf when it is singular
	Pieces    int       // connected pieces in the graph
}
