package summary

import (
	"encoding/json"
	"fmt"
	"io"
	"os"

	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/model"
)

// Format is the version of the summary's layout. Keys may be added within a version.
const Format = 1

// Summary describes one run of a study.
type Summary struct {
	Format     int        `json:"format"`
	N          int        `json:"n"` // fitted rows
	Predicted  int        `json:"predicted"`
	Skipped    int        `json:"skipped"`
	Groups     int        `json:"groups"`       // clusters that have members; 0 for GWR
	Asked      int        `json:"groups_asked"` // the chosen candidate of Selection
	LogLik     Number     `json:"loglik"`
	Objective  Number     `json:"objective"` // Q
	BIC        Number     `json:"bic"`
	AIC        Number     `json:"aic"`
	Dimension  Number     `json:"dimension"` // effective number of parameters
	Converged  bool       `json:"converged"`
	Iterations int        `json:"iterations"`
	Stop       model.Stop `json:"stop,omitempty"`
	// ChosenBy says what chose the number of clusters. A summary of version 1 lacks it.
	ChosenBy model.Choice `json:"chosen_by,omitempty"`

	Model     Model             `json:"model"`
	Clusters  []Cluster         `json:"clusters"`
	Selection []model.Candidate `json:"selection"`
	// Surfaces tells how each coefficient ranges over the fitted rows.
	Surfaces []Surface `json:"surfaces"`

	// These are the answers of a model of version 2. Effects and Scenarios are by name.
	Effects   map[string]Effect   `json:"effects,omitempty"`
	HotSpots  *HotSpots           `json:"hot_spots,omitempty"`
	Scenarios map[string]Scenario `json:"scenarios,omitempty"`
	Forecast  []PeriodTotal       `json:"forecast,omitempty"`

	Penalty     *Penalty               `json:"penalty,omitempty"`
	Ensemble    *Ensemble              `json:"ensemble,omitempty"`
	GWR         *model.Window          `json:"gwr,omitempty"`
	Scales      map[string]model.Scale `json:"scales,omitempty"` // how finely each term varies
	Common      *model.Common          `json:"common,omitempty"` // what all clusters share
	Panel       *Panel                 `json:"panel,omitempty"`
	Evidence    *Evidence              `json:"evidence,omitempty"`
	Bootstrap   *Bootstrap             `json:"bootstrap,omitempty"`
	Diagnostics *Diagnostics           `json:"diagnostics,omitempty"`
	Validation  *Validation            `json:"validation"`

	Graph  *Graph  `json:"graph,omitempty"`
	Joins  []Join  `json:"joins,omitempty"`
	Counts []Count `json:"counts,omitempty"`
	// ShapefileFields maps each column that a shapefile had to rename to its name there.
	ShapefileFields map[string]string `json:"shapefile_fields,omitempty"`

	Warnings   []string   `json:"warnings"`
	Provenance Provenance `json:"provenance"`
	Outputs    []File     `json:"outputs"`
}

// Encode writes the summary as indented JSON.
func (s *Summary) Encode(w io.Writer) error {
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	return encoder.Encode(s)
}

// Read decodes a summary file. It refuses other JSON and newer formats.
func Read(path string) (*Summary, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("reading the summary: %w", err)
	}
	var head struct {
		Format int  `json:"format"`
		N      *int `json:"n"`
	}
	if err := json.Unmarshal(text, &head); err != nil {
		return nil, fault.Data.Errorf("%s is not a scrpipe summary: %w", path, err)
	}
	if head.Format > Format {
		return nil, fault.Data.Errorf("%s has summary format %d and this scrpipe reads format %d: use a newer scrpipe",
			path, head.Format, Format)
	}
	if head.Format < 1 || head.N == nil {
		return nil, fault.Data.Errorf("%s is not a scrpipe summary: it lacks `format` or `n`", path)
	}
	s := new(Summary)
	if err := json.Unmarshal(text, s); err != nil {
		return nil, fault.Data.Errorf("%s is a damaged summary: %w", path, err)
	}
	return s, nil
}
