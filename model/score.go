package model

import "math"

// Score measures estimates against the responses of the same rows.
func Score(family Family, observed Data, e *Estimates) Scores {
	var s Scores
	distribution, share := family.glm(), 1/float64(len(observed.Response))
	for i, y := range observed.Response {
		miss, dispersion := math.Abs(e.Mean[i]-y), 0.0
		if e.Dispersion != nil {
			dispersion = e.Dispersion[i]
		}
		s.MAPE += share * miss / (math.Abs(y) + 1)
		s.RMSE += share * miss * miss
		s.MAE += share * miss
		s.Deviance += share * distribution.Deviance(y, e.Mean[i], observed.trials(i), dispersion)
	}
	s.RMSE = math.Sqrt(s.RMSE)
	return s
}
