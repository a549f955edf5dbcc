package summary

// Graph describes the neighbour graph of the fitted rows.
type Graph struct {
	Type string `json:"type"` // as in the study file
	// Rule is the same in words that follow "Neighbours were", such as "the 5 nearest locations".
	Rule       string  `json:"rule"`
	Links      int     `json:"links"` // directed
	MinDegree  int     `json:"min_degree"`
	MeanDegree float64 `json:"mean_degree"`
	MaxDegree  int     `json:"max_degree"`
	Islands    int     `json:"islands"`
	Components int     `json:"components"`
}

// Join tells how a table matched the layer.
type Join struct {
	Path      string `json:"path"`
	Key       string `json:"key"`
	LayerKey  string `json:"layer_key"`
	Matched   int    `json:"matched"`   // layer rows that found a table row
	Unmatched int    `json:"unmatched"` // layer rows that found none
	Unused    int    `json:"unused"`    // table rows that no layer row took
	// UnmatchedKeys and UnusedKeys hold the first few keys of each kind.
	UnmatchedKeys []string `json:"unmatched_keys,omitempty"`
	UnusedKeys    []string `json:"unused_keys,omitempty"`
}

// Count tells how events fell into the layer's polygons.
type Count struct {
	Path      string `json:"path"`
	As        string `json:"as"`
	Counted   int    `json:"counted"`
	Outside   int    `json:"outside"`   // in no polygon
	Unlocated int    `json:"unlocated"` // without a position
}
