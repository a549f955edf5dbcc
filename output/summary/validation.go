package summary

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/scrpipe/scrpipe/model"
)

// Validation holds the held-out scores of the study's model and of its rivals.
// In JSON each rival is a key beside "model". Use [Validation.Rivals] and [Validation.SetRival] to reach any of them.
type Validation struct {
	Scheme string `json:"scheme"` // random, spatial, forward, column or holdout
	// Horizon is how many periods ahead the scheme forward looked, if more than one.
	Horizon int          `json:"horizon,omitempty"`
	Model   *Performance `json:"model"`
	Global  *Performance `json:"global,omitempty"`
	GWR     *Performance `json:"gwr,omitempty"`

	others *[]Rival // behind a pointer, so that a Validation stays comparable
}

// Rival is a model that the study's own is compared with.
type Rival struct {
	Name string // "global", "naive" or a method
	*Performance
}

// The rivals that have a field of their own.
const (
	globalRival = "global"
	windowRival = "gwr"
)

// SetRival records the scores of a rival.
func (v *Validation) SetRival(name string, p *Performance) {
	switch name {
	case globalRival:
		v.Global = p
	case windowRival:
		v.GWR = p
	default:
		others := []Rival{{name, p}}
		if v.others != nil {
			others = append(others,
				slices.DeleteFunc(slices.Clone(*v.others), func(r Rival) bool { return r.Name == name })...)
		}
		slices.SortFunc(others, func(a, b Rival) int { return strings.Compare(a.Name, b.Name) })
		v.others = &others
	}
}

// Rivals lists those that were scored: global, gwr, then the others by name.
func (v *Validation) Rivals() []Rival {
	rivals := []Rival{{globalRival, v.Global}, {windowRival, v.GWR}}
	if v.others != nil {
		rivals = append(rivals, *v.others...)
	}
	return slices.DeleteFunc(rivals, func(r Rival) bool { return r.Performance == nil })
}

// MarshalJSON implements [json.Marshaler].
func (v Validation) MarshalJSON() ([]byte, error) {
	members := []member{{"scheme", v.Scheme}, {"model", v.Model}}
	if v.Horizon > 0 {
		members = slices.Insert(members, 1, member{"horizon", v.Horizon})
	}
	for _, rival := range v.Rivals() {
		members = append(members, member{rival.Name, rival.Performance})
	}
	return encodeObject(members)
}

// UnmarshalJSON implements [json.Unmarshaler].
func (v *Validation) UnmarshalJSON(text []byte) error {
	var members map[string]json.RawMessage
	if err := json.Unmarshal(text, &members); err != nil {
		return err
	}
	*v = Validation{}
	for _, key := range slices.Sorted(maps.Keys(members)) {
		var err error
		switch value := members[key]; {
		case key == "scheme":
			err = json.Unmarshal(value, &v.Scheme)
		case key == "horizon":
			err = json.Unmarshal(value, &v.Horizon)
		case key == "model":
			err = json.Unmarshal(value, &v.Model)
		case bytes.HasPrefix(value, []byte("{")): // anything else is a key of a later release
			rival := new(Performance)
			err = json.Unmarshal(value, rival)
			v.SetRival(key, rival)
		}
		if err != nil {
			return fmt.Errorf("validation.%s: %w", key, err)
		}
	}
	return nil
}

// Scores are [model.Scores] that may be missing or infinite.
type Scores struct {
	MAPE     Number `json:"mape"`
	RMSE     Number `json:"rmse"`
	MAE      Number `json:"mae"`
	Deviance Number `json:"deviance"`
	// LogScore and CRPS judge each row's whole predictive distribution. They are 0 in a summary that lacks them.
	LogScore Number `json:"log_score,omitzero"`
	CRPS     Number `json:"crps,omitzero"`
}

// NewScores converts the scores of a model.
func NewScores(s model.Scores) Scores {
	return Scores{MAPE: Number(s.MAPE), RMSE: Number(s.RMSE), MAE: Number(s.MAE), Deviance: Number(s.Deviance)}
}

// Fold holds the scores on one set of held-out rows.
type Fold struct {
	Fold   int    `json:"fold"`             // from 1
	Label  string `json:"label,omitempty"`  // the fold column's value
	N      int    `json:"n"`                // held-out rows
	Groups int    `json:"groups,omitempty"` // clusters fitted without them
	Scores
}

// Performance holds one model's folds and the means of their scores.
type Performance struct {
	Scores
	// Pooled scores all held-out rows together.
	Pooled *Scores `json:"pooled,omitempty"`
	// Coverage is the share of held-out responses inside their prediction intervals, if the study has any.
	Coverage *Number `json:"coverage,omitempty"`
	// HitRates is nil unless counts were forecast by the scheme forward.
	HitRates *HitRates `json:"hit_rates,omitempty"`
	Folds    []Fold    `json:"folds"`
}

// HitRates are the shares of the held-out events that fell in the 1%, 5% and 10% of the map that was forecast highest.
type HitRates struct {
	Of    string `json:"of"` // "area", or "places" in a layer without polygons
	Top1  Number `json:"top_1"`
	Top5  Number `json:"top_5"`
	Top10 Number `json:"top_10"`
}

// NewPerformance averages folds, each with the same weight.
func NewPerformance(folds []Fold) *Performance {
	var sum Scores
	for _, fold := range folds {
		sum.MAPE += fold.MAPE
		sum.RMSE += fold.RMSE
		sum.MAE += fold.MAE
		sum.Deviance += fold.Deviance
		sum.LogScore += fold.LogScore
		sum.CRPS += fold.CRPS
	}
	n := Number(len(folds))
	means := Scores{sum.MAPE / n, sum.RMSE / n, sum.MAE / n, sum.Deviance / n, sum.LogScore / n, sum.CRPS / n}
	return &Performance{Scores: means, Folds: folds}
}
