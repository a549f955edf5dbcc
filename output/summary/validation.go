package summary

import "github.com/scrpipe/scrpipe/model"

// Validation holds the held-out scores of the study's model and of its rivals.
type Validation struct {
	Scheme string       `json:"scheme"` // random, spatial, column or holdout
	Model  *Performance `json:"model"`
	Global *Performance `json:"global,omitempty"`
	GWR    *Performance `json:"gwr,omitempty"`
}

// Scores are [model.Scores] that may be missing or infinite.
type Scores struct {
	MAPE     Number `json:"mape"`
	RMSE     Number `json:"rmse"`
	MAE      Number `json:"mae"`
	Deviance Number `json:"deviance"`
}

// NewScores converts the scores of a model.
func NewScores(s model.Scores) Scores {
	return Scores{Number(s.MAPE), Number(s.RMSE), Number(s.MAE), Number(s.Deviance)}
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
	Folds []Fold `json:"folds"`
}

// NewPerformance averages folds, each with the same weight.
func NewPerformance(folds []Fold) *Performance {
	var sum Scores
	for _, fold := range folds {
		sum.MAPE += fold.MAPE
		sum.RMSE += fold.RMSE
		sum.MAE += fold.MAE
		sum.Deviance += fold.Deviance
	}
	n := Number(len(folds))
	return &Performance{Scores{sum.MAPE / n, sum.RMSE / n, sum.MAE / n, sum.Deviance / n}, folds}
}
